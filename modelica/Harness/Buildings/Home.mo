within Harness.Buildings;
model Home "Detached house with an air-to-water heat pump, floor heating or radiators, and a hot-water tank"
  extends Interfaces.PartialHome;
equation
  for i in 1:nZon loop
    QHea_flow[i] = heaPum.QHea_flow[i];
  end for;
  QTan_flow = heaPum.QTan_flow;
  TSupEmi = heaPum.TSup;
  connect(QReq_flow, heaPum.QReq_flow) annotation (Line(points={{-120,-40},{-74,-40}}, color={0,0,127}));
  connect(QTanReq_flow, heaPum.QTanReq_flow) annotation (Line(points={{-120,-70},{-84,-70},{-84,-52},{-74,-52}}, color={0,0,127}));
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
