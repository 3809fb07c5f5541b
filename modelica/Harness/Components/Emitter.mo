within Harness.Components;
model Emitter "Radiator or heated floor that stores heat and emits it to a room"
  parameter Real Q_flow_nominal(unit="W", min=0) "Heat output at the nominal temperature difference";
  parameter Real dT_nominal(unit="K", min=0) = 50 "Nominal temperature difference between the emitter and the room";
  parameter Real n(unit="1", min=1) = 1.3 "Exponent of the heat output; 1 makes the emitter linear";
  parameter Real C(unit="J/K", min=0) "Heat capacity of the emitter and its water";
  parameter Real T_start(unit="K", displayUnit="degC", min=0) = 293.15 "Initial temperature";

  Interfaces.HeatPort_a port_a "Heat port for the heat supply, at the temperature of the emitter"
    annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Interfaces.HeatPort_b port_b "Heat port for the room"
    annotation (Placement(transformation(extent={{90,-10},{110,10}})));

  Real T(unit="K", displayUnit="degC", nominal=300, start=T_start, fixed=true) "Mean temperature of the emitter";
  Real Q_flow(unit="W") "Heat flow rate from the emitter to the room";
protected
  constant Real relSma(unit="1") = 1e-3 "Relative temperature difference below which the output becomes linear";
  Real rel(unit="1") "Temperature difference to the room, relative to dT_nominal";
equation
  rel = (T - port_b.T)/dT_nominal;
  Q_flow = Q_flow_nominal*rel*(rel^2 + relSma^2)^((n - 1)/2);
  C*der(T) = port_a.Q_flow - Q_flow;
  port_a.T = T;
  port_b.Q_flow = -Q_flow;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-90,60},{90,-60}}, lineColor={64,64,64}, fillColor={255,200,190}, fillPattern=FillPattern.Solid),
      Line(points={{-60,45},{-60,-45}}, color={191,0,0}, thickness=0.5),
      Line(points={{-20,45},{-20,-45}}, color={191,0,0}, thickness=0.5),
      Line(points={{20,45},{20,-45}}, color={191,0,0}, thickness=0.5),
      Line(points={{60,45},{60,-45}}, color={191,0,0}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The emitter is one heat capacity. At a temperature difference <code>dT</code> to the room, it emits
<code>Q_flow_nominal*(dT/dT_nominal)^n</code>. The exponent is typically 1.3 for a radiator and 1.1 for a heated floor.
An emitter that is colder than the room absorbs heat by the same law.</p>
<p>The law is smoothed around zero, so that it has continuous derivatives and raises no event. With <code>n=1.3</code>,
this changes the output by less than 0.002 % where <code>dT</code> is above a tenth of <code>dT_nominal</code>.</p>
</html>"));
end Emitter;
