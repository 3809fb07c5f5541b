"""Stepping each kind of FMU, against the closed form of two first-order rooms."""

import numpy as np
import pytest
from pytest import approx

from harness.buildings import export, prepare
from harness.core.errors import RunError
from harness.plant import RunningBuilding
from harness.scenario.building import BuildingSettings
from tests.plant import rooms
from tests.plant.rooms import CAPACITY, COLD, COP, STEP, building, drive, exact

KINDS = [{"version": version, "exchange": exchange} for version in (2, 3) for exchange in (False, True)]
NO_HEAT_PUMP = dict.fromkeys(["PEle", "EEle", "QMax_flow", "QCooMax_flow", "QHea_flow"])
FIXED_STEP = {"canHandleVariableCommunicationStepSize": "false"}


def check_against_closed_form(house, start_time=0.0, tolerance=1e-4, capacity_is_late=False):
    random = np.random.default_rng(1)
    expected = np.full(2, 293.15)
    before = None
    with RunningBuilding(house, STEP, start_time) as plant:
        for _ in range(12):
            celsius = random.uniform(-10, 10)
            sun = random.uniform(0, 300)
            heat = random.uniform(0, 1500, 2)
            temperature, capacity = plant.sense(COLD + celsius, sun)
            assert temperature == approx(expected, abs=tolerance)
            assert capacity == approx(CAPACITY + 50 * (celsius if before is None else before))
            before = celsius if capacity_is_late else None
            energy, delivered = plant.advance(heat)
            assert energy == approx(heat.sum() / (COP + 0.05 * celsius) * STEP, rel=1e-5)
            assert delivered == approx(heat, rel=1e-5)
            expected = exact(expected, heat, COLD + celsius, sun)


@pytest.mark.parametrize("start_time", [0.0, 3e7])
@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.usefixtures("each_solver")
def test_each_version_and_interface_follows_the_closed_form(workshop, kind, start_time):
    check_against_closed_form(building(workshop.fmu(**kind)), start_time)


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(
    ("temperature", "power", "energy", "parameters"),
    [
        ("degC", "kW", "kWh", rooms.CELSIUS | {"watt": 1e3, "joule": 3.6e6}),
        ("°F", "W", "Wh", rooms.FAHRENHEIT | {"joule": 3600}),
    ],
)
def test_other_names_and_units_give_the_same_physics(workshop, declared, temperature, power, energy, parameters):
    roles = {
        "TOut": ("outdoor_temperature", "weather.T", temperature),
        "control": ("heat_flow", ["kitchen", "attic"], power),
        "TZon": ("zone_temperature", ["room[1].T", "room[2].T"], temperature),
        "QHea_flow": ("delivered_heat", "Q", power),
        "PEle": ("power", "P", power),
        "EEle": ("energy", "meter", energy),
        "QMax_flow": ("capacity", "most", power),
    }
    signals = {key: {"name": name} | ({"unit": unit} if declared else {}) for key, (_, name, unit) in roles.items()}
    keys = {role: name if declared else {"name": name, "unit": unit} for role, name, unit in roles.values()}
    keys["zone_temperature"] = {"name": "room.T", "unit": temperature}
    check_against_closed_form(building(workshop.fmu(signals), parameters=parameters, **keys))


def test_a_unit_is_understood_from_its_definition(workshop):
    signals = {key: rooms.STANDARD[key] | {"unit": "Btu/h"} for key in ("control", "QHea_flow", "PEle", "QMax_flow")}
    check_against_closed_form(building(workshop.fmu(signals), parameters={"watt": 1055.05585 / 3600}))


def test_single_precision_signals(workshop):
    signals = {key: rooms.STANDARD[key] | {"type": "Float32"} for key in ("TOut", "control", "TZon")}
    check_against_closed_form(building(workshop.fmu(signals, version=3)))


def test_elements_of_an_array_can_be_mapped_apart(workshop):
    keys = {"heat_flow": "QReq_flow[2]", "zone_temperature": "TZon[2]", "delivered_heat": "QHea_flow[2]"}
    fmu = workshop.fmu(version=3, lenient=True)
    house = building(fmu, inputs={"QReq_flow[1]": 600}, parameters={"C[1]": 1e6}, **keys)
    with RunningBuilding(house, STEP) as plant:
        temperature, energy, _ = drive(plant, [[900]])
    assert temperature == approx(exact(293.15, 900)[1:], abs=1e-6)
    assert energy == approx(1500 / COP * STEP)


def test_outputs_that_update_only_in_a_step_are_not_a_step_late(workshop):
    check_against_closed_form(building(workshop.fmu({"EEle": None}), parameters={"lazy": 1}))


def test_capacity_is_fresh_when_outputs_update_only_in_a_step_and_heat_lags(workshop):
    with RunningBuilding(
        building(workshop.fmu(), parameters={"lazy": 1, "heatLag": 600, "powerLag": 600}), STEP
    ) as plant:
        drive(plant, [[500, 500]])
        assert plant.sense(COLD + 10, 0.0)[1] == approx(CAPACITY + 500)


def test_a_fixed_step_is_kept_and_late_outputs_give_the_right_energy(workshop):
    house = building(workshop.fmu({"EEle": None}, offer=FIXED_STEP), parameters={"lazy": 1, "fixedStep": 1})
    with RunningBuilding(house, STEP) as plant:
        _, energy, _ = drive(plant, [[600, 300], [0, 0], [1500, 1500]])
    assert energy == approx(np.array([900, 0, 3000]) / COP * STEP)


def test_the_step_must_be_a_multiple_of_an_internal_one(workshop):
    house = building(workshop.fmu(version=3, offer={"fixedInternalStepSize": "180"}), parameters={"fixedStep": 1})
    check_against_closed_form(house, capacity_is_late=True)
    with pytest.raises(RunError, match="multiple"):
        RunningBuilding(house, 600)


@pytest.mark.parametrize("exchange", [False, True])
def test_power_that_moves_within_a_step_is_integrated(workshop, exchange):
    lag = 300
    with RunningBuilding(
        building(workshop.fmu({"EEle": None}, exchange=exchange), parameters={"powerLag": lag}), STEP
    ) as plant:
        _, energy, _ = drive(plant, [[1500, 1500]])
    assert energy == approx(1000 * (STEP - lag * (1 - np.exp(-STEP / lag))), rel=2e-3)


def test_heat_that_lags_is_reported_as_its_mean(workshop):
    lag = 1800
    with RunningBuilding(building(workshop.fmu(), parameters={"heatLag": lag}), STEP) as plant:
        _, _, heat = drive(plant, [[1000, 0]] * 3)
    means = 1000 * (1 + lag / STEP * np.diff(np.exp(-np.arange(4) * STEP / lag)))
    assert np.array(heat)[:, 0] == approx(means, rel=2e-3)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("moment", [1000.0, 900.0])
@pytest.mark.usefixtures("each_solver")
def test_a_time_event_acts_at_its_time(workshop, version, moment):
    with RunningBuilding(
        building(workshop.fmu(version=version, exchange=True), parameters={"stoveTime": moment}), STEP
    ) as plant:
        temperature, _, _ = drive(plant, [[0, 0]] * 2)
    assert temperature == approx(exact(exact(293.15, 0, seconds=moment), 500, seconds=1800 - moment), abs=2e-5)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.usefixtures("each_solver")
def test_a_state_event_acts_at_its_time(workshop, version):
    """The rooms cool freely until their thermostats, held at 20.4 ± 0.5 °C, switch on."""
    signals = {"control": {"name": "TSet"}, "cooler": {"name": "QReq_flow"}}
    fmu = workshop.fmu(signals, version=version, exchange=True)
    with RunningBuilding(building(fmu, inputs={"TSet": 293.55}, parameters={"law": rooms.HYSTERESIS}), STEP) as plant:
        _, energy, _ = drive(plant, [[0, 0]])
    switched = 0.02 * np.array([2e6, 3e6]) * np.log(20 / 19.9)
    assert energy == approx([2500, 1500] @ (STEP - switched) / COP, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS[:2], ids=str)
def test_gains_constants_and_columns_reach_their_inputs(workshop, kind):
    signals = {"QInt_flow": {"unit": "W"}, "extra": {"unit": "W"}, "HGloHor": {"name": "lamps", "type": "Integer"}}
    inputs = {"extra": {"column": "oven", "unit": "kW"}, "lamps": 20}
    house = building(workshop.fmu(signals, **kind), inputs=inputs)
    assert house.takes_gains and house.columns == ("oven",)
    with RunningBuilding(house, STEP) as plant:
        plant.sense(COLD, 0.0, gains=np.array([100.0, 200.0]), columns={"oven": 0.3})
        plant.advance(np.zeros(2))
        first, _ = plant.sense(COLD, 0.0, columns={"oven": 0.0})
        plant.advance(np.zeros(2))
        second, _ = plant.sense(COLD, 0.0, columns={"oven": 0.0})
        with pytest.raises(RunError, match="column 'oven'"):
            plant.sense(COLD, 0.0)
    assert first == approx(exact(293.15, [440, 540]), abs=2e-5)
    assert second == approx(exact(first, [40, 40]), abs=2e-5)


def test_gains_with_no_input_for_them_are_not_dropped(workshop):
    with RunningBuilding(building(workshop.fmu()), STEP) as plant, pytest.raises(RunError, match="gains"):
        plant.sense(COLD, 0.0, gains=np.ones(2))


def test_one_input_can_serve_all_zones(workshop):
    with RunningBuilding(building(workshop.fmu({"control": {"name": ["QReq_flow"]}})), STEP) as plant:
        _, _, heat = drive(plant, [[300, 400]])
    assert heat[0] == approx([700, 0])


@pytest.mark.parametrize(
    ("request_", "limit", "cooling", "heat", "cop"),
    [
        ([600, 300], np.inf, False, [600, 300], 2.5),
        ([4000, 2000], np.inf, False, [2000, 1000], 2.5),
        ([300, 299], np.inf, False, [0, 0], 2.5),
        ([300, 300], np.inf, False, [300, 300], 2.5),
        ([2000, 1000], 600, False, [1000, 500], 2.5),
        ([2000, 1000], 200, False, [0, 0], 2.5),
        ([-3000, -1000], np.inf, True, [-1500, -500], 4),
    ],
)
def test_the_scenario_supplies_the_heat_pump(workshop, request_, limit, cooling, heat, cop):
    table = {"cop": [[-10, 2], [10, 3]], "capacity": [[-20, 1000], [-10, 3000]], "least_modulation": 0.2}
    house = building(workshop.fmu(NO_HEAT_PUMP), cooling_cop=4, cooling_capacity=2000, **table)
    with RunningBuilding(house, STEP) as plant:
        assert plant.sense(COLD, 0.0, cooling)[1] == (2000 if cooling else 3000)
        temperature, energy, delivered = drive(plant, [request_], limit, cooling)
    assert delivered[0] == approx(heat)
    assert energy == approx(abs(sum(heat)) / cop * STEP)
    assert temperature == approx(exact(293.15, heat), abs=1e-6)


def test_the_table_charges_for_the_heat_that_the_building_took(workshop):
    house = building(workshop.fmu(NO_HEAT_PUMP | {"QHea_flow": {}}), cop=2, capacity=10_000)
    with RunningBuilding(house, STEP) as plant:
        assert drive(plant, [[4000, 4000]])[1] == approx(CAPACITY / 2 * STEP)


def test_a_building_without_cooling_says_so(workshop):
    house = building(workshop.fmu({"QCooMax_flow": None}))
    assert not house.can_cool
    with RunningBuilding(house, STEP) as plant, pytest.raises(RunError, match="cannot cool"):
        plant.sense(COLD, 0.0, cooling=True)


@pytest.mark.parametrize("offer", [{}, FIXED_STEP], ids=["variable", "fixed"])
def test_an_fmu_with_no_outputs_before_its_first_step(workshop, offer):
    house = building(workshop.fmu(offer=offer), parameters={"lazy": 2})
    with RunningBuilding(house, STEP) as plant:
        start, capacity = plant.sense(COLD, 0.0)
        temperature, energy, _ = drive(plant, [[900, 600]])
    assert (*start, capacity) == approx((293.15, 293.15, CAPACITY), abs=0.05)
    assert temperature == approx(exact(start, [900, 600]), abs=1e-4)
    assert energy * COP / 1500 == approx(STEP, abs=0.01), "all but the milliseconds in which it was probed"


def test_a_capacity_that_the_model_only_reports_is_enforced(workshop):
    with RunningBuilding(building(workshop.fmu(), capacity={"name": "rated[2]", "unit": "W"}), STEP) as plant:
        assert drive(plant, [[2000, 1000]])[2][0] == approx([1000, 500])


def test_an_alias_in_fmi_3(workshop):
    fmu = workshop.fmu({"TZon": {"name": "air", "unit": "K", "alias": "TZon"}}, version=3)
    check_against_closed_form(building(fmu))


@pytest.mark.slow
def test_the_bundled_office_heats_and_cools_within_a_limit():
    settings = BuildingSettings(zones=2)
    with RunningBuilding(prepare("office", settings, export(settings)), STEP) as plant:
        for cooling, outdoor, cop in ((False, 275.15, 2.71), (True, 303.15, 3.35)):
            request = np.full(2, (-1 if cooling else 1) * plant.sense(outdoor, 0.0, cooling)[1] / 2)
            energy, heat = plant.advance(request, 1000)
            assert (energy / STEP, abs(heat.sum())) == approx((1000, 1000 * cop), rel=1e-5)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("offer", "lazy"), [({}, 0), ({}, 1), ({}, 2), (FIXED_STEP, 2)])
def test_an_fmu_is_given_the_stop_time_and_is_never_stepped_past_it(workshop, version, offer, lazy):
    house = building(workshop.fmu(version=version, offer=offer), parameters={"lazy": lazy})
    with RunningBuilding(house, STEP, duration=3 * STEP) as plant:
        assert drive(plant, [[900, 600]] * 3)[1] == approx(1500 / COP * STEP, rel=1e-4)
        with pytest.raises(RunError, match="past the stop time"):
            plant.advance(np.zeros(2))
