"""An installer's step test: spare instances of a building run with steady heat and with none, and are compared."""

import math
from collections.abc import Iterable

import numpy as np

from harness.control.zone_sizes import ZoneSizes
from harness.core import channels
from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.units import HOUR, Floats
from harness.master import Master, Rule
from harness.plant import Building, RunningBuilding
from harness.system.heartbeat import STEP, Heartbeat

MOST_TRIALS = 7
"""The most instances that a test opens."""
_DURATION = 6 * HOUR
_LEAST_STEPS = 3
_LOAD = 0.5
"""The heat of a trial as a share of the capacity, unless the minimum part load is higher."""
_GENTLE_LOAD = 0.1
"""The same for a first trial with equal shares, which must not overheat a small zone."""
_FURTHEST = 10.0
"""A trial ends early when the heat has moved a zone by this many K."""
_NOTICEABLE = 0.01
"""A zone that moves by fewer K does not respond."""
_EVEN = 1.1
"""The shares are right once the zone that moves most does so by less than this multiple of the one that moves least."""


def stated_limits(building: Building) -> Floats | None:
    """Each zone's `zone_capacity` in W. Zones that share one control input get equal parts of it."""
    if not (stated := building.zone_capacity):
        return None
    return np.array(stated) if len(stated) == building.zones else np.full(building.zones, sum(stated) / building.zones)


def heat_flow_limits(building: Building) -> Floats | None:
    """The same, but only where it limits a `heat_flow`."""
    return stated_limits(building) if building.mapping.kind == "heat_flow" else None


def measure_sizes(building: Building, step: float, conditions: Conditions, heartbeat: Heartbeat) -> ZoneSizes:
    """Finds the zones' shares and their step responses, in the weather and the mode of the first row of `conditions`.

    The shares are those of `zone_capacity`, or else those with which all zones warm alike. If the building does not
    respond or fails, the result is that of the last good trial, or else has no response.
    """
    limits = stated_limits(building)
    sizes = ZoneSizes.equal(building.zones) if limits is None else ZoneSizes(limits / limits.sum(), limits)
    are_shares_free = limits is None and 1 < building.zones == len(building.mapping.control)
    steps_before = heartbeat[STEP]
    try:
        test = _StepTest(building, step, conditions, heartbeat)
        shares = sizes.shares
        load = _GENTLE_LOAD if are_shares_free else _LOAD
        for _ in range(MOST_TRIALS - 1):
            response = test.response(shares * max(load, building.least_modulation))
            if response.any():
                sizes = ZoneSizes(shares, limits, response, unheated=test.idle[len(response) - 1])
                shares = _evened(shares, response[-1]) if are_shares_free else shares
                if shares is sizes.shares and load >= _LOAD:
                    break
                load = max(load, _LOAD)
            elif load < 1:  # the heat pump may have a minimum part load that it does not state
                load = _LOAD if load < _LOAD else 1.0
            else:
                break
    except RunError:  # steady heat may take a model out of its range, and any other fault the run itself will show
        pass
    finally:
        heartbeat[STEP] = steps_before
    return sizes


def _evened(shares: Floats, rise_per_watt: Floats) -> Floats:
    """The shares that would move all zones alike, or `shares` itself if they do. Idle zones keep theirs."""
    responds = rise_per_watt > 0
    rise = (shares * rise_per_watt)[responds]
    if rise.max() < _EVEN * rise.min():
        return shares

    needed = 1 / rise_per_watt[responds]
    evened = shares.copy()
    evened[responds] = shares[responds].sum() * needed / needed.sum()
    return evened


def warnings(results: Iterable[ZoneSizes]) -> list[str]:
    if all(sizes.response is not None for sizes in results):
        return []
    return [
        "A step test with six hours of steady heat failed or moved no zone, so this controller is not fitted to the "
        "building. Give the building's `zone_capacity`, and for `thermostat` its `proportional_band`."
    ]


class _StepTest:
    def __init__(self, building: Building, step: float, conditions: Conditions, heartbeat: Heartbeat) -> None:
        self._building = building
        self._step = step
        self._heartbeat = heartbeat
        self._steps = steps = max(math.ceil(_DURATION / step), _LEAST_STEPS)
        self._sign = -1 if conditions.cooling[0] else 1
        self._weather = Conditions.of_weather(
            int(step),
            building.zones,
            np.full(steps, conditions.outdoor_temperature[0]),
            np.zeros(steps),
            cooling=np.full(steps, conditions.cooling[0]),
            columns={name: np.full(steps, column[0]) for name, column in conditions.columns.items()},
        )
        self.idle, _ = self._run(np.zeros(building.zones))
        """The zones' temperatures in K after each step without heat."""

    def response(self, loads: Floats) -> Floats:
        """The step response in K/W under these shares of the capacity. It is 0 for a zone that does not respond."""
        temperature, heat = self._run(loads)
        rise = self._sign * (temperature - self.idle[: len(temperature)])
        return np.divide(rise, heat, out=np.zeros_like(rise), where=(rise[-1] > _NOTICEABLE) & (heat > 0))

    def _run(self, loads: Floats) -> tuple[Floats, Floats]:
        def has_gone_far_enough(observation: Observation) -> bool:
            if not loads.any() or not observation.index:
                return False
            return bool(np.abs(observation.temperature - self.idle[observation.index - 1]).max() > _FURTHEST)

        rule = Rule(lambda observation: self._sign * loads * observation.capacity)
        with RunningBuilding(self._building, self._step, duration=self._steps * self._step) as running:
            trace = Master(running, self._weather).run(rule, self._heartbeat, has_gone_far_enough)
            asked = np.abs(running.limited_request)
        # An emitter may take less than it is asked for. Reported heat may also lag, so its highest value counts.
        delivered = (self._sign * trace[channels.DELIVERED]).max(axis=0)
        return trace[channels.END_TEMPERATURE], np.where(delivered > 0, np.minimum(asked, delivered), asked)
