within Harness.HeatTransfer;
model ThermalConductor "Element that conducts heat and stores none"
  parameter Real G(unit="W/K", min=0) "Thermal conductance";

  Interfaces.HeatPort_a port_a "Heat port on one side"
    annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Interfaces.HeatPort_b port_b "Heat port on the other side"
    annotation (Placement(transformation(extent={{90,-10},{110,10}})));

  Real Q_flow(unit="W") "Heat flow rate from port_a to port_b";
equation
  Q_flow = G*(port_a.T - port_b.T);
  port_a.Q_flow = Q_flow;
  port_b.Q_flow = -Q_flow;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-90,40},{90,-40}}, lineColor={64,64,64}, fillColor={215,215,215}, fillPattern=FillPattern.Solid),
      Text(extent={{-50,35},{50,-35}}, textString="G"),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The heat flow rate is proportional to the temperature difference between the ports.
For a wall or a window, <code>G</code> is its U-value times its area.</p>
</html>"));
end ThermalConductor;
