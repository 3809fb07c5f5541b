within Harness;
package Components "The parts of a building"
  annotation (Documentation(info="<html><p>A zone, a heat pump, and the interpolation of the heat pump's tables.</p></html>"));
end Components;
