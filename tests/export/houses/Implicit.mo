model Implicit "Energy as the state, and equations that are solved by iteration"
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  parameter Real C[2] = {2e6, 3e6};
  Real U[2], T[2](each start=293.15, each fixed=true), Q[2];
  Real TDoor(start=290) "Its two sides conduct alike, so it lies half-way";
equation
  U = C .* T;
  (T[1] - TDoor) + (T[1] - TDoor)^3 = (TDoor - T[2]) + (TDoor - T[2])^3;
  der(U[1]) + 80*(T[1] - TDoor) + leak*60*(T[1] - TOut) = 2*HGloHor + Q[1];
  0 = der(U[2]) + 80*(T[2] - TDoor) + leak*80*(T[2] - TOut) - HGloHor - Q[2];
  Q = {min(max(QReq_flow[i], 0), 3000) for i in 1:2};
  T = TZon;
  PEle*min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5) = sum(Q);
end Implicit;
