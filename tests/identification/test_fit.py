from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from harness.core.errors import RunError
from harness.identification import heat_pump_curves, identified_model
from harness.identification.fit import fit_model
from harness.identification.identified_model import encode
from harness.identification.zone_series import ZoneSeries
from harness.model import StateSpace
from tests.identification import truth
from tests.identification.truth import HEATS, KELVIN, record, row_of_rooms, settled, warming

ROOMS = row_of_rooms()


@pytest.fixture(scope="module")
def found():
    return fit_model(record(ROOMS), HEATS, "experiment")


@pytest.mark.parametrize("hours", [1, 4, 16, 200])
def test_it_finds_the_lag_and_the_coupling(found, hours):
    assert warming(found.model.dynamics, hours) == pytest.approx(warming(ROOMS, hours), rel=0.01, abs=0.005)


@pytest.mark.parametrize("sun", [0, 200])
def test_it_finds_the_gains(found, sun):
    expected = KELVIN + 5 + (truth.GAIN + truth.APERTURE * sun) / truth.LOSS
    assert settled(found.model.dynamics, KELVIN + 5, sun) == pytest.approx(expected, abs=0.1)


def test_it_finds_the_heat_pump(found):
    outdoor = KELVIN + np.array([-7, 0, 6, 11])
    assert found.model.heating.cop(outdoor) == pytest.approx(truth.cop(outdoor), rel=0.005)
    assert found.model.heating.capacity(outdoor) == pytest.approx(6000, rel=0.005)


def test_an_exact_fit_is_small_and_needs_no_margin(found):
    assert (found.quality.fitted_days, found.quality.held_out_days) == (7.5, 2.5)
    assert found.quality.error < 0.01 and found.model.margin < 0.005 and not found.warnings("rooms")
    assert len(found.model.dynamics.state) == 4 and found.model.zone_limit is None


def test_the_same_data_gives_the_same_bytes(found):
    assert encode(fit_model(record(ROOMS), HEATS, "experiment")) == encode(found)


def test_the_error_comes_from_days_that_the_fit_never_saw(found):
    """From the first held-out day on, the emitters give double, and nothing tells the model."""
    changed = record(ROOMS, taken=lambda heat: heat * np.where(np.arange(len(heat)) < 720, 1, 2)[:, None])
    surprised = fit_model(changed, HEATS, "experiment")
    assert np.array_equal(surprised.model.dynamics.state, found.model.dynamics.state)
    assert surprised.quality.error > 1
    assert "'rooms' is a poor fit" in surprised.warnings("rooms")[0]


def test_noise_neither_biases_the_fit_nor_couples_separate_rooms():
    apart = row_of_rooms(wall=0)
    noisy = fit_model(record(apart, days=20, noise=0.1), HEATS, "experiment")
    assert warming(noisy.model.dynamics, 16) == pytest.approx(warming(apart, 16), rel=0.03)
    assert len(noisy.model.dynamics.groups()) == 2
    assert 0.09 < noisy.quality.error < 0.15


def test_it_finds_a_limit_that_the_building_does_not_report():
    limited = fit_model(record(ROOMS, taken=lambda heat: np.minimum(heat, [900, 1e9])), HEATS, "experiment")
    assert limited.model.zone_limit == pytest.approx([900, np.inf], rel=0.02)
    assert limited.model.heating.cop(KELVIN) == pytest.approx(3, rel=0.02)


def test_among_many_zones_it_picks_the_true_neighbours():
    many = record(row_of_rooms(zones=20))
    for zone in range(20):
        assert {zone - 1, zone + 1} - {-1, 20} <= set(ZoneSeries([many], zone).neighbours)


def test_standby_power_and_a_lagging_meter_do_not_bias_the_cop():
    plain = record(ROOMS)
    kept = np.exp(-0.25)
    power = 40 + lfilter([1 - kept], [1, -kept], plain.request.sum(axis=1)) / truth.cop(plain.outdoor_temperature)
    cop, part_load, _ = heat_pump_curves.fit_cop([replace(plain, power=power)], cooling=False)
    assert cop(KELVIN + np.array([-5, 10])) == pytest.approx([2.6, 3.8], rel=0.01) and part_load is None


@pytest.mark.parametrize("hours", [0, 1])
def test_it_finds_how_the_cop_falls_with_load(hours, tmp_path, found):
    plain = record(ROOMS)
    kept = np.exp(-0.25 / hours) if hours else 0
    heat = plain.request.sum(axis=1)
    power = plain.power + 3e-5 * heat * lfilter([1 - kept], [1, -kept], heat)
    cop, load, _ = heat_pump_curves.fit_cop([replace(plain, power=power)], cooling=False)
    assert (load.slope, load.lag) == pytest.approx((3e-5, 3600 * hours), rel=0.01)
    assert 1 / cop(KELVIN) - load.slope * load.usual == pytest.approx(1 / 3, rel=0.01)
    model = replace(found.model, heating=replace(found.model.heating, part_load=load))
    (tmp_path / "model.json").write_text(encode(replace(found, model=model)))
    assert identified_model.load(tmp_path / "model.json").model.heating.part_load == load


def test_weak_links_between_rooms_are_found_behind_a_radiator():
    rooms = row_of_rooms(wall=8.0)
    lag = np.eye(2) / (0.7 * 3600)
    lagging = StateSpace(
        np.block([[rooms.state, rooms.gains], [np.zeros((2, 4)), -lag]]),
        np.vstack([0 * rooms.heat, lag]),
        *(np.concatenate([each, 0 * each[:2]]) for each in (rooms.weather, rooms.gains, rooms.offset)),
        np.eye(2, 6),
    )
    model = fit_model(record(lagging), HEATS, "experiment").model
    assert warming(model.dynamics, 16) == pytest.approx(warming(lagging, 16), rel=0.03)


def test_power_that_ignores_the_heat_is_an_error():
    plain = record(row_of_rooms(zones=1))
    with pytest.raises(RunError, match="no COP to fit"):
        fit_model(replace(plain, power=np.full(len(plain), 50.0)), HEATS, "experiment")


@pytest.mark.parametrize(
    ("report", "follows"),
    [
        (lambda heat: heat, True),
        (lambda heat: np.minimum(heat, 900), True),
        (lambda heat: 0.85 * heat, False),
        (lambda heat: lfilter([0.2], [1, -0.8], heat, axis=0), False),
    ],
)
def test_reported_heat_is_used_only_if_it_is_what_mpc_asks_for(report, follows):
    plain = record(ROOMS, days=3)
    assert heat_pump_curves.follows_request(replace(plain, delivered=report(plain.request))) == follows
