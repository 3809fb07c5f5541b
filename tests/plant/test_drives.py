"""Valves and set-points deliver the heat asked for, and power limits hold."""

import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from harness.core.errors import RunError
from harness.plant import RunningBuilding
from tests.plant import rooms
from tests.plant.rooms import COP, STEP, building, drive, exact

REQUESTS = [[0, 0], [1000, 500], [2000, 0], [200, 1400], *[[0, 0]] * 8, [2400, 1400], [700, 700], [0, 0]]
VALVES = {"control": {"name": "valve", "min": "0", "max": "1"}, "cooler": {"name": "chiller"}}
THERMOSTATS = {"control": {"name": "TSet", "unit": "K"}, "cooler": {"name": "TCool", "unit": "K"}}
TABLE = {"power": False, "energy": False, "cop": COP, "cooling_cop": COP}
LENIENT = {"lenient": True}
"""For exact figures: a trial on such an FMU takes no time, where a strict one needs a millisecond."""


def controlled(workshop, law, parameters=(), signals=(), fmu=(), **keys):
    keys |= {"fraction": "valve", "cooling_input": "chiller"} if law == rooms.VALVE else {}
    keys |= {"setpoint": "TSet", "cooling_input": "TCool"} if law > rooms.VALVE else {}
    controls = {} if law == rooms.HEAT_FLOW else VALVES if law == rooms.VALVE else THERMOSTATS
    parameters = {"law": law} | dict(parameters)
    return building(workshop.fmu(controls | dict(signals), **dict(fmu)), parameters=parameters, **keys)


def check_follows(house, watts, sign=1, idle=10):
    """By the rooms' temperatures and the FMU's own energy counter, not by the heat that the plant reports."""
    requests = sign * np.array(REQUESTS)
    expected = 293.15
    with RunningBuilding(house, STEP) as plant:
        temperature, energy, _ = drive(plant, requests, cooling=sign < 0)
    for request in requests:
        expected = exact(expected, request)
    totals = np.abs(requests.sum(axis=1))
    assert energy * COP / STEP == approx(totals, abs=watts)
    assert energy[totals == 0] == approx(0, abs=idle)
    assert temperature == approx(expected, abs=0.03)


@pytest.mark.parametrize("exponent", [1, 3, 0.5])
def test_a_valve_of_any_characteristic_is_matched_to_reported_heat(workshop, exponent):
    check_follows(controlled(workshop, rooms.VALVE, {"exponent": exponent}), watts=5)


@pytest.mark.parametrize("keys", [{"zone_capacity": [2500, 1500], "power": False}, {}], ids=["stated", "measured"])
def test_a_valve_without_reported_heat_opens_in_proportion(workshop, keys):
    check_follows(controlled(workshop, rooms.VALVE, fmu=LENIENT, delivered_heat=False, **keys), watts=1e-3)


@pytest.mark.parametrize("exponent", [3, 0.5])
def test_a_curved_valve_without_reported_heat_is_pulsed(workshop, exponent):
    check_follows(controlled(workshop, rooms.VALVE, {"exponent": exponent}, delivered_heat=False), watts=5)


def test_valves_that_each_command_the_whole_heat_pump(workshop):
    check_follows(controlled(workshop, rooms.VALVE, {"rated": 4000}, fmu=LENIENT, delivered_heat=False), watts=1e-3)


@pytest.mark.parametrize("exchange", [False, True])
def test_a_switch_is_pulsed(workshop, exchange):
    signals = {"control": {"name": "valve", "type": "Boolean"}}
    check_follows(controlled(workshop, rooms.VALVE, signals=signals, fmu={"exchange": exchange}), watts=5)


@pytest.mark.parametrize("gain", [400, 5000])
@pytest.mark.parametrize("law", [rooms.P_THERMOSTAT, rooms.PI_THERMOSTAT, rooms.WINDING_PI, rooms.ON_OFF])
def test_a_thermostat_delivers_the_request_where_heat_is_reported(workshop, law, gain):
    check_follows(controlled(workshop, law, {"gain": gain}), watts=20)


@pytest.mark.parametrize("rated", [[2500, 1500], 4000])
@pytest.mark.parametrize("law", [rooms.P_THERMOSTAT, rooms.PI_THERMOSTAT, rooms.ON_OFF])
def test_a_thermostat_is_pulsed_where_heat_is_not_reported(workshop, law, rated):
    check_follows(controlled(workshop, law, {"rated": rated}, delivered_heat=False), watts=10)


def test_a_thermostat_with_hysteresis_under_model_exchange(workshop):
    check_follows(controlled(workshop, rooms.HYSTERESIS, fmu={"exchange": True}), watts=10)


def test_a_thermostat_in_an_fmu_that_updates_only_in_a_step(workshop):
    check_follows(controlled(workshop, rooms.PI_THERMOSTAT, {"lazy": 1}), watts=20)


def test_a_thermostat_in_an_fmu_with_a_fixed_step(workshop):
    fmu = {"offer": {"canHandleVariableCommunicationStepSize": "false"}}
    house = controlled(workshop, rooms.ON_OFF, {"fixedStep": 1}, fmu=fmu, substep="10s")
    check_follows(house, watts=4000 * 10 / STEP)


def test_a_set_point_in_fahrenheit_stays_within_its_declared_range(workshop):
    signals = {key: {"unit": "degF"} for key in ("TOut", "TZon")}
    signals |= {"control": {"name": "TSet", "unit": "degF", "max": "69.8"}, "cooler": {"name": "TCool", "unit": "degF"}}
    with RunningBuilding(
        controlled(workshop, rooms.P_THERMOSTAT, rooms.FAHRENHEIT | {"C": 1e12}, signals), STEP
    ) as plant:
        assert drive(plant, [[2000, 400]])[2][0] == approx([1000, 400], rel=3e-3)


@pytest.mark.parametrize("reported", [None, False])
@pytest.mark.parametrize("law", [rooms.VALVE, rooms.P_THERMOSTAT])
def test_cooling_mirrors_heating(workshop, law, reported):
    check_follows(controlled(workshop, law, delivered_heat=reported), watts=20, sign=-1)


def test_more_than_a_zone_can_take_is_not_made_up_for_later(workshop):
    for reported in (None, False):
        with RunningBuilding(controlled(workshop, rooms.P_THERMOSTAT, delivered_heat=reported), STEP) as plant:
            _, energy, _ = drive(plant, [[0, 3000], [0, 300]])
        assert energy * COP / STEP == approx([1500, 300], abs=5)


@pytest.fixture(scope="module")
def modulating(workshop):
    return controlled(workshop, rooms.HEAT_FLOW, {"least": 0.2}, fmu=LENIENT)


@given(st.floats(0, 6000), st.floats(0, 6000), st.floats(0, 1500))
@pytest.mark.slow
def test_a_limit_takes_off_exactly_what_it_must(modulating, first, second, limit):
    with RunningBuilding(modulating, STEP) as plant:
        _, energy, _ = drive(plant, [[first, second]], limit)
    heat = min(first + second, 4000, limit * COP)
    assert energy[0] <= limit * STEP * (1 + 1e-12)
    if abs(heat - 800) > 0.1:
        assert energy[0] == approx(heat / COP * STEP if heat > 800 else 0, rel=1e-5)


@pytest.mark.parametrize(
    ("law", "parameters", "keys"),
    [
        (rooms.HEAT_FLOW, {}, {"power": False}),
        (rooms.HEAT_FLOW, {"lazy": 1}, {}),
        (rooms.HEAT_FLOW, {"powerLag": 60}, {}),
        (rooms.HEAT_FLOW, {"powerLag": 300}, {"energy": False}),
        (rooms.HEAT_FLOW, {"powerLag": 120, "least": 0.2}, {"power": False}),
        (rooms.HEAT_FLOW, {"least": 0.2}, {"power": False, "least_modulation": 0.2}),
        (rooms.VALVE, {"exponent": 0.5, "heatLag": 120}, TABLE),
        (rooms.PI_THERMOSTAT, {}, TABLE),
        (rooms.VALVE, {"exponent": 2}, {}),
        (rooms.VALVE, {"exponent": 2}, {"delivered_heat": False}),
        (rooms.PI_THERMOSTAT, {}, {}),
        (rooms.PI_THERMOSTAT, {}, {"delivered_heat": False}),
        (rooms.ON_OFF, {}, {}),
    ],
)
@pytest.mark.parametrize("cooling", [False, True])
def test_a_limit_holds_and_is_used_whatever_the_building(workshop, law, parameters, keys, cooling):
    request = [[-2400, -1400] if cooling else [2400, 1400]]
    with RunningBuilding(controlled(workshop, law, parameters, **keys), STEP) as plant:
        power = drive(plant, request * 6, 600, cooling)[1] / STEP
        drive(plant, request * 2, cooling=cooling)
        later = drive(plant, request * 3, 600, cooling)[1] / STEP
    assert max(power.max(), later.max()) <= 600
    assert min(power[-1], later[-1]) > 0.92 * 600, "a predicted power aims at 96 %"


def test_a_limit_does_not_push_the_heat_pump_below_its_least_modulation(workshop):
    with RunningBuilding(controlled(workshop, rooms.HEAT_FLOW, fmu=LENIENT, least_modulation=0.2), STEP) as plant:
        assert drive(plant, [[2000, 1000]], limit=250)[1] == approx(0)
        assert drive(plant, [[2000, 1000]], limit=300)[1] == approx(300 * STEP)


@pytest.mark.parametrize("sign", [1, -1])
def test_one_set_point_that_heats_and_cools(workshop, sign):
    fmu = workshop.fmu({"control": THERMOSTATS["control"]})
    check_follows(building(fmu, setpoint="TSet", parameters={"law": rooms.REVERSIBLE}), watts=20, sign=sign, idle=2e4)


def test_a_set_point_that_also_cools_does_not_chill_an_idle_zone(workshop):
    fmu = workshop.fmu({"control": THERMOSTATS["control"], "QHea_flow": None})
    with RunningBuilding(building(fmu, setpoint="TSet", parameters={"law": rooms.REVERSIBLE}), STEP) as plant:
        temperature, _, _ = drive(plant, [[0, 0]])
    assert temperature == approx(exact(293.15, 0), abs=0.05)


@pytest.mark.parametrize("law", [rooms.HEAT_FLOW, rooms.VALVE, rooms.P_THERMOSTAT])
def test_the_mode_can_change_during_a_run(workshop, law):
    with RunningBuilding(controlled(workshop, law), STEP) as plant:
        for sign in (1, -1, 1):
            _, energy, heat = drive(plant, [[sign * 900, sign * 600]], cooling=sign < 0)
            assert heat[0] == approx([sign * 900, sign * 600], abs=5)
            assert energy * COP / STEP == approx(1500, abs=5)


def test_the_table_does_not_charge_for_more_than_a_valve_passes(workshop):
    house = controlled(workshop, rooms.VALVE, delivered_heat=False, zone_capacity=[2500, 1500], **TABLE)
    with RunningBuilding(house, STEP) as plant:
        temperature, energy, heat = drive(plant, [[0, 3000]])
    assert temperature == approx(exact(293.15, [0, 1500]), abs=1e-5)
    assert (energy[0], heat[0][1]) == approx((1500 / COP * STEP, 1500))


def test_the_table_charges_when_heat_goes_into_a_slow_emitter(workshop):
    with RunningBuilding(controlled(workshop, rooms.HEAT_FLOW, {"heatLag": 7200}, **TABLE), STEP) as plant:
        assert drive(plant, [[900, 600], [0, 0]])[1] == approx([1500 / COP * STEP, 0])


@pytest.mark.parametrize("lag", [0, 600])
def test_heat_reported_with_the_wrong_sign_is_not_free(workshop, lag):
    house = controlled(workshop, rooms.VALVE, {"heatSign": -1, "heatLag": lag}, **TABLE)
    with RunningBuilding(house, STEP) as plant, pytest.raises(RunError, match=r"QHea_flow\[1\] does not rise"):
        drive(plant, [[2000, 1500]] * 30)


@pytest.mark.parametrize(
    ("heat_sign", "keys"), [(-1, {}), (1, {"delivered_heat": {"name": "QHea_flow", "unit": "W", "scale": -1}})]
)
def test_the_advice_on_a_wrong_sign_bills_every_zone(workshop, heat_sign, keys):
    house = controlled(workshop, rooms.VALVE, {"heatSign": heat_sign}, **TABLE, **keys)
    with RunningBuilding(house, STEP) as plant, pytest.raises(RunError) as refusal:
        drive(plant, [[2000, 1000]] * 30)
    advice = tomllib.loads(re.search(r"delivered_heat = \{.*\}", str(refusal.value))[0])

    with RunningBuilding(controlled(workshop, rooms.VALVE, {"heatSign": heat_sign}, **TABLE, **advice), STEP) as plant:
        assert drive(plant, [[2000, 1000]])[1] == approx(3000 / COP * STEP, rel=0.01)


@pytest.mark.parametrize(("sign", "most"), [(1, 1000), (-1, 700)])
def test_the_table_does_not_charge_for_more_than_an_inputs_range_allows(workshop, sign, most):
    signals = {"control": {"name": "QReq_flow", "unit": "W", "min": "-700", "max": "1000"}, "QHea_flow": None}
    with RunningBuilding(controlled(workshop, rooms.HEAT_FLOW, signals=signals, **TABLE), STEP) as plant:
        temperature, energy, _ = drive(plant, [[0, sign * 3000]], cooling=sign < 0)
    assert temperature == approx(exact(293.15, [0, sign * most]), abs=1e-5)
    assert energy == approx(most / COP * STEP)


WITH_EVENTS = {"QCooMax_flow": {"name": "mode", "type": "Integer"}}
"""A discrete output shows that the model has events, so nothing is tried on the instance that is scored."""


@pytest.mark.parametrize(
    ("law", "parameters", "keys"),
    [
        *((rooms.VALVE, {"exponent": exponent}, {}) for exponent in (1, 3, 0.5)),
        *((rooms.VALVE, {"exponent": exponent}, {"delivered_heat": False}) for exponent in (1, 3)),
        (rooms.VALVE, {"rated": 4000}, {}),
        (rooms.P_THERMOSTAT, {"gain": 400}, {}),
        (rooms.P_THERMOSTAT, {"gain": 5000}, {}),
        (rooms.PI_THERMOSTAT, {"gain": 400}, {}),
        (rooms.PI_THERMOSTAT, {"gain": 5000}, {}),
        (rooms.ON_OFF, {}, {}),
    ],
)
def test_a_building_with_events_gets_the_heat_asked_for_without_trials(workshop, law, parameters, keys):
    check_follows(controlled(workshop, law, parameters, WITH_EVENTS, **keys), watts=20)


@pytest.mark.parametrize("reported", [None, False])
def test_memory_that_the_description_does_not_declare_is_found_on_spare_instances(workshop, reported):
    keys = {"fraction": "valve", "cooling_input": "chiller", "delivered_heat": reported}
    house = building(workshop.fmu(VALVES), parameters={"law": rooms.LATCHING_VALVE}, **keys)
    with RunningBuilding(house, STEP) as plant:
        _, energy, _ = drive(plant, [[0, 0], [500, 300], [1000, 0], [0, 0]], limit=1000)
    assert energy * COP / STEP == approx([0, 800, 1000, 0], abs=5)


@pytest.mark.parametrize("law", [rooms.HEAT_FLOW, rooms.VALVE, rooms.PI_THERMOSTAT])
def test_a_limit_holds_and_is_used_without_trials(workshop, law):
    with RunningBuilding(controlled(workshop, law, signals=WITH_EVENTS), STEP) as plant:
        power = drive(plant, [[2400, 1400]] * 6, 600)[1] / STEP
    assert 0.92 * 600 < power[-1] <= power.max() <= 600


def test_the_last_request_outlasts_a_change_of_mode(workshop):
    """The power limiter starts from it, because a compressor that lags still draws power for that request."""
    with RunningBuilding(controlled(workshop, rooms.HEAT_FLOW, {"powerLag": 300}), STEP) as plant:
        drive(plant, [[2000, 1000]])
        plant.sense(rooms.COLD, 0.0, cooling=True)
        assert plant.limited_request.tolist() == [2000, 1000]


def test_the_interface_and_the_mapping_are_logged(workshop, caplog):
    with caplog.at_level("INFO", logger="harness.plant"):
        controlled(workshop, rooms.VALVE, fmu={"exchange": True})
    assert "FMI 2.0 model-exchange" in caplog.text
    assert "`fraction` to valve[1], valve[2]" in caplog.text
