within Harness.Components;
model HeatPump "Reversible air-source heat pump that serves several zones"
  parameter Integer nZon(min=1) = 1 "Number of zones";
  parameter Real siz(unit="1", min=0) = 1 "Factor on the electric power of both tables";
  parameter Real yMin(unit="1", min=0, max=1) = 0.2 "Least modulation";
  parameter Real TTab[8](each unit="K", each displayUnit="degC") "Heating: outdoor temperatures, rising";
  parameter Real COPTab[8](each unit="1") "Heating: coefficient of performance";
  parameter Real PTab[8](each unit="W") "Heating: electric power at full load";
  parameter Real COPCur[8](each unit="1/K2") "Second derivative of COPTab at each knot";
  parameter Real PCur[8](each unit="W/K2") "Second derivative of PTab at each knot";
  parameter Real TCooTab[8](each unit="K", each displayUnit="degC") "Cooling: outdoor temperatures, rising";
  parameter Real EERTab[8](each unit="1") "Cooling: energy efficiency ratio";
  parameter Real PCooTab[8](each unit="W") "Cooling: electric power at full load";

  Interfaces.RealInput TOut(unit="K", displayUnit="degC") "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-140,40},{-100,80}})));
  Interfaces.RealInput QReq_flow[nZon](each unit="W") "Heat flow asked for each zone; negative cools"
    annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
  Interfaces.RealOutput QHea_flow[nZon](each unit="W") "Heat flow delivered to each zone; negative cools"
    annotation (Placement(transformation(extent={{100,70},{120,90}})));
  Interfaces.RealOutput PEle(unit="W") "Electric power"
    annotation (Placement(transformation(extent={{100,20},{120,40}})));
  Interfaces.RealOutput QMax_flow(unit="W") "Heating capacity"
    annotation (Placement(transformation(extent={{100,-40},{120,-20}})));
  Interfaces.RealOutput QCooMax_flow(unit="W") "Cooling capacity, positive"
    annotation (Placement(transformation(extent={{100,-90},{120,-70}})));

  Table tabCOP(x=TTab, y=COPTab, cur=COPCur) "Heating: coefficient of performance"
    annotation (Placement(transformation(extent={{-60,60},{-40,80}})));
  Table tabP(x=TTab, y=PTab, cur=PCur) "Heating: electric power at full load"
    annotation (Placement(transformation(extent={{-60,20},{-40,40}})));
  Table tabEER(x=TCooTab, y=EERTab, final cur=fill(0.0, 8)) "Cooling: energy efficiency ratio"
    annotation (Placement(transformation(extent={{-60,-40},{-40,-20}})));
  Table tabPCoo(x=TCooTab, y=PCooTab, final cur=fill(0.0, 8)) "Cooling: electric power at full load"
    annotation (Placement(transformation(extent={{-60,-80},{-40,-60}})));

  Real COP(unit="1") "Coefficient of performance when heating";
  Real EER(unit="1") "Energy efficiency ratio when cooling";
  Real dir(unit="1") "1 when heating, -1 when cooling";
  Real QUse_flow[nZon](each unit="W") "Size of each request, or 0 if it goes against the mode";
  Real QSum_flow(unit="W") "Sum of the requests that count";
  Real QCap_flow(unit="W") "Capacity in the present mode";
  Real sha(unit="1") "Share of each request that is delivered";
protected
  constant Real yTol(unit="1") = 1e-9 "Lets a request of exactly yMin run despite rounding";
  constant Real QSma_flow(unit="W") = 1e-9 "Keeps the share defined when nothing is asked for";
equation
  connect(TOut, tabCOP.u) annotation (Line(points={{-120,60},{-80,60},{-80,70},{-62,70}}, color={0,0,127}));
  connect(TOut, tabP.u) annotation (Line(points={{-120,60},{-80,60},{-80,30},{-62,30}}, color={0,0,127}));
  connect(TOut, tabEER.u) annotation (Line(points={{-120,60},{-80,60},{-80,-30},{-62,-30}}, color={0,0,127}));
  connect(TOut, tabPCoo.u) annotation (Line(points={{-120,60},{-80,60},{-80,-70},{-62,-70}}, color={0,0,127}));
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
<p>Efficiency and full-load power come from tables over the outdoor temperature, held at their ends. Capacity is their
product, and modulation is the heat delivered over the capacity. The limits live here, so no controller escapes them:</p>
<ul>
<li>The sign of the summed request picks heating or cooling. A request against that direction gets nothing.</li>
<li>Requests above the capacity are all scaled down by the same share.</li>
<li>Requests below the least modulation <code>yMin</code> give no heat and use no power.</li>
</ul>
</html>"));
end HeatPump;
