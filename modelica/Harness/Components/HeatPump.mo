within Harness.Components;
model HeatPump "Reversible air-source heat pump that serves several zones"
  parameter Integer nZon(min=1) = 1 "Number of zones";
  parameter Boolean use_heaPor = false "Set to true to deliver the heat through the heat ports heaPor"
    annotation (Evaluate=true);
  parameter Real siz(unit="1", min=0) = 1 "Scaling factor for the electric power in both tables";
  parameter Real yMin(unit="1", min=0, max=1) = 0.2 "Minimum part load ratio";
  parameter Integer nTab(min=2) = 8 "Number of knots in the heating table";
  parameter Real TTab[nTab](each unit="K", each displayUnit="degC") "Outdoor temperatures of the heating table, in increasing order";
  parameter Real COPTab[nTab](each unit="1") "Coefficient of performance for heating";
  parameter Real PTab[nTab](each unit="W") "Electric power at full load for heating";
  parameter Real COPCur[nTab](each unit="1/K2") = fill(0.0, nTab)
    "Second derivative of COPTab at each knot; zeros give linear interpolation";
  parameter Real PCur[nTab](each unit="W/K2") = fill(0.0, nTab)
    "Second derivative of PTab at each knot; zeros give linear interpolation";
  parameter Integer nCooTab(min=2) = 8 "Number of knots in the cooling table";
  parameter Real TCooTab[nCooTab](each unit="K", each displayUnit="degC") "Outdoor temperatures of the cooling table, in increasing order";
  parameter Real EERTab[nCooTab](each unit="1") "Energy efficiency ratio for cooling";
  parameter Real PCooTab[nCooTab](each unit="W") "Electric power at full load for cooling";

  Interfaces.RealInput TOut(unit="K", displayUnit="degC") "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-140,40},{-100,80}})));
  Interfaces.RealInput QReq_flow[nZon](each unit="W") "Heat flow rate requested for each zone, negative for cooling"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.RealOutput QHea_flow[nZon](each unit="W") "Heat flow rate delivered to each zone, negative for cooling"
    annotation (Placement(transformation(extent={{100,70},{120,90}})));
  Interfaces.RealOutput PEle(unit="W") "Electric power"
    annotation (Placement(transformation(extent={{100,20},{120,40}})));
  Interfaces.RealOutput QMax_flow(unit="W") "Heating capacity"
    annotation (Placement(transformation(extent={{100,-40},{120,-20}})));
  Interfaces.RealOutput QCooMax_flow(unit="W") "Cooling capacity, as a positive number"
    annotation (Placement(transformation(extent={{100,-90},{120,-70}})));
  Interfaces.HeatPort_b heaPor[nZon] if use_heaPor "Heat ports that deliver QHea_flow"
    annotation (Placement(transformation(extent={{90,-10},{110,10}})));

  Table tabCOP(n=nTab, x=TTab, y=COPTab, cur=COPCur) "Coefficient of performance for heating"
    annotation (Placement(transformation(extent={{-60,60},{-40,80}})));
  Table tabP(n=nTab, x=TTab, y=PTab, cur=PCur) "Electric power at full load for heating"
    annotation (Placement(transformation(extent={{-60,20},{-40,40}})));
  Table tabEER(n=nCooTab, x=TCooTab, y=EERTab, final cur=fill(0.0, nCooTab)) "Energy efficiency ratio for cooling"
    annotation (Placement(transformation(extent={{-60,-40},{-40,-20}})));
  Table tabPCoo(n=nCooTab, x=TCooTab, y=PCooTab, final cur=fill(0.0, nCooTab)) "Electric power at full load for cooling"
    annotation (Placement(transformation(extent={{-60,-80},{-40,-60}})));

  Real COP(unit="1") "Coefficient of performance when heating";
  Real EER(unit="1") "Energy efficiency ratio when cooling";
  Real dir(unit="1") "Operating mode: 1 for heating and -1 for cooling";
  Real QUse_flow[nZon](each unit="W") "Magnitude of each request, or 0 if its sign does not match the mode";
  Real QSum_flow(unit="W") "Sum of the requests that match the mode";
  Real QCap_flow(unit="W") "Capacity in the current mode";
  Real sha(unit="1") "Fraction of each request that is delivered";
protected
  constant Real yTol(unit="1") = 1e-9 "Tolerance that lets a request of exactly yMin run despite rounding errors";
  constant Real QSma_flow(unit="W") = 1e-9 "Small heat flow rate that avoids a division by zero";
  HeatTransfer.PrescribedHeatFlow preHea[nZon](Q_flow=QHea_flow) if use_heaPor "Passes the delivered heat to the ports"
    annotation (Placement(transformation(extent={{60,-10},{80,10}})));
equation
  connect(TOut, tabCOP.u) annotation (Line(points={{-120,60},{-80,60},{-80,70},{-62,70}}, color={0,0,127}));
  connect(TOut, tabP.u) annotation (Line(points={{-120,60},{-80,60},{-80,30},{-62,30}}, color={0,0,127}));
  connect(TOut, tabEER.u) annotation (Line(points={{-120,60},{-80,60},{-80,-30},{-62,-30}}, color={0,0,127}));
  connect(TOut, tabPCoo.u) annotation (Line(points={{-120,60},{-80,60},{-80,-70},{-62,-70}}, color={0,0,127}));
  for i in 1:nZon loop
    connect(preHea[i].port, heaPor[i]) annotation (Line(points={{80,0},{100,0}}, color={191,0,0}));
  end for;
  COP = tabCOP.v;
  EER = tabEER.v;
  QMax_flow = siz*COP*tabP.v;
  QCooMax_flow = siz*EER*tabPCoo.v;

  dir = if noEvent(sum(QReq_flow) < 0) then -1 else 1;
  for i in 1:nZon loop
    QUse_flow[i] = max(dir*QReq_flow[i], 0);
    QHea_flow[i] = dir*sha*QUse_flow[i];
  end for;
  QSum_flow = sum(QUse_flow);
  QCap_flow = if noEvent(dir < 0) then QCooMax_flow else QMax_flow;
  sha = if noEvent(QSum_flow < (yMin - yTol)*QCap_flow) then 0 else min(QCap_flow/max(QSum_flow, QSma_flow), 1);
  PEle = sha*QSum_flow/(if noEvent(dir < 0) then EER else COP);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-80,55},{30,-55}}, lineColor={64,64,64}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-25,0},{-45,45},{-5,45},{-45,-45},{-5,-45},{-25,0}}, lineColor={0,0,127}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Line(points={{50,60},{80,40},{50,20},{80,0},{50,-20},{80,-40},{50,-60}}, color={191,0,0}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The efficiency and the electric power at full load are interpolated in tables over the outdoor temperature. Outside a
table, its first or last value applies. The capacity is the product of the two, and the part load ratio is the delivered
heat divided by the capacity. The model enforces these limits on every controller:</p>
<ul>
<li>The sign of the sum of the requests selects heating or cooling. A request with the other sign gets nothing.</li>
<li>If the requests exceed the capacity, all are scaled down by the same factor.</li>
<li>If they are below the minimum part load ratio <code>yMin</code>, the heat pump is off.</li>
</ul>
<p>The heating table has <code>nTab</code> knots, and the cooling table has <code>nCooTab</code>.</p>
<p>The delivered heat is always available as the signal <code>QHea_flow</code>. With <code>use_heaPor=true</code> it also
leaves through the ports <code>heaPor</code>, each of which must then be connected. Pass it to a zone in one of these ways
only. The temperatures of the ports do not affect the efficiency.</p>
</html>"));
end HeatPump;
