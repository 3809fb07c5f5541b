within Harness.Components;
model Tank "Fully mixed tank of domestic hot water"
  parameter Real V(unit="m3", min=0) "Volume of the water";
  parameter Real UA(unit="W/K", min=0) "Thermal conductance to the surroundings";
  parameter Real TAmb(unit="K", displayUnit="degC", min=0) = 291.15 "Temperature of the surroundings";
  parameter Real TCol(unit="K", displayUnit="degC", min=0) = 283.15 "Temperature of the cold water";
  parameter Real TTap(unit="K", displayUnit="degC", min=0) = 313.15 "Temperature that is wanted at the tap";
  parameter Real T_start(unit="K", displayUnit="degC", min=0) = 323.15 "Initial temperature";

  Interfaces.RealInput QDem_flow(unit="W") "Demand for hot water, as the heat flow rate that warms it from TCol to TTap"
    annotation (Placement(transformation(extent={{-140,40},{-100,80}})));
  Interfaces.HeatPort_a port "Heat port of the coil, at the temperature of the water"
    annotation (Placement(transformation(extent={{-110,-50},{-90,-30}})));

  Real T(unit="K", displayUnit="degC", nominal=300, start=T_start, fixed=true) "Temperature of the water";
  Real QDra_flow(unit="W") "Heat flow rate that is drawn";
  Real QLos_flow(unit="W") "Standing loss";
  Real E(unit="J") "Heat that is stored, relative to the initial temperature";
protected
  constant Real cVol(unit="J/(m3.K)") = 4.186e6 "Volumetric heat capacity of water";
equation
  port.T = T;
  QDra_flow = QDem_flow*min(max((T - TCol)/(TTap - TCol), 0), 1);
  QLos_flow = UA*(T - TAmb);
  cVol*V*der(T) = port.Q_flow - QDra_flow - QLos_flow;
  E = cVol*V*(T - T_start);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-60,90},{60,-90}}, lineColor={64,64,64}, fillColor={255,200,190}, fillPattern=FillPattern.Solid, radius=30),
      Line(points={{-90,-40},{-30,-40},{30,-30},{-30,-15},{30,0},{-30,15}}, color={191,0,0}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>Above <code>TTap</code>, the water is mixed with cold water, so the heat that is drawn equals the demand. Below it, the
same volume is drawn and carries less heat. The tank has one temperature and is not stratified.</p>
</html>"));
end Tank;
