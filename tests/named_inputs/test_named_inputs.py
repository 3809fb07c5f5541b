"""A controller or an agent that sets a model's inputs by name, and reads its outputs."""

import math
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import harness
from harness import Action
from harness.core.channels import DELIVERED
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.home.homes import data_file
from tests.support import scenario_file

OUTDOORS = 2.0
TERRACE = f"""
[buildings.terrace]
file = "{Path(__file__).parent / "Terrace.mo"}"
outdoor_temperature = "outdoors"
zone_temperature = "room"
power = "electricity"
delivered_heat = "radiator"
"""


class Plays:
    """Returns the given answers in turn, and then the last one again and again."""

    def __init__(self, *answers):
        self.answers = answers
        self.seen = []

    def decide(self, observation):
        self.seen.append(observation.outputs)
        return self.answers[min(observation.index, len(self.answers) - 1)]


def loaded(folder, controllers=(), tables=TERRACE, **changes):
    data_file(folder, days=1 + ("period.warm_up" in changes), temperature_c=OUTDOORS)
    file = scenario_file(folder, f'[data]\nfile = "data.csv"\n[comfort.plain]\ndefault = [20, 24]\n{tables}')
    return harness.load(file, controllers=controllers, set={"study.compiler": "embedded"} | changes)


def simulate(folder, controller, **changes):
    scenario = loaded(folder, [Plays()], **changes)
    plan = StudyPlan(scenario, expand(scenario), Progress())
    return plan.job(plan.planned_runs[0]).simulate([0, 0], stand_in=controller)


def exact(supply, valve, seconds):
    """A room's temperature in °C and its radiator's heat in J so far, from the closed form of its one equation."""
    conductance = 100 * valve + 50
    final = (100 * valve * supply + 50 * OUTDOORS) / conductance
    approach = 1 - np.exp(-conductance * seconds / 1e6)
    heat = 100 * valve * ((supply - final) * seconds + (final - 20) * 1e6 / conductance * approach)
    return 20 + (final - 20) * approach, heat


@pytest.mark.slow
def test_inputs_that_are_set_once_hold_and_give_the_closed_form(tmp_path):
    controller = Plays(Action(inputs={"supply": 40, "valve": [1.0, 0.4]}), Action(inputs={}))
    results = harness.run(loaded(tmp_path, [controller]), jobs=1)

    series = results.series(results.summary.run[0])
    for zone, valve in ((1, 1.0), (2, 0.4)):
        expected = exact(40, valve, 900 * np.arange(96))[0]
        assert series[f"temperature_{zone}_c"].to_numpy() == pytest.approx(expected, abs=1e-3)

    heat_kwh = (exact(40, 1.0, 86400)[1] + exact(40, 0.4, 86400)[1]) / 3.6e6
    summary = results.summary.iloc[0]
    assert summary.heat_kwh == pytest.approx(heat_kwh, rel=1e-3)
    assert summary.cost_eur == pytest.approx(0.1 * heat_kwh / 4, rel=1e-3)
    assert summary.unmet_heat_kwh == 0


def test_outputs_are_in_the_models_own_units(tmp_path):
    controller = Plays(Action(inputs={"supply": 40, "valve[1]": 1, "valve[2]": 0}))
    simulate(tmp_path, controller)

    outputs = controller.seen[4]
    room = exact(40, 1, 3600)[0]
    assert outputs["room[1]"] == outputs["room"][0] == pytest.approx(room + 273.15, abs=1e-3)
    assert outputs["electricity"] == pytest.approx(100 * (40 - room) / 4000, rel=1e-3)
    with pytest.raises(KeyError, match="no output 'rooms'"):
        outputs["rooms"]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Action(inputs={"suply": 40, "valve": 1}), "'suply' is unknown.*supply"),
        (Action(inputs={"supply": math.nan, "valve": 1}), "'supply' to NaN"),
        (Action(inputs={"supply": 313.15, "valve": 1}), "outside its limits of 20 to 55 degC"),
        (Action(inputs={"supply": 40, "valve": [1, 1, 1]}), "one number, or 2"),
        (Action(inputs={"supply": "warm", "valve": 1}), "It takes a number"),
        (Action(inputs={"supply": 40, "valve": 1, "room": 300}), "no numeric input"),
        (Action(inputs={"supply": 40, "valve": 1, "outdoors": 300}), "follows the data"),
        (Action(inputs={"supply": 40}), r"nothing gives a value to valve\[1\], valve\[2\]"),
        (Action(), "neither `heat` nor `inputs`"),
        ([500, 500], "asked for heat"),
        (Action(inputs={"supply": 40, "valve": 1}, battery=1), "no such device"),
    ],
)
def test_a_wrong_answer_gets_one_clear_message(tmp_path, answer, message):
    with pytest.raises(harness.RunError, match=message):
        simulate(tmp_path, Plays(answer))


def test_a_built_in_controller_still_needs_a_control_input(tmp_path):
    with pytest.raises(harness.InputError, match="heat_flow"):
        harness.run(loaded(tmp_path, ["hysteresis"]), jobs=1)


def test_an_agent_sets_the_named_inputs(tmp_path):
    with harness.make_env(loaded(tmp_path), action=["supply", "valve"], comfort_price=0) as env:
        assert env.action_space.low.tolist() == [20, 0, 0]
        assert env.action_space.high.tolist() == [55, 1, 1]

        env.reset(seed=1)
        rewards = [env.step(np.array([40, 1, 0.5], np.float32))[1] for _ in range(96)]
        assert env.observation.outputs["room"] - 273.15 == pytest.approx(exact(40, np.array([1, 0.5]), 86400)[0])
        assert -sum(rewards) == pytest.approx(0.1 * exact(40, np.array([1, 0.5]), 86400)[1].sum() / 4 / 3.6e6, rel=1e-3)

        env.reset()
        with pytest.raises(harness.RunError, match="outside its limits"):
            env.step(np.array([60, 1, 1], np.float32))


@pytest.mark.filterwarnings("ignore:.*(symmetric and normalized|render modes)")
def test_an_environment_with_named_inputs_passes_gymnasiums_checks(tmp_path):
    with harness.make_env(loaded(tmp_path), action=["supply", "valve"]) as env:
        check_env(env)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["suply", "valve"], "unknown"),
        (["supply"], "nothing gives a value"),
        ("supply", "a list"),
        (["valve"] * 2, "twice"),
    ],
)
def test_wrong_names_for_an_agent_are_refused_at_once(tmp_path, names, message):
    with pytest.raises(harness.InputError, match=message):
        harness.make_env(loaded(tmp_path), action=names)


class OpensColdRooms:
    def decide(self, observation):
        valves = {"yValLiv": "TLiv", "yValBed": "TBed", "yValBat": "TBat"}
        inputs = {valve: np.clip(295.15 - observation.outputs[room], 0, 1) for valve, room in valves.items()}
        return Action(inputs=inputs | {"TSupSet": 318.15})


@pytest.mark.slow
def test_a_supply_temperature_and_three_valves_together(tmp_path, shared):
    tables = f"""
        [buildings.central]
        file = "{shared("cases/buildings/Central.mo")}"
        outdoor_temperature = "TAmb"
        zone_temperature = ["TLiv", "TBed", "TBat"]
        power = "PHeaPum"
    """
    summary = harness.run(loaded(tmp_path, [OpensColdRooms()], tables), jobs=1).summary.iloc[0]

    # The rooms lose 155 W/K at about 21.5 °C, and Carnot's COP with the model's 8 K and 45 % is 2.8 at 45 °C.
    assert summary.discomfort_k == 0
    assert summary.energy_kwh == pytest.approx(155 * 19.5 * 24 / 1000 / 2.81, rel=0.2)


@pytest.mark.parametrize("function", [harness.identify, harness.validate])
def test_experiments_ask_for_heat_and_so_need_a_control_input(tmp_path, function):
    with pytest.raises(harness.InputError, match="name its control input"):
        function(loaded(tmp_path, [Plays()]))


class WantsAModel(Plays):
    def prepare(self, setup):
        self.model = setup.model


@pytest.mark.slow
def test_a_model_cannot_be_identified_without_a_control_input(tmp_path):
    with pytest.raises(harness.InputError, match=r"asks for a model.*no control input"):
        harness.run(loaded(tmp_path, [WantsAModel()]), jobs=1)


def test_a_request_for_heat_is_met_through_inputs_that_were_off_at_the_start(tmp_path):
    """The valves start closed, so that the supply temperature has no effect until the controller opens them."""
    keys = {"buildings.terrace.supply_temperature": "supply", "buildings.terrace.capacity": 8000}
    trace = simulate(tmp_path, Plays(Action([900, 900], inputs={"valve": 1})), **keys)
    assert trace[DELIVERED][:8] == pytest.approx(900, rel=0.02)


def test_an_agents_warm_up_needs_a_value_for_every_input(tmp_path):
    keys = {"buildings.terrace.supply_temperature": "supply", "buildings.terrace.capacity": 8000}
    with pytest.raises(harness.InputError, match="remove the warm-up"):
        harness.make_env(loaded(tmp_path, **keys, **{"period.warm_up": "1d"}), action=["valve"])
