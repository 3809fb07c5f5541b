"""Faults of the mapping are found in rooms of unlike size, and sound rooms that look like them get no warning."""

from dataclasses import replace

import numpy as np
import pytest

from harness import Action, RunError
from harness.core.channels import TEMPERATURE
from harness.export.job import Override
from harness.master import Rule
from harness.scenario.controllers import UserControllerSettings
from harness.system.heartbeat import STEP
from harness.validation import testbed
from tests.control.halls import job
from tests.study.flat import flat
from tests.support import KELVIN

HOUSE = {"capacities": (1e6, 3e6, 8e6), "losses": (20, 50, 120)}
VALVES = HOUSE | {"emitters": (600, 1500, 3500)}


def warnings_of(building, kind="thermostat", **options):
    return job(building, kind, **options).execute([0, 0]).warnings


def wrapped(building, kind, name):
    """The building as if its inputs were those of a wrapper."""
    overrides = [Override(name.format(i), kind, "Real", f"u{i}", f"flag{i}") for i in range(building.zones)]
    return replace(building, overrides=tuple(overrides))


@pytest.mark.parametrize("kind", ["thermostat", "on-off", "hysteresis"])
@pytest.mark.parametrize("traits", [HOUSE, VALVES])
def test_sound_rooms_get_no_warning(kind, traits):
    assert warnings_of(flat({"zone_capacity": VALVES["emitters"]}, **traits), kind) == []


@pytest.mark.parametrize(
    ("at_port", "is_heater"),
    [
        (lambda celsius: 20 * np.maximum(25 - celsius, 0), True),
        (lambda celsius: 0 * celsius, False),
        (lambda celsius: 0 * celsius + 100, False),
        (lambda celsius: 150 - 2 * celsius, False),
        (lambda celsius: 100 - 30 * celsius, False),
        (lambda celsius: 20 * (20 - celsius), False),
    ],
    ids=["weak heater", "nothing", "gains", "gains and a window", "gains and walls", "neighbour"],
)
def test_other_heat_at_a_heat_port(at_port, is_heater):
    building = wrapped(flat(at_port=at_port, **HOUSE), "port", "room{}.port")
    found = job(building).free_heat_warnings([0, 0])
    assert ["enters at room0.port, room1.port, room2.port, so" in each for each in found] == [True] * is_heater


@pytest.mark.parametrize("kind", ["thermostat", "on-off", "hysteresis"])
def test_zone_capacities_in_the_wrong_order(kind):
    (warning,) = warnings_of(flat({"zone_capacity": [3500, 1500, 600]}, **HOUSE), kind)
    assert warning.startswith("`zone_capacity` keeps T2 outside the comfort band, at 600 W")


def test_zone_capacity_is_not_blamed_while_the_heat_pump_is_at_its_own():
    assert warnings_of(flat({"zone_capacity": [200, 500, 1200], "capacity": 1900}, **HOUSE)) == []


def test_zone_capacity_is_not_blamed_for_warming_up():
    lower = np.full((288, 3), KELVIN + 23)
    building = flat({"zone_capacity": [600, 1500, 2800]}, **HOUSE)
    trace = job(building, columns={"lower": lower}).simulate([0, 0])
    assert trace[TEMPERATURE][24, 2] < lower[0, 2] - 0.5
    assert warnings_of(building, columns={"lower": lower}) == []


@pytest.mark.parametrize(
    ("electricity", "follows"),
    [
        (lambda _heat, celsius: 600 * np.clip(21 - celsius, 0, 1).sum(), False),
        (lambda heat, celsius: 600 * np.clip(21 - celsius, 0, 1).sum() + heat.sum() / 100, False),
        (lambda _heat, _celsius: 900.0, False),
        (lambda heat, _celsius: 20_000 + heat.sum() / 3, True),
    ],
    ids=["own control", "own control and a pump", "constant", "large base load"],
)
def test_the_billed_power_must_follow_the_heat(electricity, follows):
    found = job(flat(electricity=electricity, **VALVES)).check_control_inputs([0, 0])
    assert [each.startswith("The billed electricity P does not follow") for each in found] == [True] * (not follows)


@pytest.mark.parametrize("kind", ["thermostat", "on-off"])
@pytest.mark.parametrize("share", [0.01, 0.1])
def test_emitters_far_below_the_capacity(kind, share):
    found = warnings_of(flat(**HOUSE, emitters=tuple(share * each for each in VALVES["emitters"])), kind)
    assert any("saturates far below the stated capacity" in each for each in found)


@pytest.mark.parametrize(
    ("electricity", "words"),
    [(lambda heat, _: -heat.sum() / 3, "Its sign is"), (lambda heat, _: heat.sum() / 3 - 500, "such as PV")],
)
def test_a_wrong_sign_is_told_from_generation(electricity, words):
    (warning,) = warnings_of(flat(electricity=electricity, **HOUSE), "on-off")
    assert words in warning


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (Action(inputs={"val0.y": np.nan}), "the input 'val0.y' to NaN"),
        (Action([0, 0, 0], inputs={"val0.y": 1}), "the input 'val0.y', and also"),
        (Action(inputs={"val0.u": 1}), "val0.y"),
    ],
)
def test_errors_on_named_inputs_have_the_scenarios_names(action, words):
    own = UserControllerSettings.model_construct(kind="own.py:Own")
    named = replace(job(wrapped(flat(**VALVES), "input", "val{}.y")), controller=own)
    with pytest.raises(RunError, match=words):
        named.simulate([0, 0], Rule(lambda _: action))


def test_the_step_test_of_a_validation_shows_its_progress(monkeypatch):
    heartbeat, seen = [0, 0], []

    def electricity(heat, _celsius):
        seen.append(heartbeat[STEP])
        return heat.sum() / 3

    monkeypatch.setattr(testbed, "logged_run", lambda *_: None)
    building = flat(electricity=electricity)
    testbed.Testbed(building, None, 900, heartbeat).closed_loop(job(building), [])
    assert max(seen) >= 24
