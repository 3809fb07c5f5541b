"""What the scenario says of the heat pump: all of it for a building that has none, or only its limits."""

from dataclasses import dataclass

import numpy as np

from harness.errors import InputError
from harness.plant.signal_mapping import SignalMapping
from harness.scenario.building import BuildingSettings, CurveRows, SignalReference
from harness.units import ZERO_CELSIUS


@dataclass(frozen=True)
class Curve:
    """A value against outdoor temperature in K: linear between the rows, and held beyond them."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, temperature: float) -> float:
        return float(np.interp(temperature, self.temperatures, self.values))


@dataclass(frozen=True)
class StatedHeatPump:
    """A curve is None where the FMU answers for it."""

    cop: Curve | None
    capacity: Curve | None
    cooling_cop: Curve | None
    cooling_capacity: Curve | None
    least_modulation: float


def _curve(given: SignalReference | bool | float | CurveRows | None) -> Curve | None:
    if isinstance(given, float):
        return Curve((ZERO_CELSIUS,), (given,))
    if isinstance(given, tuple):
        return Curve(tuple(row[0] + ZERO_CELSIUS for row in given), tuple(row[1] for row in given))
    return None


def stated_heat_pump(place: str, settings: BuildingSettings, mapping: SignalMapping) -> StatedHeatPump:
    _check_electricity(place, settings, mapping)
    capacity = _curve(settings.capacity)
    if not capacity and not mapping.capacity:
        capacity = _curve(float(sum(stated_zone_capacity(place, settings, mapping))) or None)
        if not capacity:
            raise InputError(
                f"{place}: the model has no output QMax_flow, so give `capacity`: the most heat in W, as a number, "
                "as rows of [outdoor °C, W], or as the name of an output."
            )
    cooling_capacity = _curve(settings.cooling_capacity)
    if settings.cooling_cop and not cooling_capacity and not mapping.cooling_capacity:
        raise InputError(f"{place}.cooling_cop: give `cooling_capacity` with it, in W.")
    least_modulation = settings.least_modulation or 0.0
    return StatedHeatPump(
        _curve(settings.cop), capacity, _curve(settings.cooling_cop), cooling_capacity, least_modulation
    )


def _check_electricity(place: str, settings: BuildingSettings, mapping: SignalMapping) -> None:
    meters = mapping.power + mapping.energy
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
    if settings.cop and mapping.kind == "setpoint" and not mapping.delivered_heat:
        raise InputError(f"{place}.cop: a set-point does not tell how much heat is used, so map `delivered_heat` too.")


def stated_zone_capacity(place: str, settings: BuildingSettings, mapping: SignalMapping) -> tuple[float, ...]:
    """The heat that each control input gives when fully on; empty if the scenario does not say."""
    given, inputs = settings.zone_capacity, len(mapping.control)
    if given and mapping.kind == "heat_flow":
        raise InputError(f"{place}.zone_capacity: this is for a `fraction` or a `setpoint`. Give `capacity` instead.")
    if len(given) not in (0, 1, inputs):
        raise InputError(f"{place}.zone_capacity: give one number, or {inputs}: one for each control input.")
    return given * inputs if len(given) == 1 else given
