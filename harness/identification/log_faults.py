"""Finds the rows of a real building's log that would mislead a fit: those of faulty sensors, and the summer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Bools, Floats
from harness.identification.dataset import Dataset

_STUCK = DAY
"""A sensor that repeats exactly the same value for this many seconds is stuck."""
_SPIKE_HEIGHT = 5.0
"""A room's reading is a spike if it is this many K from the median of the readings around it."""
_SPIKE_WINDOW = 7 * HOUR
"""The time in s over which that median is taken."""
IDLE = 0.05
"""A heat flow or an electric power below this share of its peak is that of a heat pump at rest."""
_LEAST_COP = 0.5
"""If a whole day's heat over its electricity is below this, one of the two meters has failed."""
_MOST_COP = 20.0
"""One of them has also failed if that ratio is above this."""
_LEAST_COOLING = 0.1
"""A spell of cooling reaches this share of the peak heat flow."""
_LEAST_COOLING_TIME = HOUR / 4
"""A spell of cooling removes as much heat as the peak heat flow would in this many seconds."""
_SUMMER_WINDOW = 5 * DAY
"""Summer is recognised from means over this many seconds."""
_SUMMER_OUTDOORS = ZERO_CELSIUS + 12
"""In summer, the mean outdoor temperature in K is above this."""
_SUMMER_LOAD = 0.15
"""In summer, the mean heat is below this share of its peak. Hot water alone takes up to about a tenth."""


def cooling_rows(heat: Floats, step: float) -> Bools:
    """Returns the rows in which the heat pump is set to cool, given the total heat in W.

    Heat is also negative while a heat pump defrosts, and when its pump moves water that has cooled down. A spell
    between two rows of heating therefore counts as cooling only if it is both strong and long. A row without heat has
    the mode of the last row with some.
    """
    heat = np.nan_to_num(heat)
    peak = peak_of(heat)
    removed = pd.Series(np.maximum(-heat, 0))
    spells = removed.groupby(np.cumsum(heat > 0))
    is_strong = spells.transform("max") > _LEAST_COOLING * peak
    is_long = spells.transform("sum") * step > _LEAST_COOLING_TIME * peak

    mode = pd.Series(np.where(is_strong & is_long & (heat < 0), 1.0, np.where(heat > 0, 0.0, np.nan)))
    return np.asarray(mode.ffill().bfill() == 1)


def without_faults(record: Dataset) -> tuple[Dataset, dict[str, int]]:
    """Returns the log with gaps in place of faulty readings and the summer, and the rows lost for each reason."""
    step = record.step
    heat = record.heat.sum(axis=1)
    rooms = record.temperature.T
    temperatures = [*rooms, record.outdoor_temperature]
    reasons = {
        "with a stuck temperature": np.any([_stuck(each, step) for each in temperatures], axis=0),
        "with a temperature that jumps": np.any(
            [*(_spikes(each, step) for each in rooms), *map(_dropouts, temperatures)], axis=0
        ),
        "with a stuck or failed meter": _meter_faults(heat, record.power, step),
        "of summer, with little heat or only hot water": _summer(record),
    }

    usable = record.measured
    lost = {}
    for reason, rows in reasons.items():
        lost[reason] = int((usable & rows).sum())
        usable = usable & ~rows

    temperature = np.where(usable[:, None], record.temperature, np.nan)
    return replace(record, temperature=temperature), {reason: rows for reason, rows in lost.items() if rows}


def peak_of(values: Floats) -> float:
    """Returns the size that the values reach, apart from rare outliers."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0


def _around(values: Floats, seconds: float, step: float) -> "pd.api.typing.Rolling[pd.Series[float]]":
    return pd.Series(values).rolling(round(seconds / step), center=True, min_periods=1)


def _stuck(values: Floats, step: float) -> Bools:
    """Returns the rows of long runs of one value. A column that never changes is taken as it is."""
    known = pd.Series(values).dropna()
    runs = (known.diff().abs() > 1e-9).cumsum()
    is_stuck = (runs.groupby(runs).transform("size") * step >= _STUCK) & (runs.nunique() > 1)
    return np.asarray(is_stuck.reindex(range(len(values)), fill_value=False))


def _spikes(temperature: Floats, step: float) -> Bools:
    usual = _around(temperature, _SPIKE_WINDOW, step).median().to_numpy()
    return np.asarray(np.abs(temperature - usual) > _SPIKE_HEIGHT)


def _dropouts(temperature: Floats) -> Bools:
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


def _meter_faults(heat: Floats, power: Floats, step: float) -> Bools:
    """Returns the rows in which the heat or the power is stuck, or in which one of them flows without the other."""
    is_paired = np.isfinite(heat + power)
    daily_heat = _around(np.where(is_paired, np.abs(heat), np.nan), DAY, step).mean().to_numpy()
    daily_power = _around(np.where(is_paired, power, np.nan), DAY, step).mean().to_numpy()
    no_heat = (daily_power > IDLE * peak_of(power)) & (daily_heat < _LEAST_COP * daily_power)
    no_power = (daily_heat > IDLE * peak_of(heat)) & (daily_heat > _MOST_COP * daily_power)

    faulty = no_heat | no_power
    if faulty.sum() > is_paired.sum() / 2:  # That is a wrong unit or column, which the fit of the COP reports.
        return np.zeros(len(heat), bool)

    for values in (heat, power):
        faulty |= _stuck(values, step) & (np.abs(values) > IDLE * peak_of(values))
    return np.asarray(faulty)


def _summer(record: Dataset) -> Bools:
    heat = record.heat.sum(axis=1)
    outdoors = _around(record.outdoor_temperature, _SUMMER_WINDOW, record.step).mean()
    load = _around(np.abs(heat), _SUMMER_WINDOW, record.step).mean()
    cools = _around(record.cooling.astype(np.float64), _SUMMER_WINDOW, record.step).max() > 0
    return np.asarray((outdoors > _SUMMER_OUTDOORS) & (load < _SUMMER_LOAD * peak_of(heat)) & ~cools)
