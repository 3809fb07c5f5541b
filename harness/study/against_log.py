"""Compares a run with the log of the real house: its electricity day by day, and its room temperature."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.core.channels import END_TEMPERATURE, ENERGY, TEMPERATURE, Channel
from harness.core.trace import Trace
from harness.core.units import DAY, JOULES_PER_KWH, Floats, Ints
from harness.data import DataTable, log_table

METERED = Channel("metered_power", "W", "metered_power_w", "Metered electricity")
LOGGED = Channel("logged_temperature", "K", "logged_temperature_c", "Logged room temperature")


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


def daily_record(trace: Trace, clock: Ints, step: float) -> dict[str, Any] | None:
    """The days' electricity for `run.json`, from the period's first day on."""
    if METERED not in trace:
        return None
    _, metered, simulated = _daily_kwh(trace, clock, step)
    return {
        name: [None if math.isnan(each) else round(each, 3) for each in values.tolist()]
        for name, values in (("metered_kwh", metered), ("simulated_kwh", simulated))
    }
