"""Tries a building's control inputs on spare instances: each must act, and on the zone that it is listed for.

Two instances are stepped side by side with heat for different zones, so that the weather and the start cancel out.
The billed electricity must follow the heat too.
"""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.core.channels import CAPACITY, DELIVERED, END_TEMPERATURE, ENERGY, REQUEST
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.units import DAY, HOUR, Bools, Floats
from harness.master import Master
from harness.plant import Building
from harness.plant.wiring import names_of
from harness.system.heartbeat import STEP, Heartbeat

_NOTICEABLE = 0.01
"""Two instances differ if a zone's temperature does by more than this. [K]"""
_CLEAR = 2.0
"""A trial ends at this difference, since more heat may take a model out of its range. [K]"""
_LEAST_LEAD = 0.002
"""A zone responds more than another if it does by more than this, which is above a solver's error. [K]"""
_PATIENCE = 6 * HOUR
"""For so long after the first response, a zone with a slow emitter may still overtake the others."""
_MAX_INPUTS_TRIED = 12
_METER_LEAD = 5.0
_METER_PATIENCE = 2 * DAY
"""To try the meter, the zones are kept this many K warmer than unheated for so long, which empties a buffer tank."""
_LEAST_EXTRA = 0.2
_HIGHEST_COP = 30.0
"""The meter follows once the heat adds this share of its reading, or as much as it would take at this COP."""

OpenMaster = Callable[[], contextlib.AbstractContextManager[Master]]
"""Starts a new instance of the building at the beginning of the run."""


class _Response(NamedTuple):
    steps: int
    """After how many steps the instances first differed."""
    warming: Floats
    """By how much each zone of the first instance is warmer at the trial's end, or cooler when cooling. [K]"""
    heat: Floats
    """How much more heat each zone reports over the trial's steps, in sum. It is NaN where none is reported. [W]"""


def warnings(building: Building, open_master: OpenMaster, heartbeat: Heartbeat) -> list[str]:
    """Fails if full heat and no heat give the same temperatures throughout the run. Warns of idle or crossed inputs."""
    control = building.mapping.control
    zones = building.zones
    trials = _Trials(open_master, heartbeat, zones)
    together = trials.compare(np.ones(zones, bool), np.zeros(zones, bool), is_settled=lambda _: True)
    if together is None:
        names = building.in_own_names(names_of(control))
        raise RunError(
            f"the control input {names} has no effect: the zones' temperatures are the same with full heat as with "
            f"none. Map another input as `{building.mapping.kind}`, or check the constants under `inputs`."
        )
    of_meter = _idle_meter(building, trials)
    if len(control) == 1:
        return of_meter

    trials.known_delay = together.steps
    served: dict[int, int | None] = {}
    waiting = list(range(zones)) if zones <= _MAX_INPUTS_TRIED else trials.suspects()
    while waiting and len(served) < _MAX_INPUTS_TRIED:
        index = waiting.pop(0)
        if index not in served:
            zone = served[index] = trials.zone_served_by(index)
            waiting[:0] = [] if zone is None else [zone]  # the input of that zone must then be misplaced too

    idle = tuple(control[index] for index in sorted(served) if served[index] is None)
    crossed = {index: zone for index, zone in sorted(served.items()) if zone is not None and zone != index}
    found = [f"The control input {names_of(idle)} has no effect on any zone's temperature."] if idle else []
    if crossed:
        found.append(_crossed(building, crossed))
    elif trials.misreported:
        index, zone = min(trials.misreported.items())
        key = "delivered_energy" if building.mapping.delivered_energy else "delivered_heat"
        found.append(
            f"The zones' heat flows are crossed: the heat of {control[index].variable.name} is reported for "
            f"{building.mapping.zone_temperature[zone].variable.name}. List `{key}` in the order of `zone_temperature`."
        )
    return [building.in_own_names(warning) for warning in found] + of_meter


def _idle_meter(building: Building, trials: "_Trials") -> list[str]:
    mapping = building.mapping
    meter = mapping.energy or mapping.power
    if not meter or building.heat_pump.cop or trials.meter_follows():
        return []
    key = "energy" if mapping.energy else "power"
    return [
        f"The billed electricity {names_of(meter)} does not follow the heat that is asked for, so the costs are wrong. "
        f"It is hardly higher with full heat through {building.in_own_names(names_of(mapping.control))} than with "
        f"none, and may still follow the model's own control. Map the electricity of that heat as `{key}`, or write "
        f"{key} = false and give `cop`."
    ]


def _crossed(building: Building, crossed: dict[int, int]) -> str:
    """`crossed` has the zone that each misplaced input serves."""
    mapping = building.mapping
    inputs = [point.variable.name for point in mapping.control]
    sensors = [point.variable.name for point in mapping.zone_temperature]
    index, zone = next(iter(crossed.items()))
    finding = f"The zones are crossed: {inputs[index]} is listed for {sensors[index]}, but acts on {sensors[zone]}."

    advice = f"List `{mapping.kind}` in the order of `zone_temperature`"
    if sorted(crossed) != sorted(crossed.values()) or len(inputs) > _MAX_INPUTS_TRIED:
        return f"{finding} {advice}, and check the model's connections."
    input_of = {zone: index for index, zone in crossed.items()}
    ordered = ", ".join(f'"{inputs[input_of.get(zone, zone)]}"' for zone in range(len(inputs)))
    return f"{finding} {advice}, which is [{ordered}]. Every other list by zone needs that order too."


class _Trials:
    def __init__(self, open_master: OpenMaster, heartbeat: Heartbeat, zones: int) -> None:
        self._open_master = open_master
        self._heartbeat = heartbeat
        self._zones = np.arange(zones)
        self.known_delay: int | None = None
        """The number of steps in which all inputs have shown their effect. A trial waits only a day longer."""
        self.misreported: dict[int, int] = {}
        """The inputs whose heat was reported for another zone than their own, each with that zone."""

    def zone_served_by(self, index: int) -> int | None:
        """The zone that responds most to this input, or None if none responds.

        Heat spreads from where it enters, so that zone leads however alike and however closely coupled the zones are.
        """
        alone = self._zones == index

        def leads(warming: Floats) -> bool:
            return bool(warming[index] > warming[~alone].max() + _LEAST_LEAD)

        # One zone alone may ask for less than the minimum part load. Then it is left out from all the others.
        response = self.compare(alone, np.zeros_like(alone), leads) or self.compare(np.ones_like(alone), ~alone, leads)
        if response is None:
            return None
        _, warming, heat = response
        if heat.max() > 2 * max(heat[index], 1):
            self.misreported[index] = int(heat.argmax())
        return int(warming.argmax()) if warming.max() > max(warming[index], 0) + _LEAST_LEAD else index

    def suspects(self) -> list[int]:
        """The zones that seem to be served by another input than their own, the most doubtful first.

        Each binary digit of the zones' numbers splits them into two groups, which are heated against each other. Any
        two zones are apart in some split, where each then responds like the other's group if they are crossed.
        """
        margins = np.zeros(len(self._zones))
        for digit in range((len(self._zones) - 1).bit_length()):
            group = (self._zones >> digit) % 2 == 1
            if response := self.compare(group, ~group, is_settled=lambda _: True):
                warming = response.warming
                between = (np.median(warming[group]) + np.median(warming[~group])) / 2
                margin = np.where(group, 1, -1) * (warming - between) / max(np.ptp(warming), _LEAST_LEAD)
                margins = np.minimum(margins, margin)
        return [int(zone) for zone in margins.argsort(kind="stable") if margins[zone] < 0]

    def meter_follows(self) -> bool:
        """Whether heat takes more electricity than no heat. It is taken to, if the trial proves nothing.

        A meter that shows nothing, or less than nothing, is left to the checks of the finished run.
        """
        try:
            with self._open_master() as heated, self._open_master() as idle:
                most = min(heated.steps, round(_METER_PATIENCE / heated.step))
                warming = np.zeros(len(self._zones))
                heat = used = used_idle = 0.0
                observation, _ = heated.observe(), idle.observe()
                for step in range(most):
                    sign = -1 if observation.cooling else 1
                    heated.apply(_full_heat(observation, warming < _METER_LEAD))
                    idle.apply(np.zeros(len(warming)))
                    self._heartbeat[STEP] += 1
                    observation, _ = heated.observe(), idle.observe()

                    warming = sign * (heated.trace[END_TEMPERATURE][step] - idle.trace[END_TEMPERATURE][step])
                    heat += abs(heated.trace[REQUEST][step].sum()) * heated.step
                    used += heated.trace[ENERGY][step]
                    used_idle += idle.trace[ENERGY][step]
                    if used < 0 or used - used_idle > min(_LEAST_EXTRA * used, heat / _HIGHEST_COP):
                        return True
                return bool(not used + used_idle or warming.max() < 1 or most * heated.step < DAY)
        except RunError:  # as in `compare`
            return True
        finally:
            self._heartbeat[STEP] = 0

    def compare(self, one: Bools, other: Bools, is_settled: Callable[[Floats], bool]) -> _Response | None:
        """Gives full heat to two sets of zones, until their temperatures differ in a way that settles the question.

        The result is None if they never differ, and has no warming if the trial proves nothing.
        """
        nothing = _Response(0, *np.zeros((2, len(one))))
        try:
            with self._open_master() as first, self._open_master() as second:
                most = first.steps
                if self.known_delay is not None:
                    most = min(most, self.known_delay + round(DAY / first.step))

                response = None
                heat = np.zeros(len(one))
                observations = first.observe(), second.observe()
                for step in range(most):
                    sign = -1 if observations[0].cooling else 1
                    first.apply(_full_heat(observations[0], one))
                    second.apply(_full_heat(observations[1], other))
                    self._heartbeat[STEP] += 1
                    observations = first.observe(), second.observe()

                    warming = sign * (first.trace[END_TEMPERATURE][step] - second.trace[END_TEMPERATURE][step])
                    heat += sign * (first.trace[DELIVERED][step] - second.trace[DELIVERED][step])
                    size = np.abs(warming).max()
                    if response or size > _NOTICEABLE:
                        response = _Response(response.steps if response else step + 1, warming, heat)
                        is_overdue = (step + 1 - response.steps) * first.step >= _PATIENCE
                        if is_settled(warming) or size > _CLEAR or is_overdue or observations[0].cooling != (sign < 0):
                            break

                # A few hours in which heat was possible are too few to prove that it has no effect.
                could_heat = (first.trace[CAPACITY][:most] > 1) & (first.conditions.power_limit[:most] > 0)
                return response or (None if could_heat.sum() * first.step >= DAY / 2 else nothing)
        except RunError:  # full heat may take a model out of its range, and any other fault the run itself will show
            return nothing
        finally:
            self._heartbeat[STEP] = 0


def _full_heat(observation: Observation, zones: Bools) -> Floats:
    return zones.astype(float) * ((-1 if observation.cooling else 1) * observation.capacity / max(zones.sum(), 1))
