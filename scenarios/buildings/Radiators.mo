model Radiators "Three rooms in a row, with radiators and valves, in degC and kW. The figures are illustrative."
  // Nonlinear: the valves, the radiators' power law, free convection at the walls, draughts and the COP.
  // Stiff: the sensors settle in seconds, and the walls in days.
  parameter Integer n = 3 "Number of rooms";
  parameter Real area[n](each unit="m2") = {30.0, 18.0, 22.0} "Floor area";
  parameter Real rating[n](each unit="W") = {4200.0, 2400.0, 3200.0} "Output of each radiator at 50 K above the room";
  parameter Real windows[n](each unit="W/K") = {16.0, 8.0, 13.0} "Conductance of windows and ventilation";
  parameter Real walls[n](each unit="W/K") = {14.0, 6.0, 12.0} "Conductance of the outer walls";
  parameter Real aperture[n](each unit="m2") = {1.8, 0.6, 1.0} "Solar aperture";
  parameter Real partition(unit="W/K") = 25 "Conductance between two adjacent rooms";
  parameter Real supply(unit="degC") = 52 "Supply water temperature";
  parameter Real size(unit="kW") = 8 "Capacity of the heat pump at 7 degC";

  input Real outside(unit="degC", start=5) "Outdoor air temperature";
  input Real sun(unit="W/m2", start=0) "Global horizontal irradiance";
  input Real valve[n](each unit="1", each min=0, each max=1, each start=0) "Valve opening";
  output Real room[n](each unit="degC", each start=22, each fixed=true) "Measured room temperature";
  output Real meter[n](each unit="kW") "Heat meter of each radiator";
  output Real compressor(unit="kW") "Electric power";
  output Real available(unit="kW") "Heating capacity of the heat pump";

  Real air[n](each unit="degC", each start=22, each fixed=true) "Air temperature";
  Real water[n](each unit="degC", each start=30, each fixed=true) "Water temperature in the radiator";
  Real wall[n](each unit="degC", each start=21.5, each fixed=true) "Wall temperature";
  Real drawn[n](each unit="W") "Heat that the open valves would draw from an unlimited source";
  Real emitted[n](each unit="W") "Heat output of each radiator";
  Real toWall[n](each unit="W") "Heat flow rate from the air to the wall";
  Real toNext[n + 1](each unit="W") "Heat flow rate through each partition, from the left";
  Real share(unit="1") "Fraction of the drawn heat that the heat pump delivers";
equation
  available = size*min(max(1 + 0.02*(outside - 7), 0.4), 1.2);
  share = min(1, 1000*available/max(sum(drawn), 1e-6));
  compressor = sum(meter)/(0.48*(supply + 273.15)/max(supply - outside + 5, 20));
  toNext[1] = 0;
  toNext[n + 1] = 0;
  for i in 2:n loop
    toNext[i] = partition*(air[i - 1] - air[i]);
  end for;
  for i in 1:n loop
    drawn[i] = 0.08*rating[i]*(0.2*valve[i] + 0.8*valve[i]^3)*max(supply - water[i], 0);
    meter[i] = share*drawn[i]/1000;
    emitted[i] = rating[i]*(water[i] - air[i])/50*(((water[i] - air[i])/50)^2 + 1e-6)^0.15;
    toWall[i] = 6*area[i]*(air[i] - wall[i])*((air[i] - wall[i])^2 + 1)^0.125;
    25*rating[i]*der(water[i]) = 1000*meter[i] - emitted[i];
    6e3*area[i]*der(air[i]) = 0.7*emitted[i] - toWall[i] + toNext[i] - toNext[i + 1] + 0.3*aperture[i]*sun
      + 3*area[i] + windows[i]*(outside - air[i])*(0.8 + 0.05*((outside - air[i])^2 + 1)^0.25);
    300e3*area[i]*der(wall[i]) = 0.3*emitted[i] + toWall[i] + walls[i]*(outside - wall[i]) + 0.7*aperture[i]*sun;
    5*der(room[i]) = air[i] - room[i];
  end for;
end Radiators;
