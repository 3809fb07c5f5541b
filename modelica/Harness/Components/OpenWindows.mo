within Harness.Components;
model OpenWindows "Windows that are opened when a room is too warm"
  parameter Real G(unit="W/K", min=0) "Thermal conductance to outdoors when the windows are wide open";
  parameter Real TOpe(unit="K", displayUnit="degC") = 297.15 "Room temperature above which they are opened";

  Interfaces.RealInput TOut(unit="K", displayUnit="degC") "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-120,80},{-100,100}})));
  Interfaces.HeatPort_a port "Heat port for the air of the room"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
equation
  port.Q_flow = G*min(max(port.T - TOpe, 0), 1)*max(port.T - TOut, 0);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Polygon(points={{-50,60},{40,75},{40,-75},{-50,-60},{-50,60}}, lineColor={0,0,127}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The windows open fully over the first kelvin above <code>TOpe</code>, and stay shut while it is warmer outdoors.</p>
</html>"));
end OpenWindows;
