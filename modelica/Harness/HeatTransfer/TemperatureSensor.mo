within Harness.HeatTransfer;
model TemperatureSensor "Ideal sensor that gives the temperature of a port as a signal"
  Interfaces.HeatPort_a port "Heat port whose temperature is measured"
    annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Interfaces.RealOutput T(unit="K", displayUnit="degC") "Measured temperature"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  T = port.T;
  port.Q_flow = 0;
  annotation (
    Icon(graphics={
      Line(points={{-90,0},{100,0}}, color={64,64,64}),
      Rectangle(extent={{-12,80},{12,-40}}, lineColor={64,64,64}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-25,-30},{25,-80}}, lineColor={64,64,64}, fillColor={191,0,0}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The sensor has no lag and draws no heat.</p>
</html>"));
end TemperatureSensor;
