"""Seeded buildings and seasons with everything that a planner must cope with."""

from dataclasses import replace

import numpy as np

from harness.buildings.office.model import office_model
from tests.control.mpc.loop import conditions
from tests.model.office import parameters


def winter(steps, zones=2, seed=0, outdoor=2.0, price=0.2, spread=0.1, **options):
    random = np.random.default_rng(seed)
    hour = np.arange(steps) * options.get("step", 900) / 3600
    prices = price + spread * random.normal(size=int(hour[-1]) + 1)[hour.astype(int)]
    daily = -np.cos(hour * np.pi / 12)
    return conditions(prices, outdoor + 3 * daily, np.maximum(150 * daily, 0), zones, **options)


def coupled(model, conductance=80.0):
    """The model with this many W/K between the air of all neighbouring zones but the last two."""
    system = model.dynamics
    state = system.state.copy()
    for zone in range(system.zones - 2):
        for one, other in ((zone, zone + 1), (zone + 1, zone)):
            state[one, [one, other]] += np.array([-1, 1]) * conductance * system.heat[one, one]
    return replace(model, dynamics=replace(system, state=state))


def random_case(seed, steps, step=3600):
    """The building's parameters, a model of it that may be wrong, and its conditions."""
    random = np.random.default_rng(seed)
    zones = int(random.integers(1, 5))
    values = parameters(zones, random.choice([0.1, 0.5, 1]), yMin=random.choice([0, 0.2, 0.5]))
    values |= {"siz": random.choice([0.15, 1]), "T_start": 273.15 + random.choice([15, 22, 23, 27])}
    weather = {"outdoor": random.choice([-25, 2, 12]), "price": random.choice([0.2, 0.2, 0.0, -0.1])}
    given = winter(steps, zones, seed, adaptive=random.random() < 0.5, step=step, **weather)
    if random.random() < 0.4:
        given.cooling[random.integers(steps) :] = True
        given.outdoor_temperature[given.cooling] = 305.0
    if random.random() < 0.4:
        given.power_limit[random.random(steps) < 0.4] = random.choice([0, 150, 500]) * zones
    if random.random() < 0.4:
        given.gains = random.uniform(0, 400, (steps, zones))
    model = office_model(values, zones)
    if random.random() < 0.3:
        model = coupled(model)
    if random.random() < 0.3:
        model = replace(model, zone_limit=random.uniform(1800, 2200, zones) * values["siz"])
    return values, model, given


class Wavering:
    """A forecast of prices, weather, limits or bands that is revised every few steps."""

    def __init__(self, known):
        self.known = known

    def ahead(self, index, steps):
        random = np.random.default_rng(index // 3)
        count = len(self.known)
        known = self.known
        name, guess = [
            ("signal", known.signal + random.normal(0, 0.05, count)),
            ("outdoor_temperature", known.outdoor_temperature + random.normal(0, 2, count)),
            ("power_limit", np.where(random.random(count) < 0.3, 0, known.power_limit)),
            ("lower", known.lower - 1),
        ][index // 3 % 4]
        guess[index] = getattr(known, name)[index]
        return replace(known, **{name: guess}).rows(index, index + steps)
