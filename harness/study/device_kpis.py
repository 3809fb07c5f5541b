"""The KPIs of the tank, the supply temperature and the site. A run has only those of the devices that it has."""

import math

import numpy as np

from harness import trace as signals
from harness.trace import Signal, Trace
from harness.units import JOULES_PER_KWH, ZERO_CELSIUS, Floats


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def water_kpis(trace: Trace, rows: slice, step: float, tank_band: tuple[float, float] | None) -> dict[str, float]:
    kpis = {}
    if signals.SUPPLY_TEMPERATURE in trace:
        heat = trace[signals.DELIVERED][rows].sum(axis=1)
        weighted = ratio(float(heat @ trace[signals.SUPPLY_TEMPERATURE][rows]), float(heat.sum()))
        kpis["mean_supply_temperature_c"] = weighted - ZERO_CELSIUS
    if signals.TANK_TEMPERATURE in trace and tank_band:
        temperature = trace[signals.TANK_TEMPERATURE][rows]
        kpis["tank_discomfort_k"] = float(np.abs(temperature - np.clip(temperature, *tank_band)).mean())
    if signals.TANK_HEAT in trace:
        kpis["tank_heat_kwh"] = float(trace[signals.TANK_HEAT][rows].sum()) * step / JOULES_PER_KWH
    return kpis


def site_kpis(trace: Trace, rows: slice, step: float) -> dict[str, float]:
    """Where the site's electricity came from and went.

        self-consumption = 1 − export / PV generation
        self-sufficiency = 1 − import / consumption

    The consumption is that of the heat pump and of every load but the battery. A battery that trades with the grid
    lowers both shares, which are kept from falling below 0.
    """
    if signals.GRID_POWER not in trace:
        return {}

    def kwh(signal: Signal) -> Floats:
        return trace[signal][rows] * (step / JOULES_PER_KWH) if signal in trace else np.zeros(len(grid))

    grid = trace[signals.GRID_POWER][rows] * (step / JOULES_PER_KWH)
    pv, battery = kwh(signals.PV_POWER), kwh(signals.BATTERY_POWER)
    bought, sold, consumed = np.maximum(grid, 0).sum(), np.maximum(-grid, 0).sum(), (grid + pv - battery).sum()
    kpis = {"import_kwh": bought, "export_kwh": sold}
    if signals.HOUSEHOLD_POWER in trace:
        kpis["household_kwh"] = kwh(signals.HOUSEHOLD_POWER).sum()
    if signals.PV_POWER in trace:
        kpis |= {
            "pv_kwh": pv.sum(),
            "curtailed_kwh": kwh(signals.CURTAILED_POWER).sum(),
            "self_consumption_percent": 100 * ratio(max(pv.sum() - sold, 0), pv.sum()),
            "self_sufficiency_percent": 100 * ratio(max(consumed - bought, 0), consumed),
        }
    if signals.BATTERY_POWER in trace:
        kpis |= {
            "battery_charged_kwh": np.maximum(battery, 0).sum(),
            "battery_discharged_kwh": np.maximum(-battery, 0).sum(),
            "battery_cycles": trace[signals.BATTERY_CYCLES][rows].sum(),
        }
    return {name: float(value) for name, value in kpis.items()}
