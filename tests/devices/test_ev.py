"""The electric car: its default rule, its guarantee, MPC, users' commands, Gymnasium and the report."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness import Action
from harness.core.channels import ENERGY, GRID_POWER, TEMPERATURE
from harness.core.trace import Trace
from harness.devices import Episode, ev
from harness.scenario.site import SiteSettings
from tests.conftest import ROOT
from tests.home.homes import data_file, job_of, loaded
from tests.support import conditions

CAR = {"capacity_kwh": 40, "power_kw": 4, "daily_kwh": 10, "leaves": "07:00", "arrives": "17:00"}
KWH = 3.6e6
HOUR_OF_STEP = np.arange(2 * 96) % 96 / 4
OFFICE = {"scenario": "office", "buildings": "low", "comfort": "base", "days": 2}


def with_car(folder, car=CAR, **columns):
    """Prices of 0.30, and of 0.10 from 02:00 to 05:00, which is long enough for a day's driving."""
    prices = np.where((HOUR_OF_STEP >= 2) & (HOUR_OF_STEP < 5), 0.1, 0.3)
    file = data_file(folder, days=4, **{"price_per_kwh": prices} | columns)
    return {"data.file": str(file), "period.restart": None, "site.ev": car}


class Commands:
    def __init__(self, **commands):
        self.commands = commands

    def decide(self, observation):
        return Action(np.zeros(len(observation.temperature)), **self.commands)


def assert_ready_at_each_departure(trace):
    assert trace[ev.CHARGE][HOUR_OF_STEP == 7].min() >= 10 * KWH - 1
    assert not trace[ev.POWER][(HOUR_OF_STEP >= 7) & (HOUR_OF_STEP < 17)].any()


def test_by_default_it_charges_on_arrival(tmp_path):
    job = job_of(with_car(tmp_path), **OFFICE)
    trace = job.simulate([0, 0])

    assert trace[ev.POWER] == pytest.approx(4000 * ((HOUR_OF_STEP >= 17) & (HOUR_OF_STEP < 19.5)))
    total = job.execute([0, 0]).total
    assert total["ev_kwh"] == pytest.approx(20)
    assert total["ev_price_per_kwh"] == pytest.approx(0.3)
    assert total["import_kwh"] == pytest.approx(total["energy_kwh"] + 20)


@pytest.mark.parametrize("controller", ["mpc", "mpc-terminal", "optimum"])
def test_predictive_control_charges_in_the_cheap_hours(tmp_path, controller):
    """At 8 kW, one night's cheap hours cover both days, so a horizon of a day is enough to use no others."""
    trace = job_of(with_car(tmp_path, CAR | {"power_kw": 8}), controllers=controller, **OFFICE).simulate([0, 0])

    assert_ready_at_each_departure(trace)
    is_cheap = (HOUR_OF_STEP >= 2) & (HOUR_OF_STEP < 5)
    assert trace[ev.POWER][is_cheap].sum() / 4000 >= 20 - 0.01
    assert trace[ev.POWER][~is_cheap].max() < 1


@pytest.mark.parametrize("controller", ["mpc", "optimum"])
def test_predictive_control_charges_from_the_sun(tmp_path, controller):
    """The car is away overnight, and PV has power to spare from 11:00 to 15:00."""
    is_sunny = (HOUR_OF_STEP >= 11) & (HOUR_OF_STEP < 15)
    car = CAR | {"leaves": "20:00", "arrives": "06:00"}
    changes = with_car(tmp_path, car, price_per_kwh=0.3, pv_w=12_000 * is_sunny) | {
        "site.pv": {},
        "tariff.feed_in": 0.05,
    }
    job = job_of(changes, controllers=controller, **OFFICE)

    assert job.simulate([0, 0])[ev.POWER][~is_sunny].max() < 1


def test_a_command_is_followed_until_the_car_is_full(tmp_path):
    job = job_of(with_car(tmp_path, CAR | {"capacity_kwh": 16}), **OFFICE)
    trace = job.simulate([0, 0], stand_in=Commands(ev=3000))

    assert trace[ev.POWER][:10] == pytest.approx([3000] * 8 + [0, 0])  # it starts with 10 kWh
    assert trace[ev.CHARGE].max() == pytest.approx(16 * KWH)


def test_a_car_that_is_told_never_to_charge_does_so_at_the_last_moment(tmp_path):
    trace = job_of(with_car(tmp_path), **OFFICE).simulate([0, 0], stand_in=Commands(ev=0))

    assert_ready_at_each_departure(trace)
    assert trace[ev.POWER][96 : 96 + 28] == pytest.approx([0] * 18 + [4000] * 10)
    assert trace[ev.POWER].sum() / 4000 == pytest.approx(20)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    leaves=st.integers(0, 1439),
    hours_away=st.floats(0.2, 20),
    step=st.sampled_from([300, 900, 3600, 7200]),
    seed=st.integers(0, 2**16),
)
def test_whatever_the_commands_it_never_lacks_charge_or_overflows(leaves, hours_away, step, seed):
    arrives = (leaves + round(60 * hours_away)) % 1440
    times = {"leaves": "{:02}:{:02}".format(*divmod(leaves, 60)), "arrives": "{:02}:{:02}".format(*divmod(arrives, 60))}
    car = ev.ElectricCar("ev", SiteSettings(ev=CAR | times | {"capacity_kwh": 18}), roles=())
    steps = 3 * 86400 // step
    trace = Trace(steps)
    car.start(Episode(None, conditions(steps, step=step), step, trace))

    commands = np.random.default_rng(seed).choice([-5000, 0, 0, 0, 0, 1500, 1e5], steps)
    for index, command in enumerate(commands):
        car.advance(index, command, 0.0, np.inf)

    charge = trace[ev.CHARGE][0] + np.cumsum(trace[ev.POWER] - trace[ev.DRIVING]) * step
    assert trace[ev.DRIVING].sum() * step == pytest.approx(30 * KWH)
    assert charge.min() >= -1 and charge.max() <= 18 * KWH + 1
    assert trace[ev.POWER].min() >= 0 and trace[ev.POWER].max() <= 4000 + 1e-6


@pytest.mark.parametrize("controller", ["hysteresis", "mpc"])
def test_it_keeps_to_the_import_limit(tmp_path, controller):
    changes = with_car(tmp_path) | {"site.import_limit_kw": 3}
    trace = job_of(changes, controllers=controller, **OFFICE).simulate([0, 0])

    assert_ready_at_each_departure(trace)
    assert trace[GRID_POWER].max() <= 3000 * 1.01


@pytest.mark.parametrize("controller", ["heating-curve", "mpc"])
def test_the_charge_at_the_periods_end_does_not_take_the_heat_pumps_share_of_the_limit(controller):
    changes = {"site.ev.daily_kwh": 30, "site.import_limit_kw": 4}
    job = job_of(changes, controllers=controller, days=1)
    trace = job.simulate([0, 0])

    assert trace[ENERGY][68:].sum() > 2 * KWH
    assert (trace[TEMPERATURE] > job.conditions.lower[:96] - 0.1).all()


@pytest.mark.parametrize("controller", ["hysteresis", "mpc", "optimum"])
@pytest.mark.parametrize("price_in_warm_up", [-0.2, 0.9])
def test_every_controller_leaves_the_warm_up_with_the_same_charge(tmp_path, controller, price_in_warm_up):
    prices = np.repeat([price_in_warm_up, 0.3, 0.3, 0.3], 96)
    changes = with_car(tmp_path, price_per_kwh=prices) | {"period.warm_up": "1d"}
    trace = job_of(changes, controllers=controller, **OFFICE | {"days": 1}).simulate([0, 0])

    assert trace[ev.CHARGE][0] == pytest.approx(10 * KWH)
    assert trace[ev.POWER].sum() / 4000 == pytest.approx(10, abs=0.01)


def test_a_departure_with_too_little_charge_is_warned_of():
    """The clocks skip an hour of a night that is only just long enough."""
    car = ev.ElectricCar("ev", SiteSettings(ev=CAR | {"power_kw": 1, "daily_kwh": 14}), roles=())
    given = conditions(48, step=3600)
    given.clock = given.clock + 3600 * (np.arange(48) >= 26)
    trace = Trace(48)
    trace.add(GRID_POWER)
    car.start(Episode(None, given, 3600, trace))
    for index in range(48):
        car.advance(index, None, 0.0, np.inf)

    assert "1.00 kWh too little" in car.warnings(trace, given, 3600)[0]


@pytest.mark.parametrize(
    ("site", "command"), [({}, "ev"), ({"site.ev": CAR}, "car"), ({"site.household": {}}, "household")]
)
def test_a_command_that_no_device_takes_is_an_error(site, command):
    with pytest.raises(harness.RunError, match=f"set '{command}' in its Action"):
        job_of(site, **OFFICE).simulate([0, 0], stand_in=Commands(**{command: 1000}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"daily_kwh": 50}, "does not fit"), ({"power_kw": 0.5}, "cannot charge"), ({"power_kw": 11000}, "not Wh and W")],
)
def test_an_impossible_car_is_refused(keys, message):
    with pytest.raises(harness.InputError, match=message):
        loaded({"site.ev": CAR | keys}, **OFFICE)


def test_an_agent_sets_its_power_and_sees_its_charge(tmp_path):
    with harness.make_env(loaded(with_car(tmp_path), **OFFICE), comfort_price=0) as env:
        before, _ = env.reset(seed=1)
        after, reward, *_ = env.step(np.array([0, 0, 0, 0, 0, 0.5], np.float32))

    assert before[-2:].tolist() == [10, 1]
    assert after[-2:].tolist() == [10.5, 1]
    assert reward == pytest.approx(-0.3 * 0.5)


@pytest.mark.slow
def test_it_has_its_columns_and_its_place_in_the_report(tmp_path):
    results = harness.run(loaded(with_car(tmp_path), **OFFICE), out=tmp_path / "out", jobs=1)

    assert results.series(results.summary.run[0]).ev_w.sum() / 4000 == pytest.approx(20)
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Car charged" in page and ev.CHARGE.column in page


def test_only_its_file_and_its_settings_name_it():
    sources = (path for path in (ROOT / "harness").rglob("*") if path.suffix in (".py", ".html", ".js"))
    naming = {path.name for path in sources if re.search(r"\bev_|\bsite\.ev\b|\"ev\"|ElectricCar", path.read_text())}
    assert naming == {"ev.py", "site.py"}
