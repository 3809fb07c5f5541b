model Network "Arrays of the standard library's parts, connected as a whole"
  import HT = Modelica.Thermal.HeatTransfer;
  Modelica.Blocks.Interfaces.RealInput TOut, HGloHor, QReq_flow[2];
  Modelica.Blocks.Interfaces.RealOutput TZon[2], PEle;
  parameter Real leak = 1;
  HT.Components.HeatCapacitor air[2](C={2e6, 3e6}, each T(start=293.15, fixed=true));
  HT.Components.ThermalConductor wall[2](G=leak*{60, 80}), door(G=40);
  HT.Sources.PrescribedTemperature outside;
  HT.Sources.PrescribedHeatFlow heater[2], sun[2];
equation
  connect(TOut, outside.T) annotation (Line(points={{-80, 0}, {-60, 0}}, color={0, 0, 127}));
  for i in 1:2 loop
    connect(outside.port, wall[i].port_a);
    heater[i].Q_flow = min(max(QReq_flow[i], 0), 3000);
  end for;
  connect(wall.port_b, air.port);
  connect(heater.port, air.port);
  connect(sun.port, air.port);
  connect(air[1].port, door.port_a);
  connect(air[2].port, door.port_b);
  sun.Q_flow = {2, 1}*HGloHor;
  TZon = air.T;
  PEle = sum(heater.Q_flow)/min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5);
end Network;
