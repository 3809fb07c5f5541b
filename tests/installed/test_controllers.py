"""The controllers that work through the inputs of a heat pump's own control."""

import json

import numpy as np
import pytest

import harness
from harness.control.installed.estimator import ControlEstimator
from harness.control.installed.mpc import with_one_supply
from harness.core.errors import InputError, RunError
from harness.report.overview import Overview
from harness.report.verdict import judge
from tests.installed.conftest import nudging, series
from tests.support import scenario_file, write

MPC = nudging(supply=("mpc", "supply_temperature"), offset=("mpc", "setpoint_offset"), sg=("mpc", "sg_ready"))
SOLAR = "[site]\nlatitude = 49\nlongitude = 8\n[site.household]\n[site.pv]\nkwp = 2\n[site.battery]\n"
NO_HEATING = "[buildings.house.parameters]\nTHeaLim = 244\n[comfort.wide]\ndefault = [10, 30]"
"""The heat pump never heats the rooms, and they need no heat."""


def holds(outcome):
    return max(outcome.total["discomfort_k"], outcome.total.get("tank_discomfort_k", 0)) < 0.05


def test_mpc_saves_through_each_input_and_uses_no_other(outcomes):
    runs = outcomes(MPC)
    costs = {name: each.total["cost_eur"] for name, each in runs.items()}
    assert max(costs["supply"], costs["offset"]) < 0.97 * costs["native"] and costs["sg"] <= costs["native"]
    assert all(holds(each) and not each.warnings and each.total["starts_per_day"] <= 10 for each in runs.values())

    supply, offset, sg = (series(runs[name]) for name in ("supply", "offset", "sg"))
    assert not supply.setpoint_offset_k.any() and set(supply.sg_ready) == set(offset.sg_ready) == {2}
    assert offset.setpoint_offset_k.abs().max() <= 3 and not sg.setpoint_offset_k.any()
    assert set(sg.tank_setpoint_c.round(6)) <= {53, 58, 60}


def test_a_deep_night_setback_does_not_make_mpc_overheat_the_day(outcomes, tmp_path):
    rows = (f"2024-01-{day}T{hour:02}:00,0.1,1,0" for day in range(10, 15) for hour in range(24))
    write(tmp_path, "cold.csv", "\n".join(["time,price_per_kwh,outdoor_temperature_c,irradiance_w_m2", *rows]))
    controllers = nudging(offset=("mpc", "setpoint_offset"))
    deep = outcomes(controllers, "night_setback = 4", rest='[data]\nfile = "cold.csv"')["offset"]
    without = outcomes(rest='[data]\nfile = "cold.csv"')["native"]
    assert deep.total["cost_eur"] < without.total["cost_eur"] and holds(deep)


def test_price_offset_keeps_the_times_for_hot_water_and_cuts_nothing_in_a_cold_house(outcomes):
    control = 'curve_slope = 0.4\nhot_water_times = { from = "01:00", to = "05:00" }'
    runs = outcomes("[controllers.price-offset]\n[controllers.native-tuned]", control)
    run = series(runs["price-offset"])
    assert set(run.local_time[run.tank_heat_w > 1].dt.hour) <= {1, 2, 3, 4}
    is_cold = run.temperature_1_c < run.lower_1_c - 0.1
    assert is_cold.any() and run.setpoint_offset_k[is_cold].min() >= 0
    assert runs["native-tuned"].tuned_settings["tank_setpoint"] <= 60
    assert "keep the tank warm enough" in runs["native-tuned"].warnings[-1]


@pytest.mark.slow
def test_mpc_plans_the_battery_too(outcomes):
    runs = outcomes(MPC, rest=SOLAR, period="days = 1")
    charged_from_grid = {
        name: ((each.battery_w > 100) & (each.grid_w > 100)).any()
        for name, each in zip(runs, map(series, runs.values()), strict=True)
    }
    assert charged_from_grid == {"native": False, "supply": True, "offset": True, "sg": True}


def test_mpc_keeps_to_a_power_limit(outcomes):
    limit = '[[power_limits]]\nfrom = "16:00"\nto = "19:00"\nkw = 0.5'
    runs = outcomes(nudging(supply=("mpc", "supply_temperature")), rest=limit)
    assert holds(runs["supply"]) and not runs["supply"].warnings and not runs["native"].warnings


def test_mpc_calls_the_heater_where_the_compressor_is_too_small(outcomes):
    runs = outcomes(nudging(supply=("mpc", "supply_temperature")), home='emitters = "radiators"\nrated_heat_kw = 2.5')
    assert series(runs["supply"]).heater_w.max() > 1000
    assert runs["supply"].total["discomfort_k"] < runs["native"].total["discomfort_k"] + 0.05


def test_mpc_works_without_a_tank_and_with_forecast_errors(outcomes):
    runs = outcomes(
        MPC, home="tank_litres = 0", rest='[forecast]\nweather = "medium"\n[sensor]\nnoise = 0.05', period="days = 1"
    )
    assert all(holds(each) for each in runs.values())


def test_a_move_penalty_keeps_the_total_heat_steady(outcomes):
    table = nudging(supply=("mpc", "supply_temperature")) + "move_penalty = 100"
    run = outcomes(table, home='emitters = "radiators"\ntank_litres = 0', period="days = 1")["supply"]
    assert run.total["starts_per_day"] == 1 and series(run).room_heat_w[20:90].diff().abs().max() < 500


@pytest.mark.parametrize("period", ["days = 1", 'days = 1\nwarm_up = "1d"'])
def test_the_first_estimate_of_the_emitters_is_right(planned, period):
    plan = planned(MPC, home="", rest="[buildings.house.parameters]\nT_start = 290", period=period)
    job = plan.job(plan.planned_runs[1])
    estimator = ControlEstimator(job.building.prediction_model(), 900, 0.0)
    with job.open_warmed(0, 96, [0, 0]) as master:
        seen = master.observe()
        estimator.update(seen, seen.forecast(1))
    assert estimator.house[-3:] == pytest.approx(seen.emitter_temperature, abs=0.1)


def test_one_supply_for_all_emitters_conserves_heat(planned):
    model = planned().planned_runs[0].building.prediction_model()
    folded = with_one_supply(model).dynamics
    capacities = 6e3 * np.array([65, 55, 30]) @ model.supply.node
    assert capacities @ folded.heat == pytest.approx(1)
    assert capacities @ (folded.state - model.dynamics.state) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("control_input", ["supply_temperature", "setpoint_offset"])
def test_a_users_request_is_delivered_through_the_input(outcomes, tmp_path, control_input):
    write(
        tmp_path, "steady.py", "class Steady:\n    def decide(self, observation):\n        return [2000, 1000, 500]\n"
    )
    run = series(outcomes(nudging(own=("steady.py:Steady", control_input)), period="days = 1")["own"])
    without_hot_water = run[(run.tank_heat_w < 1) & (run.index > 2)]
    assert without_hot_water.room_heat_w.median() == pytest.approx(3500, rel=0.02)
    assert set(run.request_1_w) == {2000}


def test_built_in_rules_hold_the_band_through_an_input(outcomes):
    rules = nudging(
        curve=("heating-curve", "supply_temperature"), pi=("thermostat", "setpoint_offset"), two=("on-off", "sg_ready")
    )
    assert all(each.total["discomfort_k"] < 0.3 for each in outcomes(rules).values())


def test_inputs_by_name_do_not_go_with_a_control_input(outcomes, tmp_path):
    source = """
        import harness
        class Both:
            def decide(self, observation):
                return harness.Action(inputs={"sg_ready": 3})
        """
    write(tmp_path, "both.py", source)
    with pytest.raises(RunError, match="Remove `control_input`"):
        outcomes(nudging(own=("both.py:Both", "sg_ready")))


@pytest.mark.parametrize("table", ["mpc]\ncontrol_input = 'sg_ready'", "price-offset]", "native-tuned]"])
def test_a_building_without_that_control_gets_a_message(tmp_path, table):
    with pytest.raises(InputError, match="gets that with the table"):
        harness.run(scenario_file(tmp_path, f"[buildings.house.home]\n[controllers.{table}"), out=tmp_path / "out")


@pytest.mark.slow
def test_both_kinds_of_home_together_get_the_homes_schedule_and_baseline(planned):
    plan = planned(controllers="", rest="[buildings.plain.home]")
    assert {each.run.comfort for each in plan.planned_runs} == {"home"} and plan.baseline == "heating-curve"


def test_price_offset_follows_the_price_and_costs_less(outcomes):
    runs = outcomes("[controllers.native]\n[controllers.price-offset]", period="days = 4")
    rule = series(runs["price-offset"])
    assert holds(runs["price-offset"]) and runs["price-offset"].total["cost_eur"] < runs["native"].total["cost_eur"]
    assert np.corrcoef(rule.setpoint_offset_k, rule.price_per_kwh)[0, 1] < -0.3


def test_the_tuned_settings_cost_the_same_when_they_are_set_by_hand_and_have_no_slack(outcomes):
    runs = outcomes("[controllers.native]\n[controllers.native-tuned]", period="days = 3")
    tuned = runs["native-tuned"]
    assert holds(tuned) and tuned.total["cost_eur"] < runs["native"].total["cost_eur"]

    def by_hand(**changes):
        control = "\n".join(f"{key} = {value}" for key, value in (tuned.tuned_settings | changes).items())
        return outcomes(control=control, period="days = 3")["native"]

    assert by_hand().total["cost_eur"] == pytest.approx(tuned.total["cost_eur"], rel=1e-6)
    assert not holds(by_hand(room_setpoint=tuned.tuned_settings["room_setpoint"] - 0.15))


def test_the_tuned_settings_allow_for_an_import_limit(outcomes):
    site = "[site]\nimport_limit_kw = 2.5\n[site.household]"
    assert holds(outcomes("[controllers.native-tuned]", rest=site, period="days = 1")["native-tuned"])


def test_a_setting_that_makes_no_difference_is_not_tuned(outcomes):
    tuned = outcomes("[controllers.native-tuned]", "curve_slope = 0.3", rest=NO_HEATING, period="days = 1")
    chosen = tuned["native-tuned"].tuned_settings
    assert (chosen["room_setpoint"], chosen["curve_slope"]) == (20.8, 0.3) and chosen["tank_setpoint"] < 53


@pytest.mark.slow
def test_the_report_names_the_settings_and_lets_no_ideal_win(tmp_path):
    names = ["native", "native-tuned", "mpc-supply", "mpc-ideal"]
    results = harness.run(
        harness.load("home-installed", controllers=names, buildings="floor", days=2), jobs=1, out=tmp_path / "out"
    )
    page = (tmp_path / "out" / "report.html").read_text()
    chosen = next(
        run for run in json.loads((tmp_path / "out" / "run.json").read_text())["runs"] if "tuned_settings" in run
    )
    assert f"a room set-point of {chosen['tuned_settings']['room_setpoint']:g} °C" in page and "with hindsight" in page

    (verdict,) = judge(Overview(results))
    costs = results.summary.set_index("controller").cost_per_week
    assert verdict.best.name == "mpc-supply" and costs["mpc-ideal"] < costs["mpc-supply"]
    assert (
        f"native-tuned, it saves {100 * (1 - costs['mpc-supply'] / costs['native-tuned']):.1f}"
        in verdict.against_best_rule
    )


def test_a_users_controller_is_an_ideal_if_it_sets_heat_flows(outcomes, tmp_path):
    source = """
        import harness
        class Heats:
            def decide(self, observation):
                return [2000, 1000, 500]
        class Nudges:
            def decide(self, observation):
                return harness.Action(inputs={"setpoint_offset": -0.2})
        """
    write(tmp_path, "own.py", source)
    tables = '[controllers.heats]\nkind = "own.py:Heats"\n[controllers.nudges]\nkind = "own.py:Nudges"\n'
    runs = outcomes(tables + nudging(followed=("own.py:Heats", "setpoint_offset")), period="days = 1")
    assert [name for name, each in runs.items() if each.is_ideal] == ["heats"]
    assert [name for name, each in runs.items() if "an ideal" in " ".join(each.warnings)] == ["heats"]


def test_an_agent_sets_the_inputs_directly():
    with harness.make_env(harness.load("home-installed", days=1), action=["sg_ready"]) as environment:
        environment.reset(seed=0)
        blocked = [environment.step(environment.action_space.low)[1] for _ in range(8)]
        raised = [environment.step(environment.action_space.high)[1] for _ in range(8)]
    assert sum(raised) < 50 * sum(blocked) < 0  # the reward is the negative cost


TRIALS = {
    ("winter", "radiators"): (7.2, 6.7, 0),
    ("spring", "radiators"): (15.0, 11.4, 0.8),
}
"""The savings in % of first trials with an independent implementation: by supply temperature, offset and SG Ready.

The house with radiators has the narrower margins.
"""


@pytest.mark.long
@pytest.mark.parametrize(("season", "emitters"), TRIALS)
def test_mpc_saves_at_least_what_the_first_trials_did(outcomes, shared, season, emitters):
    runs = outcomes(
        MPC,
        home=f'emitters = "{emitters}"',
        control=f"curve_slope = {0.33 if emitters == 'floor' else 0.8}",
        period="days = 14",
        rest=f"[data]\nfile = '{shared(f'home/{season}.csv')}'",
    )
    native = runs.pop("native").total["cost_eur"]
    for outcome, least in zip(runs.values(), TRIALS[season, emitters], strict=True):
        assert 100 * (1 - outcome.total["cost_eur"] / native) >= least
        assert holds(outcome) and outcome.total["starts_per_day"] <= 10
