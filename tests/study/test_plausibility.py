"""Each plausibility warning fires on its fault, and on none of the sound buildings that look like it."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from harness import Action
from harness.master import Rule
from harness.scenario.controllers import BUILT_IN, UserControllerSettings
from harness.study.checks import plausibility
from harness.study.checks.plausibility import GUESSED_HEAT, OSCILLATION, TEMPERATURES, UNBILLED
from tests.study.network import LOSS, RATED, job_on
from tests.support import KELVIN


def found(criterion, job, decide=None):
    trace = job.simulate([0, 0], decide and Rule(decide))
    return plausibility.findings(job.building, job.controller, trace, job.conditions, 900)[criterion]


@pytest.mark.parametrize("has_own_weather", [False, True])
@pytest.mark.parametrize(
    ("traits", "is_held"),
    [
        ({"heater_gain": 3000}, True),
        ({"heater_gain": 700}, True),
        ({"heater_gain": 3000, "mass": 1e8, "kind": "fraction"}, True),
        ({"heater_gain": 3000, "kind": "setpoint"}, True),
        ({}, False),
        ({"mass": 3e8, "into_mass": True}, False),
        ({"gains": 20 * LOSS}, False),
        ({"gains": 20 * LOSS, "mass": 2e8}, False),
        ({"gains": 22 * LOSS, "mass": 1e5, "air": 5e5}, False),
        ({"kind": "setpoint", "least_setpoint": KELVIN + 20}, False),  # its own thermostat holds it, on the meter
    ],
)
def test_a_zone_that_stays_warm_with_no_heat(traits, is_held, has_own_weather):
    job = job_on(traits | {"has_own_weather": has_own_weather}, days=3)
    warnings = job.free_heat_warnings([0, 0])
    assert [warning.partition(",")[0] for warning in warnings] == ["T0 stays warm with no heat"] * is_held


@pytest.mark.parametrize("has_own_weather", [False, True])
@pytest.mark.parametrize(
    ("traits", "setback", "is_held"),
    [
        ({"heater_gain": 3000, "heater_setpoint": 14}, 10, True),
        ({"heater_gain": 3000, "heater_setpoint": 14}, 20, False),  # no zone is ever cold enough for it
        ({"heater_gain": 3000, "heater_setpoint": 7}, 5, False),
        ({"gains": 14 * LOSS}, 10, False),
        ({"heater_gain": LOSS, "heater_setpoint": 25}, 10, False),  # a warm neighbour
    ],
)
def test_a_heater_that_holds_the_night_setback(traits, setback, is_held, has_own_weather):
    lower = KELVIN + np.where(np.arange(288) % 96 < 32, setback, 21)[:, None]
    job = job_on(traits | {"mass": 1e6, "has_own_weather": has_own_weather}, days=3, lower=lower)
    assert ["T0 stays warm" in warning for warning in job.free_heat_warnings([0, 0])] == [True] * is_held


def test_a_summer_of_the_models_own_proves_nothing():
    job = job_on({"heater_gain": 3000, "has_own_weather": True}, days=3, outdoor_temperature=np.full(288, KELVIN + 20))
    assert job.free_heat_warnings([0, 0]) == []


@pytest.mark.parametrize(
    ("further", "keys", "is_warned"),
    [("QSolid", {}, False), ("QSolar", {}, True), ("sunOnRoof", {}, True), ("QSolar", {"irradiance": False}, False)],
)
def test_only_a_model_that_has_a_sun_is_asked_for_it(further, keys, is_warned):
    building = job_on({"has_own_weather": True, "further": {further: lambda *_: 0}}, keys).building
    assert [f"no sun, but {further} " in warning for warning in building.warnings] == [True] * is_warned


def compressor(heat, _time=0):
    return min(heat, 2000) / 3


def rod(heat, _time=0):
    return max(heat - 2000, 0)


def pump(heat, _time=0):
    return 30 + 40 * (heat > 0)


def rising(observation):
    return [RATED * (observation.index % 24) / 24]


@pytest.mark.parametrize("kind", ["heat_flow", "setpoint"])
@pytest.mark.parametrize(
    ("billed", "further", "unbilled"),
    [
        (compressor, {"PelRod": rod}, "PelRod"),
        (compressor, {"y": rod}, "y"),
        (compressor, {"QBackup_flow": rod}, "QBackup_flow"),
        (compressor, {"PCom": compressor, "PPump": pump}, "PPump"),
        (compressor, {"PRadiatorFan": pump}, "PRadiatorFan"),
        (compressor, {"PPump": lambda *_: 60}, None),
        (lambda heat: compressor(heat) + rod(heat) + 15, {"PCom": compressor, "PelRod": rod}, None),
        (lambda heat: compressor(heat) + rod(heat), {"QRod_flow": rod}, None),
        (compressor, {"PHeating": lambda heat, _: heat, "y": lambda _, time: 500 * math.sin(time / 1e4)}, None),
        (compressor, dict.fromkeys(("QWall_flow", "solarGain", "PLoss", "PPV"), lambda _, time: time / 50), None),
        (compressor, {"y": lambda *_: math.nan}, None),
    ],
)
def test_an_output_that_is_not_billed(kind, billed, further, unbilled):
    warnings = found(UNBILLED, job_on({"kind": kind, "electricity": billed, "further": further}), rising)
    assert [warning.partition(" varies")[0] for warning in warnings] == [f"The output {unbilled}"] * bool(unbilled)


def test_a_table_of_cops_bills_no_consumer_unless_it_replaces_the_meter():
    traits = {"electricity": compressor}
    (warning,) = found(UNBILLED, job_on(traits, {"power": None, "cop": 3}), rising)
    assert "The output P varies" in warning and "in place of `cop`" in warning
    assert found(UNBILLED, job_on(traits, {"power": False, "cop": 3}), rising) == []


@pytest.mark.parametrize(
    ("kind", "keys", "is_guessed"),
    [
        ("fraction", {"power": False, "cop": 3, "delivered_heat": False}, True),
        ("fraction", {"power": False, "cop": 3}, False),
        ("fraction", {"delivered_heat": False}, False),
        ("heat_flow", {"power": False, "cop": 3, "delivered_heat": False}, False),
    ],
)
def test_a_bill_from_a_valves_position(kind, keys, is_guessed):
    warnings = found(GUESSED_HEAT, job_on({"kind": kind}, keys))
    assert ["as `delivered_heat`, which may be Q0." in warning for warning in warnings] == [True] * is_guessed


LIGHT = {"air": 5e5}
"""In a step, 1 W warms its air by about (1 − exp(−900 × 600 / 5e5)) / 600 = 1.1e-3 K, of which a third is left a step
later. So proportional control is unstable from a gain of (1 + 1/3) / 1.1e-3 = 1,200 W/K on."""


def proportional(gain, by_name=False):
    def decide(observation):
        heat = np.clip(2000 + gain * (KELVIN + 21 - observation.temperature), 0, RATED)
        return Action(inputs={"u0": heat[0]}) if by_name else heat

    return decide


def own_job(keys=()):
    controller = UserControllerSettings.model_construct(kind="own.py:Own")
    return replace(job_on(LIGHT, keys, days=2), controller=controller)


@pytest.mark.parametrize("by_name", [False, True])
def test_a_controller_whose_gain_is_too_high(by_name):
    (warning,) = found(OSCILLATION, own_job(), proportional(1600, by_name))
    assert "oscillates from step to step, and T0 with it" in warning
    assert found(OSCILLATION, own_job(), proportional(700, by_name)) == []


@pytest.mark.parametrize(
    "decide",
    [
        lambda seen: RATED * (seen.temperature < KELVIN + 21),
        lambda seen: Action(inputs={"u0": RATED * (seen.temperature[0] < KELVIN + 21)}),
        lambda seen: [seen.capacity * (seen.index % 2)],
    ],
    ids=["on/off", "on/off by name", "pulses"],
)
def test_switching_by_design_is_no_oscillation(decide):
    assert found(OSCILLATION, own_job({"capacity": [[-10, RATED], [10, 1.5 * RATED]]}), decide) == []


@pytest.mark.parametrize(
    ("kind", "is_exempt"),
    [(kind, True) for kind in ("on-off", "hysteresis-basic", "pc", "psc", "pc-basic", "psc-basic")]
    + [("thermostat", False), ("price-setpoint", False)],
)
def test_only_a_rule_that_switches_by_design_may_swing(kind, is_exempt):
    job = replace(own_job(), controller=BUILT_IN[kind].settings(kind=kind))
    assert bool(found(OSCILLATION, job, proportional(1600))) != is_exempt


MODULATING = [kind for kind, (each, _) in BUILT_IN.items() if each.asks_for_heat and not each.switches_by_design]


@pytest.mark.parametrize("kind", MODULATING)
def test_an_oscillation_is_laid_to_the_controller_with_a_key_that_it_has(kind):
    job, settings = own_job(), BUILT_IN[kind].settings
    trace = job.simulate([0, 0], Rule(proportional(1600)))
    (warning,) = plausibility.findings(job.building, settings(kind=kind), trace, job.conditions, 900)[OSCILLATION]
    (key,) = re.findall(r"`(\w+)`", warning)
    assert key in settings.model_fields and "not the model's" in warning


def test_cycling_at_the_minimum_part_load_is_no_oscillation():
    def decide(seen):
        return [(3000 + seen.index) * (seen.index % 2)]

    assert found(OSCILLATION, own_job({"least_modulation": 0.7}), decide) == []
    assert found(OSCILLATION, own_job(), decide)


def test_a_small_zone_that_gets_a_large_ones_heat():
    job = job_on({"sizes": (1, 0.04)})
    (warning,) = found(TEMPERATURES, job, lambda _: [1500, 1500])
    assert warning.startswith("Heating takes T1 above 40 °C") and "`zone_capacity`" in warning
    assert found(TEMPERATURES, job, lambda _: [1500, 60]) == []


def test_zone_capacity_is_advised_where_it_is_the_cure():
    uneven = {"sizes": (1, 0.02)}
    assert "as `zone_capacity`" in found(TEMPERATURES, job_on(uneven))[0]
    assert found(TEMPERATURES, job_on(uneven, {"zone_capacity": [RATED, 0.02 * RATED]})) == []

    valves = job_on({"kind": "fraction", "sizes": (1, 1), "mass": 1e5})
    assert "zone_capacity" not in found(TEMPERATURES, valves, lambda _: [RATED, RATED])[0]


@pytest.mark.parametrize(
    ("gains", "words"), [(0, None), (42, None), (80, "rises above 60 °C"), (-30, "far colder than outdoors")]
)
def test_an_unheated_zone_may_freeze_or_bake_within_reason(gains, words):
    """It settles at the outdoor temperature, which is from −4 to 9 °C, plus `gains` K."""
    warnings = found(TEMPERATURES, job_on(LIGHT | {"mass": 1e5, "gains": gains * LOSS}), lambda _: [0])
    assert [words in warning for warning in warnings] == [True] * bool(words)
