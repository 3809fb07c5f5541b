within Cottage;
package Exchange "Signal-exchange blocks with the names that BOPTEST's tools look for"
  type Kpi = enumeration(None, AirZoneTemperature, OperativeZoneTemperature, CO2Concentration, ElectricPower);

  block RealSource
    output Real y = 0;
  end RealSource;

  block BooleanSource
    output Boolean y = false;
  end BooleanSource;

  block Overwrite
    parameter String description;
    input Real u;
    output Real y = if activate.y then uExt.y else u;
    RealSource uExt;
    BooleanSource activate;
  protected
    final parameter Boolean boptestOverwrite = true;
  end Overwrite;

  block Read
    parameter String description;
    parameter Kpi KPIs = Kpi.None;
    parameter String zone = "1";
    input Real u;
    output Real y = u;
  protected
    final parameter Boolean boptestRead = true;
  end Read;

  block WeatherStation
    input Real TDryBul;
    input Real HGloHor;
    Read reaWeaTDryBul(u=TDryBul, y(unit="K"), description="Outdoor temperature");
    Read reaWeaHGloHor(u=HGloHor, y(unit="W/m2"), description="Global horizontal irradiance");
  end WeatherStation;
end Exchange;
