within Harness.Components;
model Zone "A room with an air node and a mass node"
  parameter Real CAir(unit="J/K", min=0) "Heat capacity of the air node";
  parameter Real CMas(unit="J/K", min=0) "Heat capacity of the mass node";
  parameter Real ROut(unit="K/W", min=0) "Resistance between the air node and outdoors";
  parameter Real RMas(unit="K/W", min=0) "Resistance between the air node and the mass node";
  parameter Real ASol(unit="m2", min=0) "Solar aperture";
  parameter Real T_start(unit="K", displayUnit="degC", min=0) "Temperature of both nodes at the start";

  Interfaces.RealInput TOut(unit="K", displayUnit="degC") "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-140,60},{-100,100}})));
  Interfaces.RealInput HGloHor(unit="W/m2") "Global horizontal irradiance"
    annotation (Placement(transformation(extent={{-140,10},{-100,50}})));
  Interfaces.RealInput QHea_flow(unit="W") "Heat from the heat pump; negative cools"
    annotation (Placement(transformation(extent={{-140,-50},{-100,-10}})));
  Interfaces.RealInput QInt_flow(unit="W") "Internal gains"
    annotation (Placement(transformation(extent={{-140,-100},{-100,-60}})));
  Interfaces.RealOutput TAir(unit="K", displayUnit="degC", nominal=300, start=T_start, fixed=true) "Air temperature"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
  Interfaces.RealOutput TMas(unit="K", displayUnit="degC", nominal=300, start=T_start, fixed=true) "Mass temperature"
    annotation (Placement(transformation(extent={{100,-60},{120,-40}})));
equation
  CAir*der(TAir) = (TMas - TAir)/RMas + (TOut - TAir)/ROut + ASol*HGloHor + QHea_flow + QInt_flow;
  CMas*der(TMas) = (TAir - TMas)/RMas;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={175,175,175}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-80,80},{80,-70}}, lineColor={64,64,64}, fillColor={255,230,190}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-100,50},{-80,-10}}, lineColor={64,64,64}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>Two heat capacities and two resistances. The air node loses heat to outdoors, and takes the sun, the internal gains
and the heat pump's heat. The mass node exchanges heat with the air node alone.</p>
</html>"));
end Zone;
