within Harness.HeatTransfer;
model PrescribedTemperature "Boundary whose temperature follows an input signal"
  Interfaces.RealInput T(unit="K", displayUnit="degC") "Temperature of the boundary"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.HeatPort_b port "Heat port at the prescribed temperature"
    annotation (Placement(transformation(extent={{90,-10},{110,10}})));
equation
  port.T = T;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-60,60},{60,-60}}, textString="T"),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The boundary supplies or absorbs any amount of heat, as the outdoor air or the ground does.
Put a conductor between it and a heat capacity. For a constant temperature, write <code>T=283.15</code> as a modifier.</p>
</html>"));
end PrescribedTemperature;
