within Harness.Examples;
model CoupledRooms "Office of two rooms with a door between them, of which one is heated"
  model OfficeWithDoor "Office with a conductance between the air of its two rooms"
    extends Buildings.Office(nZon=2, fac={1.0,1.0}, CAir=3e5, CMas=2e6, ROut=0.025);

    HeatTransfer.ThermalConductor doo(G=180) "Open door"
      annotation (Placement(transformation(extent={{30,84},{50,100}})));
  equation
    connect(zon[1].heaPorAir, doo.port_a) annotation (Line(points={{40,60},{24,60},{24,92},{30,92}}, color={191,0,0}));
    connect(doo.port_b, zon[2].heaPorAir) annotation (Line(points={{50,92},{56,92},{56,60},{40,60}}, color={191,0,0}));
  end OfficeWithDoor;

  OfficeWithDoor off(TOut=273.15, HGloHor=0, QReq_flow={1600,0}, QInt_flow={0,0}) "Office"
    annotation (Placement(transformation(extent={{-20,-20},{20,20}})));
  annotation (
    experiment(StopTime=864000, Interval=600, Tolerance=1e-8),
    Documentation(info="<html>
<p>This example extends the office and connects a component to the heat ports of its rooms. Plot <code>off.TZon</code>.
The heated room settles at 22 &deg;C and the other at 18 &deg;C, while 720 W pass through the door.</p>
</html>"));
end CoupledRooms;
