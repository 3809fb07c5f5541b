"""The key performance indicators (KPIs) of a run, or of any part of it. docs/kpis.md defines each."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from harness.core.channels import (
    CONTROLLER_TIME,
    DELIVERED,
    DEVICE_HEAT,
    DEVICE_REQUEST,
    END_TEMPERATURE,
    ENERGY,
    GRID_POWER,
    NET_HEAT,
    REQUEST,
    STARTS,
    STORED_VALUE,
    SUPPLY_TEMPERATURE,
    TEMPERATURE,
)
from harness.core.conditions import Conditions, band_violation
from harness.core.trace import Trace
from harness.core.units import DAY, HOUR, JOULES_PER_KWH, ZERO_CELSIUS, Floats, Ints
from harness.devices import Device, cost_of_steps
from harness.devices.figures import ratio
from harness.devices.meter import site_kpis

Kpis = dict[str, float]
PEAK_WINDOW = 900
RUNNING_POWER = 1.0
"""Below this electric power in W, the compressor counts as off. Less than that is the FMU's rounding."""
_CELLS_AT_ONCE = 50_000
"""So many steps × zones are processed at once. All at once, a long run would take twice its trace's memory."""


def calendar_blocks(clock: Ints, days: int) -> list[tuple[int, int]]:
    """Row ranges that each hold so many calendar days, and a last one with the rest."""
    block = (clock // DAY - clock[0] // DAY) // days
    return list(pairwise([0, *(np.flatnonzero(np.diff(block)) + 1).tolist(), len(clock)]))


def _mean_excess(start: Floats, end: Floats) -> Floats:
    """The mean positive part of a quantity that goes from `start` to `end` in a straight line."""
    first = np.maximum(start, 0.0)
    last = np.maximum(end, 0.0)
    swing = np.abs(start) + np.abs(end)
    share_of_step = np.divide(first + last, swing, out=np.zeros_like(swing), where=swing > 0)
    return share_of_step * (first + last) / 2


class KpiCalculator:
    """Computes each step's contributions once, and then sums them over a week or over the whole period."""

    def __init__(self, trace: Trace, conditions: Conditions, step: float, devices: Sequence[Device] = ()) -> None:
        self._trace = trace
        self._step = step
        self._conditions = given = conditions.rows(0, len(trace))
        self._cost = cost_of_steps(trace, given, step)
        self._site_kpis = [kpi for kpi in site_kpis(devices) if kpi.channel in trace]
        self._kwh = trace[ENERGY] / JOULES_PER_KWH
        self._controller_time = trace.channels.get(CONTROLLER_TIME, np.zeros(len(trace)))
        self._discomfort, self._heat, self._unmet = np.empty((3, len(trace)))
        self._cold, self._warm = np.empty((2, *trace[TEMPERATURE].shape))
        block = _CELLS_AT_ONCE // trace[TEMPERATURE].shape[1] + 1
        for first in range(0, len(trace), block):
            self._compute_steps(slice(first, first + block), given)
        is_asked = trace[REQUEST].any(axis=1)
        if (device_request := trace.total(DEVICE_REQUEST)) is not None:
            is_asked |= device_request > 0
            device_heat = trace.total(DEVICE_HEAT)
            self._heat += np.nan if device_heat is None else device_heat
        self._bought = np.maximum(trace[GRID_POWER], 0) * step / JOULES_PER_KWH if GRID_POWER in trace else self._kwh
        running = (trace[ENERGY] > RUNNING_POWER * step) & is_asked
        switches = np.diff(running.astype(np.int8), prepend=0)
        self._starts = np.flatnonzero(switches > 0)
        self._stops = np.flatnonzero(switches < 0)

    def _compute_steps(self, rows: slice, given: Conditions) -> None:
        trace = self._trace
        lower = given.lower[rows]
        upper = given.upper[rows]
        start = trace[TEMPERATURE][rows]
        end = trace[END_TEMPERATURE][rows]
        request = trace[REQUEST][rows]
        delivered = trace[DELIVERED][rows]
        self._discomfort[rows] = band_violation(start, lower, upper).sum(axis=1)
        self._cold[rows] = _mean_excess(lower - start, lower - end)
        self._warm[rows] = _mean_excess(start - upper, end - upper)
        self._heat[rows] = trace[NET_HEAT][rows] if NET_HEAT in trace else np.abs(delivered).sum(axis=1)
        arrived = np.maximum(np.sign(request) * delivered, 0.0)
        self._unmet[rows] = np.maximum(np.abs(request).sum(axis=1) - arrived.sum(axis=1), 0.0)

    def weeks(self) -> list[Kpis]:
        return [self.over(*rows) for rows in calendar_blocks(self._conditions.clock, 7)]

    def total(self) -> Kpis:
        return self.over(0, len(self._trace))

    def over(self, first: int, stop: int) -> Kpis:
        rows = slice(first, stop)
        hours = self._step / HOUR
        given = self._conditions.rows(first, stop)
        kwh = self._kwh[rows]
        days = int(given.clock[-1] // DAY - given.clock[0] // DAY) + 1
        cost = float(self._cost[rows].sum())
        energy = float(kwh.sum())
        cold = self._cold[rows].sum(axis=0) * hours
        warm = self._warm[rows].sum(axis=0) * hours
        heat = float(self._heat[rows].sum()) * hours / 1000
        bought = self._bought[rows]
        mean_price = float(given.price.mean())
        paid = ratio(float(given.price @ bought) if GRID_POWER in self._trace else cost, float(bought.sum()))
        stored = self._trace.channels.get(STORED_VALUE)
        begun = slice(*self._starts.searchsorted([first, stop]))
        lengths = self._stops[begun] - self._starts[: len(self._stops)][begun]
        starts = len(self._starts[begun])
        if STARTS in self._trace:  # The model counts starts within a step too, but does not time its runs.
            starts = self._trace[STARTS][rows].sum().item()
            lengths = lengths[:0]
        return {
            "cost_eur": cost,
            "discomfort_k": float(self._discomfort[rows].mean()),
            "energy_kwh": energy,
            "discomfort_kh": float((cold + warm).mean()),
            "too_cold_kh": float(cold.mean()),
            "too_warm_kh": float(warm.mean()),
            "worst_zone": int((cold + warm).argmax()) + 1 if (cold + warm).any() else math.nan,
            "worst_zone_kh": float((cold + warm).max()),
            "peak_power_kw": self._peak(kwh),
            "price_paid_per_kwh": paid,
            "mean_price_per_kwh": mean_price,
            "price_ratio": paid / mean_price if mean_price > 0 else math.nan,
            "heat_kwh": heat,
            "seasonal_cop": ratio(heat, energy),
            "starts_per_day": starts / days,
            "shortest_run_min": float(lengths.min()) * self._step / 60 if len(lengths) else math.nan,
            "unmet_heat_kwh": float(self._unmet[rows].sum()) * hours / 1000,
            "emissions_kg": math.nan if given.carbon is None else float((given.carbon * bought).sum()) / 1000,
            "controller_time_ms": float(self._controller_time[rows].mean()) * 1000,
            "days": days,
            **({} if stored is None else {"corrected_cost_eur": cost - float(stored[rows].sum())}),
            **self._further_kpis(self._trace.rows(first, stop)),
        }

    def _further_kpis(self, trace: Trace) -> Kpis:
        """The KPIs that only some runs have: those of the supply temperature, the meter and the devices."""
        kpis = {}
        if SUPPLY_TEMPERATURE in trace:
            heat = trace[DELIVERED].sum(axis=1)
            weighted = ratio(float(heat @ trace[SUPPLY_TEMPERATURE]), float(heat.sum()))
            kpis["mean_supply_temperature_c"] = weighted - ZERO_CELSIUS
        return kpis | {kpi.name: kpi.of(trace, self._step) for kpi in self._site_kpis}

    def _peak(self, kwh: Floats) -> float:
        """The peak power in kW: the largest mean over a quarter of an hour of the clock, whatever the step."""
        meter = np.concatenate([[0.0], kwh.cumsum()])
        readings = np.arange(0, len(kwh) * self._step + 1, PEAK_WINDOW)
        return float(np.diff(np.interp(readings, np.arange(len(meter)) * self._step, meter)).max()) * HOUR / PEAK_WINDOW
