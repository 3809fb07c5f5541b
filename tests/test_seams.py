"""What can be added without a change to the loop: recorded variables, devices, providers, and a user's own MPC."""

from dataclasses import replace

import numpy as np
import pytest

import harness
from harness import Action, InputError, RunError, boundary
from harness.core.channels import ENERGY, GRID_POWER, Channel
from harness.devices import Device, cost_of_steps
from harness.scenario.runs import expand
from harness.scenario.site import DeviceSettings, SiteSettings
from harness.study import series
from harness.study.kpis import KpiCalculator
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.conftest import ROOT
from tests.support import KELVIN, ONE_CASE, cli

ONE_DAY = {"buildings": "high", "comfort": "base", "days": 1}
SAUNA = Channel("sauna_power", "W", "sauna_w", "Sauna")


class Sauna(Device):
    """By its default rule it is off."""

    used = 0.0

    def start(self, episode):
        self.power = episode.trace.add(SAUNA)

    def readings(self, index):
        return {"sauna_used": self.used}

    def advance(self, index, command, net_power, headroom):
        self.power[index] = min(command or 0.0, self.settings.most)
        self.used += self.power[index]
        return self.power[index]


class SaunaSettings(DeviceSettings):
    implementation = "tests.test_seams:Sauna"
    most: float = 0.0


class SiteWithSauna(SiteSettings):
    sauna: SaunaSettings | None = None


class Answers:
    def __init__(self, decide):
        self.decide = decide


def planned(**choices):
    scenario = harness.load(controllers="hysteresis", **ONE_DAY, **choices)
    plan = StudyPlan(scenario, expand(scenario), Progress())
    return plan.job(plan.planned_runs[0])


def test_a_device_is_set_by_an_action_and_billed_in_each_direction():
    job = planned()
    prices = {"price": np.full(len(job.conditions), 0.3), "feed_in_price": np.full(len(job.conditions), 0.1)}
    site = SiteWithSauna(sauna=SaunaSettings(most=4000))
    job = replace(job, site=site, conditions=replace(job.conditions, **prices))
    seen = []

    def decide(observation):
        seen.append(observation.readings["sauna_used"])
        return Action(np.zeros(5), sauna={0: 9000, 1: -8000}.get(observation.index))

    trace = job.simulate([0, 0], Answers(decide))
    # 1 kWh is bought in the first quarter of an hour, and 2 kWh are sold in the second.
    assert seen[:4] == [0, 4000, -4000, -4000] and not trace[ENERGY].any()
    assert trace[GRID_POWER][:3].tolist() == [4000, -8000, 0]
    assert cost_of_steps(trace, job.conditions, 900)[:3] == pytest.approx([0.3, -0.2, 0])
    assert KpiCalculator(trace, job.conditions, 900).total()["cost_eur"] == pytest.approx(0.1)
    header = series.encode(trace, job.conditions, 900, "csv").decode().partition("\n")[0].split(",")
    assert header[-2:] == ["sauna_w", "grid_w"]


def test_an_action_with_heat_alone_is_the_same_as_the_array():
    job = planned()
    heat = [600.0] * 5
    plain, wrapped = (job.simulate([0, 0], Answers(lambda _, each=each: each)) for each in (heat, Action(heat)))
    assert plain[ENERGY].any() and wrapped[ENERGY].tolist() == plain[ENERGY].tolist()


@pytest.mark.parametrize(
    ("devices", "message"),
    [({"tank": 1000}, "set 'tank' in its Action, and the scenario has no such"), ({"battery": np.nan}, "finite power")],
)
def test_a_command_that_nothing_can_follow_fails_the_run(devices, message):
    with pytest.raises(RunError, match=message):
        planned().simulate([0, 0], Answers(lambda _: Action([0] * 5, **devices)))


def test_a_provider_takes_the_place_of_the_scenarios_data(monkeypatch):
    class Arctic(boundary.ScenarioData):
        def conditions(self, table, run, building):
            given = super().conditions(table, run, building)
            return replace(given, outdoor_temperature=np.full(len(given), KELVIN - 40))

    monkeypatch.setattr(boundary, "PROVIDERS", [Arctic(), *boundary.PROVIDERS])
    assert set(planned().conditions.outdoor_temperature) == {KELVIN - 40}


class MassWatcher:
    """Asks for a heat flow from which the mass temperature that it was shown can be read back."""

    def decide(self, observation):
        return [1000, 1000, 1000, 1000, observation.mass_temperature[0]]


@pytest.mark.slow
def test_recorded_variables_are_columns_in_their_own_units():
    record = {"buildings.high.record": ["zon[1].TMas", "zon[2].TAir"]}
    table = harness.run(harness.load(controllers={"watcher": MassWatcher}, set=record, **ONE_DAY)).series(
        "high-base-watcher"
    )
    assert np.ptp(table["zon[1].TMas"]) > 1
    assert table["zon[1].TMas"].to_numpy() == pytest.approx(table.request_5_w.to_numpy(), abs=1e-5)
    assert table["zon[2].TAir"].to_numpy() == pytest.approx(table.temperature_2_c.to_numpy() + KELVIN, abs=1e-5)


def test_a_misspelt_variable_is_refused_before_any_run():
    with pytest.raises(InputError, match=r"record: the model has no variable 'zon\[1\].TMass'.*zon\[1\].TMas"):
        planned(set={"buildings.high.record": ["zon[1].TMass"]})


OWN_MPC = f"{ROOT}/scenarios/controllers/own_mpc.py:OwnMpc"


@pytest.mark.parametrize("black_box", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_users_own_mpc_on_the_supplied_model_costs_what_the_built_in_one_does(black_box):
    changes = {"period.step": "1h", "buildings.high.parameters.yMin": 0, "buildings.high.black_box": black_box}
    results = harness.run(harness.load(controllers={"mpc": "mpc", "own": OWN_MPC}, set=changes, **ONE_DAY))
    table = results.summary.set_index("controller")
    assert table.cost_per_week["own"] == pytest.approx(table.cost_per_week["mpc"], rel=0.01)
    assert table.discomfort_k["own"] < 0.01


@pytest.mark.slow
def test_verbose_logs_on_standard_error_only(tmp_path):
    done = cli("run", *ONE_CASE, "--controller", "pc", "--days", 1, "--no-report", "--out", tmp_path, "--verbose")
    assert "harness.study.runner: The run high-base-pc has finished." in done.stderr
    assert "harness.study" not in done.stdout
