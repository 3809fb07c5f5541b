within Harness.Components;
model Compressor "Electric power of a compressor, and the most heat that it may give under a power limit"
  extends Interfaces.PartialSampled;
  parameter Real yMin(unit="1", min=0, max=1) = 0.2 "Minimum part load ratio";
  parameter Real yTan(unit="1", min=0, max=1) = 0.5 "Share of the capacity with which the tank is heated";
  parameter Real GTan(unit="W/K", min=0) "Thermal conductance of the coil in the tank";
  parameter Real TTanSupMax(unit="K", displayUnit="degC") "Highest supply temperature for the tank";
  parameter Real TSupLow(unit="K", displayUnit="degC") = 308.15 "Supply temperature of COPLow";
  parameter Real TSupHig(unit="K", displayUnit="degC") = 328.15 "Supply temperature of COPHig";
  parameter Real TSupMin(unit="K", displayUnit="degC") = 298.15 "Supply temperature below which the COP rises no further";

  Interfaces.RealInput COPLow(unit="1") "Coefficient of performance at TSupLow"
    annotation (Placement(transformation(extent={{-120,80},{-100,100}})));
  Interfaces.RealInput COPHig(unit="1") "Coefficient of performance at TSupHig"
    annotation (Placement(transformation(extent={{-120,62},{-100,82}})));
  Interfaces.RealInput QMax_flow(unit="W") "Heating capacity"
    annotation (Placement(transformation(extent={{-120,44},{-100,64}})));
  Interfaces.RealInput PLim(unit="W") "Power limit"
    annotation (Placement(transformation(extent={{-120,26},{-100,46}})));
  Interfaces.RealInput GSum(unit="W/K") "Conductance from the supply water to the emitters"
    annotation (Placement(transformation(extent={{-120,8},{-100,28}})));
  Interfaces.RealInput TMea(unit="K", displayUnit="degC") "Mean temperature of the emitters"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealInput TTan(unit="K", displayUnit="degC") "Temperature of the tank"
    annotation (Placement(transformation(extent={{-120,-28},{-100,-8}})));
  Interfaces.RealInput TSup(unit="K", displayUnit="degC") "Supply temperature of the emitters"
    annotation (Placement(transformation(extent={{-120,-46},{-100,-26}})));
  Interfaces.RealInput QRoo_flow(unit="W") "Heat flow rate that it gives to the emitters"
    annotation (Placement(transformation(extent={{-120,-64},{-100,-44}})));
  Interfaces.RealInput QTan_flow(unit="W") "Heat flow rate that it gives to the tank"
    annotation (Placement(transformation(extent={{-120,-82},{-100,-62}})));
  Interfaces.RealOutput QRooMax_flow(unit="W", start=0, fixed=true) "Most heat flow rate for the emitters; 0 if the limit leaves less than the minimum part load"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
  Interfaces.RealOutput QTanMax_flow(unit="W", start=0, fixed=true) "The same for the tank"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
  Interfaces.RealOutput PSpa(unit="W", start=0, fixed=true) "Power that the limit leaves for a heater beside the compressor at full load"
    annotation (Placement(transformation(extent={{100,0},{120,20}})));
  Interfaces.RealOutput PEle(unit="W", start=0, fixed=true) "Electric power"
    annotation (Placement(transformation(extent={{100,-40},{120,-20}})));
protected
  Real slo(unit="1/K", start=0, fixed=true) "Rise of 1/COP with the supply temperature";
  Real best(unit="1", start=0, fixed=true) "1/COP at TSupMin";
  Real QRooLim_flow(unit="W", start=0, fixed=true) "Heat flow rate for the emitters that draws the power limit";
  Real QTanLim_flow(unit="W", start=0, fixed=true) "Heat flow rate for the tank that draws the power limit";

  function heatAtPower "Solves P = Q*max(best, atRest + rise*Q) for Q"
    input Real P;
    input Real best "The lowest 1/COP";
    input Real atRest "1/COP at a supply as warm as the heated node";
    input Real rise "Rise of 1/COP with the heat flow rate";
    output Real Q;
  algorithm
    Q := 2*P/max(atRest + sqrt(atRest^2 + 4*rise*P), 2*best);
  end heatAtPower;
equation
  when tick then
    slo = (1/COPHig - 1/COPLow)/(TSupHig - TSupLow);
    best = 1/COPLow + slo*(TSupMin - TSupLow);
    QRooLim_flow = heatAtPower(max(PLim, 0), best, best + slo*(TMea - TSupMin), slo/GSum);
    QTanLim_flow = heatAtPower(max(PLim, 0), best, best + slo*(TTan - TSupMin), slo/GTan);
    QRooMax_flow = if QRooLim_flow < yMin*QMax_flow then 0 else min(QRooLim_flow, QMax_flow);
    QTanMax_flow = if QTanLim_flow < yMin*QMax_flow then 0 else
      min(min(QTanLim_flow, max(yTan, yMin)*QMax_flow), GTan*max(TTanSupMax - TTan, 0));
    PSpa = max(PLim - QMax_flow*(best + slo*max(TMea + QMax_flow/GSum - TSupMin, 0)), 0)/(1 + slo*QMax_flow/GSum);
  end when;
  when tick then
    PEle = QRoo_flow*(best + slo*max(TSup - TSupMin, 0)) + QTan_flow*(best + slo*max(TTan + QTan_flow/GTan - TSupMin, 0));
  end when;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-60,60},{60,-60}}, lineColor={64,64,64}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{-40,45},{58,15},{58,-15},{-40,-45}}, color={64,64,64}),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>1/COP is linear in the supply temperature, through the two given points and beyond them. A heater in the same water
raises the supply temperature, and so the compressor's power, which <code>PSpa</code> allows for. An on/off compressor,
whose <code>yMin</code> is 1, heats the tank at its full capacity. All outputs are held for a minute.</p>
</html>"));
end Compressor;
