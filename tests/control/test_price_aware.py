"""MPC with a terminal value, and the model-free rule."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from harness.buildings.home.model import home_model
from harness.buildings.office.model import office_model
from harness.control.mpc import Mpc
from harness.control.mpc.terminal_value import clearing_price
from harness.control.price_setpoint import PriceSetpoint
from harness.core.observation import Observation
from harness.model.stored_heat import heat_balance
from harness.scenario.controllers import MpcSettings, PriceSetpointSettings, TerminalMpcSettings
from tests.control.mpc.cases import winter
from tests.control.mpc.loop import KELVIN, conditions, setup_for, simulate
from tests.home.homes import job_of
from tests.model.office import parameters

VALUES = parameters(2, 1.0, yMin=0.0)
HOURLY = 3600
CONTROLLERS = {
    "mpc": (Mpc, MpcSettings(horizon="24h")),
    "mpc-terminal": (Mpc, TerminalMpcSettings()),
    "price-setpoint": (PriceSetpoint, PriceSetpointSettings()),
}


def run(name, given, steps, step=HOURLY, **options):
    kind, settings = CONTROLLERS[name]
    controller = kind(settings.model_copy(update=options), setup_for(VALUES, steps, step))
    return simulate(controller, VALUES, given, steps, step=step)


def test_the_stored_heat_of_a_network_is_its_capacities_less_what_leaks_past_the_air():
    content, loss = heat_balance(office_model(VALUES, 2).dynamics)
    assert content == pytest.approx(np.r_[VALUES["CAir"] * VALUES["fac"], VALUES["CMas"] * VALUES["fac"]])
    assert loss == pytest.approx(1 / (VALUES["ROut"] * VALUES["fac"]))
    values = job_of().building.values
    content, _ = heat_balance(home_model(values).dynamics)
    assert content == pytest.approx(np.outer([10e3, 165e3 * 9.2 / (9.2 + 0.35), 130e3], values["A"]).ravel())


@given(st.integers(0, 1000), st.floats(0.05, 0.95))
def test_the_clearing_price_is_where_the_offers_meet_the_demand(seed, share):
    cost, rise, most = np.random.default_rng(seed).uniform([-0.1, 0.01, 1], [0.3, 0.1, 5], (20, 3)).T
    root = brentq(lambda price: np.clip((price - cost) / rise, 0, most).sum() - share * most.sum(), -1, 2)
    assert clearing_price(cost, rise, most, share * most.sum()) == pytest.approx(root, abs=1e-9)


def test_it_stocks_up_on_cheap_days_that_a_days_horizon_does_not_see_the_end_of():
    given = conditions(np.repeat([0.3, 0.3, 0.3, 0.1, 0.1, 0.3, 0.3, 0.3, 0.3], 24), 5, 0, zones=2, step=HOURLY)
    plain, valued = (run(name, given, 8 * 24) for name in ("mpc", "mpc-terminal"))
    first_cheap_day = slice(72, 96)
    assert valued.heat[first_cheap_day].sum() > 1.2 * plain.heat[first_cheap_day].sum()
    assert valued.discomfort < 1e-4


def test_negative_prices_on_a_free_weekend_do_not_overheat_the_rooms_for_monday():
    given = conditions(np.repeat([0.2, -0.05, -0.05, 0.2, 0.2, 0.2], 24), 10, 0, zones=2, step=HOURLY)
    given.lower[24:96] = 16 + KELVIN
    given.upper[24:96] = 30 + KELVIN
    plain, valued = (run(name, given, 5 * 24) for name in ("mpc", "mpc-terminal"))
    assert plain.discomfort > 0.1 and valued.discomfort < 0.01


def test_both_solvers_make_the_same_use_of_the_terminal_value():
    given = winter(60, 2, step=HOURLY)  # at this horizon, the end moves on in every step for both
    fast, general = (
        run("mpc-terminal", given, 36, horizon=12 * 3600, solver=each) for each in ("condensed", "general")
    )
    assert fast.cost > 0 and general.cost == pytest.approx(fast.cost, rel=1e-3)


@pytest.mark.parametrize("name", ["mpc-terminal", "price-setpoint"])
@pytest.mark.parametrize("change_at", [40, 49, 63])
def test_nothing_more_than_24_hours_ahead_changes_a_decision(name, change_at):
    given = winter(120, 2, step=HOURLY)
    later = np.arange(120) >= change_at
    prices = np.where(later, -0.1, given.price)
    other = replace(given, price=prices, signal=prices, outdoor_temperature=given.outdoor_temperature - 8 * later)
    other.lower = given.lower + later[:, None]
    first, second = (run(name, each, 80).request for each in (given, other))
    assert (first[: change_at - 23] == second[: change_at - 23]).all() and (first != second).any()


def test_the_rule_uses_neither_weather_forecasts_nor_prices_before_they_are_published():
    given = winter(120, 2, step=HOURLY)
    for now, is_published in ((12, False), (13, True)):
        signal = given.signal.copy()
        signal[now] = signal.min() - 0.01
        signal[24:] = -1.0
        cheap_now = replace(given, signal=signal, outdoor_temperature=None, irradiance=None)

        class Forecasts:
            known = cheap_now

            def ahead(self, index, steps):
                rows = replace(given, signal=self.known.signal).rows(index, index + steps)
                return replace(rows, outdoor_temperature=None, irradiance=None)

        seen = Observation(now, HOURLY, np.full(2, 23 + KELVIN), 4000.0, False, np.zeros(2), 0.0, None, Forecasts())
        heat = PriceSetpoint(PriceSetpointSettings(), setup_for(VALUES, 24, HOURLY, model=None)).decide(seen)
        assert heat.any() != is_published


def test_the_rule_cuts_its_boost_after_days_on_which_the_sun_overheated_the_rooms():
    hour = np.arange(12 * 96) / 4 % 24
    given = conditions(0.2 + 0.1 * np.sin((hour - 9) * np.pi / 12), 3, 500 * (abs(hour - 12) < 4), zones=2)
    learning = run("price-setpoint", given, 11 * 96, step=900)
    fixed = PriceSetpoint(PriceSetpointSettings(), setup_for(VALUES, 11 * 96))
    fixed._learn = lambda *_: None
    assert learning.discomfort < 0.5 * simulate(fixed, VALUES, given, 11 * 96).discomfort


def test_the_rule_does_not_boost_at_a_flat_price():
    given = conditions(np.full(5 * 96, 0.2), 0, 0, zones=2)
    usual, doubled = (run("price-setpoint", given, 4 * 96, step=900, boost=boost) for boost in (2.5, 5.0))
    assert usual.request.any() and (usual.request == doubled.request).all() and usual.discomfort < 0.02
