within Harness;
package HeatTransfer "Basic elements of a thermal network"
  annotation (Documentation(info="<html><p>These elements store, conduct, supply and measure heat. Connect them through their heat ports.</p></html>"));
end HeatTransfer;
