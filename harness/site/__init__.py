"""The site: the electricity meter, and the devices that are behind it besides the heat pump."""

from harness.site.bill import cost_of_steps
from harness.site.devices import Device, Site

__all__ = ["Device", "Site", "cost_of_steps"]
