model Matrices "State space, with slices and an energy balance under der()"
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  parameter Real C[2, 2] = diagonal({2e6, 3e6});
  parameter Real UA[2] = leak*{60, 80};
  parameter Real K[2, 2] = 40*[-1, 1; 1, -1] - diagonal(UA);
  parameter Real B[2, 4] = [UA, {2, 1}, identity(2)];
  Real x[2](each start=293.15, each fixed=true), u[4];
equation
  u[1:2] = {TOut, HGloHor};
  u[3:end] = {min(max(QReq_flow[i], 0), 3000) for i in 1:2};
  der(C*x) = K*x + B*u;
  TZon = x;
  PEle = sum(u[3:end])/min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5);
end Matrices;
