model PlainIf "Scalars, and if without noEvent"
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  Real T1(start=293.15), T2(start=293.15), Q1, Q2, COP;
equation
  if TOut < 263.15 then
    COP = 2;
  elseif TOut < 278.15 then
    COP = 2 + (TOut - 263.15)/15;
  elseif TOut < 293.15 then
    COP = 3 + (TOut - 278.15)/10;
  else
    COP = 4.5;
  end if;
  Q1 = if QReq_flow[1] < 0 then 0 elseif QReq_flow[1] > 3000 then 3000 else QReq_flow[1];
  Q2 = if QReq_flow[2] > 0 and not QReq_flow[2] > 3000 then QReq_flow[2] else if QReq_flow[2] > 0 then 3000 else 0;
  2e6*der(T1) = leak*60*(TOut - T1) + 40*(T2 - T1) + 2*HGloHor + Q1;
  3e6*der(T2) = leak*80*(TOut - T2) + 40*(T1 - T2) + HGloHor + Q2;
  TZon = {T1, T2};
  PEle = (Q1 + Q2)/COP;
end PlainIf;
