model OwnWeather "One room with its own weather, occupants and wind"
  constant Real pi = 3.141592653589793;
  input Real QReq_flow[1](each unit="W", each start=0);
  output Real TZon[1](each unit="K", each start=294.15, each fixed=true);
  output Real TAmb(unit="degC") = 10 - 10*cos(2*pi*time/(365*86400)) - 4*cos(2*pi*time/86400);
  Real HGlo(unit="W/m2") = 100 - 100*cos(2*pi*time/86400);
  output Real QOcc(unit="W") = 200 + 100*sin(2*pi*time/86400);
  output Real wind(unit="m/s") = 3 + time/(100*86400);
equation
  1e7*der(TZon[1]) = QReq_flow[1] + QOcc + 2*HGlo + (120 + 10*wind)*(TAmb + 273.15 - TZon[1]);
end OwnWeather;
