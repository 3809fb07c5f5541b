"""The site: its devices, each in one file, and the meter and the bill that they share with the heat pump."""

from harness.devices.bill import cost_of_steps
from harness.devices.device import Device, Episode, device_classes, devices_of
from harness.devices.site import Site

__all__ = ["Device", "Episode", "Site", "cost_of_steps", "device_classes", "devices_of"]
