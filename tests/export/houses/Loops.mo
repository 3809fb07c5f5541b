model Loops "A sum over the neighbours inside a loop, and initial equations"
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  parameter Integer n = 2;
  parameter Real C[n] = {2e6, 3e6}, UA[n] = {60, 80}, A[n] = {2, 1}, G[n, n] = [0, 40; 40, 0];
  Real Q[n];
initial equation
  TZon = fill(293.15, n);
equation
  for i in 1:n loop
    Q[i] = max(0, min(QReq_flow[i], 3000));
    C[i]*der(TZon[i]) = leak*UA[i]*(TOut - TZon[i]) + sum(G[i, j]*(TZon[j] - TZon[i]) for j in 1:n) + A[i]*HGloHor + Q[i];
  end for;
  PEle = sum(Q)/min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5);
end Loops;
