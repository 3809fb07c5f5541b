"""Finds zones that a heater inside the model keeps warm, which no controller asks for and no meter bills.

A spare instance is left unheated for three cold days. A zone that stays warm may just be heavy, or have large gains, so
a second instance then gets milder weather, or a little heat if the model has its own weather. A passive zone becomes
much warmer from that, or keeps becoming warmer. A heater with a thermostat makes up for it. Beside a heat
port, `heat_ports` also finds a heater that is too weak for that.
"""

import math
from dataclasses import replace

import numpy as np

from harness.core.channels import CAPACITY, END_TEMPERATURE, ENERGY
from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.trace import Trace
from harness.core.units import DAY, HOUR, TUNED_STEP, ZERO_CELSIUS, Bools, Floats
from harness.master import Master
from harness.plant import Building, RunningBuilding
from harness.plant.wiring import names_of
from harness.study.checks import heat_ports
from harness.system.heartbeat import STEP, Heartbeat

_DAYS = 3
_COLD = ZERO_CELSIUS
_MILDER = 5.0
"""The second instance's weather is milder by this. [K]"""
_MILDEST_OWN_WEATHER = ZERO_CELSIUS + 10
"""A model's own weather is cold enough if its mean is below this."""
_PULSE_SPACING = 12
"""In its own weather, the second instance gets full heat for one part in so many of the time."""
_BELOW_BAND = 5.0
"""A zone is warm while it is less than this below its occupied lower bound. [K]"""
_BELOW_SETBACK = 2.0
"""It is also warm while it is less than this below its lowest bound, where a heater would act in a set-back. [K]"""
_FROST_PROTECTION = ZERO_CELSIUS + 10
_ABOVE_WEATHER = 5.0
"""For that it must be warmer than frost protection keeps it, and this many K warmer than the mean weather."""
_USUAL_BOUND = ZERO_CELSIUS + 20
_START_UP = 6 * HOUR
"""A heater gets this long to warm up a zone that starts cold."""
_MOST_DAILY_FALL = 0.5
_MOST_EFFECT = 1.25
"""A held zone is less than this warmer in the second instance. A passive one tends to `_MILDER`. [K]"""
_MOST_EFFECT_IN_SETBACK = 0.7
"""The same for a zone that is far below its occupied bound, where the ground or gains may hold a passive one. [K]"""
_MOST_DAILY_GROWTH = 0.05
"""That effect grows by less than this on the last day. It would in a passive zone with a time constant of 100 days."""
_BILLED_SHARE = 0.002
"""The heater is on the meter if the second instance draws less power than the first by this share of the capacity."""


def why_not_tried(building: Building, conditions: Conditions, step: int) -> str:
    """The reason why the trial cannot be made, or an empty text if it can."""
    if building.why_no_heat_request:
        return "The building has no control input that turns its heat off."
    if not building.has_own_weather:
        return "" if building.mapping.outdoor_temperature else "The building's outdoor temperature is not known."

    days = conditions.rows(0, _DAYS * math.ceil(DAY / step))
    if len(days) * step < _DAYS * DAY or step > HOUR:
        return f"A model with its own weather needs a period of {_DAYS} days for this, and a step of at most an hour."
    if days.outdoor_temperature.mean() > _MILDEST_OWN_WEATHER or days.cooling.any():
        return "The model's own weather is too mild in the first days of the period."
    return ""


def warnings(building: Building, conditions: Conditions, step: int, start: float, heartbeat: Heartbeat) -> list[str]:
    """`conditions` are those of the run, and `start` is the plant's time in s at their first row."""
    if why_not_tried(building, conditions, step):
        return []
    cold = _cold_days(building, conditions, step, _DAYS * math.ceil(DAY / step))
    occupied = conditions.lower.max(axis=0)
    occupied = np.where(np.isfinite(occupied), occupied, _USUAL_BOUND)
    least = max(cold.outdoor_temperature.mean() + _ABOVE_WEATHER, _FROST_PROTECTION)
    in_setback = np.maximum(conditions.lower.min(axis=0) - _BELOW_SETBACK, least)
    try:
        held = _held_zones(building, cold, occupied - _BELOW_BAND, in_setback, step, start, heartbeat)
        if not held.any():
            return heat_ports.warnings(building, cold, occupied, step, start, heartbeat)
    except RunError:  # days without heat may take a model out of its range, which shows that nothing keeps it warm
        return []
    finally:
        heartbeat[STEP] = 0

    zones = tuple(point for point, is_held in zip(building.mapping.zone_temperature, held, strict=True) if is_held)
    return [
        f"{names_of(zones)} {'stays' if len(zones) == 1 else 'stay'} warm with no heat, so the costs are too low. "
        f"Through {_DAYS} cold days, something in the model holds the temperature, such as an ideal heater. Switch "
        "that off under `parameters` or `structure`, or make it the control input."
    ]


def _held_zones(
    building: Building,
    cold: Conditions,
    near_band: Floats,
    in_setback: Floats,
    step: int,
    start: float,
    heartbeat: Heartbeat,
) -> Bools:
    """A zone is warm above the lower of `near_band` and `in_setback`, which are in K."""
    warm = np.minimum(near_band, in_setback)
    day = math.ceil(DAY / step)
    rows = np.arange(len(cold))
    no_heat = np.zeros(len(rows), bool)

    def simulate(given: Conditions, is_heated: Bools) -> Trace:
        """It stops, and leaves the remaining temperatures NaN, once every zone has been cold."""
        with RunningBuilding(building, step, start, duration=len(rows) * step) as running:
            master = Master(running, given)
            stays_warm = np.ones(building.zones, bool)
            for row in rows:
                observation = master.observe()
                stays_warm &= (observation.temperature > warm) | (row * step < _START_UP)
                if not stays_warm.any():
                    return master.trace
                master.apply(np.full(building.zones, is_heated[row] * observation.capacity / building.zones))
                heartbeat[STEP] += 1
            master.observe()
            return master.trace

    def lowest_of_last_days(values: Floats) -> Floats:
        """Daily minima are those of the nights, when a heater is at work whatever the sun and the gains do."""
        return np.asarray(values[-2 * day :].reshape(2, day, -1).min(axis=1))

    unheated = simulate(cold, no_heat)
    before, last = lowest_of_last_days(unheated[END_TEMPERATURE])
    stays_warm = (np.minimum(before, last) > warm) & (before - last < _MOST_DAILY_FALL)
    if not stays_warm.any():
        return np.asarray(stays_warm)
    most_effect = np.where(last > near_band, _MOST_EFFECT, _MOST_EFFECT_IN_SETBACK)

    if building.has_own_weather:
        helped = simulate(cold, rows // math.ceil(TUNED_STEP / step) % _PULSE_SPACING == 0)
    else:
        helped = simulate(replace(cold, outdoor_temperature=cold.outdoor_temperature + _MILDER), no_heat)
    before, last = lowest_of_last_days(helped[END_TEMPERATURE] - unheated[END_TEMPERATURE])
    is_held = (last < most_effect) & (last - np.maximum(before, 0) < _MOST_DAILY_GROWTH)

    # The lowest set-point or supply temperature that an input allows may still give heat, and that heat is billed.
    power_saved = (unheated[ENERGY] - helped[ENERGY])[-day:].max() / step
    return np.asarray(stays_warm & is_held & (power_saved <= _BILLED_SHARE * unheated[CAPACITY].max()))


def _cold_days(building: Building, conditions: Conditions, step: int, steps: int) -> Conditions:
    """Frost with no sun and no gains, as far as the building takes those as inputs."""
    columns = {name: np.resize(column, steps) for name, column in conditions.columns.items()}
    outdoor = conditions.outdoor_temperature[:steps] if building.has_own_weather else np.full(steps, _COLD)
    return Conditions.of_weather(step, building.zones, outdoor, np.zeros(steps), columns=columns)
