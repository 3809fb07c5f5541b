"""Logs as their loggers write them. Each is made from the same known house."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from harness.core.errors import InputError
from harness.data.bridging import bridged
from harness.data.building_log import BuildingLog
from harness.data.house_log import read_house_log
from harness.data.log_keywords import role_by_keywords
from harness.identification.log_dataset import GriddedLog
from harness.scenario.log import LogSettings
from harness.scenario.site import SiteSettings
from harness.validation.reference import trajectory
from tests.support import KELVIN

HOURS = np.arange(96)
TIMES = pd.date_range("2024-01-08", periods=len(HOURS), freq="h", tz="UTC")
OUTDOOR = np.round(4 + 3 * np.sin(HOURS / 3.8), 1)
ROOM = np.round(20 + np.cos(HOURS / 3.8), 2)
POWER = 500.0 + 100 * (HOURS * 7 % 5)
HEAT = 3.5 * POWER
KWH = 1200 + np.r_[0, POWER.cumsum()] / 1000
"""The counter at the start of each hour, and at the end of the last."""


def read(path, columns=(), **choices):
    return read_house_log(LogSettings(file=path, columns=dict(columns)), **choices)


def saved(folder, table, **options):
    pd.DataFrame(table).to_csv(folder / "log.csv", index=False, **options)
    return folder / "log.csv"


def wide(**changes):
    columns = {"heatpump_outsideT": OUTDOOR, "heatpump_roomT": ROOM, "heatpump_elec": POWER, "heatpump_heat": HEAT}
    return {name: each for name, each in ({"timestamp": TIMES} | columns | changes).items() if each is not None}


def history(**sensors):
    stamps = TIMES.strftime("%Y-%m-%dT%H:%M:%S.000Z")
    rows = [{"entity_id": f"sensor.{name}", "state": each, "last_changed": stamps} for name, each in sensors.items()]
    return pd.concat(map(pd.DataFrame, rows))


def assert_is_the_house(log, hours=95):
    assert log.time[0] == TIMES[0].timestamp()
    assert log.outdoor_temperature[:hours] - KELVIN == pytest.approx(OUTDOOR[:hours])
    assert log.room_temperature[:hours] - KELVIN == pytest.approx(ROOM[:hours])
    assert log.electricity[:hours] == pytest.approx(POWER[:hours])


@pytest.mark.parametrize(
    "table",
    [
        wide(),
        wide(heatpump_elec=POWER / 1000),
        wide(heatpump_elec_kwh=KWH[:-1], heatpump_heat_kwh=3.5 * KWH[:-1]),
        wide(heatpump_elec=None, heatpump_elec_kwh=KWH[:-1]),
        wide(heatpump_elec=KWH[:-1]),
        wide(heatpump_outsideT=None, heatpump_roomT=None)
        | {"R1T-Outdoor air temp.": OUTDOOR, "Indoor ambient temp. (R1T)": ROOM},
        wide(heatpump_elec=None, **{"Electricity (kWh)": POWER / 1000}),
        wide(heatpump_elec=None, **{"Heat pump energy": 1000 * KWH[:-1]}),
        {"Unix timestamp": [int(each.timestamp()) for each in TIMES]}
        | {f"emonpi:{name}": each for name, each in wide(timestamp=None).items()},
    ],
)
def test_tables_with_powers_counters_or_energies(tmp_path, table):
    log = read(saved(tmp_path, table))

    assert_is_the_house(log)
    assert log.heat == pytest.approx(HEAT)


@pytest.mark.parametrize(
    "meter", [{"heat_pump_power": POWER}, {"ecodan_power": POWER / 1000}, {"heat_pump_energy_consumed": KWH[:-1]}]
)
def test_the_history_of_home_assistant(tmp_path, meter):
    others = {"fridge_temperature": 5, "washer_power": 80, "heat_pump_mode": "heating", "living_room_humidity": 50}
    table = history(outside_temperature=OUTDOOR, living_room_temperature=ROOM, **meter, **others)

    assert_is_the_house(read(saved(tmp_path, table)))


def test_a_state_holds_until_it_changes_or_is_unavailable(tmp_path):
    table = history(outside_temperature=OUTDOOR, living_room_temperature=ROOM)
    changes = {"00:00": "600", "10:30": "20", "20:00": "unavailable", "23:00": "900"}
    stamps = [f"2024-01-08T{time}:00.123Z" for time in changes]
    meter = pd.DataFrame({"entity_id": "sensor.heat_pump_power", "state": changes.values(), "last_changed": stamps})
    path = saved(tmp_path, pd.concat([table, meter]))

    expected = [*[600] * 10, 310, *[20] * 9, *[np.nan] * 3, 900]
    assert GriddedLog(path).means("power")[:96].reshape(24, 4).mean(axis=1) == pytest.approx(expected, nan_ok=True)
    assert read(path).electricity[:23] == pytest.approx(expected[:23], nan_ok=True)


def test_the_statistics_of_home_assistant(tmp_path):
    def rows(name, unit, **values):
        start = TIMES.tz_convert("Europe/Berlin").strftime("%d.%m.%Y %H:%M")
        return pd.DataFrame({"statistic_id": f"sensor.{name}", "unit": unit, "start": start} | values)

    table = [
        rows("outdoor_temperature", "°F", min=0, max=99, mean=32 + 1.8 * OUTDOOR),
        rows("indoor_temperature", "°C", min=0, max=99, mean=ROOM),
        rows("heat_pump_energy", "kWh", state=KWH[1:] % 7, sum=KWH[1:]),
    ]
    settings = LogSettings(file=saved(tmp_path, pd.concat(table), sep="\t"), timezone="Europe/Berlin")
    log = read_house_log(settings).rows(slice(1, 97))

    assert log.time[0] == TIMES[0].timestamp()
    assert log.outdoor_temperature - KELVIN == pytest.approx(OUTDOOR)
    assert log.electricity[1:] == pytest.approx(POWER[1:])


def test_a_reference_may_be_a_history(tmp_path):
    log = BuildingLog(saved(tmp_path, history(room_temperature=ROOM, outside_temperature=OUTDOOR)), start=0)

    assert log.read(log.column("zone_temperature"), "temperature").values - KELVIN == pytest.approx(ROOM)


def test_sparse_rows_hold_their_values_and_give_the_heat_of_the_water(tmp_path):
    minutes = np.arange(2880)
    is_on = minutes % 60 < 20
    values = {
        "Outdoor Temp": OUTDOOR[minutes // 60],
        "Indoor Temp": ROOM[minutes // 60],
        "Power In": np.where(is_on, 1500, 30),
        "Flow Rate": 12.0 * is_on,
        "Flow Temp": np.where(is_on, 35, 28),
        "Return Temp": np.where(is_on, 30, 27),
    }
    table = pd.DataFrame(values)
    table = table.where(table.diff() != 0)
    table.insert(0, "time", TIMES[0] + pd.to_timedelta(minutes, "min"))
    table["Three Way Valve"] = np.where(minutes % 60 < 6, "ON", "OFF")
    log = read(saved(tmp_path, table))

    assert log.electricity == pytest.approx(np.full(48, 520))
    assert log.heat == pytest.approx(np.full(48, 0.2 * 0.994 * 4178 * 5 / 3), rel=0.002)
    assert log.hot_water == pytest.approx(np.full(48, 6 / 20))


def test_a_real_log_of_espaltherma(shared):
    path = shared("houses/espaltherma_33_hours.csv")
    held = pd.read_csv(path, index_col=0, parse_dates=True).ffill().resample("30s").ffill().loc["2024-10-10"]
    heat = held["Flow Rate"] / 60 * 4150 * (held["Flow Temp"] - held["Return Temp"])
    log = read(path, days=1)

    assert log.heat[8:].mean() == pytest.approx(heat.between_time("08:00", "23:59:59").mean(), rel=0.01)


def test_the_series_of_a_run_has_the_heat_of_all_rooms_and_the_tank(tmp_path):
    table = {"time": TIMES, "outdoor_temperature_c": OUTDOOR, "irradiance_w_m2": 40.0, "power_w": POWER}
    table |= {"temperature_1_c": ROOM + 1, "temperature_2_c": ROOM - 1, "heat_1_w": HEAT / 2, "heat_2_w": HEAT / 4}
    table |= {"room_heat_w": 0.75 * HEAT, "tank_heat_w": HEAT / 4, "hot_water_w": 300, "capacity_w": 9000}
    log = read(saved(tmp_path, table))

    assert_is_the_house(log)
    assert log.heat == pytest.approx(HEAT)
    assert log.hot_water == pytest.approx(np.full(96, 0.25))
    assert log.sun == "log"

    del table["power_w"]
    with pytest.raises(InputError, match=r"no column holds the electricity.*log\.columns\.electricity=HEADING"):
        read(saved(tmp_path, table))


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("sensor.espaltherma_leaving_water_temp_after_buh", "measured_supply_temperature"),
        ("Inlet water temp.(R4T)", "return_temperature"),
        ("DHW tank temp. (R5T)", "tank_temperature"),
        ("Indoor ambient temp. (R1T)", "zone_temperature"),
        ("Flow sensor (l/min)", "flow_rate"),
        ("sensor.heat_pump_heat_output", "delivered_heat"),
        ("sensor.house_power", None),
        ("sensor.heat_pump_dhw_energy", None),
        ("sensor.living_room_target_temperature", None),
        ("Outdoor heat exchanger temp.", None),
        ("household_w", None),
    ],
)
def test_key_words(heading, role):
    assert (role_by_keywords(heading) or [None])[0] == role


def test_the_user_names_a_column_where_it_is_unclear(tmp_path):
    path = saved(tmp_path, wide(heatpump_elec=None, ashp_power=POWER / 1000, heatpump_power=9.0))
    with pytest.raises(InputError, match="both seem to be the power"):
        read(path)
    with pytest.raises(InputError, match=r"no column 'ashp_powr' for the electricity.*ashp_power"):
        read(path, {"electricity": "ashp_powr"})

    log = read(path, {"electricity": "ASHP_power [kW]", "heat": ""})
    assert_is_the_house(log)
    assert log.heat is None


def test_gaps_and_a_stuck_sensor_are_missing_and_negative_heat_stays(tmp_path):
    room = np.where((HOURS >= 60) & (HOURS < 86), 20.123, ROOM)
    table = pd.DataFrame(wide(heatpump_roomT=np.r_[room], heatpump_heat=np.where(HOURS == 5, -80, HEAT)))
    later = pd.DataFrame(wide(timestamp=TIMES + pd.Timedelta(days=4)))
    log = read(saved(tmp_path, pd.concat([table.drop(index=range(10, 15)), later])))

    assert np.flatnonzero(np.isnan(log.room_temperature)).tolist() == [*range(10, 15), *range(60, 86)]
    assert log.heat[5] == -80
    assert "Left out 26 h in which the room temperature is stuck." in log.notes


def test_the_sun_is_the_weather_files_or_else_the_clear_skys(tmp_path):
    path = saved(tmp_path, wide())
    pd.DataFrame({"time": TIMES, "ghi [W/m2]": HOURS}).to_csv(tmp_path / "sun.csv", index=False)
    site = SiteSettings(latitude=51.5, longitude=0)

    measured = read_house_log(LogSettings(file=path, weather=[tmp_path / "sun.csv"]), site)
    assert measured.irradiance == pytest.approx(HOURS)
    assert np.flatnonzero(read(path, site=site).irradiance[:24]).tolist() == list(range(8, 16))
    assert "gets no sun" in read(path).warnings[0]


def test_a_period_outside_the_log_is_refused(tmp_path):
    with pytest.raises(InputError, match="It covers 2024-01-08 00:00 to 2024-01-12 00:00"):
        read(saved(tmp_path, wide()), start=date(2024, 1, 5), days=2, ahead=2)


@pytest.mark.parametrize("seed", range(5))
def test_bridging_continues_the_daily_cycle_and_keeps_what_is_known(seed):
    random = np.random.default_rng(seed)
    cycle = np.tile(random.normal(size=24), 30)
    first = random.integers(100, 400)
    with_gaps = cycle.copy()
    with_gaps[: random.integers(1, 70)] = with_gaps[first : first + random.integers(1, 200)] = np.nan

    assert bridged(with_gaps, 3600) == pytest.approx(cycle)


def test_a_column_that_is_named_as_water_is_no_room_in_a_run(tmp_path):
    path = saved(tmp_path, wide(T1=ROOM + 15, T2=ROOM + 10))
    columns = {"supply_temperature": "T1", "return_temperature": "T2", "flow_rate": "absent"}

    assert_is_the_house(read(path, columns, quantities=["electricity"]))


def test_a_sensor_that_is_stuck_for_half_the_log_is_not_taken_for_a_coarse_one(tmp_path):
    stuck = read(saved(tmp_path, wide(heatpump_roomT=np.where(HOURS >= 48, 17.3, ROOM))))
    assert np.flatnonzero(np.isnan(stuck.room_temperature)).tolist() == list(range(48, 96))

    coarse = np.where(HOURS >= 48, 20, np.round(ROOM))
    assert read(saved(tmp_path, wide(heatpump_roomT=coarse))).room_temperature - KELVIN == pytest.approx(coarse)


def test_the_heat_pumps_meter_is_preferred_to_the_whole_houses(tmp_path):
    meters = {"heat_pump_energy": KWH[:-1], "power_consumption": POWER + 400}
    table = history(outside_temperature=OUTDOOR, living_room_temperature=ROOM, **meters)

    assert_is_the_house(read(saved(tmp_path, table)))


def test_a_tanks_temperature_is_not_taken_for_its_switch(tmp_path):
    log = read(saved(tmp_path, wide(DHW=ROOM + 28)))

    assert log.hot_water is None
    assert "'DHW' has numbers above 1" in log.warnings[0]


def test_a_reference_may_have_long_names_a_counter_and_sparse_rows(tmp_path):
    building = SimpleNamespace(zones=1, mapping=SimpleNamespace(ports=dict, tank_heat_flow=(), hot_water=()))
    table = history(living_room_temperature=ROOM, heat_pump_energy_consumed=KWH[:-1])
    found = trajectory.load(saved(tmp_path, table), building, None, 0).quantities
    assert found["zone_temperature"][:, 0] - KELVIN == pytest.approx(ROOM)
    assert found["power"][:-1, 0] == pytest.approx(POWER[:-1])

    table = {"time": TIMES[0] + pd.to_timedelta(HOURS, "min")}
    table |= {"temperature": ROOM, "heat_w": np.where(HOURS % 2, np.nan, HEAT), "power": 500 + 5 * HOURS}
    found = trajectory.load(saved(tmp_path, table), building, None, 0).quantities
    assert found["delivered_heat"][:, 0] == pytest.approx(np.repeat(HEAT[::2], 2))
    assert found["power"][:, 0] == pytest.approx(500 + 5 * HOURS)


def test_a_named_column_also_counts_in_another_log_than_the_scenarios(tmp_path):
    columns = {"electricity": "CT2", "outdoor_temperature": "absent", "heat": ""}
    log = GriddedLog(saved(tmp_path, wide(heatpump_elec=9.0, CT2=POWER)), LogSettings(file="own.csv", columns=columns))

    assert log.means("power") == pytest.approx(POWER)
    assert log.means("delivered_heat") == pytest.approx(HEAT)
