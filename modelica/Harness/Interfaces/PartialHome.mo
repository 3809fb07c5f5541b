within Harness.Interfaces;
partial model PartialHome "Base class with the rooms, the emitters, the tank and the heat pump of a home"
  extends Interfaces.PartialBuilding(nZon=3);

  parameter Real A[nZon](each unit="m2", each min=0) = if nZon == 3 then {65.0,55.0,30.0} else fill(50.0, nZon)
    "Floor area of each zone";
  parameter Real GZon[nZon, nZon](each unit="W/K", each min=0) =
    if nZon == 3 then {{0.0,60.0,40.0},{0.0,0.0,30.0},{0.0,0.0,0.0}} else fill(0.0, nZon, nZon)
    "Thermal conductance between the air of each pair of zones, above the diagonal";
  parameter Real T_start(unit="K", displayUnit="degC", min=0) = 294.15 "Initial temperature of the air, the mass and the emitters";

  parameter Real cAir(unit="J/(m2.K)", min=0) = 10e3 "Heat capacity of the air node"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real cMas(unit="J/(m2.K)", min=0) = 165e3 "Heat capacity of the mass node"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real cEmi(unit="J/(m2.K)", min=0) = 130e3 "Heat capacity of the emitter"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real hMas(unit="W/(m2.K)", min=0) = 9.2 "Conductance between the air and the mass"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real hEmi(unit="W/(m2.K)", min=0) = 6 "Conductance between the air and the emitter"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real hWat(unit="W/(m2.K)", min=0) = 4 "Conductance between the supply water and the emitter"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real uAir(unit="W/(m2.K)", min=0) = 0.55 "Conductance between the air and outdoors"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real uMas(unit="W/(m2.K)", min=0) = 0.35 "Conductance between the mass and outdoors"
    annotation (Dialog(group="Rooms, for each square metre of floor"));
  parameter Real aSol(unit="1", min=0) = 0.04 "Solar aperture, into the mass"
    annotation (Dialog(group="Rooms, for each square metre of floor"));

  parameter Real VTan(unit="m3", min=0) = 0.25 "Volume"
    annotation (Dialog(group="Tank"));
  parameter Real UATan(unit="W/K", min=0) = 1.8 "Thermal conductance to the surroundings"
    annotation (Dialog(group="Tank"));
  parameter Real GTan(unit="W/K", min=0) = 600 "Thermal conductance of the coil"
    annotation (Dialog(group="Tank"));
  parameter Real TAmb(unit="K", displayUnit="degC", min=0) = 291.15 "Temperature of the surroundings"
    annotation (Dialog(group="Tank"));
  parameter Real TCol(unit="K", displayUnit="degC", min=0) = 283.15 "Temperature of the cold water"
    annotation (Dialog(group="Tank"));
  parameter Real TTap(unit="K", displayUnit="degC", min=0) = 313.15 "Temperature that is wanted at the tap"
    annotation (Dialog(group="Tank"));
  parameter Real TTan_start(unit="K", displayUnit="degC", min=0) = 323.15 "Initial temperature"
    annotation (Dialog(group="Tank"));

  parameter Real QRat_flow(unit="W", min=0) = 6000 "Rated heat output"
    annotation (Dialog(group="Heat pump"));
  parameter Real yMin(unit="1", min=0, max=1) = 0.2 "Minimum part load ratio"
    annotation (Dialog(group="Heat pump"));
  parameter Real TSupMax(unit="K", displayUnit="degC", min=0) = 318.15 "Highest supply temperature for the emitters"
    annotation (Dialog(group="Heat pump"));
  parameter Real TTanSupMax(unit="K", displayUnit="degC", min=0) = 338.15 "Highest supply temperature for the tank"
    annotation (Dialog(group="Heat pump"));
  parameter Real TSupMin(unit="K", displayUnit="degC", min=0) = 298.15 "Supply temperature below which the COP rises no further"
    annotation (Dialog(group="Heat pump"));
  parameter Real TSupLow(unit="K", displayUnit="degC", min=0) = 308.15 "Lower supply temperature of the map"
    annotation (Dialog(group="Heat pump"));
  parameter Real TSupHig(unit="K", displayUnit="degC", min=0) = 328.15 "Higher supply temperature of the map"
    annotation (Dialog(group="Heat pump"));
  parameter Integer nTab(min=2) = 7 "Number of knots in the performance map"
    annotation (Dialog(group="Heat pump"));
  parameter Real TTab[nTab](each unit="K", each displayUnit="degC") =
    if nTab == 7 then {253.15,258.15,266.15,275.15,280.15,285.15,293.15} else fill(0.0, nTab)
    "Outdoor temperatures of the map, in increasing order" annotation (Dialog(group="Heat pump"));
  parameter Real COPLowTab[nTab](each unit="1", each min=0) =
    if nTab == 7 then {2.06,2.34,2.84,3.50,3.92,4.36,5.14} else fill(0.0, nTab)
    "Coefficient of performance at TSupLow" annotation (Dialog(group="Heat pump"));
  parameter Real COPHigTab[nTab](each unit="1", each min=0) =
    if nTab == 7 then {1.28,1.43,1.73,2.17,2.45,2.77,3.35} else fill(0.0, nTab)
    "Coefficient of performance at TSupHig" annotation (Dialog(group="Heat pump"));
  parameter Real capTab[nTab](each unit="1", each min=0) =
    if nTab == 7 then {0.70,0.82,1.00,1.15,1.25,1.25,1.25} else fill(0.0, nTab)
    "Capacity divided by the rated heat output" annotation (Dialog(group="Heat pump"));

  Interfaces.RealInput QInt_flow[nZon](each unit="W", each start=0) "Internal heat gains into each zone's air"
    annotation (Placement(transformation(extent={{-140,-10},{-100,10}})));
  Interfaces.RealInput QTanReq_flow(unit="W", start=0) "Heat flow rate requested for the tank"
    annotation (Placement(transformation(extent={{-140,-80},{-100,-60}})));
  Interfaces.RealInput QHotWat_flow(unit="W", start=0) "Demand for hot water, as a heat flow rate"
    annotation (Placement(transformation(extent={{-140,-100},{-100,-80}})));
  Interfaces.RealOutput TMas[nZon](each unit="K", each displayUnit="degC") "Temperature of each zone's mass"
    annotation (Placement(transformation(extent={{-90,-110},{-70,-90}})));
  Interfaces.RealOutput TEmi[nZon](each unit="K", each displayUnit="degC") "Temperature of each emitter"
    annotation (Placement(transformation(extent={{-65,-110},{-45,-90}})));
  Interfaces.RealOutput TTan(unit="K", displayUnit="degC") "Temperature of the tank"
    annotation (Placement(transformation(extent={{-40,-110},{-20,-90}})));
  Interfaces.RealOutput QHea_flow[nZon](each unit="W") "Heat flow rate delivered to each emitter"
    annotation (Placement(transformation(extent={{-15,-110},{5,-90}})));

  Components.Zone zon[nZon](
    CAir={cAir*A[i] for i in 1:nZon},
    CMas={cMas*A[i] for i in 1:nZon},
    ROut={1/(uAir*A[i]) for i in 1:nZon},
    RMas={1/(hMas*A[i]) for i in 1:nZon},
    each ASol=0,
    each T_start=T_start) "Zones"
    annotation (Placement(transformation(extent={{30,20},{70,60}})));
  Components.Emitter emi[nZon](
    Q_flow_nominal={10*hEmi*A[i] for i in 1:nZon},
    each dT_nominal=10,
    each n=1,
    C={cEmi*A[i] for i in 1:nZon},
    each T_start=T_start) "Emitters"
    annotation (Placement(transformation(extent={{-10,-30},{10,-10}})));
  HeatTransfer.ConductorNetwork doo(n=nZon, G=GZon) "Inner walls and doors"
    annotation (Placement(transformation(extent={{76,30},{96,50}})));
  HeatTransfer.ThermalConductor wal[nZon](G={uMas*A[i] for i in 1:nZon}) "Outer walls"
    annotation (Placement(transformation(extent={{-10,0},{10,20}})));
  HeatTransfer.PrescribedTemperature out "Outdoor air"
    annotation (Placement(transformation(extent={{-50,0},{-30,20}})));
  HeatTransfer.PrescribedHeatFlow sun[nZon] "Solar gains"
    annotation (Placement(transformation(extent={{20,-10},{40,10}})));
  Components.Tank tan(V=VTan, UA=UATan, TAmb=TAmb, TCol=TCol, TTap=TTap, T_start=TTan_start) "Hot-water tank"
    annotation (Placement(transformation(extent={{10,-80},{50,-40}})));
  Components.AirToWaterHeatPump heaPum(
    nZon=nZon,
    QRat_flow=QRat_flow,
    yMin=yMin,
    GEmi={hWat*A[i] for i in 1:nZon},
    TSupMax=TSupMax,
    GTan=GTan,
    TTanSupMax=TTanSupMax,
    nTab=nTab,
    TTab=TTab,
    COPLowTab=COPLowTab,
    COPHigTab=COPHigTab,
    capTab=capTab,
    TSupLow=TSupLow,
    TSupHig=TSupHig,
    TSupMin=TSupMin) "Heat pump"
    annotation (Placement(transformation(extent={{-70,-60},{-30,-20}})));
initial equation
  assert(nTab == 7 or (TTab[2] > TTab[1] and max(COPLowTab) > 0 and max(COPHigTab) > 0 and max(capTab) > 0),
    "The default map has seven knots. With another nTab, give TTab, COPLowTab, COPHigTab and capTab.");
equation
  for i in 1:nZon loop
    zon[i].TOut = TOut;
    zon[i].HGloHor = HGloHor;
    zon[i].QInt_flow = QInt_flow[i];
    zon[i].QHea_flow = 0;
    sun[i].Q_flow = aSol*A[i]*HGloHor;
    TZon[i] = zon[i].TAir;
    TMas[i] = zon[i].TMas;
    TEmi[i] = emi[i].T;
    connect(emi[i].port_b, zon[i].heaPorAir) annotation (Line(points={{10,-20},{74,-20},{74,40},{50,40}}, color={191,0,0}));
    connect(zon[i].heaPorAir, doo.port[i]) annotation (Line(points={{50,40},{76,40}}, color={191,0,0}));
    connect(out.port, wal[i].port_a) annotation (Line(points={{-30,10},{-10,10}}, color={191,0,0}));
    connect(wal[i].port_b, zon[i].heaPorMas) annotation (Line(points={{10,10},{50,10},{50,20}}, color={191,0,0}));
    connect(sun[i].port, zon[i].heaPorMas) annotation (Line(points={{40,0},{50,0},{50,20}}, color={191,0,0}));
  end for;
  TTan = tan.T;
  connect(TOut, out.T) annotation (Line(points={{-120,80},{-84,80},{-84,10},{-52,10}}, color={0,0,127}));
  connect(TOut, heaPum.TOut) annotation (Line(points={{-120,80},{-84,80},{-84,-28},{-74,-28}}, color={0,0,127}));
  connect(QReq_flow, heaPum.QReq_flow) annotation (Line(points={{-120,-40},{-74,-40}}, color={0,0,127}));
  connect(QTanReq_flow, heaPum.QTanReq_flow) annotation (Line(points={{-120,-70},{-84,-70},{-84,-52},{-74,-52}}, color={0,0,127}));
  connect(QHotWat_flow, tan.QDem_flow) annotation (Line(points={{-120,-90},{-4,-90},{-4,-48},{6,-48}}, color={0,0,127}));
  connect(heaPum.QMax_flow, QMax_flow) annotation (Line(points={{-28,-56},{-24,-56},{-24,-84},{84,-84},{84,-60},{110,-60}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Rectangle(extent={{-65,20},{-15,-20}}, lineColor={64,64,64}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{15,20},{60,-100}}, lineColor={64,64,64}, fillColor={175,175,175}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>A model that extends this class must connect the emitters and the tank to a source of heat, and give equations for
<code>QHea_flow</code> and <code>PEle</code>.
<a href=\"modelica://Harness.Buildings.Home\">Harness.Buildings.Home</a> describes the house.</p>
</html>"));
end PartialHome;
