"""Finds a controller that overshoots in every step, and so is a weaker rival than it should be."""

import numpy as np

from harness.core.channels import CAPACITY, REQUEST, TEMPERATURE, Channel
from harness.core.trace import Trace
from harness.core.units import Bools, Floats
from harness.plant import Building, RunningBuilding
from harness.plant.running import Recorder
from harness.plant.wiring import names_of
from harness.scenario.controllers import ControllerSettings

NAMED_INPUTS = Channel("named_inputs", "")
"""The sum of the inputs that a controller has set by name. It is NaN while no control input is among them."""

_LEAST_SWING = 0.2
"""A temperature swings if it moves by more than this in one step, and back by more than this in the next. [K]"""
_LEAST_MOVE = 0.05
"""The same for a command, as a share of its range."""
_WINDOW = 12
_LEAST_SWINGS = 8
"""An oscillation has so many swings in `_WINDOW` steps, which a cycle of two or three steps gives."""
_LEAST_SHARE = 0.1
"""It matters if it lasts for this share of the run."""
_LEVELS_PER_ZONE = 3
"""An on/off rule has at most so many levels for each zone of the building, since zones may share the capacity."""


def watch_named_inputs(running: RunningBuilding) -> None:
    """Adds `NAMED_INPUTS` to the run's trace."""
    held = running.inputs.held
    building = running.building
    controls = {point.variable.name for point in building.mapping.control}

    def read() -> float:
        return sum(held.values()) if building.why_no_heat_request or not controls.isdisjoint(held) else np.nan

    running.recorders[NAMED_INPUTS] = Recorder(read)


def warnings(building: Building, controller: ControllerSettings, trace: Trace) -> list[str]:
    """Rules that switch on and off by design are left out, and so is cycling at the minimum part load."""
    if controller.switches_by_design or len(trace) < 2 * _WINDOW:
        return []
    swings = _reversals(trace[TEMPERATURE], _LEAST_SWING)
    zones = np.flatnonzero(swings.mean(axis=0) >= _LEAST_SHARE * _LEAST_SWINGS / _WINDOW).tolist()
    found = tuple(building.mapping.zone_temperature[zone] for zone in zones if _oscillates(building, trace, zone))
    if not found:
        return []
    return [
        f"The controller oscillates from step to step, and {names_of(found)} with it. That distorts its cost and its "
        f"comfort, and every saving against it. The fault is the controller's, and not the model's. "
        f"{_remedy(controller)}"
    ]


def _remedy(controller: ControllerSettings) -> str:
    """It names only keys that this controller has."""
    keys = type(controller).model_fields
    if "move_penalty" in keys:
        return "Check how well its prediction model fits the building, or give it a `move_penalty`."
    if "proportional_band" in keys:
        return "Give it a wider `proportional_band`, or shorten period.step."
    return "Lower its gain, or shorten period.step."


def _oscillates(building: Building, trace: Trace, zone: int) -> bool:
    command = np.abs(np.nan_to_num(trace[REQUEST][:, zone]))
    capacity = np.nan_to_num(trace[CAPACITY])
    forms = [command, command / np.maximum(capacity, 1)]
    # Demand that is saved up while it is below the minimum part load comes to less than twice that load.
    is_free = ~(np.abs(trace[REQUEST].sum(axis=1)) < 2 * building.least_modulation * capacity) | (command == 0)

    named = trace.get(NAMED_INPUTS)
    if named is not None and np.isfinite(named).mean() > 0.5:
        command = np.nan_to_num(named - np.nanmin(named))
        forms = [command]
    if any(_is_on_off(form, _LEVELS_PER_ZONE * building.zones) for form in forms):
        return False

    moves = _reversals(command, _LEAST_MOVE * np.ptp(command)) & is_free[:-2] & is_free[1:-1] & is_free[2:]
    swings = _reversals(trace[TEMPERATURE][:, zone], _LEAST_SWING)
    counts = [np.convolve(each, np.ones(_WINDOW), "valid") for each in (moves, swings)]
    return bool((np.minimum(*counts) >= _LEAST_SWINGS).mean() >= _LEAST_SHARE)


def _reversals(values: Floats, least: float) -> Bools:
    """For each row but the first and the last, whether it is a peak or a trough by more than `least` on both sides."""
    change = np.diff(values, axis=0)
    rises, falls = change > least, change < -least
    return np.asarray((rises[:-1] & falls[1:]) | (falls[:-1] & rises[1:]))


def _is_on_off(command: Floats, most_levels: int) -> bool:
    """Whether the command is off at times, and otherwise has only a few levels."""
    return not command.min() and len(np.unique(np.round(command / max(command.max(), 1e-9), 6))) <= most_levels + 1
