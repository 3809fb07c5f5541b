within Harness;
package Interfaces "Connectors, and the signals that a building shares with its controller"
  annotation (Documentation(info="<html><p>A building that extends <code>PartialBuilding</code> runs without any mapping of names or units.</p></html>"));
end Interfaces;
