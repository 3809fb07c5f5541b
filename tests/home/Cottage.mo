model Cottage "A user's own building with a tank, whose heat pump has a constant COP of 3"
  input Real weather(unit="K", start=273.15);
  input Real heating(unit="W", start=0);
  input Real charging(unit="kW", start=0);
  input Real taps(unit="W", start=0);
  output Real room(unit="K", start=293.15, fixed=true);
  output Real boiler(unit="degC", start=50, fixed=true);
  output Real meter(unit="J", start=0, fixed=true);
  output Real heatMeter(unit="J", start=0, fixed=true);
  output Real ESto(unit="J") = 1e7*room + 1e6*boiler;
  output Real QLos_flow(unit="W") = 100*(room - weather) + taps;
equation
  1e7*der(room) = heating - 100*(room - weather);
  1e6*der(boiler) = 1000*charging - taps;
  der(meter) = (heating + 1000*charging)/3;
  der(heatMeter) = 1000*charging;
end Cottage;
