"""The heat pump as the scenario states it: the whole of it for a building that has none, or only its limits."""

from collections.abc import Mapping
from dataclasses import dataclass

from harness.core.curve import Curve, stated_curve
from harness.core.errors import InputError
from harness.core.units import Floats
from harness.plant.mapping import VariableMapping
from harness.scenario.building import BuildingSettings

_CURVATURES = {"COPCur": "COPTab", "PCur": "PTab"}


@dataclass(frozen=True)
class StatedHeatPump:
    """The curves that the scenario states. A curve is None if the scenario leaves that quantity to the FMU."""

    cop: Curve | None
    capacity: Curve | None
    cooling_cop: Curve | None
    cooling_capacity: Curve | None
    least_modulation: float


def stated_heat_pump(
    place: str, settings: BuildingSettings, mapping: VariableMapping, needs_capacity: bool
) -> StatedHeatPump:
    _check_electricity(place, settings, mapping)
    capacity = stated_curve(settings.capacity)
    cooling_capacity = stated_curve(settings.cooling_capacity)
    if not capacity and not mapping.capacity:
        capacity = stated_curve(float(sum(stated_zone_capacity(place, settings, mapping))) or None)
        if not capacity and needs_capacity:
            raise InputError(
                f"{place}: the model has no output QMax_flow, so give `capacity`: the most heat in W, as a number, "
                "as rows of [outdoor °C, W], or as the name of an output."
            )
    if settings.cooling_cop and not cooling_capacity and not mapping.cooling_capacity:
        raise InputError(f"{place}.cooling_cop: give `cooling_capacity` with it, in W.")
    cop = stated_curve(settings.cop)
    cooling_cop = stated_curve(settings.cooling_cop)
    return StatedHeatPump(cop, capacity, cooling_cop, cooling_capacity, settings.least_modulation or 0.0)


def _check_electricity(place: str, settings: BuildingSettings, mapping: VariableMapping) -> None:
    """Requires exactly one source of the electricity: the FMU's meter, or the scenario's COP table."""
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
    if settings.cop and mapping.tank_heat_flow:
        raise InputError(f"{place}.cop: a tank needs a heat pump in the model, whose `power` or `energy` includes it.")
    if settings.cop and (mapping.kind == "setpoint" or mapping.supply_input) and not mapping.delivered_heat:
        raise InputError(f"{place}.cop: a set-point does not tell how much heat is used, so map `delivered_heat` too.")
    if settings.cop and mapping.activate and not mapping.delivered_heat:
        raise InputError(f"{place}.cop: the model's own control asks for no known heat, so map `delivered_heat` too.")


def stated_zone_capacity(place: str, settings: BuildingSettings, mapping: VariableMapping) -> tuple[float, ...]:
    """Returns the heat in W of each control input when fully on, or nothing if the scenario does not state it."""
    given = settings.zone_capacity
    inputs = len(mapping.control)
    if len(given) not in (0, 1, inputs):
        raise InputError(f"{place}.zone_capacity: give one number, or {inputs}: one for each control input.")
    return given * inputs if len(given) == 1 else given


def spline_curvatures(place: str, values: Mapping[str, float | Floats]) -> dict[str, Floats]:
    """Returns the second derivatives at the knots that make the heat pump's tables not-a-knot cubic splines."""
    from scipy.interpolate import CubicSpline

    if missing := [name for name in ("TTab", *_CURVATURES, *_CURVATURES.values()) if name not in values]:
        raise InputError(
            f"{place}.interpolation: a spline needs the table of the bundled heat pump, and this model has no "
            f"parameter {missing[0]}. Remove the key."
        )
    knots = values["TTab"]
    return {curvature: CubicSpline(knots, values[table])(knots, 2) for curvature, table in _CURVATURES.items()}
