"""The site's series: household load, PV and hot water, each from a column of the data or from a built-in model."""

import math
from dataclasses import replace

import numpy as np

from harness.conditions import Conditions
from harness.data import DataTable
from harness.errors import InputError
from harness.scenario.settings import Settings
from harness.scenario.site import PowerSeries, Pv, SiteSettings
from harness.schedule import profiles
from harness.schedule.pv_model import pv_power
from harness.units import ZERO_CELSIUS, Floats

_TITLES = {"household": "Household load", "pv": "PV", "hot_water": "Hot water"}
_STANDBY = 0.02
"""A meter may read this share of its peak below zero, as an idle inverter's does."""
_LOWEST_PEAK = 50.0
"""A column whose peak is below this many W is probably in kW."""


class SiteSeries:
    """The series that a run needs. `has_tank` says whether its building takes hot water."""

    def __init__(self, site: SiteSettings, has_tank: bool) -> None:
        wanted = {"household": site.household, "pv": site.pv, "hot_water": site.hot_water if has_tank else None}
        self._site = site
        self._series: dict[str, PowerSeries] = {name: each for name, each in wanted.items() if each}
        self.columns = [each.column for each in self._series.values() if each.column]
        self.optional_columns = [each.standard_column for each in self._series.values() if each.column is None]

    def _column(self, name: str, table: DataTable) -> str | None:
        series = self._series[name]
        column = series.standard_column if series.column is None else series.column
        return column if column and column in table.columns else None

    def summary(self, table: DataTable) -> list[str]:
        """A line for each series that says where it comes from."""
        lines = []
        for name, series in self._series.items():
            if column := self._column(name, table):
                unused = [key for key in ("yearly_kwh", "kwp") if key in series.model_fields_set]
                instead = f", in place of `{unused[0]}`; site.{name}.column = false uses that" if unused else ""
                lines.append(f"{_TITLES[name]}: the column '{column}' in {series.unit or 'W'}{instead}")
            elif not isinstance(series, Pv):
                lines.append(f"{_TITLES[name]}: a built-in profile of {dict(series)['yearly_kwh']:,.0f} kWh a year")
            elif series.kwp is not None:
                lines.append(f"PV: {series.kwp:g} kWp, modelled from the weather")
        return lines

    def added_to(self, conditions: Conditions, table: DataTable, settings: Settings) -> Conditions:
        site, feed_in = self._site, settings.tariff.feed_in
        powers = {name: self._power(name, table) for name in self._series}
        flat = None if feed_in == "market" or (feed_in is None and not site.devices) else feed_in or 0.0
        band = site.hot_water.lower + ZERO_CELSIUS, site.hot_water.upper + ZERO_CELSIUS
        return replace(
            conditions,
            feed_in_price=table.price
            if feed_in == "market"
            else None
            if flat is None
            else np.full(len(table.time), flat),
            household_power=powers.get("household"),
            pv_power=powers.get("pv"),
            hot_water=powers.get("hot_water"),
            export_limit=math.inf if site.export_limit_kw is None else 1000 * site.export_limit_kw,
            tank_band=band if "hot_water" in powers else None,
        )

    def _power(self, name: str, table: DataTable) -> Floats:
        series, site = self._series[name], self._site
        if column := self._column(name, table):
            return _watts(f"site.{name}: the column '{column}'", table.columns[column], series.unit)
        if not isinstance(series, Pv):
            profile = profiles.HOUSEHOLD if name == "household" else profiles.HOT_WATER
            return profiles.mean_power(profile, dict(series)["yearly_kwh"], table.clock, table.step)
        if series.kwp is None or site.latitude is None or site.longitude is None:
            raise InputError(
                f"site.pv: the data has no column '{series.standard_column}'. Name another as `column`, or give `kwp` "
                "with site.latitude and site.longitude."
            )
        return pv_power(series, site.latitude, site.longitude, table)


def _watts(place: str, values: Floats, unit: str | None) -> Floats:
    peak = float(np.abs(values).max())
    if values.min() < -_STANDBY * peak:
        raise InputError(f"{place} goes down to {values.min():g}. It must be positive, whichever way the power flows.")
    if unit is None and 0 < peak < _LOWEST_PEAK:
        raise InputError(f'{place} peaks at {peak:g}, which is very little in W. Write unit = "kW", or unit = "W".')
    return np.maximum(values, 0) * (1000 if unit == "kW" else 1)
