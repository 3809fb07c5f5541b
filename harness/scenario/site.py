"""`[site]`: the devices that are behind the electricity meter, besides the heat pump."""

from typing import ClassVar

from harness.scenario.base import Section


class DeviceSettings(Section):
    """The keys of one device's table."""

    implementation: ClassVar[str]
    """The class that simulates the device, as `module:Class`. It follows `harness.site.Device`."""


class SiteSettings(Section):
    """A device is registered here as an optional field, whose name is also its name in an `Action`."""
