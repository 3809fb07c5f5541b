within Harness;
package Components "Zones and heating equipment"
  annotation (Documentation(info="<html><p>This package has a thermal zone, a heat pump, an emitter, and the table that the heat pump interpolates in.</p></html>"));
end Components;
