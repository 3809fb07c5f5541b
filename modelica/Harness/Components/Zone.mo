within Harness.Components;
model Zone "Thermal zone with an air node and a mass node"
  parameter Real CAir(unit="J/K", min=0) "Heat capacity of the air node";
  parameter Real CMas(unit="J/K", min=0) "Heat capacity of the mass node";
  parameter Real ROut(unit="K/W", min=0) "Thermal resistance between the air node and the outdoor air";
  parameter Real RMas(unit="K/W", min=0) "Thermal resistance between the air node and the mass node";
  parameter Real ASol(unit="m2", min=0) "Solar aperture: the solar gain divided by the global horizontal irradiance";
  parameter Real T_start(unit="K", displayUnit="degC", min=0) "Initial temperature of both nodes";

  Interfaces.RealInput TOut(unit="K", displayUnit="degC") "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-140,60},{-100,100}})));
  Interfaces.RealInput HGloHor(unit="W/m2") "Global horizontal irradiance"
    annotation (Placement(transformation(extent={{-140,10},{-100,50}})));
  Interfaces.RealInput QHea_flow(unit="W") "Heat flow rate from the heat pump into the air, negative for cooling"
    annotation (Placement(transformation(extent={{-140,-50},{-100,-10}})));
  Interfaces.RealInput QInt_flow(unit="W") "Internal heat gains into the air"
    annotation (Placement(transformation(extent={{-140,-100},{-100,-60}})));
  Interfaces.RealOutput TAir(unit="K", displayUnit="degC", nominal=300, start=T_start, fixed=true) "Air temperature"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
  Interfaces.RealOutput TMas(unit="K", displayUnit="degC", nominal=300, start=T_start, fixed=true) "Mass temperature"
    annotation (Placement(transformation(extent={{100,-60},{120,-40}})));
  Interfaces.HeatPort_a heaPorAir "Heat port of the air node"
    annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
  Interfaces.HeatPort_a heaPorMas "Heat port of the mass node"
    annotation (Placement(transformation(extent={{-10,-110},{10,-90}})));
equation
  heaPorAir.T = TAir;
  heaPorMas.T = TMas;
  CAir*der(TAir) - heaPorAir.Q_flow = (TMas - TAir)/RMas + (TOut - TAir)/ROut + ASol*HGloHor + QHea_flow + QInt_flow;
  CMas*der(TMas) - heaPorMas.Q_flow = (TAir - TMas)/RMas;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={175,175,175}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-80,80},{80,-70}}, lineColor={64,64,64}, fillColor={255,230,190}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-100,50},{-80,-10}}, lineColor={64,64,64}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The zone is a network of two heat capacities and two thermal resistances. The air node loses heat to the outdoor air,
and receives the solar gains, the internal gains and the heat of the heat pump. The mass node exchanges heat with the
air node.</p>
<p>The heat ports <code>heaPorAir</code> and <code>heaPorMas</code> let other components, such as an emitter or a wall to
another zone, exchange heat with the two nodes. They may stay unconnected. All four inputs need a value, so write
<code>QHea_flow=0</code> as a modifier if the zone is heated through a port.</p>
</html>"));
end Zone;
