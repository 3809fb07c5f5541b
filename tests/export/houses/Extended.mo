model Extended "Built on the bundled package, in degrees Celsius inside"
  extends Harness.Interfaces.PartialBuilding(nZon=2);
  parameter Real leak = 1;
  Real theta[nZon](each start=20, each fixed=true, each unit="°C") "Raumtemperatur in °C";
  Real Q[nZon];
  Boolean heats[nZon];
  Harness.Components.Table table(n=3, x={263.15, 278.15, 293.15}, y={2, 3, 4.5});
equation
  for i in 1:nZon loop
    heats[i] = QReq_flow[i] > 0;
    Q[i] = if heats[i] then min(QReq_flow[i], QMax_flow/nZon) else 0;
  end for;
  {2e6, 3e6} .* der(theta) = leak*{60, 80} .* (TOut .- TZon) + 40*(theta[{2, 1}] - theta) + {2, 1}*HGloHor + Q;
  TZon = theta .+ 273.15;
  QMax_flow = 6000;
  table.u = TOut;
  PEle = sum(Q)/table.v;
  assert(min(theta) > -100, "The house has frozen");
end Extended;
