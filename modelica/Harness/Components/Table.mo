within Harness.Components;
model Table "Linear or cubic interpolation in a table, with constant extrapolation"
  parameter Integer n(min=2) = 8 "Number of knots";
  parameter Real x[n] "Knots, in increasing order";
  parameter Real y[n] "Value at each knot";
  parameter Real cur[n] = fill(0.0, n) "Second derivative at each knot; zeros give linear interpolation";

  Interfaces.RealInput u "Point at which the table is evaluated"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.RealOutput v "Interpolated value at u"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  Real s[n - 1](each unit="1") "Fraction of each interval that lies below u";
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
<p>The table has any number <code>n</code> of knots, from two upwards. Outside the knots, the first or last value applies.
If <code>cur</code> holds the second derivatives of a cubic spline through the values, the result is that spline.</p>
<p>The result is a sum over the intervals, in which each adds the part of its change that lies below <code>u</code>.
This needs no search and raises no event. It is written as equations because a co-simulation FMU from OpenModelica 1.25
allocates memory for every array that is passed to a function, and never frees it.</p>
</html>"));
end Table;
