within Harness.HeatTransfer;
model ConductorNetwork "Thermal conductances between any pairs of several ports"
  parameter Integer n(min=1) = 2 "Number of ports";
  parameter Real G[n, n](each unit="W/K", each min=0) "Conductances; G[i, j] and G[j, i] add up";

  Interfaces.HeatPort_a port[n] "Heat ports"
    annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
equation
  for i in 1:n loop
    port[i].Q_flow = sum({(G[i, j] + G[j, i])*(port[i].T - port[j].T) for j in 1:n});
  end for;
  annotation (
    Icon(graphics={
      Polygon(points={{-90,0},{70,70},{70,-70},{-90,0}}, lineColor={191,0,0}, fillColor={215,215,215}, fillPattern=FillPattern.Solid),
      Text(extent={{-20,30},{60,-30}}, textString="G"),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>Use this for the walls and doors between the zones of a building. Give the conductance of each pair once, above the
diagonal of <code>G</code>, and leave the other entries at zero.</p>
</html>"));
end ConductorNetwork;
