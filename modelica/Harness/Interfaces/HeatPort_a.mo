within Harness.Interfaces;
connector HeatPort_a "Heat port with a filled icon"
  extends HeatPort;
  annotation (
    Icon(graphics={Rectangle(extent={{-100,100},{100,-100}}, lineColor={191,0,0}, fillColor={191,0,0}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html><p><code>HeatPort_a</code> and <code>HeatPort_b</code> differ only in their icons.</p></html>"));
end HeatPort_a;
