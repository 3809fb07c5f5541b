"""Finds the rows of a regular series in which a sensor or a meter has failed."""

import numpy as np
import pandas as pd

from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Bools, Floats

_STUCK = DAY
"""A sensor that repeats exactly the same value for this many seconds is stuck."""
_SPIKE_HEIGHT = 5.0
"""A room's reading is a spike if it is this many K from the median of the readings around it."""
_SPIKE_WINDOW = 7 * HOUR
"""The time in s over which that median is taken."""
IDLE = 0.05
"""A heat flow or an electric power below this share of its peak is that of a heat pump at rest."""
MOST_STANDBY = 100.0
"""A heat pump at rest can draw this many W, however small it is."""
_LEAST_COP = 0.5
"""If a whole day's heat over its electricity is below this, one of the two meters has failed."""
_MOST_COP = 20.0
"""One of them has also failed if that ratio is above this."""
_LEAST_UNMETERED = 2000.0
"""Up to this many Wh of heat can come from the warm water alone, after the compressor has stopped."""
_HIGH_COP = 8.0


def peak_of(values: Floats) -> float:
    """Returns the size that the values reach, apart from rare outliers."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0


def around(values: Floats, seconds: float, step: float) -> "pd.api.typing.Rolling[pd.Series[float]]":
    return pd.Series(values).rolling(round(seconds / step), center=True, min_periods=1)


def stuck_rows(values: Floats, step: float) -> Bools:
    """Returns the rows of long runs of one value. A column that never changes is taken as it is."""
    known = pd.Series(values).dropna()
    runs = (known.diff().abs() > 1e-9).cumsum()
    is_stuck = (runs.groupby(runs).transform("size") * step >= _STUCK) & (runs.nunique() > 1)
    return np.asarray(is_stuck.reindex(range(len(values)), fill_value=False))


def spike_rows(temperature: Floats, step: float) -> Bools:
    usual = around(temperature, _SPIKE_WINDOW, step).median().to_numpy()
    return np.asarray(np.abs(temperature - usual) > _SPIKE_HEIGHT)


def dropout_rows(temperature: Floats) -> Bools:
    """Returns the runs of exactly 0 °C that begin and end with a jump, as a logger writes when it loses a sensor."""
    is_zero = np.abs(temperature - ZERO_CELSIUS) < 1e-9
    edges = np.flatnonzero(np.diff(np.r_[False, is_zero, False])).reshape(-1, 2)
    # The row next to a dropout may be the mean of good and lost readings, so the jump is measured from the one beyond.
    padded = np.pad(temperature - ZERO_CELSIUS, 2, constant_values=np.nan)

    found = np.zeros(len(temperature), bool)
    for start, stop in edges:
        if not (np.abs(padded[[start, stop + 3]]) <= _SPIKE_HEIGHT).any():
            found[max(start - 1, 0) : stop + 1] = True
    return found


def dead_meter_rows(heat: Floats, power: Floats, step: float) -> Bools:
    """Returns the runs of exactly no power in which there is heat, with the row on each side, which may be partly lost.

    A coarse counter also stands still for a while, so the heat must be more than its smallest steps could give.
    """
    smallest = np.quantile(power[power > 0], 0.1) if (power > 0).any() else 0.0
    most = max(_HIGH_COP * smallest, _LEAST_UNMETERED * HOUR / step)
    heating = np.where(heat > IDLE * peak_of(heat), heat, 0)

    found = np.zeros(len(power), bool)
    for start, stop in np.flatnonzero(np.diff(np.r_[False, power == 0, False])).reshape(-1, 2):
        if heating[start:stop].sum() > most:
            found[max(start - 1, 0) : stop + 1] = True
    return found


def meter_fault_rows(heat: Floats, power: Floats, step: float) -> Bools:
    """Returns the rows in which the heat or the power is stuck, or in which one of them flows without the other."""
    is_paired = np.isfinite(heat + power)
    daily_heat = around(np.where(is_paired, np.abs(heat), np.nan), DAY, step).mean().to_numpy()
    daily_power = around(np.where(is_paired, power, np.nan), DAY, step).mean().to_numpy()
    no_heat = (daily_power > max(IDLE * peak_of(power), MOST_STANDBY)) & (daily_heat < _LEAST_COP * daily_power)
    no_power = (daily_heat > IDLE * peak_of(heat)) & (daily_heat > _MOST_COP * daily_power)

    faulty = no_heat | no_power
    if faulty.sum() > is_paired.sum() / 2:  # That is a wrong unit or column, which the fit of the COP reports.
        return np.zeros(len(heat), bool)

    for values in (heat, power):
        faulty |= stuck_rows(values, step) & (np.abs(values) > IDLE * peak_of(values))
    return np.asarray(faulty)
