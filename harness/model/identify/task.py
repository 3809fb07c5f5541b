"""The whole identification of an FMU, as a task for a worker process, where a crash harms nothing else."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from harness.master import OUTSIDE_PLANT, STEP, Pulse
from harness.model.building import Model
from harness.model.heat_pump import Curve
from harness.model.identify.experiment import Design, Limits, excite
from harness.model.identify.probe import Probe, most_instances
from harness.model.identify.result import Identified
from harness.plant import Building
from harness.units import Floats

_WELL_WITHIN = 0.85
"""The share of the emitters' limits that a second experiment uses, since the first model overrates them."""


@dataclass(frozen=True)
class Identification:
    building: Building
    design: Design
    columns: Mapping[str, Floats] = field(default_factory=dict)

    def episodes(self) -> range:
        """One for each instance of the FMU that it may open."""
        return range(most_instances(self.building.zones) + 2)

    def execute(self, pulse: Pulse) -> Identified:
        pulse[OUTSIDE_PLANT] = 1
        from harness.model.identify.fit import Pump, fit

        def tick() -> None:
            pulse[STEP] += 1

        building, design = self.building, self.design
        probe = Probe(building, design, self.columns, tick)
        with _watched(pulse):
            capacities = {cooling: probe.capacity(cooling) for cooling in design.modes}
            least = probe.least_modulation()
            record = excite(building, design, least, None, self.columns, tick)
        pumps = {cooling: Pump(curve, _stated_cop(building, cooling)) for cooling, curve in capacities.items()}
        found = fit(record, pumps, "experiment")
        suspected = found.model.zone_limit

        def limits_for(model: Model) -> Limits | None:
            with _watched(pulse):
                limits = None if suspected is None else probe.limits(model.dynamics, suspected)
            return limits and _runnable(limits, capacities, least)

        limits = limits_for(found.model)
        if limits and found.model.by_request:
            # Past their limits the emitters are far from linear, and MPC will not go there.
            safe = _runnable(replace(limits, zones=_WELL_WITHIN * limits.zones), capacities, least)
            with _watched(pulse):
                record = excite(building, design, least, safe, self.columns, tick)
            found = fit(record, pumps, "experiment", may_saturate=False)
            limits = limits_for(found.model)
        hidden = least if least > building.least_modulation else 0.0
        return replace(found, model=_within(replace(found.model, least_modulation=hidden), limits))


@contextmanager
def _watched(pulse: Pulse) -> Iterator[None]:
    """The time limit holds for the FMU's steps, and not for the fit."""
    pulse[OUTSIDE_PLANT] = 0
    yield
    pulse[OUTSIDE_PLANT] = 1


def _stated_cop(building: Building, cooling: bool) -> Curve | None:
    """The scenario's table, for a building that has no heat pump of its own."""
    table = building.heat_pump.cooling_cop if cooling else building.heat_pump.cop
    return Curve(np.array(table.temperatures), np.array(table.values)) if table else None


def _runnable(limits: Limits, capacities: Mapping[bool, Curve], least: float) -> Limits:
    """Limits that together stay below the least modulation would never let the heat pump start."""
    shares = {}
    for cooling, share in limits.shares.items():
        needed = 1.1 * least * capacities[cooling](share.knots) / limits.zones.sum()
        shares[cooling] = Curve(share.knots, np.maximum(share.values, needed))
    return Limits(limits.zones, shares)


def _within(model: Model, limits: Limits | None) -> Model:
    if limits is None:
        return replace(model, zone_limit=None)
    heating = replace(model.heating, emitter_share=limits.shares.get(False, limits.shares.get(True)))
    cooling = model.cooling and replace(model.cooling, emitter_share=limits.shares[True])
    return replace(model, heating=heating, cooling=cooling, zone_limit=limits.zones)
