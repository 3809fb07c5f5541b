within Harness.Components;
function interpolate "Linear or cubic interpolation in a table, held at both ends"
  input Real u "Where to read the table";
  input Real x[:] "Knots, rising";
  input Real y[size(x, 1)] "Value at each knot";
  input Real cur[size(x, 1)] "Second derivative at each knot; zeros make it linear";
  output Real v "Value at u";
protected
  Real s "Share of an interval that lies below u";
algorithm
  v := y[1];
  for i in 1:size(x, 1) - 1 loop
    s := min(max((u - x[i])/(x[i + 1] - x[i]), 0), 1);
    v := v + s*(y[i + 1] - y[i]) - s*(1 - s)*((2 - s)*cur[i] + (1 + s)*cur[i + 1])*(x[i + 1] - x[i])^2/6;
  end for;
  annotation (Documentation(info="<html>
<p>Each interval adds the part of its rise that lies below <code>u</code>, so no search and no event is needed.
The cubic term vanishes at both ends of an interval. With the second derivatives of a cubic spline through the
table, the result is that spline.</p>
</html>"));
end interpolate;
