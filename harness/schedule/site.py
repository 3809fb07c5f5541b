"""The site's series: household load, PV and hot water, each from a column of the data or from a built-in model."""

import math
from dataclasses import replace

import numpy as np

from harness.conditions import Conditions
from harness.data import DataTable
from harness.errors import InputError
from harness.scenario.power_series import PowerSeries
from harness.scenario.settings import Settings
from harness.scenario.site import Pv, SiteSettings
from harness.schedule import metered, profiles
from harness.schedule.pv_model import pv_power
from harness.units import ZERO_CELSIUS, Floats

_TITLES = {"household": "Household load", "pv": "PV", "hot_water": "Hot water"}
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class SiteSeries:
    """The series that a run needs. `has_tank` says whether its building takes hot water."""

    def __init__(self, site: SiteSettings, has_tank: bool) -> None:
        wanted = {"household": site.household, "pv": site.pv, "hot_water": site.hot_water if has_tank else None}
        self._site = site
        self._series: dict[str, PowerSeries] = {name: each for name, each in wanted.items() if each}
        self.columns = metered.needed_columns(self._series.values())
        self.optional_columns = metered.optional_columns(self._series.values())

    def summary(self, table: DataTable) -> list[str]:
        """A line for each series that says where it comes from."""
        lines = []
        for name, series in self._series.items():
            if source := metered.source(series, table):
                unused = [key for key in ("yearly_kwh", "kwp") if key in series.model_fields_set]
                instead = f", in place of `{unused[0]}`; site.{name}.column = false uses that" if unused else ""
                lines.append(f"{_TITLES[name]}: {source}{instead}")
            elif not isinstance(series, Pv):
                lines.append(f"{_TITLES[name]}: a built-in profile of {dict(series)['yearly_kwh']:,.0f} kWh a year")
            elif series.kwp is not None:
                facing = _COMPASS[round(series.azimuth / 45) % 8]
                lines.append(f"PV: {series.kwp:g} kWp facing {facing} at {series.tilt:g}°, modelled from the weather")
        return lines

    def added_to(self, conditions: Conditions, table: DataTable, settings: Settings) -> Conditions:
        site, feed_in = self._site, settings.tariff.feed_in
        powers = {name: self._power(name, table) for name in self._series}
        sold = table.price if feed_in == "market" else np.full(len(table.time), feed_in or 0.0)
        band = site.hot_water.lower + ZERO_CELSIUS, site.hot_water.upper + ZERO_CELSIUS
        return replace(
            conditions,
            feed_in_price=sold if site.devices or feed_in is not None else None,
            household_power=powers.get("household"),
            pv_power=powers.get("pv"),
            hot_water=powers.get("hot_water"),
            export_limit=math.inf if site.export_limit_kw is None else 1000 * site.export_limit_kw,
            tank_band=band if "hot_water" in powers else None,
        )

    def _power(self, name: str, table: DataTable) -> Floats:
        series, site = self._series[name], self._site
        if (measured := metered.power(name, series, table)) is not None:
            return measured
        if not isinstance(series, Pv):
            profile = profiles.HOUSEHOLD if name == "household" else profiles.HOT_WATER
            return profiles.mean_power(profile, dict(series)["yearly_kwh"], table.clock, table.step)
        if series.kwp is None or site.latitude is None or site.longitude is None:
            raise InputError(
                f"site.pv: the data has no column '{series.standard_column}'. Name another as `column`, or give `kwp` "
                "with site.latitude and site.longitude."
            )
        return pv_power(series, site.latitude, site.longitude, table)
