model Algorithms "A table search with return, and an algorithm section"
  function lookup
    input Real u;
    input Real table[:, 2];
    output Real y;
  algorithm
    if u <= table[1, 1] then
      y := table[1, 2];
      return;
    end if;
    for i in 2:size(table, 1) loop
      if u <= table[i, 1] then
        y := table[i - 1, 2] + (table[i, 2] - table[i - 1, 2])*(u - table[i - 1, 1])/(table[i, 1] - table[i - 1, 1]);
        return;
      end if;
    end for;
    y := table[end, 2];
  end lookup;
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  Real T[2](each start=293.15), Q[2], COP;
algorithm
  COP := lookup(TOut - 273.15, [-10, 2; 5, 3; 20, 4.5]);
  PEle := Q[1] + Q[2];
  PEle := PEle/COP;
equation
  Q = {max(min(QReq_flow[i], 3000), 0) for i in 1:2};
  2e6*der(T[1]) = leak*60*(TOut - T[1]) + 40*(T[2] - T[1]) + 2*HGloHor + Q[1];
  3e6*der(T[2]) = leak*80*(TOut - T[2]) + 40*(T[1] - T[2]) + HGloHor + Q[2];
  TZon = T;
end Algorithms;
