within Harness;
package Interfaces "Connectors, and the signals that a building shares with its controller"
  annotation (Documentation(info="<html><p>A building that extends <code>PartialBuilding</code> can be run without a mapping of its signal names or units.</p></html>"));
end Interfaces;
