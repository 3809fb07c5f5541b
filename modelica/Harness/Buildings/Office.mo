within Harness.Buildings;
model Office "Office whose rooms share one heat pump and exchange no heat with each other"
  extends Interfaces.PartialBuilding;

  parameter Real CAir(unit="J/K", min=0) = 3407040 "Heat capacity of a room's air node";
  parameter Real CMas(unit="J/K", min=0) = 11482560 "Heat capacity of a room's mass node";
  parameter Real ROut(unit="K/W", min=0) = 0.07345 "Thermal resistance between a room's air and the outdoor air";
  parameter Real RMas(unit="K/W", min=0) = 0.001197 "Thermal resistance between a room's air and its mass";
  parameter Real ASol(unit="m2", min=0) = 1.138 "Solar aperture of a room";
  parameter Real fac[nZon](each unit="1", each min=0) = {facRoo[mod(i - 1, 5) + 1] for i in 1:nZon}
    "Scaling factor for the five parameters above, for each room";
  parameter Real T_start(unit="K", displayUnit="degC", min=0) = 296.15 "Initial temperature of the air and the mass";

  parameter Real siz(unit="1", min=0) = 1 "Scaling factor for the heat pump; at 1, the tables apply to five rooms"
    annotation (Dialog(group="Heat pump"));
  parameter Real yMin(unit="1", min=0, max=1) = 0.2 "Minimum part load ratio"
    annotation (Dialog(group="Heat pump"));
  parameter Integer nTab(min=2) = 8 "Number of knots in the heating table"
    annotation (Dialog(group="Heating table"));
  parameter Real TTab[nTab](each unit="K", each displayUnit="degC") =
    if nTab == 8 then {263.15,266.15,275.15,280.15,283.15,285.15,288.15,293.15} else fill(0.0, nTab)
    "Outdoor temperatures of the heating table, in increasing order" annotation (Dialog(group="Heating table"));
  parameter Real COPTab[nTab](each unit="1", each min=0) =
    if nTab == 8 then {1.98,2.20,2.71,3.10,3.34,3.55,3.89,4.26} else fill(0.0, nTab)
    "Coefficient of performance for heating" annotation (Dialog(group="Heating table"));
  parameter Real PTab[nTab](each unit="W", each min=0) =
    if nTab == 8 then {4200.0,4390.0,4830.0,4620.0,4400.0,4410.0,4000.0,3320.0} else fill(0.0, nTab)
    "Electric power at full load for heating" annotation (Dialog(group="Heating table"));
  parameter Real COPCur[nTab](each unit="1/K2") = fill(0.0, nTab)
    "Second derivative of COPTab at each knot; zeros give linear interpolation" annotation (Dialog(group="Heating table"));
  parameter Real PCur[nTab](each unit="W/K2") = fill(0.0, nTab)
    "Second derivative of PTab at each knot; zeros give linear interpolation" annotation (Dialog(group="Heating table"));
  parameter Integer nCooTab(min=2) = 8 "Number of knots in the cooling table"
    annotation (Dialog(group="Cooling table (illustrative)"));
  parameter Real TCooTab[nCooTab](each unit="K", each displayUnit="degC") =
    if nCooTab == 8 then {288.15,293.15,298.15,300.15,303.15,308.15,313.15,318.15} else fill(0.0, nCooTab)
    "Outdoor temperatures of the cooling table, in increasing order" annotation (Dialog(group="Cooling table (illustrative)"));
  parameter Real EERTab[nCooTab](each unit="1", each min=0) =
    if nCooTab == 8 then {5.0,4.5,3.95,3.7,3.35,2.85,2.45,2.1} else fill(0.0, nCooTab)
    "Energy efficiency ratio for cooling (illustrative)" annotation (Dialog(group="Cooling table (illustrative)"));
  parameter Real PCooTab[nCooTab](each unit="W", each min=0) =
    if nCooTab == 8 then {2900.0,3150.0,3450.0,3600.0,3850.0,4250.0,4500.0,4600.0} else fill(0.0, nCooTab)
    "Electric power at full load for cooling (illustrative)" annotation (Dialog(group="Cooling table (illustrative)"));

  Interfaces.RealInput QInt_flow[nZon](each unit="W", each start=0) "Internal heat gains into each room's air"
    annotation (Placement(transformation(extent={{-140,-100},{-100,-60}})));
  Interfaces.RealOutput TMas[nZon](each unit="K", each displayUnit="degC") "Temperature of each room's mass"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
  Interfaces.RealOutput QHea_flow[nZon](each unit="W") "Heat flow rate delivered to each room, negative for cooling"
    annotation (Placement(transformation(extent={{100,10},{120,30}})));
  Interfaces.RealOutput QCooMax_flow(unit="W") "Cooling capacity at the current outdoor temperature, as a positive number"
    annotation (Placement(transformation(extent={{100,-95},{120,-75}})));

  Components.Zone zon[nZon](
    CAir={CAir*fac[i] for i in 1:nZon},
    CMas={CMas*fac[i] for i in 1:nZon},
    ROut={ROut*fac[i] for i in 1:nZon},
    RMas={RMas*fac[i] for i in 1:nZon},
    ASol={ASol*fac[i] for i in 1:nZon},
    each T_start=T_start) "Rooms"
    annotation (Placement(transformation(extent={{20,40},{60,80}})));
  Components.HeatPump heaPum(
    nZon=nZon,
    siz=siz*nZon/5,
    yMin=yMin,
    nTab=nTab,
    TTab=TTab,
    COPTab=COPTab,
    PTab=PTab,
    COPCur=COPCur,
    PCur=PCur,
    nCooTab=nCooTab,
    TCooTab=TCooTab,
    EERTab=EERTab,
    PCooTab=PCooTab) "Heat pump"
    annotation (Placement(transformation(extent={{-60,-60},{-20,-20}})));
protected
  constant Real facRoo[5] = {0.963436,1.045603,0.973797,0.973605,1.012290} "Scaling factors of the five rooms in the paper";
initial equation
  assert(nTab == 8 or (TTab[2] > TTab[1] and max(COPTab) > 0 and max(PTab) > 0),
    "The default heating table has eight knots. With another nTab, give TTab, COPTab and PTab.");
  assert(nCooTab == 8 or (TCooTab[2] > TCooTab[1] and max(EERTab) > 0 and max(PCooTab) > 0),
    "The default cooling table has eight knots. With another nCooTab, give TCooTab, EERTab and PCooTab.");
equation
  for i in 1:nZon loop
    connect(TOut, zon[i].TOut)
      annotation (Line(points={{-120,80},{-80,80},{-80,76},{16,76}}, color={0,0,127}));
    connect(HGloHor, zon[i].HGloHor)
      annotation (Line(points={{-120,40},{-60,40},{-60,66},{16,66}}, color={0,0,127}));
    connect(QInt_flow[i], zon[i].QInt_flow)
      annotation (Line(points={{-120,-80},{6,-80},{6,44},{16,44}}, color={0,0,127}));
    connect(heaPum.QHea_flow[i], zon[i].QHea_flow)
      annotation (Line(points={{-18,-24},{-6,-24},{-6,54},{16,54}}, color={0,0,127}));
    connect(zon[i].TAir, TZon[i])
      annotation (Line(points={{62,70},{80,70},{80,80},{110,80}}, color={0,0,127}));
    connect(zon[i].TMas, TMas[i])
      annotation (Line(points={{62,50},{110,50}}, color={0,0,127}));
  end for;
  connect(TOut, heaPum.TOut)
    annotation (Line(points={{-120,80},{-80,80},{-80,-28},{-64,-28}}, color={0,0,127}));
  connect(QReq_flow, heaPum.QReq_flow)
    annotation (Line(points={{-120,-40},{-64,-40}}, color={0,0,127}));
  connect(heaPum.QHea_flow, QHea_flow)
    annotation (Line(points={{-18,-24},{-6,-24},{-6,20},{110,20}}, color={0,0,127}));
  connect(heaPum.PEle, PEle)
    annotation (Line(points={{-18,-34},{60,-34},{60,-10},{110,-10}}, color={0,0,127}));
  connect(heaPum.QMax_flow, QMax_flow)
    annotation (Line(points={{-18,-46},{60,-46},{60,-60},{110,-60}}, color={0,0,127}));
  connect(heaPum.QCooMax_flow, QCooMax_flow)
    annotation (Line(points={{-18,-56},{40,-56},{40,-85},{110,-85}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Rectangle(extent={{-65,20},{-25,-20}}, lineColor={64,64,64}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-20,20},{20,-20}}, lineColor={64,64,64}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{25,20},{65,-20}}, lineColor={64,64,64}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-80,-40},{80,-80}}, textString="%nZon rooms")}),
    Documentation(info="<html>
<p>The office of M. Frahm, T. Dengiz, P. Zwickel, H. Maa&szlig;, J. Matthes and V. Hagenmeyer, <i>Occupant-oriented demand
response with multi-zone thermal building control</i>, Applied Energy 347 (2023) 121454. The defaults are their building
with high thermal mass and their heating table. The cooling table is illustrative: it comes from no data sheet.</p>
<p>The five scaling factors repeat over any number of rooms, and the heat pump is scaled by <code>nZon/5</code>.
Every Real parameter at this level can be set on the FMU. The sizes <code>nZon</code>, <code>nTab</code> and
<code>nCooTab</code> need a new build, as in <code>extends Harness.Buildings.Office(nZon=20)</code>.
A table with other than eight knots has no default values: give them as modifiers, or set them on the FMU.</p>
<p>A model that extends the office can connect its own components to <code>zon[i].heaPorAir</code> and
<code>zon[i].heaPorMas</code>.</p>
</html>"));
end Office;
