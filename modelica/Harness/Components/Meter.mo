within Harness.Components;
model Meter "Integral over time of a signal that is held for each minute"
  extends Interfaces.PartialSampled;
  Interfaces.RealInput u "Signal"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.RealOutput y "Integral since the start"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  Real uHel(start=0, fixed=true) "Signal at the last action";
  Real yHel(start=0, fixed=true) "Integral at the last action";
  Real tHel(unit="s", start=0, fixed=true) "Time of the last action";
equation
  when tick then
    yHel = pre(yHel) + pre(uHel)*(time - pre(tHel));
    uHel = u;
    tHel = time;
  end when;
  y = yHel + uHel*(time - tHel);
  annotation (
    Icon(graphics={
      Ellipse(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Line(points={{0,0},{50,60}}, color={64,64,64}),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The integral is exact, and needs no state. A solver that restarts every minute takes longer for each state.</p>
</html>"));
end Meter;
