within Harness.Examples;
model StepResponse "Room with one heat capacity that warms up under a constant heat flow"
  HeatTransfer.PrescribedHeatFlow hea(Q_flow=1000) "Heater"
    annotation (Placement(transformation(extent={{-60,-10},{-40,10}})));
  HeatTransfer.HeatCapacitor roo(C=1e6, T_start=273.15) "Room"
    annotation (Placement(transformation(extent={{-10,20},{10,40}})));
  HeatTransfer.ThermalConductor wal(G=50) "Outer wall"
    annotation (Placement(transformation(extent={{20,-10},{40,10}})));
  HeatTransfer.PrescribedTemperature out(T=273.15) "Outdoor air"
    annotation (Placement(transformation(extent={{80,-10},{60,10}})));
  HeatTransfer.TemperatureSensor senT "Room temperature sensor"
    annotation (Placement(transformation(extent={{20,-50},{40,-30}})));
equation
  connect(hea.port, roo.port) annotation (Line(points={{-40,0},{0,0},{0,20}}, color={191,0,0}));
  connect(roo.port, wal.port_a) annotation (Line(points={{0,20},{0,0},{20,0}}, color={191,0,0}));
  connect(wal.port_b, out.port) annotation (Line(points={{40,0},{60,0}}, color={191,0,0}));
  connect(roo.port, senT.port) annotation (Line(points={{0,20},{0,-40},{20,-40}}, color={191,0,0}));
  annotation (
    experiment(StopTime=86400, Interval=600, Tolerance=1e-8),
    Documentation(info="<html>
<p>Plot <code>senT.T</code>. It rises from 0 &deg;C towards <code>Q_flow/G</code> = 20 K above the outdoor air, with the
time constant <code>C/G</code> = 20,000 s.</p>
</html>"));
end StepResponse;
