"""The heat pump's own control in the FMU, minute by minute, against the rules of docs/installed-heat-pump.md."""

from itertools import groupby

import numpy as np
import pytest

from harness.core import channels
from harness.core.action import Action
from harness.core.conditions import Conditions
from harness.core.errors import InputError, RunError
from harness.devices import devices_of
from harness.master import Master, Rule
from harness.plant import RunningBuilding
from harness.scenario.site import SiteSettings
from tests.installed.conftest import nudging, series
from tests.support import KELVIN


@pytest.fixture
def minutes(planned):
    """Runs the radiator house in steady weather with a step of a minute, and gives the trace's columns in SI."""

    def run(hours, inputs=None, outdoor=0.0, hot_water=0.0, limit=np.inf, step=60, **keys):
        building = planned(**keys).planned_runs[0].building
        steps = round(hours * 3600 / step)
        weather = Conditions.of_weather(
            step,
            3,
            np.full(steps, outdoor + KELVIN),
            np.zeros(steps),
            loads={"hot_water": np.full(steps, hot_water)},
            power_limit=np.broadcast_to(limit, steps),
        )
        sent = inputs if callable(inputs) else lambda _: inputs or {}
        with RunningBuilding(building, step, duration=steps * step) as running:
            master = Master(running, weather, devices=devices_of(SiteSettings(), building.roles))
            trace = master.run(Rule(lambda seen: Action(inputs=sent(seen.index))), [0, 0])
        found = {channel.name: values for channel, values in trace.channels.items()}
        return found | {"power": trace[channels.ENERGY] / step, "is_on": trace[channels.ENERGY] / step > 16}

    return run


def spells(is_on):
    return [(bool(value), len(list(group))) for value, group in groupby(is_on)]


def test_the_steady_state_is_that_of_the_curve_with_its_room_influence(minutes):
    run = minutes(24 * 20, step=3600, control="curve_slope = 0.8", home='emitters = "radiators"\ntank_litres = 0')
    loss = 0.8 + 1 / (1 / 0.7 + 1 / 9.2)
    resistance = 1 / 2 + 1 / 12
    # supply = 20.8 + 0.8 × 20.8 + 3 × (20.8 − T) = T + (loss × T − 3) × resistance
    room = (4.8 * 20.8 + 3 * resistance) / (4 + loss * resistance)
    heat = 150 * (loss * room - 3)
    supply = room + heat / 150 * resistance
    low, high = np.interp(0, [-7, 2], [2.84, 3.5]), np.interp(0, [-7, 2], [1.73, 2.17])
    assert run["temperature"][-1] == pytest.approx(room + KELVIN, abs=1e-3)
    assert run["power"][-1] == pytest.approx(heat * (1 / low + (supply - 35) / 20 * (1 / high - 1 / low)), rel=1e-4)


def test_the_compressor_starts_at_sixty_degree_minutes_and_wastes_a_minute_at_least_load(minutes):
    run = minutes(0.25, {"supply_temperature": KELVIN + 29.6}, outdoor=7)
    assert spells(run["is_on"])[0] == (False, 7)  # 8.6 K below the set-point for seven minutes
    assert run["power"][:7] == pytest.approx(15, rel=1e-4)
    assert run["starts"].tolist() == [0] * 7 + [1] + [0] * 7
    per_heat = 1 / 3.92 + (run["supply_temperature"][7] - KELVIN - 35) / 20 * (1 / 2.45 - 1 / 3.92)
    assert run["power"][7] - run["net_heat"][7] * per_heat == pytest.approx(0.2 * 1.25 * 9000 / 3.92, rel=1e-3)


def test_it_runs_and_pauses_for_at_least_ten_minutes(minutes):
    def flicker(minute):
        return {"supply_temperature": KELVIN + (60 if minute % 6 < 3 else 0)}

    lengths = [length for _, length in spells(minutes(6, flicker)["is_on"])[1:-1]]
    assert len(lengths) > 4 and min(lengths) == 10


def test_blocks_last_two_hours_with_as_long_a_release_and_six_hours_a_day(minutes):
    run = minutes(27, {"sg_ready": 1}, outdoor=-5)
    assert (run["is_on"] == (run["sg_ready_followed"] == 2)).all() and set(run["sg_ready"]) == {1}
    assert spells(run["is_on"]) == [
        *[(False, 120), (True, 120)] * 2,
        (False, 120),
        (True, 840),
        (False, 120),
        (True, 60),
    ]


def test_hot_water_takes_half_the_capacity_between_the_hysteresis_and_the_setpoint(minutes):
    run = minutes(12, outdoor=7, hot_water=600.0)
    heats_tank = run["tank_heat"] > 100
    assert run["tank_heat"][heats_tank] == pytest.approx(0.5 * 1.25 * 9000, rel=1e-4)
    assert run["net_heat"][heats_tank] == pytest.approx(0, abs=1)
    tank = run["tank_temperature"] - KELVIN
    assert 46.9 < tank.min() < 47 and 53 < tank.max() < 53.4


def test_hot_water_keeps_to_its_times_and_the_night_is_set_back(minutes):
    control = (
        'hot_water_times = [{ from = "13:00", to = "15:00" }]\nnight_setback = 2\ncurve_slope = 0.8\nroom_influence = 0'
    )
    run = minutes(24, hot_water=300.0, step=900, control=control)
    assert set(np.flatnonzero(run["tank_heat"] > 1) // 4) == {13, 14}
    assert run["supply_setpoint"][[0, 23, 24, 87, 88]] - KELVIN == pytest.approx(
        1.8 * np.r_[18.8, 18.8, 20.8, 20.8, 18.8]
    )


def test_the_heater_helps_late_and_is_the_first_to_be_cut_by_a_power_limit(minutes):
    limit = np.repeat([np.inf, 5000, 3000, 300], 120)
    run = minutes(
        8, {"supply_temperature": KELVIN + 60}, outdoor=-20, limit=limit, home='emitters = "radiators"\ntank_litres = 0'
    )
    assert not run["heater"][:10].any() and run["heater"][119] == pytest.approx(3000)
    assert 0 < run["heater"][200] < 3000 and run["net_heat"][200] - run["heater"][200] == pytest.approx(0.7 * 9000)
    assert run["heater"][300] == 0 and run["power"][[200, 300]] == pytest.approx([5000, 3000])
    assert not run["is_on"][361:].any()


def test_open_windows_keep_a_warm_house_near_their_threshold(minutes):
    run = minutes(24 * 60, outdoor=23, step=3600)
    loss = 0.8 + 1 / (1 / 0.7 + 1 / 9.2)
    above = np.roots([2, 2 + loss, loss - 3]).max()  # 3 W/m² = (loss + 2 x) (1 + x), with x above 24 °C
    assert run["temperature"][-1] == pytest.approx(KELVIN + 24 + above, abs=1e-3)


def test_the_step_of_the_study_does_not_change_the_result(outcomes):
    runs = [
        outcomes(period=f'days = 2\nstep = "{step}"', rest="[site.hot_water]\nyearly_kwh = 1")
        for step in ("5min", "15min")
    ]
    short, usual = (each["native"].total for each in runs)
    assert short["energy_kwh"] == pytest.approx(usual["energy_kwh"], rel=2e-3)
    assert short["starts_per_day"] == usual["starts_per_day"]


def test_the_starts_are_the_models_own_count(outcomes):
    native = outcomes(period='days = 3\nstep = "1h"', control="curve_slope = 0.3\nroom_setpoint = 14")["native"]
    assert native.total["starts_per_day"] == series(native).starts.sum() / 3 > 0


def test_with_heat_flows_and_no_losses_it_is_the_plain_home(outcomes):
    plain = "[buildings.plain.home]\nemitters = 'radiators'\n[buildings.house.parameters]\ntSta = 0\n"
    control = "standby_w = 0\ninternal_gains = 0"
    costs = [
        outcomes("[controllers.heating-curve]", control, rest=f"{plain}[study]\nbuildings = ['{name}']")[
            "heating-curve"
        ]
        for name in ("house", "plain")
    ]
    assert costs[0].total["cost_eur"] == pytest.approx(costs[1].total["cost_eur"], rel=5e-3)


@pytest.mark.parametrize(("emitters", "slope"), [("floor", 0.33), ("radiators", 0.79)])
def test_a_curve_that_is_left_out_is_computed_and_reported(planned, emitters, slope):
    plan = planned(home=f'emitters = "{emitters}"')
    assert plan.planned_runs[0].building.values["sloCur"] == slope
    assert any(f"slope of {slope}" in note for note in plan.notes)


def test_a_computed_curve_with_a_shift_holds_the_setpoint_at_the_design_temperature(minutes):
    home = 'emitters = "radiators"\ntank_litres = 0\ndesign_outdoor_temperature = -5'
    run = minutes(24 * 10, outdoor=-5, step=3600, control="curve_shift = 5\nroom_influence = 0", home=home)
    assert run["temperature"][-1] == pytest.approx(KELVIN + 20.8, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"control": "tank_setpoint = 70"}, "cannot heat the tank beyond 62 °C"),
        ({"control": "room_setpoint = 294"}, "room_setpoint"),
        ({"control": 'night = { from = "22:00", to = "22:00" }'}, "leaves no period"),
        ({"control": "tank_setpoint = 30\ntank_hysteresis = 20"}, "never be heated"),
        ({"rest": "[buildings.house.parameters]\nTRooSet = 21"}, "temperatures are in K"),
        ({"rest": "[study]\ncompiler = 'embedded'"}, "needs OpenModelica"),
        (
            {"controllers": "[controllers.native-tuned]", "rest": "[buildings.house.inputs]\nsetpoint_offset = -1"},
            "cannot allow for buildings.house.inputs.setpoint_offset",
        ),
        ({"controllers": "[controllers.native]\ncontrol_input = 'sg_ready'"}, "asks for no heat"),
        ({"controllers": "[controllers.optimum]\ncontrol_input = 'sg_ready'"}, "no input can follow"),
        (
            {"controllers": nudging(a=("mpc", "sg_ready")), "rest": "[buildings.house]\nblack_box = true"},
            "Remove `black_box`",
        ),
    ],
)
def test_a_setting_that_cannot_work_gets_a_message(planned, keys, message):
    with pytest.raises(InputError, match=message):
        planned(**keys)


def test_an_input_beyond_its_range_fails_the_run(minutes):
    with pytest.raises(RunError, match="outside its limits of -3 to 3 K"):
        minutes(1, {"setpoint_offset": 4})


LATE_NIGHT = 'night = { from = "23:00", to = "05:00" }'
OWN_SETPOINT = "[site.hot_water]\nsetpoint = 55"


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"control": "tank_setpoint = 48", "home": "tank_litres = 0"}, ["tank_setpoint"]),
        ({"control": LATE_NIGHT}, ["night"]),
        ({"control": LATE_NIGHT, "controllers": "[controllers.native-tuned]"}, []),
        ({"home": "design_outdoor_temperature = -5"}, []),
        ({"home": "design_outdoor_temperature = -5", "control": "curve_slope = 0.3"}, ["design_outdoor_temperature"]),
        ({"control": "curve_slope = 0.5", "rest": "[buildings.house.parameters]\nsloCur = 0.7"}, ["curve_slope"]),
        ({"rest": OWN_SETPOINT}, ["setpoint"]),
        ({"rest": OWN_SETPOINT, "controllers": "[controllers.thermostat]"}, []),
        ({"controllers": nudging(a=("mpc", "setpoint_offset")) + "least_modulation = 0.5"}, ["least_modulation"]),
        ({"controllers": nudging(a=("mpc-terminal", "sg_ready")) + "headroom = 0.5"}, ["headroom"]),
    ],
)
def test_only_a_setting_without_effect_is_warned_of(planned, keys, idle):
    plan = planned(**keys)
    warnings = plan.idle_keys.warnings(plan.planned_runs[-1].run)
    assert [each.split()[0].rpartition(".")[2] for each in warnings] == idle


REFERENCE = {
    ("winter", "floor"): (49.30, 84.8, 1.1),
    ("winter", "radiators"): (101.81, 173.4, 0.1),
    ("spring", "floor"): (12.03, 47.1, 4.6),
    ("spring", "radiators"): (24.53, 98.6, 5.9),
}
"""EUR and kWh a week, and starts a day, from an independent implementation in NumPy."""


@pytest.mark.parametrize(("season", "emitters"), REFERENCE)
def test_the_reference_figures(outcomes, shared, season, emitters):
    total = outcomes(
        home=f'emitters = "{emitters}"',
        control=f"curve_slope = {0.33 if emitters == 'floor' else 0.8}",
        period="days = 14",
        rest=f"[data]\nfile = '{shared(f'home/{season}.csv')}'",
    )["native"].total
    cost, energy, starts = REFERENCE[season, emitters]
    assert (total["cost_eur"] / 2, total["energy_kwh"] / 2) == pytest.approx((cost, energy), rel=0.01)
    assert total["starts_per_day"] == pytest.approx(starts, abs=0.15)
