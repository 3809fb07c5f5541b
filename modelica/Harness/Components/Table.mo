within Harness.Components;
model Table "Linear or cubic interpolation in a table, held at both ends"
  parameter Integer n(min=2) = 8 "Number of knots";
  parameter Real x[n] "Knots, rising";
  parameter Real y[n] "Value at each knot";
  parameter Real cur[n] = fill(0.0, n) "Second derivative at each knot; zeros make it linear";

  Interfaces.RealInput u "Where to read the table"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.RealOutput v "Value at u"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  Real s[n - 1](each unit="1") "Share of each interval that lies below u";
  Real w[n] "Value at u, or at this knot if u lies above it";
equation
  w[1] = y[1];
  for i in 1:n - 1 loop
    s[i] = min(max((u - x[i])/(x[i + 1] - x[i]), 0), 1);
    w[i + 1] = w[i] + s[i]*(y[i + 1] - y[i])
      - s[i]*(1 - s[i])*((2 - s[i])*cur[i] + (1 + s[i])*cur[i + 1])*(x[i + 1] - x[i])^2/6;
  end for;
  v = w[n];
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={0,0,127}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{-80,-50},{-50,-50},{-10,-20},{20,30},{50,50},{80,50}}, color={191,0,0}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>Each interval adds the part of its rise that lies below <code>u</code>, so no search and no event is needed.
The cubic term vanishes at both ends of an interval. With the second derivatives of a cubic spline through the
table, the result is that spline.</p>
<p>These are equations, and not a function, because a co-simulation FMU from OpenModelica 1.25 takes memory for each
array that is passed to a function, at every evaluation, and keeps it.</p>
</html>"));
end Table;
