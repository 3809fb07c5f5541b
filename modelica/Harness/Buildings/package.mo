within Harness;
package Buildings "Whole buildings, ready to export"
  annotation (Documentation(info="<html><p>Each model here exports as an FMU as it stands.</p></html>"));
end Buildings;
