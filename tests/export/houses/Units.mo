model Units "The standard library's types and table"
  import Modelica.Units.SI;
  input SI.Temperature TOut;
  input Real HGloHor(unit="W/m2");
  input SI.HeatFlowRate QReq_flow[2];
  output SI.Temperature TZon[2];
  output Real PEle(unit="W") = sum(Q)/cop.y[1];
  parameter Real leak = 1;
  SI.Temperature T[2](each start=293.15, each fixed=true);
  SI.HeatFlowRate Q[2] = {min(max(QReq_flow[i], 0), 3000) for i in 1:2};
  Modelica.Blocks.Tables.CombiTable1Ds cop(
    table=[263.15, 2; 278.15, 3; 293.15, 4.5],
    extrapolation=Modelica.Blocks.Types.Extrapolation.HoldLastPoint);
equation
  cop.u = TOut;
  2e6*der(T[1]) = leak*60*(TOut - T[1]) + 40*(T[2] - T[1]) + 2*HGloHor + Q[1];
  3e6*der(T[2]) = leak*80*(TOut - T[2]) + 40*(T[1] - T[2]) + HGloHor + Q[2];
  TZon = T;
end Units;
