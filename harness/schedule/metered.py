"""A power of the site that was measured, from its column of the data."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from harness.core.errors import InputError
from harness.core.units import DAY, JOULES_PER_KWH, Floats
from harness.data import DataTable
from harness.data.power_request import PowerRequest
from harness.scenario.building import ColumnReference
from harness.scenario.power_series import PowerSeries
from harness.scenario.settings import Settings

_STANDBY = 0.02
"""A meter may read this share of its peak below zero, as an idle inverter's does."""


def needed_columns(series: Iterable[PowerSeries]) -> list[PowerRequest]:
    """The powers whose columns the scenario names, which the data must have."""
    return [PowerRequest.of(each) for each in series if each.column]


def optional_columns(series: Iterable[PowerSeries]) -> list[PowerRequest]:
    """The powers for which the scenario names no column."""
    return [PowerRequest.of(each) for each in series if not each.column]


def named_columns(settings: Settings) -> list[str]:
    """All columns that a scenario names, for the site or for any of its buildings, also in its sweep and overrides."""
    inputs = [each for building in settings.buildings.values() for each in building.inputs.values()]
    fed = [each.column for each in inputs if isinstance(each, ColumnReference)]
    requests = needed_columns(each for _, each in settings.site if isinstance(each, PowerSeries))

    changes = settings.model_dump(include={"sweep", "overrides"})

    return [*fed, *(column for request in requests for column in request.columns), *_columns_under("", changes)]


def _columns_under(key: str, value: object) -> Iterator[str]:
    """The values of the `column` keys of the site and the buildings, in a nest of tables and lists with this key."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _columns_under(f"{key}.{name}", inner)
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _columns_under(key, inner)
    elif type(value) in (str, int) and re.search(r"\.(site|buildings)\..*\.column(\.|$)", key):
        yield str(value)


def source(series: PowerSeries, table: DataTable) -> str | None:
    """Says which column gives the series and in what unit, or returns None if no column does."""
    return table.readings.get(PowerRequest.of(series).key)


def power(name: str, series: PowerSeries, table: DataTable) -> Floats | None:
    """The power in W of the table `site.<name>` in each row, or None if no column gives it."""
    watts = table.columns.get(PowerRequest.of(series).key)
    if watts is None:
        return None

    if watts.min() < -_STANDBY * np.abs(watts).max():
        cause = f"site.{name}: {source(series, table)} goes down to {watts.min():g} W"
        raise InputError(f"{cause}. It must be positive, whichever way the power flows.")

    return np.maximum(watts, 0)


def daily_energy_and_peak(watts: Floats) -> str:
    """The two figures of a power by which a user can tell that it was misread."""
    return f"{watts.mean() * DAY / JOULES_PER_KWH:,.1f} kWh a day, with a peak of {watts.max() / 1000:,.2f} kW"
