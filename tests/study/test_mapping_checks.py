"""A run notices a wrong mapping by itself."""

import warnings

import pytest

import harness
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.plant import rooms
from tests.plant.conftest import workshop  # noqa: F401
from tests.support import scenario_file, write

VALVES = {"control": {"name": "valve", "min": "0", "max": "1"}}
AS_VALVES = f'fraction = "valve"\nparameters.law = {rooms.VALVE}\n'
TABLE = "power = false\nenergy = false\ndelivered_heat = false\ncop = 3\n"
FROST = "time,outdoor_temperature [°C],irradiance [W/m2],price [EUR/kWh]\n" + "".join(
    f"2024-01-0{1 + hour // 24} {hour % 24:02}:00,-8,0,0.3\n" for hour in range(48)
)


@pytest.fixture
def study(workshop, tmp_path):  # noqa: F811
    def load(keys, signals=(), **choices):
        path = scenario_file(tmp_path, f'[buildings.rooms]\nfmu = "{workshop.fmu(signals)}"\n{keys}')
        choices = {"controllers": "hysteresis", "comfort": "base"} | choices
        return harness.load(path, data=write(tmp_path, "frost.csv", FROST), **choices)

    return load


def warnings_of(scenario):
    plan = StudyPlan(scenario, expand(scenario), Progress())
    return plan.job(plan.planned_runs[0]).execute([0, 0]).warnings


@pytest.mark.parametrize(
    ("keys", "signals"),
    [
        ("", {}),
        ("delivered_heat = false", {}),
        ("parameters.heatLag = 7200\nparameters.powerLag = 600", {}),
        ("parameters.least = 0.6\ndelivered_heat = false", {}),
        (AS_VALVES, VALVES),
    ],
)
def test_a_sound_mapping_gets_no_warning(study, keys, signals):
    assert warnings_of(study(keys, signals)) == []


@pytest.mark.slow
def test_an_input_without_effect_fails_the_study_once_and_is_named(study):
    scenario = study(AS_VALVES + TABLE + "parameters.rated = 0", VALVES, controllers=["hysteresis", "pc", "psc", "mpc"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = harness.run(scenario, jobs=1)
    assert len(results.failures) == 4 and len(caught) == 1
    assert "the control input valve[1], valve[2] has no effect" in str(caught[0].message)


def test_one_input_without_effect_is_warned_of(study):
    idle, guessed = warnings_of(study(AS_VALVES + TABLE + "parameters.rated = [4000, 0]", VALVES))
    assert idle == "The control input valve[2] has no effect on any zone's temperature."
    assert "guessed from the position of valve[1], valve[2]" in guessed


@pytest.mark.parametrize("reported", ["", "delivered_heat = false"])
def test_a_power_that_stays_zero_fails_the_run(study, reported):
    with pytest.raises(harness.RunError, match="fault shows no electricity at all"):
        warnings_of(study(f'power = {{ name = "fault", unit = "W" }}\nenergy = false\n{reported}'))


@pytest.mark.parametrize(("unit", "joule", "words"), [("J", 1e3, "COP above 100"), ("kJ", 1, "COP below 0.01")])
def test_electricity_in_the_wrong_unit_fails_the_run(study, unit, joule, words):
    with pytest.raises(harness.RunError, match=words):
        warnings_of(study(f"parameters.joule = {joule}", {"EEle": {"unit": unit}}))


@pytest.mark.parametrize(("joule", "words"), [(10, "COP above 15"), (0.1, "COP below 0.7"), (-1, "Its sign is")])
def test_implausible_electricity_is_warned_of(study, joule, words):
    (warning,) = warnings_of(study(f"parameters.joule = {joule}"))
    assert words in warning and "EEle" in warning


@pytest.mark.parametrize("reported", ["", "delivered_heat = false"])
def test_heat_that_saturates_far_below_the_capacity_is_warned_of(study, reported):
    keys = f'setpoint = "TSet"\nparameters = {{ law = {rooms.P_THERMOSTAT}, gain = 40 }}\n{reported}'
    keys += "\ninputs.cooler = 400"
    (warning,) = warnings_of(study(keys, {"control": {"name": "TSet", "unit": "K"}, "cooler": {}}))
    assert "saturates far below the stated capacity" in warning


@pytest.mark.parametrize("law", [rooms.P_THERMOSTAT, rooms.WINDING_PI, rooms.HYSTERESIS])
@pytest.mark.slow
def test_crossed_set_points_of_an_fmus_own_thermostats_are_warned_of(study, law):
    signals = {"control": {"name": "TSet", "unit": "K", "start": [293.15] * 2}, "cooler": {}}
    keys = f"parameters.law = {law}\ninputs.cooler = 400\n"
    assert warnings_of(study(keys + 'setpoint = "TSet"', signals)) == []
    found = warnings_of(study(keys + 'setpoint = ["TSet[2]", "TSet[1]"]', signals))
    assert 'which is ["TSet[1]", "TSet[2]"]' in found[0]
