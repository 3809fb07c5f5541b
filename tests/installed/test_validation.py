"""`validate` compares the installed home with the CasADi model of its control."""

from dataclasses import replace

import numpy as np
import pytest

import harness
from harness.buildings.installed_home.checks import EQUATIONS
from harness.buildings.run_log import logged_run
from harness.core.check import FAIL, PASS
from harness.devices import devices_of
from harness.master import Master, Rule
from harness.scenario.site import SiteSettings


@pytest.fixture
def random_run(planned):
    building = EQUATIONS.perturbed(planned().planned_runs[0].building, np.random.default_rng(3))
    inputs = EQUATIONS.random_inputs(building, np.random.default_rng(2), 200, 900)

    def master(running):
        return Master(running, inputs.conditions, devices=devices_of(SiteSettings(), building.roles))

    return building, logged_run(building, 900, 200, master, Rule(inputs.decide), EQUATIONS.watch(building), [0, 0])


def test_the_two_models_agree_and_a_wrong_setting_in_one_is_noticed(random_run):
    building, log = random_run
    assert [check.verdict for check in EQUATIONS.compare(EQUATIONS.criteria, building, log)] == [PASS, PASS]

    names = "sloCur kRoo dTCur dTNig dTTan dTRooRai dTTanRai degSta degMax yTan QBacRat_flow"
    names += " PSta tSta uWin qInt_flow tBloMax"
    for name in names.split():
        wrong = replace(building, values={**building.values, name: 0.7 * building.values[name]})
        assert FAIL in [check.verdict for check in EQUATIONS.compare(EQUATIONS.criteria, wrong, log)], name


@pytest.mark.slow
def test_the_bundled_scenario_passes(tmp_path):
    controllers = ["native", "price-offset", "mpc-offset", "mpc-ideal"]
    found = harness.validate(
        harness.load("home-installed", buildings="radiators", controllers=controllers), days=1, out=tmp_path / "out"
    )
    assert found.passed.all() and found.passed.count() > 20
