"""Sizes in the wrong unit, and keys without an effect."""

import json

import pytest

import harness
from harness.scenario.runs import expand
from harness.study.checks import parameter_units, sizes
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.conftest import ROOT
from tests.home.homes import COTTAGE, data_file, home, loaded
from tests.support import cli


def warnings_of(scenario, capacity=14_000.0):
    plan = StudyPlan(scenario, expand(scenario), Progress())
    found = []
    for case in plan.planned_runs:
        found += sizes.warnings(case.run, case.building, plan.data[case.data]["currency"], capacity)
        found += parameter_units.warnings(case.run, case.building)
        found += plan.idle_keys.warnings(case.run)
    return list(dict.fromkeys(found))


def parameters(**values):
    return {f"buildings.floor.parameters.{name}": value for name, value in values.items()}


@pytest.mark.parametrize(
    ("key", "wrong", "unit", "right"),
    [
        ("site.pv.kwp", 8000, "Wp", 8),
        ("site.pv.kwp", 0.008, "MWp", 8),
        ("site.battery.capacity_kwh", 10000, "Wh", 10),
        ("site.battery.power_kw", 0.005, "MW", 5),
        ("site.export_limit_kw", 600, "W", 0.6),
        ("site.household.yearly_kwh", 3.5, "thousands", 3500),
        ("site.household.yearly_kwh", 3.5e6, "Wh", 3500),
        ("site.hot_water.yearly_kwh", 2.1, "thousands", 2100),
        ("tariff.feed_in", 4.5, "cents", 0.045),
        ("tariff.surcharge", 3, "cents", 0.03),
        ("tariff.price", 0.0003, "each Wh", 0.3),
        ("buildings.floor.parameters.VTan", 250, "litres", 0.25),
        ("buildings.floor.parameters.QRat_flow", 6, "kW", 6000),
        ("buildings.floor.parameters.aSol", 4, "percent", 0.04),
        ("buildings.floor.home.rated_heat_kw", 0.006, "MW", 6),
    ],
)
def test_a_wrong_unit_is_named_with_the_value_that_mends_it(key, wrong, unit, right):
    (warning,) = warnings_of(loaded({key: wrong}, "home-solar"))
    assert warning.startswith(f"{key} = ")
    assert warning.endswith(f"{unit}. If so, write {right}.")
    assert not warnings_of(loaded({key: right}, "home-solar"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"power_limits": [{"kw": 0}, {"kw": 1500}]}, "power_limits.1.kw = 1500 is far too large"),
        (home(floor_areas=[700, 590, 320]), "square feet"),
        (home(floor_areas=[700, 590], design_heat_load_kw=6), "square feet"),
        (parameters(cMas=165), "kJ/(m²·K)"),
        (parameters(GTan=0.6), "kW/K"),
        ({"buildings.floor": {"parameters": {"T_start": 21}}}, "°C. If so, write 294.15"),
        ({"buildings.floor": {"parameters": {"ROut": 73}}}, "K/kW"),
        ({"buildings.floor": COTTAGE | {"capacity": 6}}, "kW. If so, write 6000"),
        ({"buildings.floor": COTTAGE | {"capacity": [[-7, 5], [7, 6]]}}, "capacity.0.1 = 5"),
        (home(tank_litres=0) | {"site.hot_water.lower": 40}, "[site.hot_water] has no effect on 'floor'"),
        (home(tank_litres=0) | {"site.hot_water": {}}, "[site.hot_water] has no effect on 'floor'"),
        (home(tank_litres=0) | parameters(VTan=0.3), "VTan has no effect"),
        (home(rated_heat_kw=7) | parameters(QRat_flow=5000), "rated_heat_kw has no effect"),
        (home(design_outdoor_temperature=-5), "design_outdoor_temperature has no effect"),
        ({"site.export_limit_kw": 5}, "export_limit_kw has no effect"),
        ({"sensor.seed": 4}, "without sensor.noise"),
        ({"signal.carbon_price": 100}, "without signal.carbon_weight"),
        ({"boptest.price": "constant"}, "[boptest] has no effect"),
        ({"period.step": "1h", "power_limits": [{"from": "17:15", "to": "18:00", "kw": 1}]}, "no step of 1h starts"),
    ],
)
def test_a_doubtful_setting_gets_one_warning(changes, words):
    (warning,) = warnings_of(loaded(changes))
    assert words in warning


def test_a_price_file_beside_a_fixed_price_has_no_effect(tmp_path):
    file = data_file(tmp_path)
    changes = {"data.weather": file, "data.prices": file, "tariff.price": 0.3}

    assert "data.prices has no effect" in warnings_of(loaded(changes))[0]
    assert not warnings_of(loaded(changes | {"tariff.feed_in": "market"}))


@pytest.mark.parametrize(
    "changes",
    [
        {"site.pv.kwp": 0.4, "site.battery.capacity_kwh": 1, "site.battery.power_kw": 0.8, "site.export_limit_kw": 0},
        {"site.pv.kwp": 100, "site.household.yearly_kwh": 40_000},
        home(floor_areas=[2000] * 3, design_heat_load_kw=200, tank_litres=8000) | {"site.pv.kwp": 400},
        {"tariff.price": 45, "tariff.currency": "HUF", "tariff.feed_in": 5},
        {"sensor.seed": 4, "sweep": {"values": {"sensor.noise": [0, 0.1]}}},
        {"period.step": "1h", "power_limits": [{"from": "17:15", "to": "18:15", "kw": 1}]},
    ],
)
def test_unusual_but_sound_settings_get_none(changes):
    assert not warnings_of(loaded(changes, "home-solar"))


def test_a_limit_is_judged_by_the_size_of_any_building():
    scenario = loaded({"buildings.floor": COTTAGE, "power_limits": [{"kw": 1500}]})
    assert warnings_of(scenario, capacity=6e3)
    assert not warnings_of(scenario, capacity=6e6)


@pytest.mark.parametrize("name", sorted({file.stem for file in (ROOT / "scenarios").glob("*.toml")} - {"paper"}))
def test_the_bundled_scenarios_get_none(name):
    assert not warnings_of(harness.load(name, days=1))


@pytest.mark.slow
def test_the_warnings_reach_the_terminal_the_record_and_the_report(tmp_path):
    changes = ("--set", "power_limits=[{kw=1500}]", "--set", "site.hot_water.lower=40")
    choices = ("--building", "low", "--comfort", "base", "--controller", "hysteresis", "--days", 1)
    done = cli("run", *choices, *changes, "--jobs", 1, "--out", tmp_path)

    (run,) = json.loads((tmp_path / "run.json").read_text())["runs"]
    page = (tmp_path / "report.html").read_text()
    for text in (" ".join((done.stdout + done.stderr).split()), " ".join(run["warnings"]), page):
        assert "If so, write 1.5." in text
        assert "[site.hot_water] has no effect" in text
