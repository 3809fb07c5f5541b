"""The whole identification of an FMU, as a task for a worker process, so that a crash of the FMU is contained."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from harness.core.curve import Curve
from harness.core.units import Floats
from harness.identification.dataset import Dataset
from harness.identification.experiment import EmitterLimits, ExperimentDesign, run_experiment, zone_shares
from harness.identification.identified_model import IdentifiedModel
from harness.identification.limit_tests import LimitTests, most_instances
from harness.model.prediction_model import PredictionModel
from harness.plant import Building
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat

_WELL_WITHIN = 0.85
"""The share of the emitters' limits that a second experiment uses, since the first model overrates them."""


@dataclass(frozen=True)
class IdentificationTask:
    building: Building
    design: ExperimentDesign
    columns: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def total_steps(self) -> int:
        """The steps of the experiment, for the display of progress. Short trials add a few."""
        return self.design.warm_up_steps + self.design.steps

    def episodes(self) -> range:
        """Returns an entry for each instance of the FMU that the task may open."""
        return range(most_instances(self.building.zones) + 2)

    def execute(self, heartbeat: Heartbeat) -> IdentifiedModel:
        heartbeat[OUTSIDE_PLANT] = 1
        from harness.identification.fit import KnownHeatPump, fit_model

        building = self.building
        design = self.design
        with _watched(heartbeat):
            shares = zone_shares(building, design, self.columns, heartbeat)
            limit_tests = LimitTests(building, design, self.columns, heartbeat, shares)
            least = limit_tests.least_modulation() if building.allows_trials else building.least_modulation
            record = run_experiment(building, design, least, None, self.columns, heartbeat, shares)
            capacities = {
                cooling: _capacity_seen(record, design, cooling)
                if building.has_own_weather
                else limit_tests.capacity(cooling)
                for cooling in design.modes
            }
        stated_cop = {False: building.heat_pump.cop, True: building.heat_pump.cooling_cop}
        pumps = {cooling: KnownHeatPump(curve, stated_cop[cooling]) for cooling, curve in capacities.items()}
        found = fit_model(record, pumps, "experiment")
        suspected = found.model.zone_limit
        hidden = least if least > building.least_modulation else 0.0
        if building.has_own_weather:  # The emitters' trials need a weather that can be set.
            return replace(found, model=replace(found.model, least_modulation=hidden))

        def limits_for(model: PredictionModel) -> EmitterLimits | None:
            with _watched(heartbeat):
                limits = None if suspected is None else limit_tests.limits(model.dynamics, suspected)
            return limits and _runnable(limits, capacities, least)

        limits = limits_for(found.model)
        if limits and found.model.by_request:
            # Saturated emitters are nonlinear and MPC avoids them, so the experiment is repeated within the limits.
            safe = _runnable(replace(limits, zones=_WELL_WITHIN * limits.zones), capacities, least)
            with _watched(heartbeat):
                record = run_experiment(building, design, least, safe, self.columns, heartbeat, shares)
            found = fit_model(record, pumps, "experiment", may_saturate=False)
            limits = limits_for(found.model)
        return replace(found, model=_within(replace(found.model, least_modulation=hidden), limits))


@contextmanager
def _watched(heartbeat: Heartbeat) -> Iterator[None]:
    """Applies the study's time limit within this block. The limit is for the FMU's steps, and not for the fit."""
    heartbeat[OUTSIDE_PLANT] = 0
    yield
    heartbeat[OUTSIDE_PLANT] = 1


def _capacity_seen(record: Dataset, design: ExperimentDesign, cooling: bool) -> Curve:
    """The straight line through the capacities that the building stated in the weather that it had."""
    assert record.capacity is not None
    rows = record.cooling == cooling
    knots = np.array(design.outdoor_range(cooling))
    outdoor = record.outdoor_temperature[rows]
    capacity = record.capacity[rows]
    slope = np.linalg.lstsq((outdoor - outdoor.mean())[:, None], capacity - capacity.mean())[0] * (np.ptp(outdoor) > 1)
    return Curve(knots, np.maximum(capacity.mean() + slope * (knots - outdoor.mean()), 0.1 * capacity.mean()))


def _runnable(limits: EmitterLimits, capacities: Mapping[bool, Curve], least: float) -> EmitterLimits:
    """Raises limits whose sum is below the minimum part load, because the heat pump could never start within them."""
    shares = {}
    for cooling, share in limits.shares.items():
        needed = 1.1 * least * capacities[cooling](share.knots) / limits.zones.sum()
        shares[cooling] = Curve(share.knots, np.maximum(share.values, needed))
    return EmitterLimits(limits.zones, shares)


def _within(model: PredictionModel, limits: EmitterLimits | None) -> PredictionModel:
    """Returns the model with these emitter limits."""
    if limits is None:
        return replace(model, zone_limit=None)
    heating = replace(model.heating, emitter_share=limits.shares.get(False, limits.shares.get(True)))
    cooling = model.cooling and replace(model.cooling, emitter_share=limits.shares[True])
    return replace(model, heating=heating, cooling=cooling, zone_limit=limits.zones)
