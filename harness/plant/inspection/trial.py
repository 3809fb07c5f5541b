"""Tries the guessed control input on the model, to learn what names cannot tell: which heat follows it, and how much.

This runs the FMU, so it is used only on an FMU that was compiled here.
"""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from harness.core.errors import RunError
from harness.core.units import HOUR, WEEK, ZERO_CELSIUS, Floats
from harness.fmi.model_description import MappedVariable, Port
from harness.plant.buffer import VariableBuffer
from harness.plant.building import Building
from harness.plant.connection import Connection
from harness.plant.inspection.candidates import Candidate
from harness.plant.inspection.mapping_guess import MappingGuess

_SAMPLES = 120
_TRIED_HEAT = 300.0
"""The request in W for each input that is a heat flow, and so has no full level."""
_LEAST_HEAT = 10.0
"""A smaller change in W is no response."""
_LEAST_RISE = 1e-3
"""A smaller change in K is no response."""
_LEAST_FALL = 3.0
"""A building that cools by less, in K, in a week with no heat is heated by something else."""
_TYPICAL_COP = 3.0
_DESIGN_DIFFERENCE = 35.0
"""How far in K a heating system is sized to keep the rooms above the outdoor air."""


@contextmanager
def _without_native_output() -> Iterator[None]:
    """Discards what an FMU prints by itself, such as the name of each table that it loads."""
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@_without_native_output()
def refine_by_trial(guess: MappingGuess, building: Building) -> None:
    """Corrects the guess's delivered heat, its sign and the capacity."""
    try:
        _try_full_heat(guess, building)
        if guess.kind == "heat_flow" and not (guess.capacity or "capacity" in guess.roles):
            _size_by_heat_loss(guess, building)
    except RunError as error:
        guess.caveats.append(f"The model could not be tried, so the guesses rest on names alone. {error}")


def _try_full_heat(guess: MappingGuess, building: Building) -> None:
    """Compares the second half of an hour fully on with that of an hour with no heat."""
    offered = guess.heat_choices or [guess.roles.get("delivered_heat", [])]
    choices = [each for each in offered if _port(each, building)]
    ports = [building.mapping.power, *(_port(each, building) for each in choices)]
    off, on = (_sums(building, guess, ports, is_on, HOUR)[_SAMPLES // 2 :].mean(axis=0) for is_on in (False, True))
    # A wall's heat flow follows the heating a little too, but only the heater's is small without it.
    responds = np.abs(on) > 2 * np.abs(off) + _LEAST_HEAT

    full = None
    if responds[1:].any():
        first = int(responds[1:].argmax())
        guess.take_heat(choices[first], is_negative=on[1 + first] < 0)
        full = abs(on[1 + first]), "the heat when fully on"
    elif guess.heat_choices:
        guess.take_heat([], is_negative=False)
    if responds[0] and not full:
        full = _TYPICAL_COP * abs(on[0]), f"{_TYPICAL_COP:g} times the electric power when fully on"
    if full and guess.kind != "heat_flow" and not guess.capacity:
        guess.capacity = _rounded(full[0]), full[1]


def _size_by_heat_loss(guess: MappingGuess, building: Building) -> None:
    """Takes the heat loss from how much warmer a week of constant heat leaves the zones."""
    if building.description.has_fluids:
        return  # a week of such a model takes minutes
    zones = [(each,) for each in building.mapping.zone_temperature]
    off, on = (_sums(building, guess, zones, is_on, WEEK) for is_on in (False, True))
    if off[-1].mean() > off[0].mean() - _LEAST_FALL:
        return  # something else holds the temperature, and would pass for a huge loss
    rise = (on - off)[-_SAMPLES // 7 :].mean(axis=0)
    rise = rise if len(building.mapping.control) == len(zones) else rise.mean(keepdims=True)
    if rise.min() > _LEAST_RISE:
        watts = _DESIGN_DIFFERENCE * (_TRIED_HEAT / rise).sum()
        guess.capacity = _rounded(watts), f"its heat loss at {_DESIGN_DIFFERENCE:g} K above outdoors"


def _rounded(watts: float) -> float:
    return float(f"{watts:.2g}")


def _port(chosen: list[Candidate], building: Building) -> Port:
    """Returns the variables in the unit that they declare, or else in the mapped one, but with no `scale`."""
    mapped = {each.name: unit._replace(scale=abs(unit.scale)) for each, unit in building.mapping.delivered_heat}
    variables = [variable for each in chosen for variable in building.description.find(each.name)]
    units = [each.unit or mapped.get(each.name) for each in variables]
    return tuple(MappedVariable(each, unit) for each, unit in zip(variables, units, strict=True) if unit)


def _sums(building: Building, guess: MappingGuess, ports: Sequence[Port], is_on: bool, seconds: float) -> Floats:
    """Simulates at freezing point outdoors, and returns each port's sum in a column, with a row for each sample."""
    step = seconds / _SAMPLES
    parts = math.ceil(step / (building.stepping.substep or step))
    connection = Connection(building, step, 0.0, for_trials=True)
    plant, actuator = connection.plant, connection.actuator
    try:
        connection.weather.parts[0].fill(ZERO_CELSIUS)
        connection.start(2 * seconds)
        watched = VariableBuffer(plant, *ports)
        full = _TRIED_HEAT if guess.kind == "heat_flow" else actuator.full
        samples = []
        for _ in range(_SAMPLES):
            actuator.write(full if is_on else actuator.least)
            for _ in range(parts):
                plant.step_to(plant.time + step / parts)
            watched.read()
            samples.append([part.sum() for part in watched.parts])
    finally:
        plant.close()
    return np.array(samples)
