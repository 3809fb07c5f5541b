within Harness.Components;
model BackupHeater "Electric heater in the supply water"
  parameter Real QRat_flow(unit="W", min=0) = 3000 "Rated heat output";

  Interfaces.RealInput QReq_flow(unit="W") "Heat flow rate that is asked for"
    annotation (Placement(transformation(extent={{-120,80},{-100,100}})));
  Interfaces.RealInput PLim(unit="W") "Most electric power that it may draw"
    annotation (Placement(transformation(extent={{-120,40},{-100,60}})));
  Interfaces.RealOutput Q_flow(unit="W") "Heat flow rate, which equals the electric power"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
equation
  Q_flow = min(min(QReq_flow, QRat_flow), PLim);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Line(points={{-80,0},{-50,0},{-35,40},{-10,-40},{10,40},{35,-40},{50,0},{80,0}}, color={191,0,0}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The heater modulates, and turns all of its electricity into heat.</p>
</html>"));
end BackupHeater;
