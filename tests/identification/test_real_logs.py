"""Logs as real houses give them: with a thermostat, hot water, defrosting, faulty sensors, a summer and no sun."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from harness.core.errors import InputError
from harness.data.building_log import BuildingLog
from harness.data.log_headings import log_meaning
from harness.data.log_sun import substitute_irradiance
from harness.identification.heat_balance import HeatBalance
from harness.identification.identified_model import encode, load
from harness.identification.log_faults import cooling_rows, without_faults
from harness.identification.measurements import fit_measurements
from harness.identification.thermal_network import fit_network
from harness.scenario.data import DataSettings
from harness.scenario.site import SiteSettings
from tests.identification import truth
from tests.identification.truth import KELVIN

LOSS = 150.0
STANDBY = 15.0
HOT_WATER = 4000.0


def lived_in_house(days=60, mean_outdoors=4.0):
    """An hourly log of air and a mass under a thermostat, with gains that are not logged and hot water at 03:00."""
    random = np.random.default_rng(0)
    hours = np.arange(24 * days)
    outdoor = (
        mean_outdoors + 5 * np.sin(hours / 70) + 2 * np.sin(hours * np.pi / 12) + random.normal(0, 0.2, len(hours))
    )
    gains = 800 * random.random(len(hours) // 4).repeat(4)

    air = mass = 20.0
    rows = []
    for hour in hours:
        setpoint = 20.5 if 6 <= hour % 24 < 22 else 18.5
        heating = float(np.clip(1500 + 2000 * (setpoint - air), 0, 6000))
        rows.append((air, heating + HOT_WATER * (hour % 24 == 3)))
        for _ in range(12):
            stored = 1000 * (air - mass)
            air += 300 * (heating + gains[hour] - stored - LOSS * (air - outdoor[hour])) / 6e6
            mass += 300 * stored / 3e7

    room, heat = np.transpose(rows)
    return pd.DataFrame(
        {
            "timestamp": pd.date_range("2024-01-01", periods=len(hours), freq="h", tz="UTC"),
            "heatpump_elec": np.where(heat > 0, heat / truth.cop(outdoor + KELVIN), STANDBY),
            "heatpump_heat": np.where(heat > 0, heat, -60 * random.random(len(hours))),
            "heatpump_flowT": 35 + heat / 500,
            "heatpump_roomT": room,
            "heatpump_outsideT": outdoor,
        }
    )


def fitted(folder, table, **options):
    table.to_csv(folder / "log.csv", index=False)
    return fit_measurements(folder / "log.csv", **options)


def test_a_log_with_every_ordinary_fault_gives_the_house_and_its_cop(tmp_path):
    table = lived_in_house()
    table.loc[200:271, "heatpump_roomT"] = 20.7
    table.loc[400, "heatpump_roomT"] = 49
    table.loc[500, "heatpump_roomT"] = -127
    table.loc[600:700, "heatpump_heat"] = np.nan
    said = []

    found = fitted(tmp_path, table, say=said.append)

    assert found.model.cooling is None
    assert found.quality.heat_loss == pytest.approx(LOSS, rel=0.15)
    assert found.model.heating.cop(KELVIN + np.array([0, 5])) == pytest.approx([3, 3.4], rel=0.01)
    assert found.quality.electricity.standby == STANDBY
    assert found.quality.electricity.daily_cv_rmse < 0.01
    assert not found.warnings("house")
    assert "Skipped 1 impossible value under 'heatpump_roomT'" in said[0]
    assert "leaves out the sun" in said[1]
    assert said[2] == "Left out 3 days with a stuck temperature; 1 h with a temperature that jumps."


def test_the_cop_gives_the_electricity_where_that_is_not_proportional_to_the_heat(tmp_path):
    table = lived_in_house(days=20)
    heat = table["heatpump_heat"].clip(lower=0)
    table["heatpump_elec"] = heat / 5 + (heat / 250) ** 2 * np.random.default_rng(1).uniform(0, 2, len(heat))

    cop = fitted(tmp_path, table).model.heating.cop(table["heatpump_outsideT"] + KELVIN)

    assert (heat / cop)[: 15 * 24].sum() == pytest.approx(table["heatpump_elec"][: 15 * 24].sum(), rel=0.005)


def test_a_cop_that_fails_on_the_held_out_days_is_reported_and_saved(tmp_path):
    table = lived_in_house(days=20)
    table.loc[15 * 24 :, "heatpump_elec"] *= 1.25

    found = fitted(tmp_path, table)
    (tmp_path / "model.json").write_text(encode(found))

    assert found.quality.electricity.bias == pytest.approx(1 / 1.25 - 1, abs=0.005)
    assert "its COP gives the electricity with a bias of -20" in found.warnings("house")[0]
    assert load(tmp_path / "model.json").quality == found.quality

    document = json.loads(encode(found))
    del document["quality"]["electricity"], document["quality"]["heat_loss"]
    (tmp_path / "earlier.json").write_text(json.dumps(document))
    assert document["format"] == 1
    assert load(tmp_path / "earlier.json").quality.electricity is None


@pytest.mark.parametrize(
    ("column", "factor", "warning"),
    [("heatpump_elec", 0.3, "times its electricity"), ("heatpump_heat", -1, "check the heat's sign")],
)
def test_an_implausible_log_gets_a_warning(tmp_path, column, factor, warning):
    table = lived_in_house(days=8)
    table[column] *= factor
    assert warning in fitted(tmp_path, table).warnings("house")[0]


def test_a_model_that_stores_more_heat_than_any_house_gets_a_warning(tmp_path):
    table = lived_in_house(days=20)
    table["heatpump_roomT"] = 20 + np.random.default_rng(2).normal(0, 0.3, len(table))
    assert "more than a month to cool down" in fitted(tmp_path, table).warnings("house")[0]


def test_a_balance_fixes_the_steady_state_of_the_network():
    balance = HeatBalance(loss=60.0, aperture=2.0, gain=150.0)
    dynamics = fit_network([truth.record(truth.row_of_rooms(zones=1), days=5)], False, balance)[0]
    assert truth.warming(dynamics, 1e5) == pytest.approx(1000 / 60, rel=0.02)
    assert truth.settled(dynamics, KELVIN, 300) - KELVIN == pytest.approx((2 * 300 + 150) / 60, rel=0.02)


def test_a_summer_of_hot_water_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"0\.0 days can be used.*Left out 20 days of summer"):
        fitted(tmp_path, lived_in_house(days=20, mean_outdoors=24))


def test_defrosting_is_not_cooling():
    heating = [5000, 5000, -2500, 5000, 0, -150, -100, 0, 5000]
    cooling = [-3000, -3000, 0, -200, -3000, 0]
    modes = cooling_rows(np.array([*heating, *cooling, 5000.0]), 900)
    assert modes.tolist() == [False] * len(heating) + [True] * len(cooling) + [False]


def test_failed_meters_and_a_lost_sensor_become_gaps():
    sound = truth.record(truth.row_of_rooms(zones=1), days=20)
    heat = sound.request.copy()
    power = sound.power.copy()
    temperature = sound.temperature.copy()
    heat[200:500] = 0
    power[800:1100] = 0
    temperature[1500:1540] = KELVIN

    usable = without_faults(replace(sound, request=heat, power=power, temperature=temperature))[0].measured

    assert not usable[np.r_[250:450, 850:1050, 1500:1540]].any()
    assert usable[np.r_[:150, 550:750, 1150:1490, 1550:1920]].all()
    assert without_faults(sound)[1] == {}


def test_the_sun_comes_from_a_weather_file_or_the_location(tmp_path):
    times = pd.date_range("2024-03-20", periods=25, freq="h", tz="UTC")
    edges = np.array([int(each.timestamp()) for each in times])
    site = SiteSettings(latitude=51.5, longitude=-1)

    sun = substitute_irradiance(edges, DataSettings(), site)[0]
    assert np.flatnonzero(sun).tolist() == list(range(6, 18))  # At the equinox, the day lasts twelve hours.

    weather = pd.DataFrame({"time": times[:-1], "temperature (C)": 5, "irradiance (W/m2)": (1.5 * sun).round()})
    weather.to_csv(tmp_path / "weather.csv", index=False)
    measured = substitute_irradiance(edges, DataSettings(weather=tmp_path / "weather.csv"), site)[0]
    assert measured == pytest.approx(1.5 * sun, abs=0.5)

    three_days = edges[0] + 3600 * np.arange(73)
    assert "lacks 2 days" in substitute_irradiance(three_days, DataSettings(weather=tmp_path / "weather.csv"), site)[1]


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("heatpump_roomT", "zone_temperature"),
        ("heatpump_outsideT", "outdoor_temperature"),
        ("HEATPUMP_ROOMT", "zone_temperature"),
        ("Electricity (kW)", "power"),
        ("Heat output [W]", "delivered_heat"),
        ("Flow Temp", "measured_supply_temperature"),
        ("heatpump_returnT", None),
        ("heatpump_temperature", None),
        ("heatpump_flowrate", None),
    ],
)
def test_headings_of_monitoring_systems(heading, role):
    assert getattr(log_meaning(heading, {}), "role", None) == role


def test_the_most_certain_heading_wins(tmp_path):
    (tmp_path / "log.csv").write_text("time,Electricity,P el,T,temperature_1_c,T1\n0,1,2,3,4,5\n60,1,2,3,4,5\n")
    log = BuildingLog(tmp_path / "log.csv", start=0)
    assert log.column("power").heading == "P el"
    assert log.numbered("zone_temperature")[1].heading == "temperature_1_c"


@pytest.mark.slow
@pytest.mark.parametrize("system", [44, 117, 147, 162, 224])
def test_real_houses_as_their_files_come(shared, system):
    path = shared(f"houses/system_{system}.csv")
    found = fit_measurements(path, site=SiteSettings(latitude=51.5, longitude=-1))
    log = pd.read_csv(path).dropna(subset=["heatpump_elec", "heatpump_heat", "heatpump_outsideT", "heatpump_roomT"])
    cold = log[log["heatpump_outsideT"] < 10]

    electricity = cold["heatpump_heat"] / found.model.heating.cop(cold["heatpump_outsideT"] + KELVIN)
    days = log.groupby(log["timestamp"].str[:10]).mean(numeric_only=True).query("heatpump_outsideT < 12")
    energy_signature = np.polyfit(days["heatpump_roomT"] - days["heatpump_outsideT"], days["heatpump_heat"], 1)

    assert found.model.cooling is None
    assert electricity.sum() == pytest.approx(cold["heatpump_elec"].sum(), rel=0.05)
    assert found.quality.heat_loss == pytest.approx(energy_signature[0], rel=0.25)
