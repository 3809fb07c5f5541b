"""A floor-heated room whose heat pump has a known speed curve, running power and dependence on the supply."""

import json
from dataclasses import replace

import numpy as np
import pytest

from harness.core.curve import Curve
from harness.core.errors import InputError
from harness.identification.fit import KnownHeatPump, fit_model
from harness.identification.identified_model import encode, load
from tests.identification import truth
from tests.identification.truth import KELVIN, warming
from tests.support import conditions

ROOM = truth.row_of_rooms(zones=1)
STATED = 1800.0
RUNNING = 90.0
SLOPE = 0.007
RESISTANCE = 0.004
GAIN_SHARE = 0.8
DRAUGHT = -25.0
PUMPS = {False: KnownHeatPump(Curve(KELVIN + np.array([-15.0, 20.0]), np.full(2, STATED)))}


def true_heat(request, outdoor):
    return (request > 0) * (0.2 + 0.8 * request / STATED) * (1500 + 30 * (outdoor - KELVIN))


def true_power(heat, outdoor, supply):
    return heat * (0.05 + SLOPE * (supply - outdoor)) + RUNNING * (heat > 0)


@pytest.fixture(scope="module")
def record():
    plain = truth.record(ROOM, days=12)
    random = np.random.default_rng(2)
    request = plain.request * (plain.request > 100)
    outdoor = plain.outdoor_temperature
    heat = true_heat(request, outdoor[:, None])
    gains, wind = (top * random.random(len(plain) // 6).repeat(6) for top in (300, 8))
    both = replace(ROOM, heat=np.hstack([ROOM.heat, ROOM.gains]), output=np.eye(2))
    inputs = np.column_stack([heat, GAIN_SHARE * gains + DRAUGHT * wind])
    air, floor = truth.simulate(both, inputs, outdoor, plain.irradiance).T
    supply = (floor + np.r_[floor[1:], floor[-1]]) / 2 + RESISTANCE * heat[:, 0]
    return replace(
        plain,
        temperature=air[:, None],
        request=request,
        delivered=heat,
        gains=gains[:, None],
        columns={"wind": wind, "still": np.full(len(plain), 0.1)},
        power=true_power(heat[:, 0], outdoor, supply),
        supply_temperature=supply,
    )


@pytest.fixture(scope="module")
def found(record):
    return fit_model(record, PUMPS, "experiment")


def test_gains_and_a_further_disturbance_get_their_coefficients(found):
    dynamics = found.model.dynamics
    by_air = warming(replace(ROOM, heat=ROOM.gains), 8)
    assert warming(replace(dynamics, heat=dynamics.gains), 8) == pytest.approx(GAIN_SHARE * by_air, rel=0.01)
    wind = replace(dynamics, heat=dynamics.columns["wind"].effect[:, None])
    assert warming(wind, 8) == pytest.approx(DRAUGHT * by_air, rel=0.01)
    assert list(dynamics.columns) == ["wind"] and found.quality.error < 0.01


@pytest.mark.parametrize("is_measured", [True, False])
def test_the_running_power_and_the_slope_of_the_cop(found, record, is_measured):
    model = (found if is_measured else fit_model(replace(record, supply_temperature=None), PUMPS, "experiment")).model
    heating = model.heating
    outdoor = KELVIN + np.array([-12.0, 0, 10])
    assert heating.running_power == pytest.approx(RUNNING, rel=0.02)
    assert heating.supply_slope(outdoor) == pytest.approx(SLOPE, rel=0.03)
    assert model.supply.resistance == pytest.approx(RESISTANCE, rel=0.05)
    usual = np.average(record.supply_temperature, weights=record.delivered[:, 0])
    assert 1 / heating.cop(outdoor) == pytest.approx(0.05 + SLOPE * (usual - outdoor), rel=0.03)


def test_a_request_is_found_for_any_heat_up_to_the_true_capacity(found):
    for celsius, heat in np.random.default_rng(3).uniform((-12, 450), (15, 1100), (20, 2)):
        now = conditions(1, 1, outdoor_temperature=[KELVIN + celsius])
        request = found.model.request_for(np.array([heat]), KELVIN + celsius, STATED)
        assert true_heat(request, KELVIN + celsius) == pytest.approx(heat, rel=0.005)
        assert found.model.heat_pump(now)[1] == pytest.approx(true_heat(STATED, KELVIN + celsius), rel=0.005)


def test_a_plain_heat_pump_gets_none_of_these_parts():
    plain = truth.record(ROOM)
    found = fit_model(replace(plain, delivered=plain.request), PUMPS, "experiment")
    heating = found.model.heating
    assert (heating.running_power, heating.supply, heating.modulation) == (0, None, None)
    assert json.loads(encode(found))["format"] == 1


def test_these_parts_are_saved_in_format_2(found, tmp_path):
    (path := tmp_path / "model.json").write_text(text := encode(found))
    document = json.loads(text)
    assert encode(load(path)) == text and document["format"] == 2
    assert load(path).model.heating.running_power == pytest.approx(RUNNING, rel=0.02)
    for key, damage in {"running_power": -1, "disturbances": [1], "supply": {"node": 1}, "modulation": 3}.items():
        path.write_text(json.dumps(document | {key: damage}))
        with pytest.raises(InputError, match="damaged"):
            load(path)
