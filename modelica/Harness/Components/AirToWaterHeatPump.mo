within Harness.Components;
model AirToWaterHeatPump "Heat pump for emitters and a tank, whose COP falls as the supply temperature rises"
  parameter Integer nZon(min=1) = 1 "Number of emitters";
  parameter Real QRat_flow(unit="W", min=0) "Rated heat output";
  parameter Real yMin(unit="1", min=0, max=1) = 0.2 "Minimum part load ratio";
  parameter Real GEmi[nZon](each unit="W/K", each min=0) "Thermal conductance from the supply water to each emitter";
  parameter Real TSupMax(unit="K", displayUnit="degC", min=0) "Highest supply temperature for the emitters";
  parameter Real GTan(unit="W/K", min=0) "Thermal conductance of the coil in the tank";
  parameter Real TTanSupMax(unit="K", displayUnit="degC", min=0) "Highest supply temperature for the tank";
  parameter Integer nTab(min=2) "Number of knots in the performance map";
  parameter Real TTab[nTab](each unit="K", each displayUnit="degC") "Outdoor temperatures of the map, in increasing order";
  parameter Real COPLowTab[nTab](each unit="1") "Coefficient of performance at the supply temperature TSupLow";
  parameter Real COPHigTab[nTab](each unit="1") "Coefficient of performance at the supply temperature TSupHig";
  parameter Real capTab[nTab](each unit="1") "Capacity divided by the rated heat output";
  parameter Real TSupLow(unit="K", displayUnit="degC") = 308.15 "Lower supply temperature of the map";
  parameter Real TSupHig(unit="K", displayUnit="degC") = 328.15 "Higher supply temperature of the map";
  parameter Real TSupMin(unit="K", displayUnit="degC") = 298.15 "Supply temperature below which the COP rises no further";

  Interfaces.RealInput TOut(unit="K", displayUnit="degC") "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-140,40},{-100,80}})));
  Interfaces.RealInput QReq_flow[nZon](each unit="W") "Heat flow rate requested for each emitter"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.RealInput QTanReq_flow(unit="W") "Heat flow rate requested for the tank"
    annotation (Placement(transformation(extent={{-140,-80},{-100,-40}})));
  Interfaces.RealOutput PEle(unit="W") "Electric power"
    annotation (Placement(transformation(extent={{100,70},{120,90}})));
  Interfaces.RealOutput QMax_flow(unit="W") "Heating capacity"
    annotation (Placement(transformation(extent={{100,-90},{120,-70}})));
  Interfaces.HeatPort_b heaPor[nZon] "Heat ports for the emitters"
    annotation (Placement(transformation(extent={{90,20},{110,40}})));
  Interfaces.HeatPort_b heaPorTan "Heat port for the tank"
    annotation (Placement(transformation(extent={{90,-40},{110,-20}})));

  Table tabLow(n=nTab, x=TTab, y=COPLowTab, final cur=fill(0.0, nTab)) "Coefficient of performance at TSupLow"
    annotation (Placement(transformation(extent={{-60,60},{-40,80}})));
  Table tabHig(n=nTab, x=TTab, y=COPHigTab, final cur=fill(0.0, nTab)) "Coefficient of performance at TSupHig"
    annotation (Placement(transformation(extent={{-60,20},{-40,40}})));
  Table tabCap(n=nTab, x=TTab, y=capTab, final cur=fill(0.0, nTab)) "Capacity divided by the rated heat output"
    annotation (Placement(transformation(extent={{-60,-20},{-40,0}})));

  Real QHea_flow[nZon](each unit="W") "Heat flow rate delivered to each emitter";
  Real QTan_flow(unit="W") "Heat flow rate delivered to the tank";
  Real TSup(unit="K", displayUnit="degC") "Supply temperature of the emitters";
  Real TTanSup(unit="K", displayUnit="degC") "Supply temperature of the tank";
  Real COP(unit="1") "Coefficient of performance for the emitters";
  Real COPTan(unit="1") "Coefficient of performance for the tank";
protected
  constant Real yTol(unit="1") = 1e-9 "Tolerance that lets a request of exactly yMin run despite rounding errors";
  constant Real QSma_flow(unit="W") = 1e-9 "Small heat flow rate that avoids a division by zero";
  Real QAsk_flow[nZon](each unit="W") "Each emitter's request, or 0 if that is negative";
  Real QCan_flow[nZon](each unit="W") "Part of each request that the highest supply temperature allows";
  Real TNee[nZon](each unit="K") "Supply temperature that each emitter needs";
  Real run(unit="1") "1 if the requests reach the minimum part load, and else 0";
  Real sha(unit="1") "Fraction of QCan_flow that fits in the capacity";
  Real slo(unit="1/K") "Rise of 1/COP with the supply temperature";
equation
  connect(TOut, tabLow.u) annotation (Line(points={{-120,60},{-80,60},{-80,70},{-62,70}}, color={0,0,127}));
  connect(TOut, tabHig.u) annotation (Line(points={{-120,60},{-80,60},{-80,30},{-62,30}}, color={0,0,127}));
  connect(TOut, tabCap.u) annotation (Line(points={{-120,60},{-80,60},{-80,-10},{-62,-10}}, color={0,0,127}));
  QMax_flow = QRat_flow*tabCap.v;
  run = if noEvent(sum(QAsk_flow) + max(QTanReq_flow, 0) < (yMin - yTol)*QMax_flow) then 0 else 1;

  QTan_flow = run*min(min(max(QTanReq_flow, 0), GTan*max(TTanSupMax - heaPorTan.T, 0)), QMax_flow);
  heaPorTan.Q_flow = -QTan_flow;
  TTanSup = heaPorTan.T + QTan_flow/GTan;

  sha = min((QMax_flow - QTan_flow)/max(sum(QCan_flow), QSma_flow), 1);
  for i in 1:nZon loop
    QAsk_flow[i] = max(QReq_flow[i], 0);
    QCan_flow[i] = run*min(QAsk_flow[i], GEmi[i]*max(TSupMax - heaPor[i].T, 0));
    QHea_flow[i] = sha*QCan_flow[i];
    heaPor[i].Q_flow = -QHea_flow[i];
    TNee[i] = heaPor[i].T + QHea_flow[i]/GEmi[i];
  end for;
  TSup = max(TNee);

  slo = (1/tabHig.v - 1/tabLow.v)/(TSupHig - TSupLow);
  COP = 1/(1/tabLow.v + slo*(max(TSup, TSupMin) - TSupLow));
  COPTan = 1/(1/tabLow.v + slo*(max(TTanSup, TSupMin) - TSupLow));
  PEle = sum(QHea_flow)/COP + QTan_flow/COPTan;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-80,55},{30,-55}}, lineColor={64,64,64}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-25,0},{-45,45},{-5,45},{-45,-45},{-5,-45},{-25,0}}, lineColor={0,0,127}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Line(points={{45,30},{90,30}}, color={191,0,0}, thickness=0.5),
      Line(points={{45,-30},{90,-30}}, color={191,0,0}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The heat pump only heats. It applies these rules at every instant:</p>
<ol>
<li>If the requests sum to less than the minimum part load, nothing is delivered.</li>
<li>Each request is cut to what its conductance passes at the highest supply temperature.</li>
<li>The tank gets its heat first, up to the capacity. The emitters are scaled down alike to fit in the rest.</li>
<li>A circuit needs a supply temperature of that of its port plus its heat divided by its conductance. The emitters share
one supply temperature, which is the highest that any of them needs. The tank has its own.</li>
<li>The electric power is the heat of each circuit divided by the COP at its supply temperature.</li>
</ol>
<p>The map is interpolated linearly over the outdoor temperature, and held at its ends. 1/COP is linear in the supply
temperature, through the two rows of the map and beyond them.</p>
</html>"));
end AirToWaterHeatPump;
