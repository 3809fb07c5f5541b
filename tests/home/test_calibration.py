"""Calibrating the home from a log."""

import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import harness
from harness.calibration import days, procedure
from harness.calibration.check import Comparison
from harness.calibration.estimation import Misfit, Unknown, estimate
from harness.calibration.figures import figures
from harness.calibration.fit import fit
from harness.calibration.hours import Hours, hours_of, lagged
from harness.calibration.request import Request
from harness.calibration.scenario_text import scenario_text
from harness.core.errors import InputError
from harness.data.house_log import read_house_log
from harness.export import available_compilers
from harness.system.progress import Progress
from tests.conftest import ROOT

NO_OMC = pytest.mark.skipif("openmodelica" not in available_compilers(), reason="it needs OpenModelica")
LOG = ROOT / "docs" / "tutorials" / "home-log.csv"
HEAT_LOSS = 150 * (0.80 + 1 / (1 / 0.70 + 1 / 9.2))
"""That of the house with radiators in docs/home.md, which made the log."""
THREE_ZONES = {"home.floor_areas": [65, 55, 30]}


@pytest.fixture(scope="module")
def hours():
    return days.hours_of_log(read_house_log(Request.of(LOG).settings.log))


def fitted(hours, log=LOG, **changes):
    request = Request.of(log, changes=changes)
    found = fit(hours, hours.complete_days & ~days.held_back(hours), request.known)
    return request, found, figures(found, request.known)


def steady_house(loss, hot_water, length=200):
    """A house at 20 °C from winter to summer, with gains worth 5 K, a COP of 3.5 and 20 W of standby."""
    random = np.random.default_rng(0)
    outdoor = np.repeat(np.linspace(-2, 22, length) + random.normal(0, 1, length), 24)
    hour = np.arange(len(outdoor)) % 24.0
    heat = loss * np.maximum(15 - outdoor, 0) + 24 * hot_water * (hour == 14)
    electricity = np.where(heat > 0, heat / 3.5, 20)
    return Hours(hour, outdoor, 20 + random.normal(0, 0.02, len(hour)), 0 * hour, electricity, heat)


def test_a_lag_gives_the_hourly_means_of_its_differential_equation():
    inputs = np.random.default_rng(0).normal(5, 2, 12)
    state, means = inputs[0], []
    for value in inputs:
        end = solve_ivp(lambda _, x, u=value: [(u - x[0]) / 5000, x[0]], (0, 3600), [state, 0], rtol=1e-10).y[:, -1]
        state = end[0]
        means.append(end[1] / 3600)
    assert lagged(inputs, 5000) == pytest.approx(means, rel=1e-5)


def test_an_estimate_has_the_error_of_a_mean_and_says_what_the_data_leaves_open():
    data = np.random.default_rng(0).normal(3, 1, 900)
    unknowns = {"mean": Unknown(0, 10, -50, 50), "idle": Unknown(7, 1, 0, 10), "known": Unknown(0, 1, -5, 5)}
    found = estimate(lambda each: [Misfit(each["mean"] + each["known"] - data, 0.01)], unknowns, {"known": 1}).estimates
    assert found["mean"].value == pytest.approx(data.mean() - 1, abs=0.02)
    assert found["mean"].error == pytest.approx(1 / 30, rel=0.15)
    assert [found[name][:2] for name in ("idle", "known")] == [(pytest.approx(7), "not determined"), (1, "given")]


def test_it_finds_the_house_that_made_a_log(hours):
    _, found, shown = fitted(hours)
    assert found.house.emitters == "radiators"
    truth = {"heat_loss": HEAT_LOSS, "cop": 3.92, "design_supply_temperature": 20 + HEAT_LOSS / 150 * 32 * 7 / 12}
    assert {name: shown[name].value for name in truth} == pytest.approx(truth, rel=0.05)
    assert shown["curve_slope"].value == pytest.approx(0.8, abs=shown["curve_slope"].margin)
    assert shown["hot_water"].estimate.source == shown["floor_area"].estimate.source == "not determined"


@pytest.mark.parametrize(("loss", "hot_water"), [(60, 80), (200, 0), (700, 400)])
def test_heat_loss_gains_and_hot_water_of_any_size(loss, hot_water, tmp_path):
    request, found, shown = fitted(steady_house(loss, hot_water))
    assert shown["heat_loss"].value == pytest.approx(loss, rel=0.03)
    assert shown["internal_gains"].value == pytest.approx(5 * loss, rel=0.1)
    assert shown["hot_water"].value == pytest.approx(8.76 * hot_water, rel=0.03)
    assert shown["standby_w"].value == pytest.approx(20, abs=1)
    assert (shown["solar_aperture"].value, shown["solar_aperture"].certainty) == (0, "not determined")

    (tmp_path / "house.toml").write_text(scenario_text(request, found, shown, None, tmp_path), encoding="utf-8")
    home = harness.load(tmp_path / "house.toml").settings.buildings["house"].home
    assert home.design_heat_load_kw == pytest.approx(32 * loss / 1000, rel=0.03)
    assert (home.tank_litres == 0) == (hot_water == 0)


def test_without_a_heat_meter_the_cop_is_the_default_and_is_marked(hours):
    shown = fitted(replace(hours, heat=None))[2]
    assert (shown["cop"].value, shown["cop"].estimate.source) == (3.92, "not determined")
    assert shown["heat_loss"].value == pytest.approx(HEAT_LOSS, rel=0.1)
    assert 0.29 < shown["heat_loss"].margin / shown["heat_loss"].value < 0.35


def test_the_held_back_meter_readings_do_not_reach_the_fit(hours):
    held = days.held_back(hours)
    assert 0.2 < held.sum() / hours.heating_days.sum() < 0.3
    other = replace(hours, electricity=np.where(hours_of(held), 2, 1) * hours.electricity)
    assert fitted(other)[2]["cop"].value == pytest.approx(fitted(hours)[2]["cop"].value, abs=0.02)


def test_what_is_known_is_kept_and_text_stays_text(hours, tmp_path):
    sheet = [{"outdoor": 7, "supply": 35, "cop": 4.4}]
    home = {"floor_areas": 90, "design_heat_load_kw": 8, "data_sheet": sheet, "emitters": "floor"}
    control = {"curve_slope": 0.5, "night": {"from": "23:00", "to": "05:00"}}
    changes = {f"home.{key}": value for key, value in (home | {"control": control}).items()}
    name = 'a "log"\n#.csv'
    request, found, shown = fitted(hours, tmp_path / name, **changes, **{"log.columns.heat": "Wärme \\ 1"})
    assert (shown["heat_loss"].value, shown["cop"].value) == (250, 4.4)
    assert {shown[name].certainty for name in ("heat_loss", "cop", "floor_area", "curve_slope")} == {"given"}

    written = tomllib.loads(scenario_text(request, found, shown, None, tmp_path))
    assert written["log"] == {"file": name, "columns": {"heat": "Wärme \\ 1"}}
    table = written["buildings"]["house"]["home"]
    assert table == table | home and table["control"] == table["control"] | control


def test_a_poor_check_is_a_warning():
    metered = np.array([10.0, 10, 99])
    room = np.full(72, 20.0)
    good = Comparison(None, metered, np.array([11.0, 9, 0]), room, room + 0.5, np.array([True, True, False]))
    assert (good.bias, good.daily_cv_rmse, good.room_error, good.warnings()) == (0, 10, 0.5, [])
    (warning,) = replace(good, simulated=0.6 * metered, simulated_room=room - 2).warnings()
    assert "40.0 % too low" in warning and "off by 40 %" in warning and "2.0 K" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: log.iloc[:10], "too short"),
        (lambda log: log.iloc[:300], "too short"),
        (lambda log: log.assign(heatpump_outsideT=log.heatpump_outsideT / 4 + 17), "too little cold weather"),
        (lambda log: log.assign(heatpump_heat=log.heatpump_heat * 4), "no heat pump's seasonal COP"),
    ],
)
def test_a_log_that_cannot_be_calibrated_gets_one_message(change, message, tmp_path):
    change(pd.read_csv(LOG)).to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(InputError, match=message):
        procedure.calibrate(Request.of(tmp_path / "log.csv"), Progress())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"location": "London"}, "degrees north and east"),
        ({"location": (95, 0)}, "latitude"),
        ({"set": {"tariff.tax": 0.2}}, "takes the keys of `home`"),
        ({"set": {"home.floor_area": 100}}, "floor_areas"),
        ({"out": LOG}, r"ends in \.toml"),
        ({"out": ROOT / "pyproject.toml"}, "this file exists"),
    ],
)
def test_mistakes_in_the_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        harness.calibrate(LOG, **arguments)


@NO_OMC
@pytest.mark.slow
def test_the_scenario_runs_beside_its_log_and_repeats_its_warning(tmp_path):
    log = shutil.copy(LOG, tmp_path)
    with pytest.warns(RuntimeWarning, match="COP comes from the default"):
        house = harness.calibrate(log, out=tmp_path / "house.toml", set=THREE_ZONES | {"log.columns.heat": ""})
    assert abs(house.check["bias_percent"]) < 5 and house.check["room_error_k"] < 0.3
    assert (tmp_path / "house.png").read_bytes().startswith(b"\x89PNG") and "heat_loss" in repr(house)

    with pytest.warns(RuntimeWarning, match="COP comes from the default"):
        results = harness.run(harness.load(tmp_path / "house.toml", prices=log, controllers="as-logged", days=4))
    assert abs(results.summary.meter_bias_percent[0]) < 10


@pytest.mark.parametrize(("first_known", "is_used"), [(0, True), (500, False)])
def test_a_switch_for_hot_water_that_begins_late_is_not_used(first_known, is_used):
    log = read_house_log(Request.of(LOG).settings.log)
    log = replace(log, hot_water=np.where(np.arange(len(log.time)) < first_known, np.nan, 0.1))
    assert (procedure._usable_hours(log, "log", Progress()).hot_water_share is not None) == is_used
