"""The inputs that most checks share: the scenario's weather with random noise added, and seeded random heat.

The inputs change every 15 minutes. Before the noise is added, the weather is capped at 15 °C and 300 W/m², so that the
building needs heat. One row has the lowest outdoor temperature of the whole period. The heat is off while a zone is
warm. In a model's own weather, which may be frost, it is on while a zone is cold, so that no pipe freezes. Internal
gains, a tank's heat and its draws of hot water are random too.
"""

import math
from dataclasses import replace

import numpy as np

from harness.core.conditions import Conditions
from harness.core.units import ZERO_CELSIUS, Floats
from harness.plant import Building
from harness.plant.actuator import SWING
from harness.plant.open_loop import Excitation
from harness.validation.testbed import QUARTER, Testbed

MILD = ZERO_CELSIUS + 5
_WARMEST_OUTDOORS = ZERO_CELSIUS + 15
_WARM = ZERO_CELSIUS + 26
COLD = ZERO_CELSIUS + 15
_HOT_TANK = ZERO_CELSIUS + 55
_DUTY = 0.4
_MAX_GAIN = 100.0
FULL_REQUEST = 0.9


def draft_excitation(building: Building, conditions: Conditions, steps: int, step: int) -> Excitation:
    """Inputs that all change in every row.

    The levels are fractions of full heat until `safe_excitation` scales them.
    """
    random = np.random.default_rng(1)
    hold = math.lcm(QUARTER, step)
    given = np.arange(0, steps, hold // step)
    rows = len(given)
    inputs = len(building.mapping.control)
    on = random.random((rows, 1)) < _DUTY
    on[:4] = [[True], [False], [True], [True]][:rows]
    if building.mapping.kind == "heat_flow":
        weights = random.uniform(0.2, 1, (rows, inputs))
        shares = weights / weights.sum(axis=1, keepdims=True) * random.uniform(0.5, FULL_REQUEST, (rows, 1))
    else:
        shares = random.uniform(0.6, 1, (rows, inputs)) * (random.random((rows, inputs)) < 0.8)
        shares[0] = 1
    outdoor = np.minimum(conditions.outdoor_temperature[given], _WARMEST_OUTDOORS) + random.uniform(-3, 3, rows)
    # A study meets the coldest weather of its whole period, which the days that are checked may lack.
    outdoor[2:3] = np.minimum(outdoor[2:3], conditions.outdoor_temperature.min())
    return Excitation(
        hold=hold,
        outdoor_temperature=outdoor,
        irradiance=np.minimum(conditions.irradiance[given], 300) + random.uniform(0, 30, rows),
        gains=random.uniform(0, _MAX_GAIN, (rows, building.zones)) * building.takes_gains,
        columns=np.array([conditions.columns[name][given] for name, _ in building.mapping.columns]).reshape(-1, rows).T,
        levels=on * shares,
        cooling=np.zeros(rows, bool),
        price=conditions.price[given],
        water=_draft_water(building, rows),
    )


def _draft_water(building: Building, rows: int) -> Floats:
    """Fractions of the capacity for the tank and for hot water. The first row has both."""
    random = np.random.default_rng(4)
    on = (random.random((rows, 2)) < 0.25) | (np.arange(rows) == 0)[:, None]
    has_input = [bool(building.mapping.tank_heat_flow), bool(building.mapping.hot_water)]
    return on * random.uniform([0.25, 0.05], [0.6, 0.5], (rows, 2)) * has_input


def levels_of(building: Building, shares: Floats, capacity: float) -> Floats:
    """Converts fractions of full heat to the levels of the building's control inputs. `capacity` is in W.

    A set-point is put either far above or far below the zone's temperature. In between, a thermostat would cycle, and
    the same inputs would give different heat at different step sizes. A heat flow stays within `zone_capacity`, as in a
    study, because a small zone's air would leave its medium's range with a large one's heat.
    """
    if building.mapping.kind == "setpoint":
        return np.where(shares > 0, SWING, -SWING)
    if building.mapping.kind != "heat_flow":
        return shares
    return np.minimum(shares * capacity, building.zone_capacity or np.inf)


def steady_excitation(testbed: Testbed, seconds: float, outdoor: float = MILD) -> Excitation:
    """Constant weather with no sun, no gains and no heat. `outdoor` is in K."""
    excitation = testbed.excitation.rows([0] * max(1, round(seconds / testbed.excitation.hold)))
    excitation.outdoor_temperature.fill(outdoor)
    excitation.irradiance.fill(0)
    excitation.gains.fill(0)
    excitation.water.fill(0)
    return replace(excitation, levels=levels_of(testbed.building, 0 * excitation.levels, 0))


def safe_excitation(testbed: Testbed) -> Excitation:
    """Simulates the draft inputs with the heat off if it is warm and on if it is cold, and returns the inputs used."""
    building = testbed.building
    excitation = testbed.excitation.rows(slice(None))
    first_shares = excitation.levels[0].copy()  # The first row has heat at every input.
    with testbed.simulation(testbed.communication_steps[0]) as simulation:
        simulation.begin(excitation)
        for row in range(len(excitation)):
            temperature, capacity = simulation.sense(excitation, row)
            if row == 0:
                ceiling = np.maximum(temperature + 3, _WARM)
            may_heat = row < 4 or (temperature < ceiling).all()
            shares = excitation.levels[row] * may_heat
            if building.has_own_weather and (temperature < COLD).any() and may_heat:
                shares = np.maximum(shares, first_shares)
            excitation.levels[row] = levels_of(building, shares, capacity)
            excitation.water[row] *= [capacity * (row == 0 or simulation.tank_temperature < _HOT_TANK), capacity]
            simulation.play(excitation, row)
    return excitation
