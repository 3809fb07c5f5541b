within Harness.Buildings;
model Home "Detached house with an air-to-water heat pump, floor heating or radiators, and a hot-water tank"
  extends Interfaces.PartialHome;

  Interfaces.RealOutput EHea[nZon](each unit="J", each start=0, each fixed=true, each nominal=1e6) "Heat delivered to each emitter since the start"
    annotation (Placement(transformation(extent={{10,-110},{30,-90}})));
  Interfaces.RealOutput ETan(unit="J", start=0, fixed=true, nominal=1e6) "Heat delivered to the tank since the start"
    annotation (Placement(transformation(extent={{35,-110},{55,-90}})));
  Interfaces.RealOutput TSupInt(unit="K.s") "Integral of the emitters' supply temperature over time"
    annotation (Placement(transformation(extent={{60,-110},{80,-90}})));
protected
  Real dTSupInt(unit="K.s", start=0, fixed=true, nominal=1e4)
    "Integral of the supply temperature less TSupLow, which stays small so that a relative tolerance keeps it accurate";
  Real tRun(unit="s", start=0, fixed=true, nominal=1e4) "Time since the start";
equation
  for i in 1:nZon loop
    QHea_flow[i] = heaPum.QHea_flow[i];
    der(EHea[i]) = QHea_flow[i];
    connect(heaPum.heaPor[i], emi[i].port_a) annotation (Line(points={{-30,-34},{-20,-34},{-20,-20},{-10,-20}}, color={191,0,0}));
  end for;
  der(ETan) = heaPum.QTan_flow;
  der(dTSupInt) = heaPum.TSup - TSupLow;
  der(tRun) = 1;
  TSupInt = dTSupInt + TSupLow*tRun;
  connect(heaPum.heaPorTan, tan.port) annotation (Line(points={{-30,-46},{-20,-46},{-20,-68},{10,-68}}, color={191,0,0}));
  connect(heaPum.PEle, PEle) annotation (Line(points={{-28,-24},{-24,-24},{-24,-34},{84,-34},{84,-10},{110,-10}}, color={0,0,127}));
  annotation (
    Documentation(info="<html>
<p>Each zone has an air node, a mass node and an emitter, and the air nodes exchange heat with each other. The defaults
describe a well-insulated house of 150 m&sup2; with floor heating. They are illustrative, and come from no data sheet.</p>
<p>Every Real parameter at this level can be set on the FMU. The sizes <code>nZon</code> and <code>nTab</code> need a new
build. With other than three zones, the zones exchange no heat until <code>GZon</code> is given.</p>
<p>The outputs <code>EHea</code>, <code>ETan</code> and <code>TSupInt</code> are integrals, so their differences give exact
means over a communication step of any length.</p>
</html>"));
end Home;
