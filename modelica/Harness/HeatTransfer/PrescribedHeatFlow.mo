within Harness.HeatTransfer;
model PrescribedHeatFlow "Source whose heat flow rate follows an input signal"
  Interfaces.RealInput Q_flow(unit="W") "Heat flow rate into the connected component"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.HeatPort_b port "Heat port through which the heat leaves"
    annotation (Placement(transformation(extent={{90,-10},{110,10}})));
equation
  port.Q_flow = -Q_flow;
  annotation (
    Icon(graphics={
      Polygon(points={{-90,20},{30,20},{30,50},{90,0},{30,-50},{30,-20},{-90,-20},{-90,20}}, lineColor={191,0,0}, fillColor={191,0,0}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>A positive input heats the connected component, and a negative input cools it, whatever its temperature.
Use this source for solar and internal gains.</p>
</html>"));
end PrescribedHeatFlow;
