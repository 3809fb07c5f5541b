within Harness;
package Examples "Models that can be simulated without changes"
  annotation (Documentation(info="<html><p>Each example has its own boundary conditions and stop time, and its documentation states the expected result. The parameters are illustrative.</p></html>"));
end Examples;
