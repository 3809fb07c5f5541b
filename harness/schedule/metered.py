"""A power of the site that was measured, from its column of the data."""

from collections.abc import Iterable

import numpy as np

from harness.data import DataTable
from harness.data.table import IN_WATTS, METER
from harness.errors import InputError
from harness.scenario.power_series import PowerSeries
from harness.units import DAY, JOULES_PER_KWH, Floats

_STANDBY = 0.02
"""A meter may read this share of its peak below zero, as an idle inverter's does."""
_LOWEST_PEAK = 50.0
"""A column whose peak is below this many W is probably in kW."""


def needed_columns(series: Iterable[PowerSeries]) -> list[str]:
    """The columns that the scenario names, which the data must have."""
    return [each.column for each in series if each.column]


def optional_columns(series: Iterable[PowerSeries]) -> list[str]:
    """The columns that are taken if the data has them."""
    return [each.standard_column for each in series if each.column is None]


def source(series: PowerSeries, table: DataTable) -> str | None:
    """Says which column gives the series and in what unit, or returns None if no column does."""
    if not (column := _column(series, table)):
        return None
    unit = "in its own unit" if IN_WATTS.format(column) in table.columns else f"in {series.unit or 'W'}"
    return f"the column '{column}' {unit}"


def power(name: str, series: PowerSeries, table: DataTable) -> Floats | None:
    """The power in W of the table `site.<name>` in each row, or None if no column gives it."""
    if not (column := _column(series, table)):
        return None
    return _watts(f"site.{name}: the column '{column}'", table, column, series.unit)


def daily_energy_and_peak(watts: Floats) -> str:
    """The two figures of a power by which a user can tell that it was misread."""
    return f"{watts.mean() * DAY / JOULES_PER_KWH:,.1f} kWh a day, with a peak of {watts.max() / 1000:,.2f} kW"


def _column(series: PowerSeries, table: DataTable) -> str | None:
    column = series.standard_column if series.column is None else series.column
    return column if column and column in table.columns else None


def _watts(place: str, table: DataTable, column: str, unit: str | None) -> Floats:
    """A column as a power in W. `unit` is the scenario's, which is needed only where the file states none."""
    if METER.format(column) in table.columns:
        raise InputError(f"{place} only ever rises, as a meter's readings do. Give the power, or each row's energy.")
    values = table.columns[column]
    if (converted := table.columns.get(IN_WATTS.format(column))) is not None:
        if unit and not np.allclose(converted, values * (1000 if unit == "kW" else 1)):
            raise InputError(f"{place} states a unit that is not {unit}. Remove `unit`.")
        values, unit = converted, "W"
    peak = float(np.abs(values).max())
    if values.min() < -_STANDBY * peak:
        raise InputError(f"{place} goes down to {values.min():g}. It must be positive, whichever way the power flows.")
    if unit is None and 0 < peak < _LOWEST_PEAK:
        raise InputError(f'{place} peaks at {peak:g}, which is very little in W. Write unit = "kW", or unit = "W".')
    return np.maximum(values, 0) * (1000 if unit == "kW" else 1)
