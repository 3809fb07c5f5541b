within Harness;
package Buildings "Complete buildings with a heat pump"
  annotation (Documentation(info="<html><p>Each model in this package can be exported as an FMU without changes.</p></html>"));
end Buildings;
