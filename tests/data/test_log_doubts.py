"""Logs that could give a wrong number without a word: guessed units, dead meters and gaps."""

import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from harness.calibration import days, heat_pump, procedure
from harness.calibration.estimation import Estimate
from harness.calibration.figures import Figure
from harness.core.errors import InputError
from harness.data import log_table
from harness.scenario.log import LogSettings
from harness.scenario.settings import Settings
from harness.study import against_log
from harness.system.progress import Progress
from tests.data.test_house_logs import HEAT, HOURS, KWH, OUTDOOR, POWER, ROOM, assert_is_the_house, read, saved, wide


def advised(message):
    """The `log.columns` that a message tells the user to set."""
    words = shlex.split(message.split("--set ")[1].split(". ")[0])
    return [words[0].removeprefix("log.columns.").removesuffix(".").split("=")]


def summary(path):
    settings = Settings.model_construct(log=LogSettings(file=path))
    return "\n".join(log_table.load(settings, None, None, (), (), ()).summary)


@pytest.mark.parametrize("scale", [1, 1000])
def test_half_hourly_energy_without_a_unit_gets_a_warning_whose_advice_works(tmp_path, scale):
    table = pd.DataFrame(wide(heatpump_elec=None, Electricity=POWER / scale))
    assert not read(saved(tmp_path, table)).doubts

    halves = pd.concat([table, table.assign(timestamp=table.timestamp + pd.Timedelta("30min"))])
    path = saved(tmp_path, halves.assign(Electricity=halves.Electricity / 2).sort_values("timestamp"))
    (doubt,) = read(path).doubts
    assert f"Warning: {doubt}" in summary(path)

    stated = read(path, advised(doubt))
    assert stated.electricity == pytest.approx(POWER) and not stated.doubts


@pytest.mark.parametrize("rooms", [ROOM, 32 + 1.8 * ROOM])
def test_fahrenheit_is_recognised(tmp_path, rooms):
    log = read(saved(tmp_path, wide(heatpump_outsideT=32 + 1.8 * OUTDOOR, heatpump_roomT=rooms)))

    assert_is_the_house(log)
    assert not log.doubts


@pytest.mark.parametrize(("outdoor", "rooms"), [(OUTDOOR, 32 + 1.8 * ROOM), (OUTDOOR + 26, ROOM)])
def test_an_outdoor_temperature_that_may_be_in_either_unit_is_named_in_a_refusal(tmp_path, outdoor, rooms):
    path = saved(tmp_path, wide(heatpump_outsideT=outdoor, heatpump_roomT=rooms))
    with pytest.raises(InputError, match="'heatpump_outsideT' has no unit") as refusal:
        procedure._usable_hours(read(path), "log", Progress())

    expected = OUTDOOR if rooms[0] > 50 else (outdoor - 32) / 1.8
    assert read(path, advised(str(refusal.value))).outdoor_temperature - 273.15 == pytest.approx(expected)


def test_a_flow_in_gallons_can_be_left_out(tmp_path):
    path = saved(tmp_path, wide(heatpump_heat=None, **{"Flow Rate (gpm)": 4, "Flow Temp": 35, "Return Temp": 30}))
    with pytest.raises(InputError, match="gpm is not a unit") as refusal:
        read(path)

    assert read(path, advised(str(refusal.value))).heat is None


@pytest.mark.parametrize(("cop", "warnings"), [(1.6, 1), (3.2, 0), (6.34, 1)])
def test_an_implausible_cop_points_at_the_units(cop, warnings):
    found = procedure._cop_doubts(Figure("", "", 2, Estimate(cop, "fitted")))
    assert ["Check the units" in each for each in found] == [True] * warnings


def test_no_electricity_while_there_is_heat_is_a_gap(tmp_path):
    power = np.where((HOURS >= 30) & (HOURS < 42), 0, POWER)
    path = saved(tmp_path, wide(heatpump_elec=power))
    for log in read(path), read(path, quantities=["electricity"]):
        assert np.flatnonzero(np.isnan(log.electricity)).tolist() == list(range(29, 43))
    said = summary(path)
    assert "the electricity has gaps on 1 day" in said and "Gaps: none" not in said

    at_rest = saved(tmp_path, wide(heatpump_elec=power, heatpump_heat=np.where(power, HEAT, 0)))
    assert read(at_rest).electricity == pytest.approx(power)


def test_a_counter_in_whole_kwh_has_no_gaps_and_does_not_show_the_standby(tmp_path):
    table = wide(heatpump_elec=None, heatpump_elec_kwh=np.floor(KWH[:-1] / 2), heatpump_heat=HEAT / 2)
    hours = days.hours_of_log(read(saved(tmp_path, table)))
    assert np.isfinite(hours.electricity[:-1]).all()

    every_day = np.ones(4, bool)
    assert heat_pump.standby(hours, every_day).source == "not determined"
    assert heat_pump.standby(replace(hours, electricity=hours.electricity + 20), every_day)[:2] == (20, "fitted")


def test_a_gap_at_the_start_explains_the_later_period(tmp_path):
    said = summary(saved(tmp_path, wide(heatpump_roomT=np.where(HOURS < 10, np.nan, ROOM))))

    assert "missing until 2024-01-08 10:00, so the period begins on 2024-01-09" in said
    assert "Gaps: none" not in said and "Gaps: none" in summary(saved(tmp_path, wide()))


@pytest.mark.parametrize(
    ("length", "bias", "cv_rmse", "room", "expected"),
    [
        (3, 36.5, 38, 0.2, "36.5 % too high"),
        (3, 15, 35, 0.2, None),
        (30, -15, 20, 0.2, "15.0 % too low"),
        (30, 9, 35, 0.2, "off by 35 %"),
        (30, 9, 29, 1.5, "1.5 K"),
        (30, 9, 29, 0.9, None),
    ],
)
def test_a_study_that_is_far_from_the_log_gets_a_warning(length, bias, cv_rmse, room, expected):
    total = {"metered_days": length, "meter_bias_percent": bias, "meter_cv_rmse_percent": cv_rmse, "room_error_k": room}
    assert [expected in each for each in against_log.warnings(total)] == ([True] if expected else [])
