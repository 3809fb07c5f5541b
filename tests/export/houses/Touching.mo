model Touching "Capacities that touch, conductors in series, and dotted modifiers"
  import Modelica.Thermal.HeatTransfer.*;
  model Room
    Components.HeatCapacitor air(C=1e5), furniture(C=1);
    Components.ThermalConductor plaster(G=1), brick(G=1);
    Sources.PrescribedHeatFlow gain;
    Interfaces.HeatPort_a outside, inside;
  equation
    connect(outside, brick.port_a);
    connect(brick.port_b, plaster.port_a);
    connect(plaster.port_b, air.port);
    connect(air.port, furniture.port);
    connect(air.port, gain.port);
    connect(air.port, inside);
  end Room;
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  Room a(furniture.C=1.9e6, plaster.G=180*leak, brick.G=90*leak, air.T.start=293.15, air.T.fixed=true);
  Room b(furniture.C=2.9e6, plaster.G=160*leak, brick.G=160*leak, air.T(start=293.15, fixed=true));
  Components.ThermalConductor door(G=40);
  Sources.PrescribedTemperature ambient(T=TOut);
  Real Q[2] = {min(max(QReq_flow[i], 0), 3000) for i in 1:2};
equation
  connect(ambient.port, a.outside);
  connect(ambient.port, b.outside);
  connect(a.inside, door.port_a);
  connect(b.inside, door.port_b);
  a.gain.Q_flow = Q[1] + 2*HGloHor;
  b.gain.Q_flow = Q[2] + HGloHor;
  TZon = {a.air.T, b.air.T};
  PEle = sum(Q)/min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5);
end Touching;
