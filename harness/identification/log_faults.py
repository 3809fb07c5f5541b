"""Finds the rows of a real building's log that would mislead a fit: those of faulty sensors, and the summer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Bools, Floats
from harness.data.sensor_faults import around, dropout_rows, meter_fault_rows, peak_of, spike_rows, stuck_rows
from harness.identification.dataset import Dataset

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
        "with a stuck temperature": np.any([stuck_rows(each, step) for each in temperatures], axis=0),
        "with a temperature that jumps": np.any(
            [*(spike_rows(each, step) for each in rooms), *map(dropout_rows, temperatures)], axis=0
        ),
        "with a stuck or failed meter": meter_fault_rows(heat, record.power, step),
        "of summer, with little heat or only hot water": _summer(record),
    }

    usable = record.measured
    lost = {}
    for reason, rows in reasons.items():
        lost[reason] = int((usable & rows).sum())
        usable = usable & ~rows

    temperature = np.where(usable[:, None], record.temperature, np.nan)
    return replace(record, temperature=temperature), {reason: rows for reason, rows in lost.items() if rows}


def _summer(record: Dataset) -> Bools:
    heat = record.heat.sum(axis=1)
    outdoors = around(record.outdoor_temperature, _SUMMER_WINDOW, record.step).mean()
    load = around(np.abs(heat), _SUMMER_WINDOW, record.step).mean()
    cools = around(record.cooling.astype(np.float64), _SUMMER_WINDOW, record.step).max() > 0
    return np.asarray((outdoors > _SUMMER_OUTDOORS) & (load < _SUMMER_LOAD * peak_of(heat)) & ~cools)
