"""Fits the rooms' equations of docs/home.md, as one zone, to the heat and the temperatures of a log."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from harness.buildings.home.parameters import AIR_TO_MASS, PRESETS
from harness.calibration.estimation import Estimate, Misfit, Solution, Unknown, estimate
from harness.calibration.hours import HOURS_A_DAY, Hours, daily, hours_of, interpolated, lagged
from harness.core.units import HOUR, Bools, Floats
from harness.scenario.home import ControlSettings

_INDEPENDENT_HOURS = 12
USUAL = {"cAir": 10e3, "cMas": 165e3, "aSol": 0.04, "gains": ControlSettings().internal_gains}
"""The Modelica model's defaults."""


@dataclass(frozen=True)
class House:
    """Each figure but the area is for one m² of floor, in SI, and is named as in the Modelica model."""

    emitters: str
    area: float
    loss: float
    gains: float
    aSol: float
    cAir: float
    cMas: float
    cEmi: float
    resistance: float
    """From the supply water to the air."""

    @classmethod
    def usual(cls, emitters: str, area: float, loss: float) -> Self:
        """The preset with this heat loss, and with emitters that need the preset's supply temperature."""
        preset = PRESETS[emitters]
        resistance = preset.resistance * preset.loss / loss
        return cls(emitters, area, loss, cEmi=preset.cEmi, resistance=resistance, **USUAL)

    @property
    def heat_loss(self) -> float:
        """[W/K]"""
        return self.loss * self.area

    @property
    def hEmi(self) -> float:
        return PRESETS[self.emitters].hEmi * PRESETS[self.emitters].resistance / self.resistance

    @property
    def hWat(self) -> float:
        return 1 / (self.resistance - 1 / self.hEmi)

    @property
    def uAir(self) -> float:
        return self.loss * PRESETS[self.emitters].uAir / PRESETS[self.emitters].loss

    @property
    def uMas(self) -> float:
        return 1 / (1 / (self.loss - self.uAir) - 1 / AIR_TO_MASS)

    def emitter(self, room: Floats, heat: Floats) -> Floats:
        """The emitters' temperature, with this heat in W."""
        return lagged(room + heat / (self.area * self.hEmi), self.cEmi / self.hEmi)

    def supply(self, room: Floats, heat: Floats, least_heat: Floats | float = 0.0) -> Floats:
        """The supply temperature. With `least_heat`, it is that while a compressor runs which cannot give less."""
        return self.emitter(room, heat) + np.maximum(heat, least_heat) / (self.area * self.hWat)

    def needed_heat(self, room: Floats, outdoor: Floats, sun: Floats) -> Floats:
        """The heat in W that the emitters must give off for the air to have these temperatures."""
        conductance = AIR_TO_MASS + self.uMas
        steady = (AIR_TO_MASS * room + self.uMas * outdoor + self.aSol * sun) / conductance
        mass = lagged(steady, self.cMas / conductance)
        stored = self.cAir * np.gradient(room) / HOUR
        return self.area * (stored + AIR_TO_MASS * (room - mass) + self.uAir * (room - outdoor) - self.gains)

    def room(self, heat: Floats, outdoor: Floats, sun: Floats) -> Floats:
        """The air's temperature with this heat in W, as the sum of the modes of the air, the mass and the emitters."""
        conductances = [
            [self.uAir + AIR_TO_MASS + self.hEmi, -AIR_TO_MASS, -self.hEmi],
            [-AIR_TO_MASS, AIR_TO_MASS + self.uMas, 0],
            [-self.hEmi, 0, self.hEmi],
        ]
        scale = np.array([self.cAir, self.cMas, self.cEmi]) ** -0.5
        rates, modes = np.linalg.eigh(np.outer(scale, scale) * conductances)
        modes = scale[:, None] * modes
        inflows = [self.uAir * outdoor + self.gains, self.uMas * outdoor + self.aSol * sun, heat / self.area]
        steady = modes.T @ np.array(inflows) / rates[:, None]
        return modes[0] @ np.array([lagged(each, 1 / rate) for each, rate in zip(steady, rates, strict=True)])


@dataclass(frozen=True, eq=False)
class RoomHeat:
    """The heat for the rooms in W, with no gaps."""

    hourly: Floats
    daily: Floats
    """It need not be the mean of `hourly`, because the hours of hot water are less certain than its amount."""
    is_steady: Bools
    """The hours in which the heat pump heated the rooms throughout."""


def fit_house(hours: Hours, days: Bools, heat: RoomHeat, usual: House, given: Mapping[str, float]) -> Solution:
    """Fits the fields of `House` on the chosen days.

    The swings of the room's and the supply's temperature within a day give the heat capacities and the emitters. The
    heat loss and the gains then come from the daily heat balance alone, since a year's energy depends on them.
    """
    room, outdoor, sun = interpolated(hours.room), interpolated(hours.outdoor), interpolated(hours.sun)
    in_season = hours_of(days & hours.heating_days) & np.isfinite(hours.room)
    supply = np.full(len(room), np.nan) if hours.supply is None else hours.supply
    has_supply = hours_of(days) & heat.is_steady & np.isfinite(supply)
    typical_heat = float(np.mean(np.abs(heat.daily[days])))

    def balance(values: dict[str, float]) -> list[Misfit]:
        house = House(usual.emitters, usual.area, **values)
        given_off = house.area * house.hEmi * (house.emitter(room, heat.hourly) - room)
        needed = daily(house.needed_heat(room, outdoor, sun) + heat.hourly - given_off)
        return [Misfit((np.maximum(needed, 0) - heat.daily)[days], 0.01 * typical_heat)]

    def balance_and_swings(values: dict[str, float]) -> list[Misfit]:
        house = House(usual.emitters, usual.area, **values)
        error = house.room(heat.hourly, outdoor, sun) - room
        swings = error - uniform_filter1d(error, HOURS_A_DAY + 1)
        return [
            *balance(values),
            Misfit(swings[in_season], 0.02, _INDEPENDENT_HOURS),
            Misfit((house.supply(room, heat.hourly) - supply)[has_supply], 0.1, _INDEPENDENT_HOURS),
        ]

    unknowns = {
        "loss": Unknown(usual.loss, usual.loss, 0.11, 7.9),
        "gains": Unknown(usual.gains, 2.0, 0, 30),
        "aSol": Unknown(usual.aSol, 0.03, 0, 0.3),
        "cAir": Unknown(usual.cAir, 2 * usual.cAir, 5e3, 200e3),
        "cMas": Unknown(usual.cMas, 0.6 * usual.cMas, 40e3, 1000e3),
        "cEmi": Unknown(usual.cEmi, 0.5 * usual.cEmi, usual.cEmi / 3, 4 * usual.cEmi),
        "resistance": Unknown(usual.resistance, 0.35 * usual.resistance, 0.25 / usual.loss, 1.8 / usual.loss),
    }
    assumed = {} if has_supply.any() or "resistance" in given else {"resistance": usual.resistance}
    if not sun.any():  # The gains then include the sun, which a later run with a weather file must not add again.
        assumed["aSol"] = 0.0
    whole = estimate(balance_and_swings, unknowns, {**given, **assumed})
    whole.estimates.update({name: Estimate(value, "not determined") for name, value in assumed.items()})
    slow = [name for name in ("loss", "gains", "aSol") if name not in {*given, *assumed}]
    final = estimate(balance, unknowns, {name: value for name, value in whole.values.items() if name not in slow})
    return whole._replace(estimates=whole.estimates | {name: final.estimates[name] for name in slow})


def rough_heat_loss(hours: Hours, days: Bools, heat: Floats) -> float:
    """The heat loss in W/K from each day's heat for the rooms, if the gains are worth 3 K."""
    chosen = days & hours.heating_days
    return float(heat[chosen].mean() / (hours.difference[chosen].mean() - 3))
