within Harness.Examples;
model HeatedRoom "Room with a radiator, a heat pump and a proportional controller"
  parameter Real TOut(unit="K", displayUnit="degC") = 270.15 "Outdoor air temperature";
  parameter Real TSet(unit="K", displayUnit="degC") = 295.15 "Room temperature at which the request falls to zero";
  parameter Real k(unit="W/K") = 1000 "Gain of the controller";

  Components.HeatPump heaPum(
    use_heaPor=true,
    yMin=0,
    nTab=3,
    TTab={263.15,275.15,288.15},
    COPTab={2.2,3.4,4.6},
    PTab={900.0,900.0,700.0},
    nCooTab=2,
    TCooTab={293.15,313.15},
    EERTab={4.0,2.5},
    PCooTab={600.0,900.0},
    TOut=TOut,
    QReq_flow={max(k*(TSet - zon.TAir), 0)}) "Heat pump"
    annotation (Placement(transformation(extent={{-80,-20},{-40,20}})));
  Components.Emitter rad(Q_flow_nominal=3000, C=1e5, T_start=288.15) "Radiator"
    annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
  Components.Zone zon(
    CAir=3e5,
    CMas=4e6,
    ROut=0.025,
    RMas=0.002,
    ASol=1,
    T_start=288.15,
    TOut=TOut,
    HGloHor=0,
    QHea_flow=0,
    QInt_flow=0) "Room"
    annotation (Placement(transformation(extent={{40,-20},{80,20}})));
equation
  connect(heaPum.heaPor[1], rad.port_a) annotation (Line(points={{-40,0},{-10,0}}, color={191,0,0}));
  connect(rad.port_b, zon.heaPorAir) annotation (Line(points={{10,0},{60,0}}, color={191,0,0}));
  annotation (
    experiment(StopTime=345600, Interval=120, Tolerance=1e-8),
    Documentation(info="<html>
<p>Plot <code>zon.TAir</code>, <code>rad.T</code> and <code>heaPum.PEle</code>. The heat pump runs at full load until the
room is almost warm. The room then settles at 21.04 &deg;C, where the request <code>k*(TSet - zon.TAir)</code> equals the
heat loss of 962 W.</p>
</html>"));
end HeatedRoom;
