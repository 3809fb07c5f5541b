model Records "The data in records, handed to a function"
  record RoomData
    parameter Real C = 2e6, UA = 60, A = 2;
  end RoomData;
  function warming
    input RoomData data;
    input Real dT, sun, heat;
    output Real rate;
  algorithm
    rate := (data.UA*dT + data.A*sun + heat)/data.C;
  end warming;
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  parameter RoomData south(UA=60*leak);
  parameter RoomData north = RoomData(C=3e6, UA=80*leak, A=1);
  Real Q[2] = {min(max(QReq_flow[i], 0), 3000) for i in 1:2};
  Real across = 40*(TZon[2] - TZon[1]);
initial equation
  for i in 1:2 loop
    TZon[i] = 293.15;
  end for;
equation
  der(TZon[1]) = warming(south, TOut - TZon[1], HGloHor, Q[1] + across);
  der(TZon[2]) = warming(north, sun=HGloHor, dT=TOut - TZon[2], heat=Q[2] - across);
  PEle = sum(Q)/min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5);
end Records;
