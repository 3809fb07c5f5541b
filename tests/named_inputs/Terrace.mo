model Terrace "Two rooms with a valve each, on a heat pump that follows a set-point for its supply water"
  input Real outdoors(unit = "K", start = 278.15);
  input Real supply(unit = "degC", start = 30, min = 20, max = 55);
  input Real valve[2](each unit = "1", each min = 0, each max = 1, each start = 0);
  output Real room[2](each unit = "K", each start = 293.15, each fixed = true);
  output Real radiator[2](each unit = "W");
  output Real electricity(unit = "kW");
equation
  for i in 1:2 loop
    radiator[i] = 100 * valve[i] * (supply + 273.15 - room[i]);
    1e6 * der(room[i]) = radiator[i] + 50 * (outdoors - room[i]);
  end for;
  electricity = sum(radiator) / 4000;
end Terrace;
