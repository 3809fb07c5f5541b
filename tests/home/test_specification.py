"""The whole product against a second integration of the home's specification, which shares no code with it."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import harness
from tests.export.running import NO_OMC
from tests.home.homes import data_file, loaded

AREA = np.array([65.0, 55, 30])
STEP = 900
KINDS = {"floor": (130e3, 6, 0.55, 0.35, 4, 45, 6000), "radiators": (6e3, 2, 0.80, 0.70, 12, 60, 9000)}
OUTDOOR = [-20, -15, -7, 2, 7, 12, 20]
COP_35 = [2.06, 2.34, 2.84, 3.50, 3.92, 4.36, 5.14]
COP_55 = [1.28, 1.43, 1.73, 2.17, 2.45, 2.77, 3.35]
CAPACITY = [0.70, 0.82, 1.00, 1.15, 1.25, 1.25, 1.25]


def step_rates(kind, asked, outdoor, sun, hot_water):
    """The rates of ten temperatures in °C, of the electricity, and of the integral of the supply temperature."""
    c_emitter, h_emitter, u_air, u_mass, g, highest, rated = KINDS[kind]
    capacity = rated * np.interp(outdoor, OUTDOOR, CAPACITY)
    at_35, at_55 = (1 / np.interp(outdoor, OUTDOOR, row) for row in (COP_35, COP_55))
    asked = asked * (asked.sum() >= 0.2 * capacity)

    def per_heat(supply):
        return at_35 + (at_55 - at_35) * (max(supply, 25) - 35) / 20

    def rates(_, x):
        air = x[:3]
        mass = x[3:6]
        emitter = x[6:9]
        tank = x[9]
        heat = np.minimum(asked[:3], g * AREA * np.maximum(highest - emitter, 0))
        coil = min(asked[3], 600 * max(65 - tank, 0), capacity)
        if heat.sum() > capacity - coil:
            heat *= (capacity - coil) / heat.sum()
        supply = (emitter + heat / (g * AREA)).max()
        a, b, c = air
        doors = np.array([60 * (b - a) + 40 * (c - a), 60 * (a - b) + 30 * (c - b), 40 * (a - c) + 30 * (b - c)])
        emitted = h_emitter * (emitter - air)
        stored = 9.2 * (air - mass)
        drawn = hot_water * min(max((tank - 10) / 30, 0), 1)
        return [
            *(emitted - stored + u_air * (outdoor - air) + doors / AREA) / 10e3,
            *(stored + u_mass * (outdoor - mass) + 0.04 * sun) / 165e3,
            *(heat / AREA - emitted) / c_emitter,
            (coil - drawn - 1.8 * (tank - 18)) / (250 * 4186),
            (heat.sum() * per_heat(supply) + coil * per_heat(tank + coil / 600)) / STEP,
            supply / STEP,
        ]

    return rates


def expected_series(kind, data, requests):
    state = np.r_[np.full(9, 21.0), 50]
    charge = 5.0
    rows = []
    for given, (*asked, command) in zip(data.itertuples(), requests, strict=False):
        rates = step_rates(kind, np.array(asked), given.temperature_c, given.irradiance_w_m2, given.hot_water_w)
        *after, power, supply = solve_ivp(rates, (0, STEP), [*state, 0, 0], "LSODA", rtol=1e-8, atol=1e-8).y[:, -1]
        net = power + given.household_w - given.pv_w
        kw = (-net if np.isnan(command) else command) / 1000
        kw = np.clip(kw, -min(5, charge * 0.95 * 4), min(5, (10 - charge) / 0.95 * 4))
        charge += kw / 4 * (0.95 if kw > 0 else 1 / 0.95)
        grid = net + 1000 * kw
        cost = grid / 4000 * ((given.price_per_kwh + 0.15) * 1.19 if grid > 0 else 0.08)
        rows.append([*state[:3], state[9], supply, power, 1000 * kw, grid, cost, asked[3]])
        state = np.array(after)
    temperatures = [f"{name}_c" for name in ("temperature_1", "temperature_2", "temperature_3")]
    columns = ["tank_temperature_c", "supply_temperature_c", "power_w", "battery_w", "grid_w", "cost_eur"]
    return pd.DataFrame(rows, columns=[*temperatures, *columns, "tank_request_w"])


class Replay:
    def __init__(self, requests):
        self.requests = requests

    def decide(self, observation):
        *heat, tank, battery = self.requests[observation.index].tolist()
        return harness.Action(heat, tank=tank, battery=None if np.isnan(battery) else battery)


def compare(file, days, compiler):
    random = np.random.default_rng(0)
    steps = 96 * days
    total = random.choice([0, 1500, 5000, 20000], (steps, 1), p=[0.3, 0.3, 0.25, 0.15]) * random.random((steps, 1))
    battery = np.where(random.random(steps) < 0.5, np.nan, random.uniform(-7000, 7000, steps))
    requests = np.column_stack([total * random.dirichlet([1, 1, 1, 0.4], steps), battery])
    choices = {"buildings": list(KINDS), "controllers": {"random": Replay(requests)}, "data": file, "days": days}
    results = harness.run(loaded({"study.compiler": compiler}, "home-solar", **choices), jobs=1)
    for kind in KINDS:
        found = results.series(f"{kind}-home-random")
        expected = expected_series(kind, pd.read_csv(file), requests)
        error = abs(found[expected.columns].reset_index(drop=True) - expected)
        kelvin = error.filter(regex="_c$").max()
        percent = (100 * error.sum() / abs(expected).sum()).drop(kelvin.index)
        print(f"{file.name}, {kind}, {compiler}: {kelvin.max():.1e} K ({kelvin.idxmax()}), {percent.max():.1e} %")
        assert len(found) == steps
        assert (kelvin < 0.01).all() and (percent < 0.1).all()


@pytest.mark.parametrize("compiler", ["embedded", pytest.param("openmodelica", marks=[NO_OMC, pytest.mark.slow])])
@pytest.mark.slow
def test_random_actions_in_random_weather(compiler, tmp_path):
    random = np.random.default_rng(1)
    ranges = {"price_per_kwh": (-0.2, 0.5), "temperature_c": (-24, 24), "irradiance_w_m2": (0, 300)}
    ranges |= {"pv_w": (0, 6000), "household_w": (100, 3000)}
    columns = {name: random.uniform(*ends, 96).round(3) for name, ends in ranges.items()}
    compare(data_file(tmp_path, 1, hot_water_w=random.choice([0, 0, 0, 0, 6000], 96), **columns), 1, compiler)


@pytest.mark.slow
@pytest.mark.parametrize("season", ["winter", "spring"])
def test_random_actions_on_measured_prices_and_weather(season, shared):
    compare(shared(f"home/{season}.csv"), 2, "embedded")
