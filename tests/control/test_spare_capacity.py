"""A zone that stays cold at its share gets spare capacity, and nothing changes where none does."""

import numpy as np
import pytest

from harness.control.spare_capacity import SpareCapacity
from harness.core.channels import END_TEMPERATURE, REQUEST
from tests.control.halls import FLOOR, HEAVY, LIGHT, halls, job
from tests.study.flat import CAPACITY, flat
from tests.support import KELVIN

RULES = [("thermostat", {}), ("thermostat", {"proportional_band": 1}), ("on-off", {})]


def second_day(building, kind, **options):
    trace = job(building, kind, step=300, **options).simulate([0, 0])
    return trace[END_TEMPERATURE][288:] - KELVIN, trace[REQUEST][288:]


@pytest.mark.parametrize(("kind", "options"), RULES)
@pytest.mark.parametrize(("outdoors", "setpoint"), [(5, 20.1), (39, 23.9)])
def test_a_light_and_leaky_room_gets_its_heat_loss(kind, options, outdoors, setpoint):
    columns = {"outdoor_temperature": np.full(864, KELVIN + outdoors), "cooling": np.full(864, outdoors > 30)}
    building = flat({"cooling_capacity": CAPACITY}, electricity=lambda heat, _: abs(heat.sum()) / 3)
    celsius, heat = second_day(building, kind, columns=columns, **options)
    assert celsius.mean(axis=0) == pytest.approx(setpoint, abs=0.4)
    assert heat[:, 0].mean() == pytest.approx(50 * (setpoint - outdoors), rel=0.03)
    assert np.abs(heat.sum(axis=1)).max() <= CAPACITY + 1e-6


@pytest.mark.parametrize(("kind", "options"), RULES)
@pytest.mark.parametrize("keys", [{}, {"delivered_heat": False}])
def test_a_room_whose_radiator_is_too_small_leaves_the_others_warm(kind, options, keys):
    celsius, _ = second_day(flat(keys, emitters=(300, 2000, 3300)), kind, **options)
    assert celsius[:, 0] == pytest.approx(5 + 300 / 50, abs=0.05)
    assert celsius[:, 1:].mean(axis=0).min() > 19.9


def test_a_given_band_grows_to_zone_capacity_and_no_further():
    _, heat = second_day(flat({"zone_capacity": [600, 5000, 5000]}), "thermostat", proportional_band=1)
    assert heat[:, 0] == pytest.approx(600)


@pytest.mark.parametrize(("kind", "options"), RULES)
@pytest.mark.parametrize(("room", "capacity"), [(LIGHT, 9000), (HEAVY, 9000), (FLOOR, 9000), (LIGHT, 2000)])
def test_nothing_changes_with_fitting_shares_or_no_spare_capacity(kind, options, room, capacity, monkeypatch):
    def requests():
        return job(halls((1, 0.3), room=room, capacity=capacity), kind, **options).simulate([0, 0])[REQUEST]

    with_growth = requests()
    monkeypatch.setattr(SpareCapacity, "note", lambda *_: None)
    assert with_growth.any() and (requests() == with_growth).all()
