"""Causality checks: an input that changes must act in the same step, in its own zone and with the right sign."""

from dataclasses import dataclass, replace

import numpy as np

from harness.core.check import PASS, Check, Criterion, percent
from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Floats
from harness.plant.open_loop import Excitation, OpenLoopResponse
from harness.validation.conformance import NO_HEAT_PUMP
from harness.validation.excitation import COLD, FULL_REQUEST, MILD, levels_of, steady_excitation
from harness.validation.step_refinement import electricity
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

_NOISE = 1e-6
"""A response below this may be only a solver's error. [K]"""
_MIN_POWER = 1e-3
_LAGS = "It lags by a step, has the wrong sign, or is not connected."
SAME_STEP = Criterion("causality.same_step", "Causality: heat acts in the same step", "K", _NOISE, advice=_LAGS)
POWER = Criterion("causality.power", "Causality: power in the same step", "W", _MIN_POWER, advice=_LAGS)
CAPACITY = Criterion(
    "causality.capacity",
    "Causality: capacity of this step",
    "%",
    most=0.1,
    advice="Controllers are told the capacity of the step before. Fix the output, or give `capacity` as a table.",
)
ZONE = Criterion(
    "causality.zone",
    "Causality: wrong zone / right zone",
    "",
    most=0.999,
    advice="Zones are swapped or mixed, in the model or in the mapping.",
)
_SIGN = "The input has the wrong sign, is far too weak for its unit, or is not connected."
HEAT = Criterion("causality.heat", "Causality: full heat warms", "K", 0.02, advice=_SIGN)
COOLING = Criterion("causality.cooling", "Causality: cooling cools", "K", most=-0.02, advice=_SIGN)
OUTDOORS = Criterion("causality.outdoors", "Causality: milder weather warms", "K", 1e-3, advice=_SIGN)
SUN = Criterion("causality.sun", "Causality: sun warms", "K", _NOISE, advice=_SIGN)
GAINS = Criterion("causality.gains", "Causality: gains warm", "K", 1e-3, advice=_SIGN)

_MAX_ZONES = 200
_CLEAR_RESPONSE = 5.0
"""A response of this size is clear enough to end the experiment. [K]"""
_HOT = ZERO_CELSIUS + 30


def plan(testbed: Testbed) -> PlannedChecks:
    building = testbed.building
    mapping = testbed.building.mapping
    instances = 2 * min(building.zones, _MAX_ZONES) + 4
    yield Experiment((SAME_STEP, POWER, ZONE), _each_zone, instances + building.takes_gains * instances // 2)
    is_given = bool(building.heat_pump.capacity)
    yield CAPACITY.skipped("The scenario gives the capacity.") if is_given else Experiment((CAPACITY,), _capacity)
    yield Experiment((HEAT,), _heat)
    yield Experiment((COOLING,), _cooling) if building.can_cool else COOLING.skipped("The building cannot cool.")
    for criterion, port, work in (
        (OUTDOORS, mapping.outdoor_temperature, _outdoors),
        (SUN, mapping.irradiance, _sun),
        (GAINS, mapping.gains, _gains),
    ):
        yield Experiment((criterion,), work) if port else criterion.skipped("The building has no such input.")


def _full_levels(testbed: Testbed, on: Floats, outdoor: float = MILD, cooling: bool = False) -> Floats:
    """The levels that give full heat at the control inputs that are `on`. No zone gets more than five zones' share."""
    building = testbed.building
    excitation = replace(steady_excitation(testbed, 0, outdoor), cooling=np.array([cooling]))
    capacity = testbed.capacity_told(excitation)
    if building.mapping.kind == "heat_flow":
        on = on * FULL_REQUEST * np.minimum(1 / on.sum(axis=-1, keepdims=True), 5 / on.shape[-1])
    return levels_of(building, on, capacity)


@dataclass(frozen=True)
class _StepResponse:
    """How much the outputs have changed by the end of the step in which an input changed."""

    temperature: Floats
    mass: Floats
    heat: Floats
    power: float
    """The smaller of the changes that the power output and the energy output show. [W]"""


def _respond(testbed: Testbed, levels: Floats | None = None, gains: Floats | float = 0.0) -> OpenLoopResponse:
    """Simulates two steps in steady weather: one without heat, and one with these control levels and gains."""
    excitation = steady_excitation(testbed, 2 * testbed.excitation.hold)
    excitation.levels[0] /= 10  # a set-point far below the zone's temperature would cause integrator windup
    excitation.levels[1] = excitation.levels[1] if levels is None else levels
    excitation.gains[1] = gains
    return testbed.play(excitation)


def _difference(testbed: Testbed, changed: OpenLoopResponse, base: OpenLoopResponse) -> _StepResponse:
    mapping = testbed.building.mapping
    powers = [(changed.power - base.power)[1, -1].sum()] if mapping.power else []
    powers += [(changed.metered_energy - base.metered_energy)[1] / testbed.excitation.hold] if mapping.energy else []
    changes = changed.temperature - base.temperature, changed.mass - base.mass, changed.heat - base.heat
    air, mass, heat = (each[1, -1] for each in changes)
    return _StepResponse(air, mass, heat, min(powers, default=np.nan))


def _each_zone(testbed: Testbed) -> list[Check]:
    """Heats all zones together and then each alone, and checks when and where the building responds."""
    building = testbed.building
    mapping = testbed.building.mapping
    inputs = len(mapping.control)
    zones = building.zones
    tried = np.unique(np.linspace(0, zones - 1, _MAX_ZONES).round().astype(int))
    remark = f"{len(tried)} of the {zones} zones were tried." if len(tried) < zones else ""
    patterns = _full_levels(testbed, np.vstack([np.ones(inputs), np.eye(inputs)[tried[:inputs]]]))
    idle = _respond(testbed)
    everywhere = _respond(testbed, patterns[0])
    together = _difference(testbed, everywhere, idle)
    off = levels_of(building, np.zeros(1), 0).item(0)
    warmings = [(float(together.temperature.max()), "No zone warms.")]
    crossings = []
    draws = {}
    for zone, levels in zip(tried, patterns[1:], strict=False) if inputs > 1 else ():
        response = _difference(testbed, _respond(testbed, levels), idle)
        if abs(response.temperature).max() < _NOISE:  # one zone alone may be below the minimum part load
            others = np.where(np.arange(inputs) == zone, off, patterns[0])
            response = _difference(testbed, everywhere, _respond(testbed, others))
        elif mapping.kind == "heat_flow":
            draws[zone] = response.power
        warmings.append((float(response.temperature.max()), f"The control input of zone {zone + 1} warms no zone."))
        crossings.append(_cross_coupling(response.temperature, zone, "control input", "temperature"))
        if response.mass.max(initial=0) > _NOISE:
            crossings.append(_cross_coupling(response.mass, zone, "control input", "mass temperature"))
        if len(response.heat) == zones:
            crossings.append(_cross_coupling(response.heat, zone, "control input", "delivered heat"))
    for zone in tried if building.takes_gains and zones > 1 else ():
        response = _difference(testbed, _respond(testbed, gains=500.0 * (np.arange(zones) == zone)), idle)
        crossings.append(_cross_coupling(response.temperature, zone, "gains input", "temperature"))
    checks = [SAME_STEP.measured(*min(warmings), remark)]
    if mapping.delivered_heat and together.heat.sum() <= 0 and checks[0].verdict == PASS:
        checks = [SAME_STEP.violated(checks[0].value, f"The output of delivered heat does not rise. {_LAGS}")]
    has_heat_pump = mapping.power or mapping.energy
    checks.append(_power(together.power, draws) if has_heat_pump else POWER.skipped(NO_HEAT_PUMP))
    if not crossings:
        return [*checks, ZONE.skipped("The building has one zone, or one control input for all.")]
    return [*checks, ZONE.measured(*max(crossings), remark)]


def _power(together: float, draws: dict[int, float]) -> Check:
    """Checks that heat draws electricity in the same step.

    A thermal storage may supply one zone for a step without any. But all zones get the same request, so it must then
    supply each of them. `draws` is the rise in power when each zone is heated alone, in W.
    """
    check = POWER.measured(together, "The power or the energy output does not respond to full heat.")
    free = [zone for zone, power in draws.items() if power < _MIN_POWER]
    if check.verdict == PASS and 0 < len(free) < len(draws):
        return POWER.measured(draws[free[0]], f"Heat for zone {free[0] + 1} takes no electricity, unlike others'.")
    return check


def _cross_coupling(response: Floats, zone: int, cause: str, effect: str) -> tuple[float, str]:
    """The largest response of another zone, divided by that of the zone whose input changed.

    Heat spreads from where it enters, so the ratio is below 1 even for zones that are joined by an open door.
    """
    own = float(response[zone])
    others = np.where(np.arange(len(response)) == zone, -np.inf, response)
    if max(own, others.max()) < _NOISE:
        return np.inf, f"the {cause} of zone {zone + 1} raises no {effect} within the step."
    finding = f"The {cause} of zone {zone + 1} raises the {effect} of zone {others.argmax() + 1} at least as much."
    return max(float(others.max()), 0) / max(own, _NOISE), finding


def _capacity(testbed: Testbed) -> list[Check]:
    """Compares the capacity that a controller is told when it turns cold with the FMU's output a moment later."""
    if testbed.building.stepping.defers_inputs and testbed.shortest_step >= 1:
        late = "The FMU takes no very short step, so controllers are told the capacity of the step before."
        return [CAPACITY.skipped(f"{late} Giving `capacity` as a table avoids that.")]
    excitation = steady_excitation(testbed, 2 * testbed.excitation.hold)
    excitation.outdoor_temperature[1] -= 10
    told = testbed.capacity_told(excitation)
    later = abs(testbed.play(replace(excitation.rows([0, 1, 1, 1]), hold=testbed.shortest_step)).capacity[-1, -1, 0])
    finding = f"Told {told:.5g} W, where the FMU then says {later:.5g} W."
    return [CAPACITY.measured(percent(abs(told - later), later), finding)]


def _until_cold(testbed: Testbed, excitation: Excitation) -> Floats:
    """The zone temperatures at the end of each row, up to the row in which the model's own weather makes one cold."""
    with testbed.simulation() as simulation:
        simulation.begin(excitation)
        floor = min(COLD, simulation.sense(excitation, 0)[0].min() - _CLEAR_RESPONSE)
        for row in range(len(excitation)):
            simulation.play(excitation, row)
            if testbed.building.has_own_weather and simulation.sense(excitation, row)[0].min() < floor:
                break
        return simulation.record().temperatures[1:]


def _effect(testbed: Testbed, base: Excitation, changed: Excitation) -> Floats:
    """The change in the zone temperatures that the changed inputs cause, in K, by row and zone.

    The inputs return to `base` once the response is clear, because hours of full heat would take some models out of
    their valid range. So would hours without heat in a model's own frost, so there the test ends when a zone is cold.
    """
    plain = _until_cold(testbed, base)
    excitation = changed
    with testbed.simulation() as simulation:
        simulation.begin(base)
        for row in range(len(plain)):
            simulation.play(excitation, row)
            if abs(simulation.sense(excitation, row)[0] - plain[row]).max() > _CLEAR_RESPONSE:
                excitation = base
        return simulation.record().temperatures[1:] - plain


def _weakest(criterion: Criterion, effect: Floats, in_all: bool, sign: float = 1.0) -> Check:
    """Judges the peak response of one zone.

    That is the weakest zone if all must respond (`in_all`) or if any responds with the wrong sign. Otherwise it is the
    strongest zone.
    """
    peaks = sign * effect[abs(effect).argmax(axis=0), np.arange(effect.shape[1])]
    zone = peaks.argmin() if in_all or peaks.min() < -1e-3 else peaks.argmax()
    return criterion.measured(sign * peaks[zone], f"That is zone {zone + 1}.")


def _heat(testbed: Testbed) -> list[Check]:
    base = steady_excitation(testbed, 6 * HOUR)
    inputs = len(testbed.building.mapping.control)
    changed = replace(base, levels=0 * base.levels + _full_levels(testbed, np.ones(inputs)))
    return [_weakest(HEAT, _effect(testbed, base, changed), in_all=inputs > 1)]


def _cooling(testbed: Testbed) -> list[Check]:
    base = steady_excitation(testbed, 6 * HOUR, _HOT)
    inputs = len(testbed.building.mapping.control)
    levels = 0 * base.levels + _full_levels(testbed, np.ones(inputs), _HOT, cooling=True)
    changed = replace(base, levels=levels, cooling=~base.cooling)
    check = _weakest(COOLING, _effect(testbed, base, changed), in_all=False, sign=-1)
    if testbed.building.mapping.power or testbed.building.mapping.energy:
        cooled, idle = (
            electricity(testbed, testbed.play(excitation.first(HOUR))).sum() for excitation in (changed, base)
        )
        if cooled <= idle:
            return [COOLING.violated(check.value, "Cooling draws no electricity, or gives some back.")]
    return [check]


def _outdoors(testbed: Testbed) -> list[Check]:
    base = steady_excitation(testbed, DAY)
    changed = replace(base, outdoor_temperature=base.outdoor_temperature + 5)
    return [_weakest(OUTDOORS, _effect(testbed, base, changed), in_all=False)]


def _sun(testbed: Testbed) -> list[Check]:
    base = steady_excitation(testbed, DAY)
    effect = _effect(testbed, base, replace(base, irradiance=base.irradiance + 100))
    if not effect.any():
        return [SUN.skipped("The irradiance input has no effect at all, as in a building without windows.")]
    return [_weakest(SUN, effect, in_all=False)]


def _gains(testbed: Testbed) -> list[Check]:
    base = steady_excitation(testbed, 6 * HOUR)
    return [_weakest(GAINS, _effect(testbed, base, replace(base, gains=base.gains + 100)), in_all=True)]
