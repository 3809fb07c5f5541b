within Harness.Interfaces;
connector RealOutput = output Real "Real output signal"
  annotation (
    Icon(graphics={Polygon(points={{-100,100},{100,0},{-100,-100},{-100,100}}, lineColor={0,0,127}, fillColor={255,255,255}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html><p>Give the unit where the connector is declared.</p></html>"));
