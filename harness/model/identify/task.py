"""The whole identification of an FMU, as a task for a worker process, where a crash harms nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from harness.master import OUTSIDE_PLANT, STEP, Pulse
from harness.model.heat_pump import Curve
from harness.model.identify.experiment import Design, excite
from harness.model.identify.probe import MOST_INSTANCES, Probe
from harness.model.identify.result import Identified
from harness.plant import Building
from harness.units import Floats


@dataclass(frozen=True)
class Identification:
    building: Building
    design: Design
    columns: Mapping[str, Floats] = field(default_factory=dict)

    def episodes(self) -> range:
        """One for each instance of the FMU that it may open."""
        return range(MOST_INSTANCES + 2)

    def execute(self, pulse: Pulse) -> Identified:
        pulse[OUTSIDE_PLANT] = 1
        from harness.model.identify.fit import Pump, fit

        def tick() -> None:
            pulse[STEP] += 1

        def attempt(limit: Floats | None) -> Identified:
            pulse[OUTSIDE_PLANT] = 0
            record = excite(building, design, least, limit, self.columns, tick)
            pulse[OUTSIDE_PLANT] = 1
            return fit(record, pumps, "experiment", limit)

        pulse[OUTSIDE_PLANT] = 0
        building, design = self.building, self.design
        probe = Probe(building, design, self.columns, tick)
        modes = [cooling for cooling, wanted in ((False, design.heats), (True, design.cools)) if wanted]
        pumps = {cooling: Pump(probe.capacity(cooling), stated_cop(building, cooling)) for cooling in modes}
        least = probe.least_modulation()
        smallest_run = least * max(pump.capacity.values.max() for pump in pumps.values())
        found = attempt(None)
        if found.model.by_request and found.model.zone_limit is not None:
            # Past their limits the emitters are far from linear, and MPC will not go there.
            found = attempt(_runnable(found.model.zone_limit, smallest_run))
        limit = None if found.model.zone_limit is None else _runnable(found.model.zone_limit, smallest_run)
        return replace(found, model=replace(found.model, least_modulation=least, zone_limit=limit))


def stated_cop(building: Building, cooling: bool) -> Curve | None:
    """The scenario's table, for a building that has no heat pump of its own."""
    table = building.heat_pump.cooling_cop if cooling else building.heat_pump.cop
    return table and Curve(np.array(table.temperatures), np.array(table.values))


def _runnable(limit: Floats, smallest_run: float) -> Floats:
    """Limits that together stay below the least modulation would never let the heat pump start."""
    return limit * max(1.0, 1.05 * smallest_run / limit.sum())
