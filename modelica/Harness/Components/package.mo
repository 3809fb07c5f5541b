within Harness;
package Components "Zones and heating equipment"
  annotation (Documentation(info="<html><p>This package has a thermal zone, two heat pumps, an emitter, a hot-water tank, and the table that the heat pumps interpolate in.</p></html>"));
end Components;
