"""Finds bills that leave out a consumer, or that rest on a guess."""

import itertools
from collections.abc import Sequence

import numpy as np

from harness.core.channels import ENERGY, REQUEST, TEMPERATURE, Channel
from harness.core.conditions import Conditions
from harness.core.physical_units import POWER
from harness.core.trace import Trace
from harness.core.units import Bools, Floats
from harness.fmi.model_description import MappedVariable, Port, Variable
from harness.plant import Building, RunningBuilding
from harness.plant.inspection import vocabulary
from harness.plant.running import Recorder
from harness.plant.wiring import names_of

WATCHED_POWER = Channel("watched_power", "W")
"""The outputs that may be consumers without a role, and after them those of `power` and `delivered_heat`."""

_SECOND_HEATER = rf"{vocabulary.BACKUP}|aux|boiler|electric\w* heat|gas\b|fuel|zusatz|kessel"
_CONSUMER = f"{vocabulary.ELECTRIC}|{vocabulary.AUXILIARY}"
_HEAT_SYMBOL = r"q\b|phi\b"
_HEAT = (
    r"heat ?(?:flow|rate|flux|output|demand|load)|(?:heat|cool)ing power|therm|th\b|deliver|emit|rad|conv|cond|eva"
    r"|enthalp|\w*waermestrom|\w*(?:heiz|waerme)leistung"
)
_NEVER_BOUGHT = (
    rf"{vocabulary.SOLAR}|{vocabulary.MAXIMUM}|set|request|gain|loss|los\b|transmi|infiltr|pv\b|photovolt"
    r"|generation|\w*verlust|\w*gewinn"
)
_LEAST_VARIATION = 1.0
"""An output varies if its range is wider than this. [W]"""
_SAME_INSTANT = 1e-3
"""Samples of the same instant agree if they differ by less than this share of their spread."""
_SAME_STEP = 0.05
"""The same for samples against a step's mean."""
_MOST_PARTS = 10
_FOLLOWS = 0.98
"""An output follows the weather if its correlation with it is above this."""


def guessed_heat(building: Building) -> list[str]:
    """Warns if `cop` bills the position of a valve times the stated capacity, which nothing in the model confirms."""
    mapping = building.mapping
    if not building.heat_pump.cop or mapping.kind != "fraction" or not mapping.control or mapping.delivered_heat:
        return []

    flows = [point for point in _powers(building, "output", "local") if _is_named_as_heat(point.variable)]
    flows = [point for point in flows if not _says(point.variable, _NEVER_BOUGHT)]
    example = f", which may be {names_of(tuple(flows))}" if 0 < len(flows) <= max(building.zones, 3) else ""
    key = "zone_capacity" if building.zone_capacity else "capacity"
    valves = building.in_own_names(names_of(mapping.control))
    return [
        f"The bill rests on heat that is guessed from the position of {valves}. It is wrong unless "
        f"the heat is that position times `{key}`. Map the model's own heat flow as `delivered_heat`{example}."
    ]


def watch_outputs(running: RunningBuilding) -> None:
    """Adds `WATCHED_POWER` to the run's trace, if an output may be a consumer. Call it before the first `sense`.

    A heat flow holds through its step, so one sample at the end will do. Any other input may be pulsed, so the outputs
    are averaged over the step's exchanges. They may be NaN, since an output without a role must not fail a run.
    """
    building = running.building
    if not (candidates := _possible_consumers(building)):
        return
    plant = running.connection.plant
    port = candidates + building.mapping.power + building.mapping.delivered_heat
    scale = np.array([point.unit.scale for point in port])
    values, integral = np.zeros((2, len(port)))
    read = plant.reader([point.variable.name for point in port], values)
    began = sampled = plant.time

    def sample() -> None:
        nonlocal sampled
        read()
        np.add(integral, (plant.time - sampled) * values, out=integral)
        sampled = plant.time

    def take() -> Floats:
        nonlocal began
        if sampled < plant.time:
            sample()
        means = scale * integral / (sampled - began)
        integral.fill(0)
        began = sampled
        return np.asarray(means)

    if building.mapping.kind != "heat_flow":
        running.connection.meter.samplers.append(sample)
    running.recorders[WATCHED_POWER] = Recorder(take, len(port))


def unbilled_outputs(building: Building, trace: Trace, conditions: Conditions, step: float) -> list[str]:
    """Warns of the outputs in W that vary, and that neither their names nor their values show to be harmless."""
    if WATCHED_POWER not in trace:
        return []
    candidates = _possible_consumers(building)
    edges = np.cumsum([len(candidates), len(building.mapping.power)])
    watched, meters, reported = np.hsplit(np.nan_to_num(trace[WATCHED_POWER], posinf=0, neginf=0), edges)
    heat = (reported if reported.size else np.nan_to_num(trace[REQUEST])).sum(axis=1)
    is_electric = np.array([_says(point.variable, vocabulary.ELECTRIC) for point in candidates])

    is_suspect = np.ptp(watched, axis=0) > _LEAST_VARIATION
    is_suspect &= ~_is_billed(building, candidates, watched, meters, trace[ENERGY] / step)
    is_suspect &= is_electric | ~_is_heat(watched, heat, trace, conditions)
    if not is_suspect.any():
        return []

    names = names_of(tuple(itertools.compress(candidates, is_suspect)))
    finding = f"The outputs {names} vary and are" if is_suspect.sum() > 1 else f"The output {names} varies and is"
    if building.heat_pump.cop:
        advice = "map all of the model's electricity as `power`, in place of `cop`"
    elif building.mapping.energy:
        advice = "list it with the other consumers under `power`, and write energy = false"
    else:
        advice = "add it to `power`"
    return [
        f"{finding} not billed, so the costs may be too low. If the bill lacks a consumer, such as a heating rod or a "
        f"pump, {advice}."
    ]


def _powers(building: Building, *causalities: str) -> list[MappedVariable]:
    variables = (each for each in building.description.variables.values() if each.causality in causalities)
    return [MappedVariable(each, each.unit) for each in variables if each.unit and each.unit.quantity == POWER]


def _says(variable: Variable, words: str) -> bool:
    """Whether the last part of the variable's name, or its description, has one of these words."""
    return any(vocabulary.has_word(text, words) for text in (variable.name.rpartition(".")[2], variable.description))


def _possible_consumers(building: Building) -> Port:
    """The outputs in W that have no role, unless they are named as heat, a gain, a loss or a limit.

    A building with its own tables also defines its own meters, and a scenario may put `cop` in place of the model's.
    """
    mapping = building.mapping
    if building.is_trusted or building.has_own_tables or (building.heat_pump.cop and building.settings.power is False):
        return ()

    mapped = {point.variable.address for port in (mapping.ports() | mapping.own).values() for point in port}
    free = {each.variable.address: each for each in _powers(building, "output") if each.variable.address not in mapped}
    return tuple(point for point in free.values() if _may_consume(point.variable))


def _may_consume(variable: Variable) -> bool:
    """The name outweighs the description, which may speak of the compressor that a heat flow comes from."""
    name = variable.name.rpartition(".")[2]
    if vocabulary.has_word(name, _NEVER_BOUGHT):
        return False
    if _says(variable, _SECOND_HEATER) or vocabulary.has_word(name, vocabulary.ELECTRIC):
        return True
    return not _is_named_as_heat(variable) and (_says(variable, _CONSUMER) or not _says(variable, _NEVER_BOUGHT))


def _is_named_as_heat(variable: Variable) -> bool:
    name = variable.name.rpartition(".")[2]
    if vocabulary.has_word(name, _HEAT_SYMBOL):
        return not vocabulary.has_word(name, vocabulary.ELECTRIC)
    return _says(variable, _HEAT) and not _says(variable, _CONSUMER)


def _is_billed(
    building: Building, candidates: Sequence[MappedVariable], watched: Floats, meters: Floats, mean_power: Floats
) -> Bools:
    """Which outputs are the billed power or parts of it.

    A part never exceeds the whole. But neither does a small pump that was left out, so the parts must also add up to
    the whole, unless that is called a total or the part is the heat of a second heater.
    """
    if building.heat_pump.cop:
        return np.zeros(len(candidates), bool)

    mapping = building.mapping
    whole, tolerance = (meters.sum(axis=1), _SAME_INSTANT) if meters.size else (mean_power, _SAME_STEP)
    excess = np.maximum(watched - whole[:, None], 0).sum(axis=0)
    fits = excess <= tolerance * np.abs(watched).sum(axis=0)

    has_total = any(_says(point.variable, vocabulary.TOTAL) for point in mapping.power + mapping.energy)
    is_billed = fits & np.array([has_total or _is_named_as_heat(point.variable) for point in candidates])
    for total in (whole, *meters.T):
        is_billed[fits] |= _adds_up(watched[:, fits], total, tolerance)
    return np.asarray(is_billed)


def _is_heat(watched: Floats, heat: Floats, trace: Trace, conditions: Conditions) -> Bools:
    """Which outputs behave like heat flows: they change their sign, follow the weather, or add up to the heat."""
    is_heat = watched.min(axis=0) < -_LEAST_VARIATION
    for cause in (conditions.irradiance, trace[TEMPERATURE].mean(axis=1) - conditions.outdoor_temperature):
        covariance = (cause - cause.mean()) @ watched / len(cause)
        is_heat |= covariance > _FOLLOWS * cause.std() * watched.std(axis=0) + 1e-9
    return np.asarray(is_heat | _adds_up(watched, heat, _SAME_STEP))


def _adds_up(parts: Floats, whole: Floats, tolerance: float) -> Bools:
    """Which columns of `parts` belong to a set whose sum is `whole`, but for a constant such as a standby power.

    Of many parts, the last ones count only together.
    """
    lot = np.minimum(np.arange(parts.shape[1]), _MOST_PARTS - 1)
    count = min(parts.shape[1], _MOST_PARTS)
    columns = np.column_stack([parts @ (lot[:, None] == np.arange(count)), whole])
    columns -= columns.mean(axis=0)
    products = columns.T @ columns

    weights = np.array([(*chosen, -1) for chosen in itertools.product((0, 1), repeat=count)])
    squared_error = ((weights @ products) * weights).sum(axis=1)
    return np.asarray((weights[squared_error < tolerance**2 * products[-1, -1]] > 0).any(axis=0)[lot])
