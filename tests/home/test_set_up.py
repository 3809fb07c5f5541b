"""`[buildings.NAME.home]`: the FMU does what the table states, and an impossible set-up is refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.buildings.home.performance_map import performance_map
from harness.core.errors import InputError
from harness.plant import RunningBuilding
from harness.scenario.home import DataSheetPoint
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.home.homes import cop_and_capacity, home, job_of
from tests.support import KELVIN, scenario_file

SHEET = [
    {"outdoor": -7, "supply": 35, "cop": 2.8, "heat_kw": 7.0},
    {"outdoor": -7, "supply": 55, "cop": 1.9},
    {"outdoor": 2, "supply": 35, "cop": 4.1, "heat_kw": 8.5},
    {"outdoor": 7, "supply": 30, "cop": 5.4, "heat_kw": 9.5},
    {"outdoor": 7, "supply": 45, "cop": 3.6},
]
DAY = 86400


@pytest.mark.parametrize(
    ("keys", "load", "outdoor", "supply"),
    [
        ({"design_heat_load_kw": 7, "design_supply_temperature": 38}, 7000, -12, 38),
        ({"design_heat_load_kw": 12, "design_outdoor_temperature": -16, "emitters": "radiators"}, 12000, -16, 55),
        ({"yearly_demand_kwh": 14400, "degree_days": 2400}, 14400e3 / (2400 * 24) * 32, -12, 33),
    ],
)
def test_the_design_load_holds_20_degrees_at_the_design_supply_temperature(keys, load, outdoor, supply):
    areas = np.array([90.0, 40, 50])
    keys |= {"floor_areas": areas.tolist(), "design_supply_temperature": supply, "rated_heat_kw": 20}
    with RunningBuilding(job_of(home(**keys)).building, 10 * DAY, duration=100 * DAY) as plant:
        for _ in range(8):
            temperature, _ = plant.sense(KELVIN + outdoor, 0)
            plant.advance(load * areas / areas.sum())
            means = {channel.name: recorder.read() for channel, recorder in plant.recorders.items()}
    assert temperature == pytest.approx(KELVIN + 20, abs=1e-3)
    assert means["supply_temperature"] == pytest.approx(KELVIN + supply, abs=1e-3)


def test_the_fmu_meets_the_points_of_a_data_sheet():
    building = job_of(home(data_sheet=SHEET)).building
    for point in SHEET:
        cop, capacity = cop_and_capacity(building, point["outdoor"], point["supply"])
        assert cop == pytest.approx(point["cop"], rel=1e-5)
        assert capacity == pytest.approx(1000 * {-7: 7.0, 2: 8.5, 7: 9.5}[point["outdoor"]])


@given(st.sets(st.integers(-25, 25), min_size=1, max_size=6), st.floats(0.25, 0.5), st.sampled_from([35, 45, 55]))
def test_a_map_passes_through_the_points_of_any_carnot_machine(outdoors, quality, supply):
    def carnot(outdoor, supply):
        return min(quality * (supply + KELVIN + 5) / (supply - outdoor + 10), 15)

    pairs = [(each, supply) for each in outdoors] + [(min(outdoors), supply + 10)]
    points = [DataSheetPoint(outdoor=at, supply=hot, cop=max(carnot(at, hot), 1)) for at, hot in pairs]
    values = performance_map(points)
    for point in points:
        low, high = (
            np.interp(KELVIN + point.outdoor, values["TTab"], values[f"COP{row}Tab"]) for row in ("Low", "Hig")
        )
        assert 1 / low + (1 / high - 1 / low) * (point.supply - 35) / 20 == pytest.approx(1 / point.cop)


def test_equal_points_in_cold_and_warm_weather_describe_a_ground_source():
    tests = [{"supply": 35, "cop": 4.7, "heat_kw": 8}, {"supply": 55, "cop": 2.9}]
    points = [test | {"outdoor": outdoor} for outdoor in (-20, 20) for test in tests]
    building = job_of(home(data_sheet=points)).building

    for outdoor in (-30, -7, 7, 30):
        assert cop_and_capacity(building, outdoor, 35) == pytest.approx((4.7, 8000), rel=1e-5)
        assert cop_and_capacity(building, outdoor, 55) == pytest.approx((2.9, 8000), rel=1e-5)


def sheet(*points):
    return [dict(zip(("outdoor", "supply", "cop"), each, strict=True)) for each in points]


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"floor_areas": [50, -5]}, "floor_areas"),
        ({"floor_areas": [0.01]}, "floor_areas"),
        ({"floor_areas": []}, "floor_areas"),
        ({"tank_litres": -1}, "tank_litres"),
        ({"tank_litres": 0.25}, "too small"),
        ({"design_heat_load_kw": 8000}, "design_heat_load_kw"),
        ({"design_heat_load_kw": 80}, "heat loss of 16.7"),
        ({"design_heat_load_kw": 15}, "supply of 62 °C"),
        ({"yearly_demand_kwh": 120}, "heat loss"),
        ({"yearly_demand_kwh": 9000, "design_heat_load_kw": 5}, "not both"),
        ({"degree_days": 2000}, "yearly_demand_kwh"),
        ({"design_supply_temperature": 308.15}, "design_supply_temperature"),
        ({"design_supply_temperature": 55, "highest_supply_temperature": 50}, "cannot be above"),
        ({"highest_supply_temperature": 25}, "highest_supply_temperature"),
        ({"emitters": "radiator"}, "radiators"),
        ({"data_sheet": sheet((2, 35, 3), (2, 55, 4))}, "must fall as the supply temperature rises"),
        ({"data_sheet": sheet((7, 35, 3), (-7, 55, 4))}, "must fall as the supply temperature rises"),
        ({"data_sheet": sheet((2, 35, 9), (2, 40, 1))}, "as no heat pump's does"),
        ({"data_sheet": sheet((2, 35, 3), (2, 35, 4))}, "two points"),
        ({"data_sheet": SHEET, "rated_heat_kw": 5}, "remove `rated_heat_kw`"),
        ({"data_sheet": SHEET, "heat_pump": "any"}, "not both"),
    ],
)
def test_an_impossible_home_is_refused_when_the_scenario_is_read(keys, told):
    with pytest.raises(InputError, match=f"(?s)home.toml.*buildings.floor.home.*{told}"):
        job_of(home(**keys))


@pytest.mark.parametrize(
    ("name", "value", "told"),
    [
        ("VTan", 0, "above zero"),
        ("TSupMax", 45, "in K"),
        ("TTap", 280, "above TCol"),
        ("COPHigTab", [5] * 7, "COP rises"),
        ("GZon", [[0, 9, 9], [9, 0, 9], [9, 9, 0]], "above the diagonal"),
    ],
)
def test_an_impossible_parameter(name, value, told):
    with pytest.raises(InputError, match=f"buildings.floor.parameters.{name}.*{told}"):
        job_of({f"buildings.floor.parameters.{name}": value})


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"site.pv.kwp": 5}, "needs the location"),
        ({"site.pv.tilt": 30}, "no column 'pv_w'"),
        ({"site.pv.column": False}, "its size as `kwp`"),
        ({"site.pv.kwp": 5, "site.latitude": 49, "site.longitude": 170, "data.timezone": "UTC"}, "falls at night"),
        ({"site.pv.kwp": -5}, "pv.kwp"),
        ({"site.pv.azimuth": -45}, "pv.azimuth"),
        ({"site.pv.losses": 14}, "pv.losses"),
        ({"site.battery.capacity_kwh": -1}, "capacity_kwh"),
        ({"site.battery.power_kw": 5000}, "kW, not W"),
        ({"site.battery.efficiency": 95}, "efficiency"),
        ({"site.battery.initial_charge": 50}, "initial_charge"),
        ({"site.household.yearly_kwh": -1}, "yearly_kwh"),
        ({"site.export_limit_kw": -1}, "export_limit_kw"),
        ({"site.hot_water.lower": 61}, "must be below"),
        ({"site.hot_water.setpoint": 40}, "must lie in the band"),
        ({"tariff.feed_in": 8}, "cents write 0.08"),
        ({"tariff.feed_in": "spot"}, '"market"'),
        ({"calendar.cooling": "01-01..12-31"}, "buildings.floor.*cooling"),
    ],
)
def test_an_impossible_site(changes, told):
    with pytest.raises(InputError, match=f"(?s)home.toml.*{told}"):
        job_of(changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"buildings.floor.parameters.VTan": 0}, r"home\.toml: buildings\.floor\.parameters\.VTan"),
        ({"site.hot_water.lower": 70, "site.hot_water.upper": 80}, "cannot reach the tank's set-point of 75 °C"),
    ],
)
def test_what_only_the_built_home_shows_is_refused_before_any_run(changes, message):
    with pytest.raises(InputError, match=message):
        job_of(changes)


@pytest.mark.parametrize(
    ("table", "controllers", "baseline"),
    [
        ("[buildings.own.home]", ["heating-curve", "hysteresis", "pc", "psc", "mpc", "optimum"], "heating-curve"),
        ("[buildings.high]", ["hysteresis", "pc", "psc", "mpc", "optimum"], "hysteresis"),
    ],
)
def test_a_scenario_that_lists_no_controllers_gets_those_that_suit_it(tmp_path, table, controllers, baseline):
    scenario = harness.load(scenario_file(tmp_path, table), days=1, set={"study.compiler": "embedded"})
    assert scenario.settings.chosen("controllers") == controllers
    assert StudyPlan(scenario, expand(scenario), Progress()).baseline == baseline
