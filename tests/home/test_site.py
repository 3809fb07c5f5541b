"""The battery, curtailment, the bill and the site's KPIs, against closed forms and conservation laws."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.core import channels
from harness.core.action import CheckedAction
from harness.core.errors import RunError
from harness.core.trace import Trace
from harness.devices import Episode, Site, battery, cost_of_steps, device_classes, devices_of, meter, pv, tank
from harness.scenario.site import SiteSettings
from harness.study.kpis import KpiCalculator
from tests.home.homes import site_of
from tests.support import KELVIN, conditions


def stepped(household, pv, commands=None, heat_pump=0.0, limit=math.inf, step=3600, **battery):
    trace, site = site_of(household, pv, battery or None, step, export_limit=limit)
    for index, command in enumerate(commands or [None] * len(trace)):
        site.advance(index, {} if command is None else {"battery": command}, heat_pump)
    return trace, site


def site_kpis(trace, rows, step):
    part = trace.rows(rows.start or 0, rows.stop)
    return {kpi.name: kpi.of(part, step) for kpi in meter.site_kpis(device_classes().values()) if kpi.channel in part}


def test_a_full_cycle_returns_the_square_of_the_efficiency():
    trace, _ = stepped([0] * 8, [0] * 8, [9e3] * 4 + [-9e3] * 4, initial_charge=0, efficiency=0.8, power_kw=5)
    assert trace[battery.POWER] == pytest.approx([5000, 5000, 2500, 0, -5000, -3000, 0, 0])
    assert trace[battery.CHARGE] / 3.6e6 == pytest.approx([0, 4, 8, 10, 10, 3.75, 0, 0])
    kpis = site_kpis(trace, slice(None), 3600)
    assert kpis["battery_discharged_kwh"] / kpis["battery_charged_kwh"] == pytest.approx(0.8**2)
    assert kpis["battery_cycles"] == pytest.approx(1)


def test_a_day_of_self_consumption_with_an_export_limit():
    """The worked example of docs/site.md."""
    table = {"capacity_kwh": 4, "power_kw": 3, "efficiency": 1, "initial_charge": 0}
    trace, _ = stepped([500, 500, 500, 3500], [0, 5000, 6000, 0], heat_pump=500, limit=2000, **table)
    assert trace[battery.POWER] == pytest.approx([0, 3000, 1000, -3000])
    assert trace[channels.GRID_POWER] == pytest.approx([1000, -1000, -2000, 1000])
    assert trace[pv.CURTAILED] == pytest.approx([0, 0, 2000, 0])
    expected = {"import_kwh": 2, "export_kwh": 3, "household_kwh": 5, "pv_kwh": 9, "curtailed_kwh": 2}
    expected |= {"self_consumption_percent": 100 * 6 / 9, "self_sufficiency_percent": 100 * 5 / 7}
    expected |= {"battery_charged_kwh": 4, "battery_discharged_kwh": 3, "battery_cycles": 7 / 8}
    assert site_kpis(trace, slice(None), 3600) == pytest.approx(expected)
    assert site_kpis(trace, slice(1, 3), 3600)["self_sufficiency_percent"] == pytest.approx(100)
    assert math.isnan(site_kpis(trace, slice(0, 1), 3600)["self_consumption_percent"])


def test_the_battery_does_not_push_pv_off_the_grid():
    trace, _ = stepped([500, 500], [1000, 4000], [-5000, -5000], limit=2000, power_kw=5)
    assert trace[battery.POWER] == pytest.approx([-1500, 0])
    assert trace[pv.CURTAILED] == pytest.approx([0, 1500])


POWER = st.floats(0, 9000)


@given(
    st.lists(st.tuples(POWER, POWER, st.none() | st.floats(-9000, 9000)), min_size=1, max_size=20),
    st.sampled_from([0, 1500, math.inf]),
    st.sampled_from([60, 900, 7200]),
    st.floats(0.5, 1),
)
def test_the_site_keeps_its_limits_and_conserves_energy(rows, limit, step, efficiency):
    household, pv, commands = map(list, zip(*rows, strict=True))
    trace, site = stepped(household, pv, commands, 700, limit, step, capacity_kwh=3, efficiency=efficiency)
    kpis = site_kpis(trace, slice(None), step)
    hours = step / 3600
    left = site.readings(0)["battery_charge"] / 3.6e6
    assert 0 <= left <= 3 and abs(trace[battery.POWER]).max() <= 5000
    assert trace[channels.GRID_POWER].min() >= -limit - 1e-6
    charged = kpis["battery_charged_kwh"]
    discharged = kpis["battery_discharged_kwh"]
    assert left == pytest.approx(1.5 + efficiency * charged - discharged / efficiency, abs=1e-9)
    used = (sum(household) + 700 * len(rows)) * hours / 1000
    assert kpis["import_kwh"] + kpis["pv_kwh"] + discharged == pytest.approx(used + kpis["export_kwh"] + charged)
    assert kpis["pv_kwh"] + kpis["curtailed_kwh"] == pytest.approx(sum(pv) * hours / 1000)
    assert 0 <= kpis["self_sufficiency_percent"] <= 100


@given(st.lists(st.tuples(POWER, POWER), min_size=1, max_size=20))
def test_without_a_battery_both_shares_count_the_pv_that_is_used_at_once(rows):
    household, pv = np.array(rows).T + 1
    kpis = site_kpis(stepped(household, pv)[0], slice(None), 3600)
    direct = np.minimum(household, pv).sum()
    assert kpis["self_consumption_percent"] == pytest.approx(100 * direct / pv.sum())
    assert kpis["self_sufficiency_percent"] == pytest.approx(100 * direct / household.sum())


def test_the_bill_has_a_price_for_each_direction():
    trace, _ = stepped([2000, 0, 1000, 0], [0, 4000, 0, 2000], step=1800)
    prices = conditions(4, price=[0.3, 0.3, -0.1, -0.1], feed_in_price=[0.08, 0.08, -0.2, -0.2])
    assert cost_of_steps(trace, prices, 1800) == pytest.approx([0.3, -0.16, -0.05, 0.2])
    assert cost_of_steps(trace, prices, 1800, slice(1, 3)) == pytest.approx([-0.16, -0.05])


@pytest.mark.parametrize(("name", "told"), [("pv", "takes no commands"), ("battery", "no such device")])
def test_a_command_that_no_device_takes(name, told):
    with pytest.raises(RunError, match=told):
        stepped([0], [0])[1].begin_step(0, CheckedAction(None, {name: 1.0}), 0)


def test_the_tanks_discomfort_and_the_supply_temperature():
    celsius = iter([42, 45, 55, 61])
    building = SimpleNamespace(least_modulation=0, read=lambda _: KELVIN + next(celsius), write=lambda *_: None)
    settings = SiteSettings.model_validate({"hot_water": {"lower": 45, "upper": 60}})
    devices = devices_of(settings, {"tank_temperature", "hot_water"})
    given = conditions(4)
    given.loads = {tank.HOT_WATER.name: np.zeros(4)}

    trace = Trace(4)
    site = Site(devices, Episode(building, given, 900, trace))
    for index in range(4):
        site.readings(index)
        site.begin_step(index, CheckedAction(None), 0)

    trace.add(channels.ENERGY)
    for channel in (channels.TEMPERATURE, channels.END_TEMPERATURE, channels.REQUEST):
        trace.add(channel, 2)
    trace.channels |= {
        channels.DELIVERED: np.array([[1000, 2000], [0, 0], [1000, 0], [0, 0]]),
        channels.SUPPLY_TEMPERATURE: KELVIN + np.array([40, 90, 30, 20]),
        tank.HEAT: np.array([4000, 2000, 0, 0]),
    }

    kpis = KpiCalculator(trace, given, 900, devices).total()
    expected = {"mean_supply_temperature_c": 37.5, "tank_discomfort_k": 1, "tank_heat_kwh": 1.5}
    assert {name: kpis[name] for name in expected} == pytest.approx(expected)
