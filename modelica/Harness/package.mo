within ;
package Harness "Buildings with a heat pump, for comparing controllers"
  annotation (
    version="0.1.0",
    Icon(graphics={
      Polygon(points={{-80,-80},{-80,20},{0,84},{80,20},{80,-80},{-80,-80}}, lineColor={64,64,64}, fillColor={255,230,190}, fillPattern=FillPattern.Solid),
      Line(points={{-50,-40},{-20,-40},{-20,0},{20,0},{20,-40},{50,-40}}, color={191,0,0}, thickness=0.5)}),
    Documentation(info="<html>
<p>This library has thermal zones, heat pumps, an emitter, a tank and the basic elements of a thermal network, and an office
and a home that are built from them. It needs no other library, and its heat ports can be connected to those of the Modelica Standard Library.
Start with <a href=\"modelica://Harness.Examples\">Harness.Examples</a> or
<a href=\"modelica://Harness.Buildings.Office\">Harness.Buildings.Office</a>.</p>
<p>Only the sampled components of the installed heat pump raise events. A model that is built from the others can be exported
as a co-simulation FMU by a compiler that does not handle events.</p>
</html>"));
end Harness;
