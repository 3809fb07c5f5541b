within Cottage;
model TestCase "One zone with floor heating, an air-source heat pump, and its own weather, occupants and PI control"
  import Cottage.Exchange.Kpi;
  constant Real pi = 3.141592653589793;
  parameter String zoneName = "Liv";
  parameter Real CZon(unit="J/K") = 8e6 "Air, furniture and inner walls";
  parameter Real CFlo(unit="J/K") = 1.5e7;
  parameter Real UA(unit="W/K") = 160;
  parameter Real GFlo(unit="W/K") = 900 "From the floor to the zone";
  parameter Real GWat(unit="W/K") = 1000 "From the supply water to the floor";
  parameter Real ASol(unit="m2") = 3 "Solar aperture";
  parameter Real QMax(unit="W") = 8000;
  parameter Real PFan(unit="W") = 120;
  parameter Real PPum(unit="W") = 40;
  parameter Real TSetMax(unit="K") = 303.15;
  parameter Real k(unit="1/K") = 0.6 "Gain of the PI controller";
  parameter Real Ti(unit="s") = 14400;

  Real season = cos(2*pi*(time/86400 - 15)/365) "1 in the middle of January";
  Real TOut(unit="K") = 283.15 - 9*season - 4*cos(2*pi*(time/3600 - 3)/24) + 3*sin(2*pi*time/(5*86400));
  Real HGlo(unit="W/m2") = (500 - 300*season)*noEvent(max(0, -cos(2*pi*time/86400)));
  Real hour = mod(time/3600, 24);
  Real occupants = if hour < 8 or hour >= 17 then 3 else 0;
  Real TLow(unit="K") = if occupants > 0 then 294.15 else 289.15;

  Real TZon(unit="K", start=294.15, fixed=true);
  Real TFlo(unit="K", start=297.15, fixed=true);
  Real CO2(start=600, fixed=true) "In ppm";
  Real integral(start=0.3, fixed=true);
  Real demand = k*(oveTSet.y - TZon) + integral;
  Real speed = noEvent(min(1, max(0, demand)));
  Real running = if oveHeaPumY.y > 0 then 1 else 0;
  Real QCon(unit="W") = QMax*oveHeaPumY.y;
  Real TSup(unit="K") = TFlo + QCon/GWat;
  Real COP = 0.45*TSup/noEvent(max(TSup - TOut + 8, 15)) "A share of Carnot's, with 8 K across the heat exchangers";

  Exchange.Overwrite oveTSet(
    u(unit="K", min=278.15, max=TSetMax) = if occupants > 0 then 294.65 else 293.15,
    description="Set-point of the zone");
  Exchange.Overwrite oveHeaPumY(u(unit="1", min=0, max=1) = speed, description="Speed of the \"compressor\"");
  Exchange.Read reaTZon(
    u=TZon, y(unit="K"), KPIs=Kpi.OperativeZoneTemperature, zone=zoneName, description="Temperature of " + zoneName);
  Exchange.Read reaCO2(u=CO2, y(unit="ppm"), KPIs=Kpi.CO2Concentration, zone=zoneName, description="CO2 in the zone");
  Exchange.Read reaPHeaPum(u=QCon/COP, y(unit="W"), KPIs=Kpi.ElectricPower, description="Power of the compressor");
  Exchange.Read reaPFan(u=PFan*running, y(unit="W"), KPIs=Kpi.ElectricPower, description="Power of the fan");
  Exchange.Read reaPPum(u=PPum*running, y(unit="W"), KPIs=Kpi.ElectricPower, description="Power of the pump");
  Exchange.Read reaQHeaPumCon(u=QCon, y(unit="W"), description="Heat from the condenser");
  Exchange.Read reaTSup(u=TSup, y(unit="K"), description="Supply temperature");
  Exchange.Read reaTSetHea(u=TLow, y(unit="K"), description="Lower comfort bound");
  Exchange.WeatherStation weaSta(TDryBul=TOut, HGloHor=HGlo);
equation
  CZon*der(TZon) = UA*(TOut - TZon) + GFlo*(TFlo - TZon) + ASol*HGlo + 120*occupants;
  CFlo*der(TFlo) = QCon - GFlo*(TFlo - TZon);
  7200*der(CO2) = 420 + 180*occupants - CO2;
  Ti*der(integral) = speed - integral "Equal to k times the error, but with no wind-up at the limits";
end TestCase;
