"""Finds with hindsight the fixed settings of a heat pump's own control that hold the bands at the lowest cost."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from harness.control.installed.prospect import Prospect, prospect
from harness.core.conditions import Conditions
from harness.core.units import ZERO_CELSIUS, Floats
from harness.model.own_control import OwnControl
from harness.model.own_control_equations import ControlState
from harness.model.own_control_simulator import OwnControlSimulator, joined
from harness.model.prediction_model import PredictionModel

HOLDS = 0.04
"""The rooms, and the tank, may be too cold by this many K on average. The report counts up to 0.05 K as held."""


class Episode(NamedTuple):
    """A simulation from the initial state, of which the steps after the `warm_up` count."""

    conditions: Conditions
    net_load: Floats
    """The site's power without the heat pump's, in each step that counts. [W]"""
    warm_up: int


class _Dial(NamedTuple):
    """A setting as the heat pump offers it: in whole notches from `lowest` to `highest`."""

    name: str
    lowest: float
    highest: float
    notch: float
    stride: int
    """The notches by which the search first moves."""

    def value(self, position: int) -> float:
        return self.lowest + position * self.notch

    def position(self, value: float) -> int:
        return round((min(max(value, self.lowest), self.highest) - self.lowest) / self.notch)


_ROOM = _Dial("room_setpoint", ZERO_CELSIUS + 10, ZERO_CELSIUS + 30, 0.05, 4)
_TANK = _Dial("tank_setpoint", ZERO_CELSIUS + 30, ZERO_CELSIUS + 70, 0.5, 2)
_SLOPE = _Dial("curve_slope", 0, 4, 0.01, 8)
_SETBACK = _Dial("night_setback", 0, 5, 0.5, 2)


def best_settings(
    model: PredictionModel, episodes: Sequence[Episode], step: float, initial: tuple[float, float]
) -> OwnControl:
    """Tunes the curve's slope, the night set-back, the room set-point and the tank's set-point.

    For each slope and set-back, the room set-point is the lowest that holds the band, since a higher one only costs
    more. The slope and the set-back move while that lowers the cost. Where no set-point holds a band, it is the lowest
    that comes within `HOLDS` of the best that any does. The present settings are kept if they hold and cost no more.
    So is any one of them that makes no difference, as the room set-point does in a summer without heating.

    Parameters
    ----------
    model : PredictionModel
        Its `own_control` has the present settings.
    episodes : sequence of Episode
    step : float
        [s]
    initial : tuple of float
        The temperatures of the house and of the tank at the start of each episode. [K]
    """
    return _Search(model, episodes, step, initial).best()


class _Search:
    def __init__(
        self, model: PredictionModel, episodes: Sequence[Episode], step: float, initial: tuple[float, float]
    ) -> None:
        assert model.own_control
        self._model = model
        self._present = model.own_control
        self._episodes = episodes
        self._step = step
        self._initial = initial
        simulator = OwnControlSimulator(model, step)
        self._rows = [simulator.rows(each.conditions.rows(0, each.warm_up + len(each.net_load))) for each in episodes]
        self._judged = cache(self._judge)

    def _with(self, settings: dict[str, float]) -> Prospect:
        return self._judged(tuple(sorted(settings.items())))

    def _judge(self, settings: tuple[tuple[str, float], ...]) -> Prospect:
        control = replace(self._present, **dict(settings))  # type: ignore[arg-type]
        simulator = OwnControlSimulator(replace(self._model, own_control=control), self._step)
        house, tank = self._initial
        parts = []
        for (conditions, net_load, warm_up), rows in zip(self._episodes, self._rows, strict=True):
            heat_pump = ControlState(tank, conditions.outdoor_temperature[0])
            state = joined(np.full(len(self._model.dynamics.state), house), heat_pump)
            if warm_up:
                state = simulator.run(state, rows[:warm_up]).states[-1]
            parts.append(prospect(simulator.run(state, rows[warm_up:]), conditions.rows(warm_up), net_load, self._step))

        costs = np.array([each.costs.sum() for each in parts])
        weights = [len(each.net_load) for each in self._episodes]
        return Prospect(costs, *np.average([each[1:] for each in parts], axis=0, weights=weights).tolist())

    def _lowest_that_holds(
        self, settings: dict[str, float], dial: _Dial, figure: str, limit: float
    ) -> dict[str, float]:
        """Moves one set-point in growing strides until the limit lies between two positions, and then bisects."""

        def holds(position: int) -> bool:
            return getattr(self._with(settings | {dial.name: dial.value(position)}), figure) <= limit

        top = dial.position(dial.highest)
        low = high = dial.position(settings[dial.name])
        stride = dial.stride
        while not holds(high) and high < top:
            low = high
            high = min(high + stride, top)
            stride *= 2
        while holds(low) and low > 0:
            high = low
            low = max(low - stride, 0)
            stride *= 2

        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if holds(middle) else (middle, high)
        return settings | {dial.name: dial.value(high)}

    def best(self) -> OwnControl:
        band = self._episodes[0].conditions.tank_band
        tank = _TANK._replace(highest=min(band[1], _TANK.highest)) if band else _TANK
        dials = (_ROOM, _SLOPE, _SETBACK, *([tank] if self._model.tank else []))
        present = {dial.name: getattr(self._present, dial.name) for dial in dials}
        settings = {dial.name: dial.value(dial.position(present[dial.name])) for dial in dials}
        as_it_is = self._with(present)
        room_limit = self._limit(settings, _ROOM, "too_cold", as_it_is)
        tank_limit = self._limit(settings, tank, "tank_too_cold", as_it_is)

        def with_tank(settings: dict[str, float]) -> dict[str, float]:
            if not self._model.tank or not band:
                return settings
            return self._lowest_that_holds(settings, tank, "tank_too_cold", tank_limit)

        def rank(settings: dict[str, float]) -> tuple[float, float]:
            found = self._with(settings)
            excesses = (
                found.too_cold - room_limit,
                found.tank_too_cold - tank_limit,
                found.too_warm - as_it_is.too_warm - HOLDS / 4,
            )
            return sum(max(each, 0) for each in excesses), found.costs.sum()

        best = self._lowest_that_holds(with_tank(settings), _ROOM, "too_cold", room_limit)
        for halvings in range(3):
            for dial in (_SLOPE, _SETBACK):
                for direction in (1, -1):
                    has_moved = False
                    while stride := direction * (dial.stride >> halvings):
                        value = dial.value(dial.position(best[dial.name] + stride * dial.notch))
                        trial = self._lowest_that_holds(best | {dial.name: value}, _ROOM, "too_cold", room_limit)
                        if rank(trial) >= rank(best):
                            break
                        best = trial
                        has_moved = True
                    if has_moved:
                        break

        chosen = min(present, best, with_tank(best), key=rank)
        for name, value in present.items():
            if rank(chosen | {name: value}) == rank(chosen):
                chosen = chosen | {name: value}
        return replace(self._present, **chosen)

    def _limit(self, settings: dict[str, float], dial: _Dial, figure: str, as_it_is: Prospect) -> float:
        """What counts as holding the band. No setting cures a cold start, or too small a heat pump."""
        if getattr(as_it_is, figure) <= HOLDS or dial.name not in settings:
            return HOLDS
        least = getattr(self._with(settings | {dial.name: dial.highest}), figure)
        return min(least, getattr(as_it_is, figure)) + HOLDS
