"""Compares a run with the log of the real house: its electricity day by day, and its room temperature."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.core.channels import END_TEMPERATURE, ENERGY, TEMPERATURE, Channel
from harness.core.trace import Trace
from harness.core.units import DAY, JOULES_PER_KWH, Floats, Ints
from harness.data import DataTable, log_table

METERED = Channel("metered_power", "W", "metered_power_w", "Metered electricity")
LOGGED = Channel("logged_temperature", "K", "logged_temperature_c", "Logged room temperature")
_MOST_BIAS = 10.0
_MOST_CV_RMSE = 30.0
"""Beyond these percentages, a house is poorly simulated. They are the usual limits for a simulation of a building."""
_MOST_ROOM_ERROR = 1.0


@dataclass(frozen=True)
class Measured:
    """What the log has in each step of the period, with NaN in its gaps. No controller is given this."""

    temperature: Floats
    power: Floats | None

    @classmethod
    def of(cls, table: DataTable) -> "Measured | None":
        if log_table.MEASURED_TEMPERATURE not in table.columns:
            return None
        power = table.columns.get(log_table.METERED_POWER)
        temperature = table.columns[log_table.MEASURED_TEMPERATURE]
        return cls(temperature[: table.steps], None if power is None else power[: table.steps])

    def add_to(self, trace: Trace) -> None:
        trace.add(LOGGED)[:] = self.temperature
        if self.power is not None:
            trace.add(METERED)[:] = self.power


def _daily_kwh(trace: Trace, clock: Ints, step: float) -> tuple[Ints, Floats, Floats]:
    """Each day's number, and its metered and simulated kWh. A day with a gap, or with a dead meter, has NaN metered."""
    days, which = np.unique(clock[: len(trace)] // DAY, return_inverse=True)
    metered = np.bincount(which, trace[METERED]) * step / JOULES_PER_KWH
    return days, np.where(metered > 0, metered, np.nan), np.bincount(which, trace[ENERGY]) / JOULES_PER_KWH


def kpis(trace: Trace, clock: Ints, step: float) -> dict[str, float]:
    """The KPIs of a run on a log, and none for any other. docs/logs.md defines each."""
    if LOGGED not in trace:
        return {}
    errors = (trace[TEMPERATURE] + trace[END_TEMPERATURE]).mean(axis=1) / 2 - trace[LOGGED]
    errors = errors[~np.isnan(errors)]
    figures = {
        "room_bias_k": float(errors.mean()) if len(errors) else math.nan,
        "room_error_k": float(np.sqrt(np.mean(errors**2))) if len(errors) else math.nan,
    }
    if METERED not in trace:
        return figures

    _, metered, simulated = _daily_kwh(trace, clock, step)
    is_compared = ~np.isnan(metered)
    figures["metered_days"] = int(is_compared.sum())
    if not is_compared.any():
        return figures
    metered = metered[is_compared]
    shares = (simulated[is_compared] - metered) / metered.mean()
    return figures | {
        "metered_kwh": float(metered.sum()),
        "simulated_kwh": float(simulated[is_compared].sum()),
        "meter_bias_percent": 100 * float(shares.mean()),
        "meter_cv_rmse_percent": 100 * float(np.sqrt(np.mean(shares**2))),
    }


def misses(bias: float, cv_rmse: float, room_error: float, allowance: float = 1.0) -> str:
    """Names the errors that are beyond their limits, if any. `allowance` multiplies the limits of the electricity."""
    found = []
    if abs(round(bias, 1)) > allowance * _MOST_BIAS:
        found.append(f"its electricity is {abs(bias):.1f} % too {'high' if bias > 0 else 'low'}")
    if cv_rmse > allowance * _MOST_CV_RMSE:
        found.append(f"a day's electricity is typically off by {cv_rmse:.0f} %")
    if room_error > _MOST_ROOM_ERROR:
        found.append(f"its rooms are typically {room_error:.1f} K from the logged temperature")
    return ", and ".join(found)


def warnings(total: Mapping[str, Any]) -> list[str]:
    """Warns if a run of `as-logged` with these KPIs is far from the log.

    On few days the limits are wider, so that the bias may be the standard error of days with the highest CV(RMSE).
    """
    allowance = max(_MOST_CV_RMSE / _MOST_BIAS / math.sqrt(total.get("metered_days") or 1), 1)
    bias, cv_rmse, room = (total.get(key, 0) for key in ("meter_bias_percent", "meter_cv_rmse_percent", "room_error_k"))
    if not (found := misses(bias, cv_rmse, room, allowance)):
        return []
    return [
        f"The simulated house is far from the real one in this period: {found}. Take costs and savings as rough, "
        "despite the calibration's check. Check the log's units and your edits of the scenario, or calibrate again."
    ]


def daily_record(trace: Trace, clock: Ints, step: float) -> dict[str, Any] | None:
    """The days' electricity for `run.json`, from the period's first day on."""
    if METERED not in trace:
        return None
    _, metered, simulated = _daily_kwh(trace, clock, step)
    return {
        name: [None if math.isnan(each) else round(each, 3) for each in values.tolist()]
        for name, values in (("metered_kwh", metered), ("simulated_kwh", simulated))
    }
