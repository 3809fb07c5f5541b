within Harness.Components;
model InternalGains "Constant heat from people and appliances"
  parameter Real A(unit="m2", min=0) "Floor area";
  parameter Real q_flow(unit="W/m2", min=0) = 3 "Heat flow rate for each square metre of floor";

  Interfaces.HeatPort_b port "Heat port for the air of the room"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
equation
  port.Q_flow = -q_flow*A;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-20,70},{20,30}}, lineColor={191,0,0}),
      Line(points={{-35,-70},{0,-15},{0,30},{0,-15},{35,-70}}, color={191,0,0}),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The gains are the same at all times, and do not depend on the temperature.</p>
</html>"));
end InternalGains;
