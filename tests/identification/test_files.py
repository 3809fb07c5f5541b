"""Measurements in, and saved models out."""

import json

import numpy as np
import pandas as pd
import pytest

from harness.core.errors import InputError
from harness.identification.identified_model import encode, load
from harness.identification.measurements import fit_measurements
from harness.scenario.building import BuildingSettings
from tests.identification import truth
from tests.identification.truth import KELVIN, warming

ROOMS = truth.row_of_rooms()


def measurements(system=ROOMS, days=10):
    record = truth.record(system, days)
    table = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=len(record), freq="15min")})
    table["outdoor_temperature_c"] = record.outdoor_temperature - KELVIN
    table["irradiance_w_m2"] = record.irradiance
    table["power_w"] = record.power
    for zone in range(system.zones):
        table[f"temperature_{zone + 1}_c"] = record.temperature[:, zone] - KELVIN
        table[f"heat_{zone + 1}_w"] = record.request[:, zone]
    return table.round(dict.fromkeys(table.columns[1:], 4))


def fitted(folder, table, building=None, **style):
    table.to_csv(folder / "log.csv", index=False, **style)
    return fit_measurements(folder / "log.csv", building)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("log"), measurements())


def test_measurements_give_the_building(found):
    assert warming(found.model.dynamics, 16) == pytest.approx(warming(ROOMS, 16), rel=0.01)
    assert found.model.heating.cop(KELVIN + 5) == pytest.approx(3.4, rel=0.005)
    assert found.quality.error < 0.01


@pytest.mark.parametrize(
    "names",
    [
        ["T_out [°F]", "Solar [W/m2]", "P_el [kW]", "T_living", "Q_living [kW]", "T bed room 2", "Q bed 2 (kW)"],
        ["Ambient (degF)", "GHI", "power_kw", "TZon[1]", "Heat 1 [kW]", "TZon[2]", "Heat 2 [kW]"],
    ],
)
def test_columns_are_known_by_their_words_and_units(tmp_path, names):
    table = measurements()
    said = []
    table["outdoor_temperature_c"] = table["outdoor_temperature_c"] * 1.8 + 32
    table[["power_w", "heat_1_w", "heat_2_w"]] /= 1000
    table[["temperature_1_c", "temperature_2_c"]] += KELVIN
    table.columns = ["time", *names]
    table[["time", *names[:4], *names[:3:-1]]].assign(T_supply=35).to_csv(tmp_path / "log.csv", index=False)
    model = fit_measurements(tmp_path / "log.csv", say=said.append).model
    assert warming(model.dynamics, 16) == pytest.approx(warming(ROOMS, 16), rel=0.01)
    assert model.heating.cop(KELVIN + 5) == pytest.approx(3.4, rel=0.005)
    assert f"'{names[6]}' in kW as heat_2_w" in said[0] and "Ignored 'T_supply'" in said[0]


def test_gaps_and_decimal_commas_change_nothing(tmp_path):
    table = measurements(days=14).drop(index=range(300, 330))
    table.loc[[100, 101], "temperature_1_c"] = np.nan
    table.loc[700:720, "heat_2_w"] = np.nan
    holed = fitted(tmp_path, table, sep=";", decimal=",")
    assert warming(holed.model.dynamics, 16) == pytest.approx(warming(ROOMS, 16), rel=0.01)
    assert holed.quality.fitted_days + holed.quality.held_out_days == pytest.approx(14 - 51 / 96)


@pytest.mark.parametrize("minutes", [5, 60])
def test_rows_of_other_lengths(tmp_path, minutes):
    one = truth.row_of_rooms(zones=1)
    table = measurements(one).set_index("time")
    rows = table.resample(f"{minutes}min").mean().ffill()
    rows["temperature_1_c"] = table["temperature_1_c"].reindex(rows.index).interpolate()
    assert warming(fitted(tmp_path, rows.reset_index()).model.dynamics, 16) == pytest.approx(warming(one, 16), rel=0.03)


def test_one_meter_for_the_whole_building_and_a_stated_heat_pump(tmp_path):
    record = truth.record(ROOMS)
    table = measurements().drop(columns=["heat_1_w", "heat_2_w", "power_w"])
    table["heat_w"] = record.request[:, 0] * 2
    both = truth.simulate(ROOMS, record.request[:, [0, 0]], record.outdoor_temperature, record.irradiance)
    table[["temperature_1_c", "temperature_2_c"]] = both - KELVIN
    model = fitted(tmp_path, table, BuildingSettings(cop=[[0, 2], [10, 4]], capacity=5000)).model
    for hours in (4, 16):
        assert warming(model.dynamics, hours)[:, 0] == pytest.approx(warming(ROOMS, hours).mean(axis=1), rel=0.02)
    assert (model.heating.cop(KELVIN + 5), model.heating.capacity(KELVIN)) == pytest.approx((3, 5000))


def test_a_zone_that_never_moves_is_a_poor_fit(tmp_path):
    table = measurements(truth.row_of_rooms(zones=1), days=5).assign(temperature_1_c=21.0)
    assert "zone 1 varies by only 0.00 K" in fitted(tmp_path, table).warnings("flat")[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.head(300), "3.1 days can be used"),
        (lambda table: table.iloc[::8], "2 hours apart"),
        (lambda table: table.drop(columns="heat_2_w"), "no column 'heat_2_w'"),
        (lambda table: table.drop(columns="temperature_2_c"), "no column 'temperature_2_c'"),
        (lambda table: table.drop(columns=["heat_1_w", "heat_2_w"]), "no column gives the heat"),
        (lambda table: table.drop(columns="power_w"), "no column 'power_w'"),
        (lambda table: table.assign(temperature_1_c=294.0), "line 2: 294 under 'temperature_1_c'"),
        (lambda table: table.assign(heat_1_w=0, heat_2_w=0), "no heat flows"),
        (lambda table: table.assign(irradiance_w_m2=np.nan), "'irradiance_w_m2' is empty"),
        (lambda table: table.assign(heat_1_w="3 kWh"), "'kWh' stands beside the numbers under 'heat_1_w'"),
        (
            lambda table: table.drop(columns="heat_1_w").assign(Q1=1.5),
            "'Q1' has no unit, and its numbers are too small",
        ),
        (lambda table: table.drop(columns="heat_1_w").assign(Q1=900, heat1=800), "'Q1' and 'heat1' both seem to be"),
        (lambda table: table.rename(columns={"heat_1_w": "heat_1_c"}), "degC is not a unit for that"),
        (lambda table: table.assign(heat_1_w="on"), "'on' under 'heat_1_w' is not a number"),
        (lambda table: table.assign(power_w=table["power_w"] / 1000), "no COP to fit"),
    ],
)
def test_faulty_measurements(tmp_path, change, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        fitted(tmp_path, change(measurements(days=5)))


def test_a_saved_model_comes_back_to_the_last_bit(tmp_path, found):
    (tmp_path / "model.json").write_text(encode(found))
    back = load(tmp_path / "model.json")
    assert json.loads(encode(found))["format"] == 1
    assert np.array_equal(back.model.dynamics.state, found.model.dynamics.state)
    assert encode(back) == encode(found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 4}, "has format 4, and this release reads formats up to 3"),
        ({"kind": "results"}, "not a saved model"),
        ({"margin": -1}, "'margin' holds a value that is out of range"),
        ({"zone_limit": [1, 2, 3]}, "'zone_limit' has the shape"),
        ({"noise": {}}, "'state' is missing"),
        ({"heating": None}, "neither 'heating' nor 'cooling'"),
        ({"dynamics": 3}, "damaged"),
    ],
)
def test_faulty_saved_models(tmp_path, found, changes, message):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(encode(found)) | changes))
    with pytest.raises(InputError, match=f"model.json: .*{message}"):
        load(tmp_path / "model.json")
