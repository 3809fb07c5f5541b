within Harness.Interfaces;
partial connector HeatPort "Port through which components exchange heat"
  Real T(unit="K", displayUnit="degC", start=288.15, nominal=300) "Temperature of the port";
  flow Real Q_flow(unit="W") "Heat flow rate, positive into the component";
  annotation (Documentation(info="<html>
<p>Connected ports have the same temperature, and their heat flow rates sum to zero. No heat flows through a port that
is not connected. The names, the units and the sign are those of the heat port of the Modelica Standard Library, so the
two can be connected to each other.</p>
</html>"));
end HeatPort;
