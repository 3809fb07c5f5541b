"""One input is changed at a time. It must act in the same step, in its own zone and with the right sign."""

from dataclasses import dataclass, replace

import numpy as np

from harness.master import OUTSIDE_PLANT
from harness.plant import Plant
from harness.units import DAY, HOUR, ZERO_CELSIUS, Floats
from harness.validate.bench import Bench, Plans, Probe
from harness.validate.check import PASS, Check, Criterion, percent
from harness.validate.conformance import sense
from harness.validate.excitation import FULL_REQUEST, MILD, calm, levels_of
from harness.validate.refinement import electricity
from harness.validate.rig import Record, Script

_NOISE = 1e-6
"""K. A response below this may be a solver's error."""
_LEAST_POWER = 1e-3
_LAGS = "It lags by a step, has the wrong sign, or is not connected."
SAME_STEP = Criterion("causality.same_step", "Causality: heat acts in the same step", "K", _NOISE, advice=_LAGS)
POWER = Criterion("causality.power", "Causality: power in the same step", "W", _LEAST_POWER, advice=_LAGS)
CAPACITY = Criterion(
    "causality.capacity",
    "Causality: capacity of this step",
    "%",
    most=0.1,
    advice="Controllers are told the capacity of the step before. Mend the output, or give `capacity` as a table.",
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

_MOST_ZONES = 200
_PLAIN = 5.0
_HOT = ZERO_CELSIUS + 30


def plan(bench: Bench) -> Plans:
    building, wiring = bench.building, bench.building.wiring
    instances = 2 * min(building.zones, _MOST_ZONES) + 4
    yield Probe((SAME_STEP, POWER, ZONE), _each_zone, instances + building.takes_gains * instances // 2)
    if building.heat_pump.capacity:
        yield CAPACITY.skipped("The scenario gives the capacity.")
    else:
        yield Probe((CAPACITY,), _capacity)
    yield Probe((HEAT,), _heat)
    yield Probe((COOLING,), _cooling) if building.can_cool else COOLING.skipped("The building cannot cool.")
    for criterion, port, work in (
        (OUTDOORS, wiring.outdoor_temperature, _outdoors),
        (SUN, wiring.irradiance, _sun),
        (GAINS, wiring.gains, _gains),
    ):
        yield Probe((criterion,), work) if port else criterion.skipped("The building has no such input.")


def _full_levels(bench: Bench, on: Floats, outdoor: float = MILD, cooling: bool = False) -> Floats:
    """Full heat for these control inputs. No zone is asked to take more than five zones' share."""
    building = bench.building
    bench.pulse[OUTSIDE_PLANT] = 0
    with Plant(building, bench.step) as plant:
        script = calm(bench, 0, outdoor)
        _, capacity = sense(plant, replace(script, cooling=np.array([cooling])), 0)
    if building.wiring.kind == "heat_flow":
        on = on * FULL_REQUEST * np.minimum(1 / on.sum(axis=-1, keepdims=True), 5 / on.shape[-1])
    return levels_of(building, on, capacity)


@dataclass(frozen=True)
class _Response:
    """At the end of the step in which an input changed."""

    temperature: Floats
    mass: Floats
    heat: Floats
    power: float
    """The least of what the power and the energy outputs say."""


def _respond(bench: Bench, levels: Floats | None = None, gains: Floats | float = 0.0) -> Record:
    script = calm(bench, 2 * bench.script.hold)
    script.levels[0] /= 10  # a set-point far below the zone's temperature would wind an integrator up
    script.levels[1], script.gains[1] = script.levels[1] if levels is None else levels, gains
    return bench.play(script)


def _difference(bench: Bench, changed: Record, base: Record) -> _Response:
    wiring = bench.building.wiring
    powers = [(changed.power - base.power)[1, -1].sum()] if wiring.power else []
    powers += [(changed.counted - base.counted)[1] / bench.script.hold] if wiring.energy else []
    air, mass, heat = (
        (getattr(changed, name) - getattr(base, name))[1, -1] for name in ("temperature", "mass", "heat")
    )
    return _Response(air, mass, heat, min(powers, default=np.nan))


def _each_zone(bench: Bench) -> list[Check]:
    building, wiring = bench.building, bench.building.wiring
    inputs, zones = len(wiring.control), building.zones
    tried = np.unique(np.linspace(0, zones - 1, _MOST_ZONES).round().astype(int))
    remark = f"{len(tried)} of the {zones} zones were tried." if len(tried) < zones else ""
    patterns = _full_levels(bench, np.vstack([np.ones(inputs), np.eye(inputs)[tried[:inputs]]]))
    idle, everywhere = _respond(bench), _respond(bench, patterns[0])
    together, off = _difference(bench, everywhere, idle), levels_of(building, np.zeros(1), 0).item()
    warmings, crossings = [(float(together.temperature.max()), "No zone warms.")], []
    draws = {}
    for zone, levels in zip(tried, patterns[1:], strict=False) if inputs > 1 else ():
        response = _difference(bench, _respond(bench, levels), idle)
        if abs(response.temperature).max() < _NOISE:  # one zone alone may be below the least modulation
            others = np.where(np.arange(inputs) == zone, off, patterns[0])
            response = _difference(bench, everywhere, _respond(bench, others))
        elif wiring.kind == "heat_flow":
            draws[zone] = response.power
        warmings.append((float(response.temperature.max()), f"The control input of zone {zone + 1} warms no zone."))
        crossings.append(_crossing(response.temperature, zone, "control input", "temperature"))
        if response.mass.max(initial=0) > _NOISE:
            crossings.append(_crossing(response.mass, zone, "control input", "mass temperature"))
        if len(response.heat) == zones:
            crossings.append(_crossing(response.heat, zone, "control input", "delivered heat"))
    for zone in tried if building.takes_gains and zones > 1 else ():
        response = _difference(bench, _respond(bench, gains=500.0 * (np.arange(zones) == zone)), idle)
        crossings.append(_crossing(response.temperature, zone, "gains input", "temperature"))
    checks = [SAME_STEP.measured(*min(warmings), remark)]
    if wiring.delivered_heat and together.heat.sum() <= 0 and checks[0].verdict == PASS:
        checks = [SAME_STEP.violated(checks[0].value, f"The output of delivered heat does not rise. {_LAGS}")]
    if wiring.power or wiring.energy:
        checks.append(_power(together.power, draws))
    else:
        checks.append(POWER.skipped("The building has no heat pump of its own."))
    if not crossings:
        return [*checks, ZONE.skipped("The building has one zone, or one control input for all.")]
    return [*checks, ZONE.measured(*max(crossings), remark)]


def _power(together: float, draws: dict[int, float]) -> Check:
    """A store may cover one zone's heat for a step. But the zones ask alike, so then it covers each of them."""
    check = POWER.measured(together, "The power or the energy output does not answer full heat.")
    free = [zone for zone, power in draws.items() if power < _LEAST_POWER]
    if check.verdict == PASS and 0 < len(free) < len(draws):
        return POWER.measured(draws[free[0]], f"Heat for zone {free[0] + 1} takes no electricity, unlike others'.")
    return check


def _crossing(response: Floats, zone: int, cause: str, effect: str) -> tuple[float, str]:
    """Heat spreads from where it enters, so even through an open door no other zone answers more."""
    own, others = float(response[zone]), np.where(np.arange(len(response)) == zone, -np.inf, response)
    if max(own, others.max()) < _NOISE:
        return np.inf, f"the {cause} of zone {zone + 1} raises no {effect} within the step."
    finding = f"The {cause} of zone {zone + 1} raises the {effect} of zone {others.argmax() + 1} at least as much."
    return max(float(others.max()), 0) / max(own, _NOISE), finding


def _capacity(bench: Bench) -> list[Check]:
    """What a controller is told when it turns cold, against what the FMU says a few moments later."""
    script = calm(bench, 2 * bench.script.hold)
    script.outdoor_temperature[1] -= 10
    bench.pulse[OUTSIDE_PLANT] = 0
    with Plant(bench.building, bench.step) as plant:
        sense(plant, script, 0)
        _, told = sense(plant, script, 1)
    later = abs(bench.play(replace(script.rows([0, 1, 1, 1]), hold=bench.moment)).capacity[-1, -1, 0])
    finding = f"Told {told:.5g} W, where the FMU then says {later:.5g} W."
    return [CAPACITY.measured(percent(abs(told - later), later), finding)]


def _effect(bench: Bench, base: Script, changed: Script) -> Floats:
    """By row and zone. The change ends once it is plain: hours of full heat would take some models out of range."""
    plain, script = bench.play(base).temperatures[1:], changed
    with bench.rig() as rig:
        rig.begin(base)
        for row in range(len(base)):
            rig.play(script, row)
            if abs(rig.sense(script, row)[0] - plain[row]).max() > _PLAIN:
                script = base
        return rig.record().temperatures[1:] - plain


def _weakest(criterion: Criterion, effect: Floats, in_all: bool, sign: float = 1.0) -> Check:
    """Of the zones' largest responses, the least. Where not all need answer, the most, unless one answers wrongly."""
    peaks = sign * effect[abs(effect).argmax(axis=0), np.arange(effect.shape[1])]
    zone = peaks.argmin() if in_all or peaks.min() < -1e-3 else peaks.argmax()
    return criterion.measured(sign * peaks[zone], f"That is zone {zone + 1}.")


def _heat(bench: Bench) -> list[Check]:
    base, inputs = calm(bench, 6 * HOUR), len(bench.building.wiring.control)
    changed = replace(base, levels=0 * base.levels + _full_levels(bench, np.ones(inputs)))
    return [_weakest(HEAT, _effect(bench, base, changed), in_all=inputs > 1)]


def _cooling(bench: Bench) -> list[Check]:
    base, inputs = calm(bench, 6 * HOUR, _HOT), len(bench.building.wiring.control)
    levels = 0 * base.levels + _full_levels(bench, np.ones(inputs), _HOT, cooling=True)
    changed = replace(base, levels=levels, cooling=~base.cooling)
    check = _weakest(COOLING, _effect(bench, base, changed), in_all=False, sign=-1)
    if bench.building.wiring.power or bench.building.wiring.energy:
        cooled, idle = (electricity(bench, bench.play(script.first(HOUR))).sum() for script in (changed, base))
        if cooled <= idle:
            return [COOLING.violated(check.value, "Cooling draws no electricity, or gives some back.")]
    return [check]


def _outdoors(bench: Bench) -> list[Check]:
    base = calm(bench, DAY)
    changed = replace(base, outdoor_temperature=base.outdoor_temperature + 5)
    return [_weakest(OUTDOORS, _effect(bench, base, changed), in_all=False)]


def _sun(bench: Bench) -> list[Check]:
    base = calm(bench, DAY)
    effect = _effect(bench, base, replace(base, irradiance=base.irradiance + 100))
    if not effect.any():
        return [SUN.skipped("The irradiance input has no effect at all, as in a building without windows.")]
    return [_weakest(SUN, effect, in_all=False)]


def _gains(bench: Bench) -> list[Check]:
    base = calm(bench, 6 * HOUR)
    return [_weakest(GAINS, _effect(bench, base, replace(base, gains=base.gains + 100)), in_all=True)]
