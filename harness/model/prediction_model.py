"""All that MPC knows of a building."""

from dataclasses import dataclass, field

import numpy as np

from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.units import Floats
from harness.model.heat_pump import HeatPumpPerformance
from harness.model.own_control import OwnControl
from harness.model.state_space import StateSpace
from harness.model.water import SupplyCircuit, TankModel


@dataclass(frozen=True, eq=False)
class KalmanNoise:
    """The Kalman filter's noise levels, as standard deviations.

    Those of random walks are their values after an hour.
    """

    state: float | Floats = 0.02
    """The process noise of each state, in the state's own unit. One number stands for all."""
    disturbance: float = 0.05
    """The drift of the unknown heat into a zone, as the K by which that heat would warm the air in an hour."""
    sensor: float = 0.01
    """The measurement noise in K, in addition to the sensors' own noise."""


@dataclass(frozen=True, eq=False)
class PredictionModel:
    """A linear building and its heat pump, written from equations or identified."""

    dynamics: StateSpace
    """The building's dynamics, in continuous time."""
    heating: HeatPumpPerformance
    cooling: HeatPumpPerformance | None = None
    zone_limit: Floats | None = None
    """The most heat in W that each zone can take or give, where valves or emitters limit it."""
    margin: float = 0.0
    """The distance in K that MPC keeps from the comfort bounds."""
    noise: KalmanNoise = field(default_factory=KalmanNoise)
    air_and_mass: bool = False
    """True if the state is the temperatures of the zones' air, then of their mass, and then of any emitters."""
    least_modulation: float = 0.0
    """The minimum part load as a share of the capacity, if an experiment found one that the building does not state."""
    by_request: bool = False
    """True if the model's heat is the heat asked for, even where the building reports what it delivered."""
    supply: SupplyCircuit | None = None
    """It is given if the heating COP depends on the supply temperature."""
    tank: TankModel | None = None
    own_control: OwnControl | None = None
    """It is given if the heat pump has a control of its own whose rules are known."""

    def request_for(self, heat: Floats, outdoor_temperature: float, stated_capacity: float) -> Floats:
        """What to ask the building for, so that the zones get this heat in this weather. All are in W and K."""
        modulation = self.heating.modulation
        total = heat.sum()
        if modulation is None or total <= 0:
            return heat
        share = total / self.heating.capacity(outdoor_temperature)
        return heat * (stated_capacity * np.interp(share, modulation.heat, modulation.request) / total)

    def power_per_heat(self, conditions: Conditions, supply_temperature: Floats | float) -> Floats:
        """1/COP of heating for each row, at a supply temperature in K. Without such a dependence, that is ignored."""
        outdoor = conditions.outdoor_temperature
        if not self.heating.supply or not self.supply:
            return 1 / self.heating.cop(outdoor)
        rise = np.maximum(supply_temperature, self.supply.lowest) - self.heating.supply.reference
        return 1 / self.heating.cop(outdoor) + self.heating.supply_slope(outdoor) * rise

    def emitter_share(self, conditions: Conditions) -> Floats:
        """The factor on `zone_limit` for each row, in that row's mode."""
        share = np.ones(len(conditions))
        for rows, mode in ((~conditions.cooling, self.heating), (conditions.cooling, self.cooling)):
            if mode is not None and mode.emitter_share is not None:
                share[rows] = mode.emitter_share(conditions.outdoor_temperature[rows])
        return share

    def heat_pump(self, conditions: Conditions) -> tuple[Floats, Floats]:
        """The COP at the reference supply temperature, and the capacity in W, for each row in that row's mode."""
        outdoor = conditions.outdoor_temperature
        cop = self.heating.cop(outdoor)
        most_heat = self.heating.most_heat
        capacity = most_heat(outdoor) if most_heat else cop * self.heating.power(outdoor)
        if np.count_nonzero(conditions.cooling):
            if self.cooling is None:
                raise RunError("The scenario has a cooling season, but MPC's model of this building cannot cool.")
            cop = np.where(conditions.cooling, self.cooling.cop(outdoor), cop)
            capacity = np.where(conditions.cooling, self.cooling.capacity(outdoor), capacity)
        return cop, capacity
