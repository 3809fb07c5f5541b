within Harness.HeatTransfer;
model HeatCapacitor "Body that stores heat at a uniform temperature"
  parameter Real C(unit="J/K", min=0) "Heat capacity";
  parameter Real T_start(unit="K", displayUnit="degC", min=0) = 293.15 "Initial temperature";

  Interfaces.HeatPort_a port "Heat port at the temperature of the body"
    annotation (Placement(transformation(extent={{-10,-110},{10,-90}})));

  Real T(unit="K", displayUnit="degC", nominal=300, start=T_start, fixed=true) "Temperature of the body";
equation
  port.T = T;
  C*der(T) = port.Q_flow;
  annotation (
    Icon(graphics={
      Ellipse(extent={{-80,70},{80,-90}}, lineColor={64,64,64}, fillColor={175,175,175}, fillPattern=FillPattern.Solid),
      Text(extent={{-50,30},{50,-50}}, textString="C"),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The temperature starts at <code>T_start</code> and follows <code>C*der(T) = port.Q_flow</code>.
Two bodies that are connected directly share one temperature, so set <code>T(fixed=false)</code> on one of them.</p>
</html>"));
end HeatCapacitor;
