"""What crossed the meter in a run: its KPIs, and the check of the import limit."""

from collections.abc import Collection

import numpy as np

from harness.core.channels import ENERGY, GRID_POWER
from harness.core.trace import Trace
from harness.devices.device import Device
from harness.devices.figures import Kpi, kwh

_TOLERANCE = 1.01

_KPIS = (
    Kpi("import_kwh", "Import", "kWh", GRID_POWER, lambda trace, step: kwh(np.maximum(trace[GRID_POWER], 0), step)),
    Kpi("export_kwh", "Export", "kWh", GRID_POWER, lambda trace, step: kwh(np.maximum(-trace[GRID_POWER], 0), step)),
)


def site_kpis(devices: Collection[Device | type[Device]]) -> list[Kpi]:
    """The KPIs of the devices in the building's model, then the meter's, and then those of the devices behind it."""
    heated = [kpi for device in devices if not device.is_electric for kpi in device.kpis]
    electric = [kpi for device in devices if device.is_electric for kpi in device.kpis]
    return [*heated, *_KPIS, *electric]


def import_limit_warnings(trace: Trace, limit: float, step: float) -> list[str]:
    """A warning if the heat pump took the meter above `limit` W. The data's summary tells if the household does."""
    if GRID_POWER not in trace:
        return []

    allowed = limit * _TOLERANCE + 1
    without_heat_pump = trace[GRID_POWER] - trace[ENERGY] / step
    is_over = (trace[GRID_POWER] > allowed) & (without_heat_pump <= allowed)
    if not is_over.any():
        return []

    return [
        f"The heat pump took the meter above site.import_limit_kw in {np.count_nonzero(is_over):,} steps, to "
        f"{trace[GRID_POWER][is_over].max() / 1000:,.2f} kW. A model's own control knows of no limit, and a power "
        "that lags its input cannot be cut in time. Compare such a run with the others only at a higher limit."
    ]
