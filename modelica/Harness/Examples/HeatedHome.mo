within Harness.Examples;
model HeatedHome "Home with constant heat for its floors and its tank, and a steady draw of hot water"
  Buildings.Home hom(
    TOut=275.15, HGloHor=0, QInt_flow={0,0,0}, QReq_flow={1040,880,480}, QTanReq_flow=300, QHotWat_flow=240,
    VTan=0.1) "Home"
    annotation (Placement(transformation(extent={{-20,-20},{20,20}})));
  annotation (
    experiment(StopTime=5184000, Interval=3600, Tolerance=1e-8),
    Documentation(info="<html>
<p>Each zone gets 16 W/m&sup2; at 2 &deg;C outdoors. Plot <code>hom.TZon</code>, <code>hom.TTan</code> and
<code>hom.heaPum.TSup</code>. The rooms settle at 20.0 &deg;C with a supply of 26.7 &deg;C, and the tank at 51.3 &deg;C.</p>
</html>"));
end HeatedHome;
