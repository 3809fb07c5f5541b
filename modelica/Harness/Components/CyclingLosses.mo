within Harness.Components;
model CyclingLosses "Electricity that a heat pump wastes in standby and at each start"
  extends Interfaces.PartialSampled;
  parameter Real PSta(unit="W", min=0) = 15 "Standby power while the compressor is off";
  parameter Real tSta(unit="s", min=0) = 60 "Time at the minimum part load whose electricity a start wastes";

  Interfaces.RealInput on(unit="1") "Positive while the compressor runs"
    annotation (Placement(transformation(extent={{-120,80},{-100,100}})));
  Interfaces.RealInput PMin(unit="W") "Electric power at the minimum part load"
    annotation (Placement(transformation(extent={{-120,40},{-100,60}})));
  Interfaces.RealOutput PEle(unit="W", start=PSta, fixed=true) "Electric power"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
  Interfaces.RealOutput n(unit="1", start=0, fixed=true) "Number of starts so far"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
protected
  Boolean runs(start=false, fixed=true);
equation
  when tick then
    runs = on > 0;
    n = if runs and not pre(runs) then pre(n) + 1 else pre(n);
    PEle = if runs then (n - pre(n))*PMin*tSta/dt else PSta;
  end when;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Line(points={{-80,-50},{-40,-50},{-40,60},{-20,60},{-20,10},{40,10},{40,-50},{80,-50}}, color={0,0,127}),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The loss of a start is drawn in the first minute of the run.</p>
</html>"));
end CyclingLosses;
