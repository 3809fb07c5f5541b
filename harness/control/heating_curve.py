"""Weather compensation with room thermostats, as heat pumps are delivered."""

import numpy as np

from harness.control.protocol import Observation, Setup
from harness.control.rule_based import clipped
from harness.control.thermostat import Cycling, OccupiedBound
from harness.scenario.controllers import HeatingCurveSettings
from harness.units import HOUR, Floats

_OUTDOOR_LAG = 3 * HOUR
"""The time constant with which the outdoor temperature is smoothed."""


class HeatingCurve:
    """Sets the supply temperature from the outdoor temperature, and throttles the rooms that are warm enough.

    The curve is the lowest that holds every room at its set-point in a steady state without sun, as a good installer
    finds it by trial. Here it is computed from the building's model. The coldest room shifts it by the room influence.
    Each emitter is asked for the heat that it takes from water of that temperature, times the opening of its valve,
    which closes over the proportional band above the set-point. A building that does not report its emitters'
    temperatures is asked for its steady heat demand instead.
    """

    def __init__(self, settings: HeatingCurveSettings, setup: Setup) -> None:
        assert setup.model is not None
        system, self._circuit, self._settings = setup.model.dynamics, setup.model.supply, settings
        self._bound = OccupiedBound(setup.step)
        self._cycling = Cycling(max(setup.least_modulation, setup.model.least_modulation))
        self._kept, self._states = np.exp(-setup.step / _OUTDOOR_LAG), len(system.state)
        self._outdoor: float | None = None
        self._gain: Floats | None = None
        """The further heat in W that raises the supply temperature that each emitter needs by 1 K within a step."""
        if (circuit := self._circuit) and len(circuit.node) == setup.zones:
            self._gain = 1 / (circuit.node @ system.discretise(setup.step).heat + circuit.resistance).diagonal()
        # In a steady state the rates are zero, and the air is at the set-points. The rates are scaled to K/h.
        equations = np.block([[system.state * HOUR, system.heat * HOUR], [system.output, np.zeros((setup.zones,) * 2)]])
        inverse = np.linalg.pinv(equations)
        self._by_setpoint = inverse[:, self._states :]
        self._by_outdoor, self._constant = (
            -inverse[:, : self._states] @ each * HOUR for each in (system.weather[:, 0], system.offset)
        )

    def decide(self, observation: Observation) -> Floats:
        settings, sign, outdoor = self._settings, -1 if observation.cooling else 1, observation.outdoor_temperature
        self._outdoor = outdoor if self._outdoor is None else outdoor + self._kept * (self._outdoor - outdoor)
        setpoint = self._bound(observation) + sign * settings.margin
        shortfall = sign * (setpoint - observation.temperature)
        aim = setpoint + sign * settings.room_influence * shortfall.max()
        steady = self._by_setpoint @ aim + self._by_outdoor * self._outdoor + self._constant
        state, heat = steady[: self._states], steady[self._states :]
        if self._gain is not None and self._circuit and observation.emitter_temperature is not None:
            drop = self._circuit.resistance @ heat
            supply = min((self._circuit.node @ state + drop).max(), self._circuit.highest)
            heat = heat + self._gain * (supply - drop - observation.emitter_temperature)
        valve = clipped(1 + shortfall / settings.proportional_band)
        return sign * self._cycling(valve * np.maximum(sign * heat, 0), observation.capacity)
