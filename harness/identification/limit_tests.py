"""Short trials that measure a building's capacity, minimum part load and emitter limits, each on a new instance."""

from collections.abc import Callable, Mapping

import numpy as np

from harness.core import channels
from harness.core.conditions import Conditions
from harness.core.curve import Curve
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import HOUR, ZERO_CELSIUS, Bools, Floats
from harness.identification.experiment import MIDDLE, EmitterLimits, ExperimentDesign
from harness.identification.step_test import MOST_TRIALS
from harness.master import Master, Rule
from harness.model.state_space import StateSpace
from harness.plant import Building, RunningBuilding
from harness.system.heartbeat import STEP, Heartbeat

_SMALLEST_SHARE = 0.02
"""The smallest request of the search for the minimum part load, as a share of the capacity."""
_LARGEST_SHARE = 0.8
"""The largest request of that search, as a share of the capacity."""
_HALVINGS = 9
_SHORTEST_TRIAL = HOUR
_LONGEST_TRIAL = 6 * HOUR
_FINAL_OFFSET = 2.0
"""An emitter's trial ends when a zone is this many K past `MIDDLE`, once `_SHORTEST_TRIAL` has passed."""
_EARLY_FINAL_OFFSET = 6.0
"""Before that time, it ends when a zone is this many K past `MIDDLE`."""
_SHARE_KNOTS = 5


def most_instances(zones: int) -> int:
    """Returns an upper bound on the number of FMU instances that the trials open."""
    return MOST_TRIALS + 2 * (_HALVINGS + 3) + 2 * (zones + 4 * _SHARE_KNOTS + 2)


class LimitTests:
    def __init__(
        self,
        building: Building,
        design: ExperimentDesign,
        columns: Mapping[str, Floats],
        heartbeat: Heartbeat,
        shares: Floats | None = None,
    ) -> None:
        """`shares` are the zones' shares of the capacity. By default they are equal."""
        self._shares = np.full(building.zones, 1 / building.zones) if shares is None else shares
        self._building = building
        self._design = design
        self._heartbeat = heartbeat
        self._fed = {name: column.item(0) for name, column in columns.items()}

    def capacity(self, cooling: bool) -> Curve:
        """Reads the capacity in W at every whole degree of the experiment's range of outdoor temperatures."""
        low, high = self._design.outdoor_range(cooling)
        knots = np.linspace(low, high, round(high - low) + 1)
        with RunningBuilding(self._building, self._design.step) as running:
            values = [running.capacity_at(knot, cooling, self._fed) for knot in knots.tolist()]
        self._heartbeat[STEP] += 1
        return Curve(knots, np.array(values))

    def least_modulation(self) -> float:
        """Returns the minimum part load as a share of the capacity, which is measured if the building states none."""
        least = self._building.least_modulation
        if least or self._building.mapping.kind != "heat_flow":
            return least
        # A minimum in W is the largest share of the capacity where that is lowest, in cold or in warm weather.
        for celsius in (-5, 10) if self._design.heats else (25, 35):
            found = self._threshold(celsius + ZERO_CELSIUS)
            if not found:
                break
            least = max(least, found)
        return least

    def _threshold(self, outdoor_temperature: float) -> float:
        """Finds by bisection the smallest share of the capacity at which the heat pump runs, or 0 if it has none."""
        idle = self._energy(0.0, outdoor_temperature)
        slope = (self._energy(_LARGEST_SHARE, outdoor_temperature) - idle) / _LARGEST_SHARE

        def runs(share: float) -> bool:
            return self._energy(share, outdoor_temperature) - idle > 0.5 * slope * share

        if slope <= 0 or runs(_SMALLEST_SHARE):
            return 0.0
        off = _SMALLEST_SHARE
        on = _LARGEST_SHARE
        for _ in range(_HALVINGS):
            middle = (off + on) / 2
            off, on = (off, middle) if runs(middle) else (middle, on)
        return on

    def _energy(self, share: float, outdoor_temperature: float) -> float:
        """Returns the electric energy in J of a first step at this share of the capacity."""
        shares = share * self._shares
        return self._hold(shares, outdoor_temperature, not self._design.heats, steps=1)[channels.ENERGY].item()

    def limits(self, dynamics: StateSpace, suspected: Floats) -> EmitterLimits | None:
        """Measures the emitters' limits, or returns None if no emitter has one.

        Each zone with a finite `suspected` limit in W is heated alone at full capacity. The weakest emitter is then
        tried at several outdoor temperatures, which shows how the limits depend on the weather.
        """
        count = self._building.zones
        design = self._design
        system = dynamics.discretise(design.step)
        first = not design.heats
        shared = len(self._building.mapping.control) < count
        groups = np.ones((1, count), bool) if shared else np.eye(count, dtype=bool)[np.isfinite(suspected)]
        usual = float(np.mean(design.outdoor_range(first)))
        idle = self._trial(np.zeros(count, bool), usual, first)[0]
        limit = np.full(count, np.inf)
        for group in groups:
            taken, capacity = self._sustained(system, group, usual, first, idle)
            # One emitter alone may take less than the minimum part load, and so get nothing.
            limit[group] = taken if taken > 0.2 * suspected[group].mean() else suspected[group]
            limit[group & (taken * group.sum() > _LARGEST_SHARE * capacity)] = np.inf
        weakest = min(groups, key=lambda group: limit[group].mean())
        if np.isinf(reference := limit[weakest].mean()):
            return None
        shares = {}
        for cooling in design.modes:
            knots = np.linspace(*design.outdoor_range(cooling), _SHARE_KNOTS)
            taken_at = []
            for knot in knots.tolist():
                idle = self._trial(np.zeros(count, bool), knot, cooling)[0]
                taken_at.append(self._sustained(system, weakest, knot, cooling, idle)[0])
            share = np.array(taken_at) / reference
            shares[cooling] = Curve(knots, np.maximum(share, 0.05) if share.max() > 0.05 else np.ones(len(knots)))
        return EmitterLimits(limit, shares)

    def _sustained(
        self, system: StateSpace, group: Bools, outdoor_temperature: float, cooling: bool, idle: Floats
    ) -> tuple[float, float]:
        """Returns the heat that each emitter of the group sustains, and the heat pump's capacity, both in W.

        That heat is the constant one that warms the model as much as a request for the full capacity warmed the
        building.
        """
        heated, capacity = self._trial(group, outdoor_temperature, cooling)
        state = np.zeros(len(system.state))
        for _ in heated:
            state = system.state @ state + system.heat @ group
        for_a_watt = max((system.output @ state)[group].mean(), 1e-12)
        return abs((heated[-1] - idle[len(heated) - 1])[group].mean()) / for_a_watt, capacity

    def _trial(self, group: Bools, outdoor_temperature: float, cooling: bool) -> tuple[Floats, float]:
        """Requests the full capacity for these zones.

        Returns the temperatures in K after each step, and the capacity.
        """
        step = self._design.step
        sign = -1 if cooling else 1

        def has_gone_far_enough(observation: Observation) -> bool:
            elapsed = observation.index * step
            furthest = _EARLY_FINAL_OFFSET if elapsed < _SHORTEST_TRIAL else _FINAL_OFFSET
            return elapsed > 0 and bool((sign * (observation.temperature[group] - MIDDLE) > furthest).any())

        shares = group / max(group.sum(), 1)
        trace = self._hold(shares, outdoor_temperature, cooling, _LONGEST_TRIAL // step, has_gone_far_enough)
        return trace[channels.END_TEMPERATURE], trace[channels.CAPACITY].item(0)

    def _hold(
        self,
        shares: Floats,
        outdoor_temperature: float,
        cooling: bool,
        steps: int,
        until: Callable[[Observation], bool] | None = None,
    ) -> Trace:
        """Runs a new instance in steady weather without sun, and asks for these shares of the capacity."""
        step = self._design.step
        weather = Conditions.of_weather(
            step,
            self._building.zones,
            np.full(steps, outdoor_temperature),
            np.zeros(steps),
            cooling=np.full(steps, cooling),
            columns={name: np.full(steps, value) for name, value in self._fed.items()},
        )
        rule = Rule(lambda observation: (-1 if cooling else 1) * shares * observation.capacity)
        with RunningBuilding(self._building, step) as running:
            return Master(running, weather).run(rule, self._heartbeat, until)
