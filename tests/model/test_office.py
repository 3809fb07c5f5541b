from dataclasses import replace

import numpy as np
import pytest

from harness.buildings.office.model import office_equations, office_model
from tests.model.office import heat_pump, parameters, room_step
from tests.support import conditions

OUTDOOR = np.linspace(-30, 50, 161) + 273.15


@pytest.mark.parametrize("zones", [1, 7])
def test_the_matrices_step_each_room_as_its_own_equations_do(zones):
    values = parameters(zones, 0.5)
    random = np.random.default_rng(zones)
    system = office_model(values, zones).dynamics.discretise(900)
    state = random.uniform(285, 300, 2 * zones)
    heat, gains = random.uniform(0, 2000, (2, zones))
    disturbance = system.disturbance(np.array([270.0]), np.array([300.0]), gains[None])[0]
    expected = [
        room_step(values, factor, 900) @ [state[zone], state[zones + zone], heat[zone] + gains[zone], 270, 300]
        for zone, factor in enumerate(values["fac"])
    ]
    assert system.state @ state + system.heat @ heat + disturbance == pytest.approx(
        np.transpose(expected).ravel(), abs=1e-10
    )


@pytest.mark.parametrize("spline", [False, True])
@pytest.mark.parametrize("cooling", [False, True])
def test_both_copies_of_the_heat_pump_follow_the_table_and_hold_its_ends(spline, cooling):
    values = parameters(3, spline=spline, siz=1.3)
    expected = np.array(heat_pump(values, OUTDOOR, cooling))
    given = replace(conditions(161), outdoor_temperature=OUTDOOR, cooling=np.full(161, cooling))
    assert np.array(office_model(values, 3).heat_pump(given)) == pytest.approx(expected, rel=1e-12)
    *_, power, capacity = office_equations(values, 3)(0, -1e6 if cooling else 1e6, OUTDOOR[None], 0, 0)
    assert np.vstack([(capacity / power).full(), capacity.full()]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("asked", "given"), [(0, 0), (0.199, 0), (0.2, 0.2), (0.6, 0.6), (3, 1)])
def test_the_equations_keep_the_heat_pumps_limits(asked, given):
    capacity = 2.71 * 4830
    shares = np.array([0.1, 0.2, 0.3, 0.4, 0])
    _, heat, power, _ = office_equations(parameters(), 5)(295, asked * capacity * shares, 275.15, 0, 0)
    assert heat.full().ravel() == pytest.approx(given * capacity * shares)
    assert float(power) == pytest.approx(given * 4830)
