"""The site's boundary conditions: the series of its devices, and the prices and limits at its meter."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from harness.core.conditions import Conditions
from harness.core.units import Floats
from harness.data import DataTable
from harness.devices.device import devices_of
from harness.devices.measured import MeasuredDevice
from harness.scenario.settings import Settings
from harness.scenario.site import SiteSettings
from harness.schedule import metered


class SiteSeries:
    """The series that a run needs, on a building whose variables have these `roles`."""

    def __init__(self, site: SiteSettings, roles: Collection[str]) -> None:
        self._site = site
        self._all_devices = devices_of(site, roles)
        measured = (each for each in self._all_devices if isinstance(each, MeasuredDevice) and each.has_series)
        self.devices = sorted(measured, key=lambda each: not each.is_electric)
        self.columns = metered.needed_columns(each.settings for each in self.devices)
        self.optional_columns = metered.optional_columns(each.settings for each in self.devices)

    def needs_irradiance(self, table: DataTable) -> bool:
        return any(device.needs_irradiance(table) for device in self.devices)

    def summary(self, table: DataTable) -> list[str]:
        """A line for each series, with its source and its size over the period, and then any warnings."""
        lines = []
        warnings: list[str] = []
        unavoidable = np.zeros(table.steps)
        for device in self.devices:
            if series := device.series(table):
                watts = series.watts[: table.steps]
                lines.append(f"{device.title}: {series.source}; {metered.daily_energy_and_peak(watts)}")
                warnings += series.warnings
                unavoidable[: len(watts)] += device.drawn_share * watts

        warnings += self._import_warnings(unavoidable)
        return lines + [f"Warning: {warning}" for warning in warnings]

    def _import_warnings(self, unavoidable: Floats) -> list[str]:
        limit_kw = self._site.import_limit_kw
        if limit_kw is None or not (steps := np.count_nonzero(unavoidable > 1000 * limit_kw)):
            return []

        stores = [device.name for device in self._all_devices if device.most_supplied]
        unless = f", unless the {stores[0]} covers the rest" if stores else ""
        return [
            f"the household alone needs more than site.import_limit_kw = {limit_kw:g} in {steps:,} steps, with up to "
            f"{unavoidable.max() / 1000:,.2f} kW. The meter then exceeds the limit{unless}. "
            "Raise the limit, or check the household's load."
        ]

    def added_to(self, conditions: Conditions, table: DataTable, settings: Settings) -> Conditions:
        site = self._site
        for device in self.devices:
            conditions = device.added_to(conditions, table)

        feed_in = settings.tariff.feed_in
        sold = table.price if feed_in == "market" else np.full(len(table.time), feed_in or 0.0)
        import_limit = _in_watts(site.import_limit_kw)
        # A heat pump that is alone behind the meter has the import limit as its own.
        power_limit = conditions.power_limit if site.devices else np.minimum(conditions.power_limit, import_limit)
        return replace(
            conditions,
            power_limit=power_limit,
            feed_in_price=sold if site.devices or feed_in is not None else None,
            export_limit=_in_watts(site.export_limit_kw),
            import_limit=import_limit,
        )


def _in_watts(limit_kw: float | None) -> float:
    return math.inf if limit_kw is None else 1000 * limit_kw
