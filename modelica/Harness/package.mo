within ;
package Harness "Buildings with a heat pump, for comparing controllers"
  annotation (
    version="0.1.0",
    Icon(graphics={
      Polygon(points={{-80,-80},{-80,20},{0,84},{80,20},{80,-80},{-80,-80}}, lineColor={64,64,64}, fillColor={255,230,190}, fillPattern=FillPattern.Solid),
      Line(points={{-50,-40},{-20,-40},{-20,0},{20,0},{20,-40},{50,-40}}, color={191,0,0}, thickness=0.5)}),
    Documentation(info="<html>
<p>Thermal zones, a heat pump, and an office made of them. The package needs no other library.
Start with <a href=\"modelica://Harness.Buildings.Office\">Harness.Buildings.Office</a>.</p>
<p>No model here raises an event, so that each one exports as a co-simulation FMU with any compiler.</p>
</html>"));
end Harness;
