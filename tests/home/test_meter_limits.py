"""The import limit and curtailment at negative prices, under rules and under plans."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.control.mpc.block_problem import BlockProblem
from harness.core import channels
from harness.core.trace import Trace
from harness.devices.meter import import_limit_warnings
from harness.model.stages import Stages
from tests.home.homes import data_file, job_of, loaded, simulated, site_of
from tests.home.test_control import first_problem
from tests.home.test_pv import planned, warnings_in
from tests.support import KELVIN, write

POWER = st.floats(0, 9000)
HOURLY = {"period.step": "1h"}
OFFICE = {"scenario": "office", "buildings": "low", "comfort": "base"}
SHED = """
model Shed "A room whose own control always heats with 4.5 kW"
  input Real TOut(unit="K");
  input Real QReq_flow(unit="W");
  input Real overridden;
  output Real TZon(unit="K", start=294, fixed=true);
  output Real PEle(unit="W");
equation
  PEle = (overridden*QReq_flow + (1 - overridden)*4500)/3;
  1e7*der(TZon) = 3*PEle - 250*(TZon - TOut);
end Shed;
"""


@given(st.lists(st.tuples(POWER, POWER, POWER, st.none() | st.floats(-9000, 9000)), min_size=1, max_size=20), POWER)
def test_the_meter_exceeds_the_import_limit_only_when_nothing_can_give_way(rows, limit):
    household, pv, wanted, commands = zip(*rows, strict=True)
    trace, site = site_of(household, pv, {"efficiency": 1}, 3600, import_limit=limit)

    for index, command in enumerate(commands):
        in_reserve = min(site.readings(index)["battery_charge"] / 3600, 5000)
        unavoidable = household[index] - pv[index] - in_reserve
        heat_pump = min(wanted[index], site.import_headroom(index))
        site.advance(index, {} if command is None else {"battery": command}, heat_pump)

        assert heat_pump == pytest.approx(np.clip(limit - unavoidable, 0, wanted[index]), abs=1e-6)
        assert trace[channels.GRID_POWER][index] <= max(limit, unavoidable) + 1e-6


@pytest.mark.parametrize("scenario", ["home", "home-solar"])
def test_a_rule_that_asks_for_more_is_held_to_the_import_limit(scenario):
    def peak(changes):
        run, _, _ = simulated(HOURLY | changes, scenario, buildings="radiators")
        return run.get("grid_power", run["energy"] / 3600).max()

    assert peak({}) > 2500
    assert 1700 < peak({"site.import_limit_kw": 2}) <= 2000.001


@pytest.mark.parametrize("controller", ["mpc", "optimum"])
def test_a_plan_spreads_the_batterys_charging_over_what_the_import_limit_leaves(tmp_path, controller):
    # The office needs no heat. Beside the load of 1 kW, the limit leaves 1 kW, in 2 hours at 0.1 and in 10 at 0.2.
    # Ten kWh can be used in the dear hours, and so 8 of them must be bought before the cheapest hours come.
    prices = np.repeat([0.2, 0.1, 0.5], [40, 8, 48])
    file = data_file(tmp_path, 1, price_per_kwh=prices, temperature_c=25.0, household_w=1000)
    battery = {"initial_charge": 0, "efficiency": 1}
    changes = HOURLY | {"site.household": {}, "site.battery": battery, "site.import_limit_kw": 2}
    _, kpis, _ = simulated(changes, data=file, controllers=controller, **OFFICE)
    assert kpis["cost_eur"] == pytest.approx((10 + 8) * 0.2 + (2 + 2) * 0.1 + 2 * 0.5, abs=1e-3)


def test_mpc_prepares_for_a_household_that_takes_the_whole_limit_as_for_a_blocked_evening(tmp_path):
    file = data_file(tmp_path, 3, household_w=np.repeat([0, 9000, 0], [68, 12, 16]))
    choices = {"data": file, "buildings": "radiators", "controllers": "mpc"}
    blocked = {"power_limits": [{"from": "17:00", "to": "20:00", "kw": 0}]}
    _, expected, _ = simulated(HOURLY | blocked, **choices)
    run, kpis, _ = simulated(HOURLY | {"site.household": {}, "site.import_limit_kw": 9}, **choices)

    assert run["grid_power"].max() <= 9000.001
    assert run["temperature"][17].min() > KELVIN + 22
    assert kpis["discomfort_k"] == pytest.approx(expected["discomfort_k"], abs=0.01)


def test_a_household_that_alone_exceeds_the_limit_is_warned_of(tmp_path):
    file = data_file(tmp_path, household_w=np.repeat([300, 4000], [90, 6]), pv_w=0)
    (warning,) = warnings_in(planned({"site.import_limit_kw": 3}, data=file)[1])
    assert "in 6 steps, with up to 4.00 kW" in warning
    assert not warnings_in(planned({"site.import_limit_kw": 4}, data=file)[1])


def test_a_heat_pump_that_ignores_the_limit_is_warned_of():
    trace = Trace(3)
    trace.channels = {channels.GRID_POWER: np.array([3000, 3500, 5000]), channels.ENERGY: np.array([900, 900, 10]) * 60}
    assert "in 1 steps, to 3.50 kW" in import_limit_warnings(trace, 3000, 60)[0]
    assert not import_limit_warnings(trace, 3600, 60)


@pytest.mark.parametrize("controller", ["hysteresis", "mpc", "optimum"])
def test_with_curtail_the_site_exports_only_while_that_costs_nothing(tmp_path, controller):
    # PV gives 2 kW all day, which earns 0.1 in the first half and costs 0.2 in the second.
    file = data_file(tmp_path, 1, price_per_kwh=np.repeat([0.1, -0.2], 48), temperature_c=25.0, pv_w=2000)
    changes = HOURLY | {"tariff.feed_in": "market", "tariff.surcharge": 0.3, "site.pv.curtail": True}
    run, kpis, _ = simulated(changes, data=file, controllers=controller, **OFFICE)
    assert run["grid_power"][12:].min() == pytest.approx(0, abs=1e-6)
    if controller != "hysteresis":
        assert kpis["cost_eur"] == pytest.approx(-24 * 0.1, abs=1e-3)
        assert kpis["curtailed_kwh"] == pytest.approx(24, abs=1e-3)


def test_no_plan_curtails_in_order_to_buy_at_a_negative_price(tmp_path):
    file = data_file(tmp_path, price_per_kwh=-0.4, pv_w=3000)
    job = job_of(HOURLY | {"tariff.feed_in": "market", "site.pv.curtail": True}, "home-solar", data=file)
    plan = BlockProblem(Stages(24), is_exact=False).loaded(first_problem(job, 24)).solve().values
    assert plan["bought"].max() > 1 and not plan["sold"].any()
    assert np.minimum(plan["bought"], plan["curtailed"]).max() <= 1e-6


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_a_run_warns_if_a_models_own_control_ignores_the_limit(tmp_path):
    building = {"file": write(tmp_path, "Shed.mo", SHED), "activate": "overridden", "capacity": 6000}
    changes = HOURLY | {"buildings.floor": building, "site.household": {}, "site.import_limit_kw": 1.2}
    results = harness.run(loaded(changes, controllers=["native", "thermostat"]), jobs=1)

    warned = {run["kind"]: "import_limit_kw" in " ".join(run["warnings"]) for run in results.record["runs"]}
    assert warned == {"native": True, "thermostat": False}
