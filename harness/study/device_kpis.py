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

    The battery and the grid exchange energy too, so in each step the flows are allotted in a fixed order. PV serves the
    loads first, then the battery, and then the grid. The battery serves the loads that are left, and then the grid.
    What the battery gives counts as the site's own in the proportion in which PV has charged it over the same period.
    """
    if signals.GRID_POWER not in trace:
        return {}

    def kwh(signal: Signal) -> Floats:
        return trace[signal][rows] * (step / JOULES_PER_KWH) if signal in trace else np.zeros(len(grid))

    grid = trace[signals.GRID_POWER][rows] * (step / JOULES_PER_KWH)
    pv, battery = kwh(signals.PV_POWER), kwh(signals.BATTERY_POWER)
    load = np.maximum(grid + pv - battery, 0)
    charged, discharged, direct = np.maximum(battery, 0), np.maximum(-battery, 0), np.minimum(pv, load)
    stored, from_battery = np.minimum(pv - direct, charged).sum(), np.minimum(discharged, load - direct).sum()
    own_share = stored / charged.sum() if charged.any() else 0.0
    exported_pv = (pv - direct).sum() - stored + own_share * (discharged.sum() - from_battery)
    kpis = {"import_kwh": np.maximum(grid, 0).sum(), "export_kwh": np.maximum(-grid, 0).sum()}
    if signals.HOUSEHOLD_POWER in trace:
        kpis["household_kwh"] = kwh(signals.HOUSEHOLD_POWER).sum()
    if signals.PV_POWER in trace:
        kpis |= {
            "pv_kwh": pv.sum(),
            "curtailed_kwh": kwh(signals.CURTAILED_POWER).sum(),
            "self_consumption_percent": 100 * ratio(max(pv.sum() - exported_pv, 0), pv.sum()),
            "self_sufficiency_percent": 100 * ratio(direct.sum() + own_share * from_battery, load.sum()),
        }
    if signals.BATTERY_POWER in trace:
        kpis |= {
            "battery_charged_kwh": charged.sum(),
            "battery_discharged_kwh": discharged.sum(),
            "battery_cycles": trace[signals.BATTERY_CYCLES][rows].sum(),
        }
    return {name: float(value) for name, value in kpis.items()}
