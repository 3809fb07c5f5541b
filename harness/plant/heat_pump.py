"""What the scenario says of the heat pump: all of it for a building that has none, or only its limits."""

from dataclasses import dataclass

import numpy as np

from harness.errors import InputError
from harness.plant.wiring import Wiring
from harness.scenario.building import BuildingSettings, Signal, Table
from harness.units import ZERO_CELSIUS


@dataclass(frozen=True)
class Curve:
    """A value against outdoor temperature in K: linear between the rows, and held beyond them."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, temperature: float) -> float:
        return float(np.interp(temperature, self.temperatures, self.values))


@dataclass(frozen=True)
class HeatPump:
    """A curve is None where the FMU answers for it."""

    cop: Curve | None
    capacity: Curve | None
    cooling_cop: Curve | None
    cooling_capacity: Curve | None
    least_modulation: float


def _curve(given: Signal | bool | float | Table | None) -> Curve | None:
    if isinstance(given, float):
        return Curve((ZERO_CELSIUS,), (given,))
    if isinstance(given, tuple):
        return Curve(tuple(row[0] + ZERO_CELSIUS for row in given), tuple(row[1] for row in given))
    return None


def heat_pump_of(place: str, settings: BuildingSettings, wiring: Wiring) -> HeatPump:
    _check_electricity(place, settings, wiring)
    capacity = _curve(settings.capacity)
    if not capacity and not wiring.capacity:
        capacity = _curve(float(sum(zone_capacity_of(place, settings, wiring))) or None)
        if not capacity:
            raise InputError(
                f"{place}: the model has no output QMax_flow, so give `capacity`: the most heat in W, as a number, "
                "as rows of [outdoor °C, W], or as the name of an output."
            )
    cooling_capacity = _curve(settings.cooling_capacity)
    if settings.cooling_cop and not cooling_capacity and not wiring.cooling_capacity:
        raise InputError(f"{place}.cooling_cop: give `cooling_capacity` with it, in W.")
    least_modulation = settings.least_modulation or 0.0
    return HeatPump(_curve(settings.cop), capacity, _curve(settings.cooling_cop), cooling_capacity, least_modulation)


def _check_electricity(place: str, settings: BuildingSettings, wiring: Wiring) -> None:
    meters = wiring.power + wiring.energy
    if settings.cop and meters:
        raise InputError(
            f"{place}.cop: the model has a heat pump of its own, as it reports '{meters[0].variable.name}'. "
            "Remove `cop`, or write power = false and energy = false to use the table instead."
        )
    if not settings.cop and not meters:
        raise InputError(
            f"{place}: the model has no output PEle. Name its electric `power` or `energy`; or, if it has no heat "
            "pump, give `cop`, as a number or as rows of [outdoor °C, COP]."
        )
    if settings.cop and wiring.kind == "setpoint" and not wiring.delivered_heat:
        raise InputError(f"{place}.cop: a set-point does not tell how much heat is used, so map `delivered_heat` too.")


def zone_capacity_of(place: str, settings: BuildingSettings, wiring: Wiring) -> tuple[float, ...]:
    """The heat that each control input gives when fully on; empty if the scenario does not say."""
    given, inputs = settings.zone_capacity, len(wiring.control)
    if given and wiring.kind == "heat_flow":
        raise InputError(f"{place}.zone_capacity: this is for a `fraction` or a `setpoint`. Give `capacity` instead.")
    if len(given) not in (0, 1, inputs):
        raise InputError(f"{place}.zone_capacity: give one number, or {inputs}: one for each control input.")
    return given * inputs if len(given) == 1 else given
