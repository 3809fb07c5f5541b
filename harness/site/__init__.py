"""The site: the electricity meter, the devices that are behind it besides the heat pump, and their default rules."""

from harness.site.bill import cost_of_steps
from harness.site.devices import Device, Site
from harness.site.import_limit import import_limit_warnings
from harness.site.tank_thermostat import TankThermostat

__all__ = ["Device", "Site", "TankThermostat", "cost_of_steps", "import_limit_warnings"]
