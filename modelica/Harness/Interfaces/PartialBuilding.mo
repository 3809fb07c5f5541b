within Harness.Interfaces;
partial model PartialBuilding "Base class with the standard signals of a building with a heat pump"
  parameter Integer nZon(min=1) = 5 "Number of zones";

  RealInput TOut(unit="K", displayUnit="degC", start=278.15) "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-140,60},{-100,100}})));
  RealInput HGloHor(unit="W/m2", start=0) "Global horizontal irradiance"
    annotation (Placement(transformation(extent={{-140,20},{-100,60}})));
  RealInput QReq_flow[nZon](each unit="W", each start=0) "Heat flow rate requested for each zone, negative for cooling"
    annotation (Placement(transformation(extent={{-140,-60},{-100,-20}})));
  RealOutput TZon[nZon](each unit="K", each displayUnit="degC") "Zone air temperature"
    annotation (Placement(transformation(extent={{100,70},{120,90}})));
  RealOutput PEle(unit="W") "Electric power"
    annotation (Placement(transformation(extent={{100,-20},{120,0}})));
  RealOutput EEle(unit="J", start=0, fixed=true, nominal=1e6) "Electric energy since the start"
    annotation (Placement(transformation(extent={{100,-45},{120,-25}})));
  RealOutput QMax_flow(unit="W") "Heating capacity at the current outdoor temperature"
    annotation (Placement(transformation(extent={{100,-70},{120,-50}})));
equation
  der(EEle) = PEle;
  annotation (
    Icon(graphics={
      Polygon(points={{-90,-100},{-90,40},{0,100},{90,40},{90,-100},{-90,-100}}, lineColor={64,64,64}, fillColor={255,230,190}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>A model that extends this class must give equations for <code>TZon</code>, <code>PEle</code> and <code>QMax_flow</code>.
The electric energy is integrated in the model, so its accuracy does not depend on the communication step size.</p>
</html>"));
end PartialBuilding;
