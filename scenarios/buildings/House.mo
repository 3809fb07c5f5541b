model House "Five rooms that exchange heat, with floor heating that lags by hours. The figures are illustrative."
  // The rooms are the living room, the kitchen, the bedroom, the study and the bathroom.
  extends Harness.Interfaces.PartialBuilding(nZon=5, TZon(each start=T_start, each fixed=true));
  parameter Real AFlo[nZon](each unit="m2") = {38.0, 16.0, 20.0, 14.0, 9.0} "Floor area";
  parameter Real GWin[nZon](each unit="W/K") = {30.0, 13.0, 15.0, 10.0, 8.0} "Conductance of windows and ventilation";
  parameter Real GWal[nZon](each unit="W/K") = {17.0, 8.0, 12.0, 8.0, 5.0} "Conductance of outer walls and roof";
  parameter Real ASol[nZon](each unit="m2") = {3.0, 0.8, 1.2, 1.0, 0.2} "Solar aperture";
  parameter Real QApp_flow[nZon](each unit="W") = {120.0, 130.0, 30.0, 50.0, 20.0} "Constant internal gains";
  parameter Real GInt[nZon, nZon](each unit="W/K") = {
    { 0.0, 60.0, 25.0, 20.0,  0.0},
    {60.0,  0.0,  0.0,  0.0, 15.0},
    {25.0,  0.0,  0.0, 20.0, 12.0},
    {20.0,  0.0, 20.0,  0.0,  0.0},
    { 0.0, 15.0, 12.0,  0.0,  0.0}} "Conductance of inner walls and doors";
  parameter Real cAir(unit="J/(m2.K)") = 15e3 "Heat capacity of air and furniture per floor area";
  parameter Real cScr(unit="J/(m2.K)") = 130e3 "Heat capacity of the screed per floor area";
  parameter Real cWal(unit="J/(m2.K)") = 280e3 "Heat capacity of the walls per floor area";
  parameter Real hScr(unit="W/(m2.K)") = 9 "Conductance from the screed to the room per floor area";
  parameter Real hWal(unit="W/(m2.K)") = 12 "Conductance from the room to its walls per floor area";
  parameter Real hGro(unit="W/(m2.K)") = 0.2 "Conductance from the screed to the ground per floor area";
  parameter Real TGro(unit="K", displayUnit="degC") = 283.15 "Ground temperature";
  parameter Real tauPip(unit="s") = 2700 "Time constant of the heat transfer from the water to the screed";
  parameter Real Q_flow_nominal(unit="W") = 7000 "Capacity of the heat pump at 2 degC";
  parameter Real yMin(unit="1") = 0.2 "Minimum part load ratio";
  parameter Real T_start(unit="K", displayUnit="degC") = 295.15 "Initial temperature of the rooms";

  Real TScr[nZon](each unit="K", each start=T_start + 2, each fixed=true) "Screed temperature";
  Real TWal[nZon](each unit="K", each start=T_start, each fixed=true) "Wall temperature";
  Real QPip_flow[nZon](each unit="W", each start=0, each fixed=true, each nominal=1000)
    "Heat flow rate from the pipes to the screed";
  Real QSum_flow(unit="W") "Sum of the requests";
  Real sha(unit="1") "Fraction of each request that is delivered";
  Real TSup(unit="K") "Supply water temperature";
  Real COP(unit="1") "Coefficient of performance, 45 % of the Carnot value";
equation
  QMax_flow = Q_flow_nominal*min(max(1 + 0.025*(TOut - 275.15), 0.4), 1.3);
  QSum_flow = sum({max(QReq_flow[i], 0) for i in 1:nZon});
  sha = if noEvent(QSum_flow < (yMin - 1e-9)*QMax_flow) then 0 else min(QMax_flow/max(QSum_flow, 1e-6), 1);
  TSup = sum({AFlo[i]*TScr[i] for i in 1:nZon})/sum(AFlo) + 10;
  COP = 0.45*TSup/max(TSup - TOut + 5, 20);
  PEle = sha*QSum_flow/COP;
  for i in 1:nZon loop
    tauPip*der(QPip_flow[i]) = sha*max(QReq_flow[i], 0) - QPip_flow[i];
    AFlo[i]*cScr*der(TScr[i]) = QPip_flow[i] + AFlo[i]*(hScr*(TZon[i] - TScr[i]) + hGro*(TGro - TScr[i]))
      + 0.6*ASol[i]*HGloHor;
    AFlo[i]*cWal*der(TWal[i]) = AFlo[i]*hWal*(TZon[i] - TWal[i]) + GWal[i]*(TOut - TWal[i]);
    AFlo[i]*cAir*der(TZon[i]) = AFlo[i]*(hScr*(TScr[i] - TZon[i]) + hWal*(TWal[i] - TZon[i]))
      + GWin[i]*(TOut - TZon[i]) + GInt[i, :]*(TZon - fill(TZon[i], nZon))
      + 0.4*ASol[i]*HGloHor + QApp_flow[i];
  end for;
end House;
