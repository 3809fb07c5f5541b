"""Meter files in the layouts of smart meters, inverters and Home Assistant, as powers of the site."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from harness import data
from harness.core.errors import InputError
from harness.core.physical_units import power_unit_in
from harness.data.power_request import PowerRequest
from harness.scenario.data import DataSettings
from harness.scenario.loading import load
from tests.data.reading import BERLIN, WEATHER, Shown, instants, rows, saved
from tests.support import cli

LOAD = np.tile([300.0] * 17 + [900.0] * 4 + [300.0] * 3, 3)
SUN = np.tile([0.0] * 7 + [100.0, 1000, 2000, 3000, 3000, 2000, 1000, 100] + [0.0] * 9, 3)
"""Three days of hourly powers in W."""
HOURS = [f"{time:%Y-%m-%dT%H:%M:%S}Z" for time in instants("2024-06-10", 73)]


def readings(watts, first=4100.0):
    """A lifetime counter in kWh at each of `HOURS`."""
    return (first + np.append(0, watts.cumsum()) / 1000).round(3)


def table(folder, heading, *columns, name="meter.csv"):
    lines = [",".join(map(str, cells)) for cells in zip(HOURS, *columns, strict=False)]
    return saved(folder, f"time,{heading}", lines, name=name)


def read(extra, *columns, name="household", others=(), longest_gap="3h", **keys):
    """The hourly power in W, and the summary."""
    request = PowerRequest(name, columns, **keys)
    settings = DataSettings(extra=extra, longest_gap=longest_gap)
    found = data.load(settings, step=3600, need=(), weather=False, columns=[request, *others])

    return found.columns[request.key][: found.steps], "\n".join(found.summary)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *[("Active energy Wh (A)", "Wh"), ("kWh.first", "kWh"), ("household_kw", "kW"), ("TotWh", "Wh")],
        *[("energyKWh", "kWh"), ("Verbrauch in KWH", "kWh"), ("Power (Watts)", "W"), ("kilowatt hours", "kWh")],
        *[
            ("load (kWh/h)", "kW"),
            ("Roof W (kWh)", "kWh"),
            ("yield [MWh]", "MWh"),
            ("P / kW", "kW"),
            ("heat (MJ)", "MJ"),
        ],
        *[
            ("Load (K Wh)", "kWh"),
            ("use (kW h)", "kWh"),
            ("use (0.1 kWh)", "0.1 kWh"),
            ("price (EUR/kWh)", None),
            ("sun (W/m²)", None),
            ("size (kWp)", None),
            ("flow", None),
            ("standby mW", None),
        ],
    ],
)
def test_a_unit_anywhere_in_a_heading(text, unit):
    found = power_unit_in(text)
    assert (found and found.name) == unit


@pytest.mark.parametrize(
    ("heading", "values", "keys"),
    [
        ("household_kw", LOAD / 1000, {}),
        ("Household (kWh)", LOAD / 1000, {}),
        ("household_wh", 1000 * readings(LOAD), {}),
        ("household_w", LOAD / 1000, {"unit": "kW"}),
    ],
)
def test_a_standard_column_in_any_unit(tmp_path, heading, values, keys):
    watts, summary = read(table(tmp_path, heading, values), **keys)
    assert watts == pytest.approx(LOAD) and "Warning" not in summary


@pytest.mark.parametrize(
    ("heading", "keys", "told"),
    [
        ("load", {}, 'peaks at 0.9.*unit = "kW"'),
        ("load [kWh]", {"unit": "kW"}, "states a unit that is not kW"),
        ("load (V)", {}, "neither a power nor an energy"),
        ("load (kW)", {"counter": True}, "is a power"),
    ],
)
def test_a_doubtful_unit_is_refused(tmp_path, heading, keys, told):
    with pytest.raises(InputError, match=f"site.household: the column 'load.*meter.csv.*{told}"):
        read(table(tmp_path, heading, LOAD / 1000), "load", **keys)


def test_a_counter_without_a_unit(tmp_path):
    watts, summary = read(table(tmp_path, "state", readings(LOAD)), "state")
    assert watts == pytest.approx(LOAD) and "Warning" not in summary

    in_wh = table(tmp_path, "state", 1000 * readings(LOAD))
    watts, summary = read(in_wh, "state")
    assert watts == pytest.approx(LOAD) and "Warning: the counter names no unit" in summary
    assert "Warning" not in read(in_wh, "state", unit="Wh")[1]

    with pytest.raises(InputError, match=r"rises by 480 a day.*site\.household\.unit"):
        read(table(tmp_path, "state", readings(50 * LOAD)), "state")


def test_an_ambiguous_column_is_refused_and_a_key_settles_it(tmp_path):
    kwh = np.resize([0.1, 0.2, 0.3, 0.4], 72)
    file = table(tmp_path, "use (kWh)", kwh)
    with pytest.raises(InputError, match=r"site\.household\.counter = true"):
        read(file, "use")

    assert read(file, "use", counter=False)[0] == pytest.approx(1000 * kwh)
    assert read(file, "use", counter=True)[0] == pytest.approx(100)


@pytest.mark.parametrize("counter", [None, True])
def test_a_net_meter_that_runs_backwards_is_refused(tmp_path, counter):
    with pytest.raises(InputError, match="counter"):
        read(table(tmp_path, "net (kWh)", readings(LOAD - SUN)), "net", counter=counter)


@pytest.mark.parametrize("code", [65535, 32767, 4294967295, 2147483647, -2147483648, -9999, -999, 99999, 1e9, 777777])
@pytest.mark.parametrize(("unit", "size"), [("W", 1), ("kWh", 1000)])
def test_an_error_code_in_a_power_is_refused_by_its_line_and_the_advice_works(tmp_path, code, unit, size):
    values = LOAD / size
    values[30] = code
    file = table(tmp_path, f"load ({unit})", values)
    with pytest.raises(InputError, match=r"meter\.csv, line 32: .* cannot be right") as refused:
        read(file, "load")

    offered = float(re.search(r"data\.extra\.0\.missing=(\S+)", str(refused.value))[1])
    assert read({"file": file, "missing": offered}, "load")[0] == pytest.approx(LOAD)


def test_large_real_powers_are_no_error_codes(tmp_path):
    car = LOAD + 22_000 * (np.arange(72) == 30)
    clipped = np.minimum(4 * SUN, 9999)
    file = table(tmp_path, "car (W),roof (W)", car, clipped)
    assert read(file, "car")[0] == pytest.approx(car)
    assert read(file, "roof", name="pv")[0] == pytest.approx(clipped)


def history(folder):
    """Home Assistant's history: a row for each change of each entity, one entity after the other."""
    series = {"switch.pump": ["on", "off"] * 30, "sensor.house": readings(LOAD), "sensor.roof": readings(SUN, 900)}
    series["sensor.roof_power"] = np.append(SUN, 0)
    lines = []
    for entity, states in series.items():
        changes = [row for row in range(len(states)) if not row or states[row] != states[row - 1]]
        lines += [f"{entity},{states[row]},{HOURS[row][:-1]}.123Z" for row in changes]
    lines[65:66] = [lines[65].replace(str(readings(LOAD)[5]), "unavailable")]
    lines.insert(70, f"sensor.house,unknown,{HOURS[9].replace(':00:00', ':30:00')}")

    return saved(folder, "entity_id,state,last_changed", lines)


def test_entities_of_a_history_are_chosen_by_name(tmp_path):
    file = history(tmp_path)
    assert read(file, "sensor.house")[0] == pytest.approx(LOAD)
    assert read(file, "sensor.roof", name="pv")[0] == pytest.approx(SUN)
    assert read(file, "sensor.roof_power", name="pv")[0] == pytest.approx(SUN)
    assert read({"file": file, "where": {"entity_id": "sensor.house"}}, "state")[0] == pytest.approx(LOAD)

    with pytest.raises(InputError, match=r"several sensors: 'switch\.pump', 'sensor\.house'"):
        read(file, "state")
    with pytest.raises(InputError, match=r"Did you mean 'sensor\.house'"):
        read(file, "sensor.hose")


def test_a_statistic_is_the_reading_at_the_end_of_its_hour(tmp_path):
    meter = readings(LOAD)[1:]
    lines = [f"sensor.house,kWh,{time},,{kwh},{kwh - 4100:.3f}" for time, kwh in zip(HOURS, meter, strict=False)]
    lines += [f"sensor.roof,kW,{time},{watts / 1000},," for time, watts in zip(HOURS, SUN, strict=False)]
    file = saved(tmp_path, "statistic_id,unit,start,mean,state,sum", lines)
    assert read(file, "sensor.house")[0] == pytest.approx(LOAD)
    assert read(file, "sensor.roof", name="pv")[0] == pytest.approx(SUN)


def test_the_energy_page_has_a_column_for_each_hour(tmp_path):
    file = saved(
        tmp_path,
        ",".join(["entity_id,type,unit", *HOURS[:72]]),
        ",".join(["sensor.house,grid_consumption,kWh", *map(str, LOAD / 1000)]),
        ",".join(["sensor.roof,solar_production,kWh", *map(str, SUN / 1000)]),
    )
    assert read(file, "sensor.house")[0] == pytest.approx(LOAD)
    assert read(file, "solar_production", name="pv")[0] == pytest.approx(SUN)


BY_DAY = (np.arange(72) % 24 >= 7) & (np.arange(72) % 24 < 22)


def test_registers_in_rows_are_added(tmp_path):
    lines = []
    for time, watts, by_day in zip(HOURS, LOAD, BY_DAY, strict=False):
        lines += [f"{time},Offtake {'Day' if by_day else 'Night'},{watts / 1000},kWh", f"{time},Injection,0.5,kWh"]
    file = saved(tmp_path, "From,Register,Volume,Unit", lines)

    both = ["Offtake Day", "Offtake Night"]
    assert read({"file": file, "where": {"Register": both}}, "Volume")[0] == pytest.approx(LOAD)
    assert read(file, *both)[0] == pytest.approx(LOAD)
    assert read(file, *both, "Injection")[0] == pytest.approx(LOAD + 500)


def test_a_register_with_one_row_a_day(tmp_path):
    tariffs = np.where(np.arange(72) % 24 == 18, "peak", "standard")
    file = table(tmp_path, "tariff,use (Wh)", tariffs, LOAD)
    assert read(file, "peak", "standard")[0] == pytest.approx(LOAD)


def test_the_logs_of_real_heat_pumps_give_the_same_power_as_counters(shared, tmp_path):
    log = pd.read_csv(shared("houses/system_44.csv"))["heatpump_elec"].dropna().clip(lower=0).to_numpy()[: 24 * 300]
    times = [f"{time:%Y-%m-%dT%H:%M}Z" for time in instants("2024-01-01", len(log) + 1)]
    for values in (log / 1000, np.append(0, log.cumsum()) / 1000 + 500):
        file = saved(tmp_path, "time,use (kWh)", [f"{time},{kwh}" for time, kwh in zip(times, values, strict=False)])
        assert read(file, "use")[0] == pytest.approx(log, abs=0.01)


def test_registers_in_columns_are_added(tmp_path):
    counters = table(tmp_path, "T1,T2,T3", readings(LOAD * BY_DAY), readings(LOAD * ~BY_DAY, 77), [12] * 73)
    assert read(counters, "T1", "T2", "T3")[0] == pytest.approx(LOAD)

    blanks = table(tmp_path, "T1 (W),T2 (W)", np.where(BY_DAY, LOAD, np.nan), np.where(BY_DAY, np.nan, LOAD))
    assert read(blanks, "T1", "T2")[0] == pytest.approx(LOAD)

    phases = table(tmp_path, "L1 (W),L2 (W)", LOAD / 3, np.where(np.arange(72) == 5, np.nan, 2 * LOAD / 3))
    watts, summary = read(phases, "L1", "L2")
    assert watts == pytest.approx(LOAD) and "Filled 1 short gap" in summary


def test_a_counters_gap_keeps_its_energy_and_says_so(tmp_path):
    meter = readings(LOAD)
    meter[38:46] = np.nan
    watts, summary = read(table(tmp_path, "meter (kWh)", meter), "meter")
    assert watts.sum() == pytest.approx(LOAD.sum()) and "no readings from 2024-06-11 13:00" in summary
    assert "Warning" not in read(tmp_path / "meter.csv", "meter", longest_gap="9h")[1]

    meter[26:60] = np.nan
    file = table(tmp_path, "meter (kWh)", meter)
    assert len(read(file, "meter")[0]) == 24  # the only whole day
    assert read(file, "meter", longest_gap="2d")[0].sum() == pytest.approx(LOAD.sum())


def test_pv_without_rows_at_night(tmp_path):
    watts, summary = read(table(tmp_path, "pv_w", np.where(SUN > 0, SUN, np.nan)), name="pv")
    assert watts == pytest.approx(SUN) and "Gaps: none" in summary


def test_a_daily_counter_on_the_day_the_clocks_go_back(tmp_path):
    times = instants("2024-10-25T22:00", 74, zone=BERLIN)
    since_midnight = [sum(other.date() == time.date() for other in times[:row]) for row, time in enumerate(times)]
    lines = [f"{time:%Y-%m-%d %H:%M},{0.25 * hours}" for time, hours in zip(times, since_midnight, strict=True)]
    watts = read(saved(tmp_path, "time (Europe/Berlin),today (kWh)", lines), "today")[0]
    assert watts == pytest.approx([250] * 73)


def test_a_column_by_its_number(tmp_path):
    file = table(tmp_path, "P (W),P (W)", LOAD, SUN)
    with pytest.raises(InputError, match="its number: 2 or 3"):
        read(file, "P")
    assert read(file, "3", name="pv")[0] == pytest.approx(SUN)


def test_two_powers_cannot_read_the_same_cells(tmp_path):
    files = [table(tmp_path, "P (W)", LOAD), table(tmp_path, "P (W)", SUN, name="roof.csv")]
    with pytest.raises(InputError, match=r"site\.household and site\.pv both read it"):
        read(files, "P", others=[PowerRequest("pv", ("P",))])


def test_a_file_that_gives_nothing(tmp_path):
    used = table(tmp_path, "household_w", LOAD)
    unused = table(tmp_path, "Verbrauch", LOAD, name="other.csv")
    with pytest.raises(InputError, match=r"other\.csv: the scenario uses none of its columns, which are 'Verbrauch'"):
        read([used, unused])

    choices = {"step": 3600, "need": (), "weather": False, "columns": [PowerRequest("household")]}
    assert data.load(DataSettings(extra=[used, unused]), **choices, named_elsewhere=["Verbrauch"]).days == 3
    assert "needs the table [site.pv]" in read([used, table(tmp_path, "pv_kw", SUN, name="roof.csv")])[1]


@pytest.mark.parametrize("zone", [" CEST+0200", " +0200 CEST", " GMT+0200 (Central European Summer Time)"])
def test_a_zones_name_with_its_offset_and_a_unit_above_the_values(tmp_path, zone):
    times = instants("2024-06-09T22:00", 72, zone=BERLIN)
    values = [{"date": f"{time:%Y-%m-%d %H:%M:%S}{zone}", "value": wh} for time, wh in zip(times, SUN, strict=True)]
    file = saved(tmp_path, json.dumps({"energy": {"unit": "Wh", "values": values}}), name="energy.json")
    watts, summary = read(file, "value", name="pv")
    assert watts == pytest.approx(SUN) and "in Wh per row" in summary and "clock is UTC+02:00" in summary


def test_pvgis_power_is_in_step_with_its_irradiance(tmp_path):
    times = instants("2024-06-10T00:10", 72)
    lines = [f"{time:%Y%m%d:%H%M},{watts},{watts / 4},15" for time, watts in zip(times, SUN, strict=True)]
    file = saved(tmp_path, "Latitude (decimal degrees):\t50", "Slope: 0 deg.", "time,P,G(i),T2m", lines)
    request = PowerRequest("pv", ("P",))
    found = data.load(DataSettings(weather=file), step=900, need=(), columns=[request])
    assert found.columns[request.key] == pytest.approx(4 * found.irradiance)


@pytest.mark.parametrize(
    ("heading", "hour"),
    [
        *[(f"time ({words})", 11) for words in ("norsk normaltid", "wintertijd", "heure d'hiver", "ora solare")],
        *[(f"time ({words})", 11) for words in ("no DST", "ohne Sommerzeit", "CET standard time", "czas zimowy")],
        *[(f"time ({words})", 10) for words in ("local", "Sommer-/Winterzeit", "CET")],
    ],
)
def test_standard_time_in_several_languages(tmp_path, heading, hour):
    file = saved(tmp_path, f"{heading},temperature (°C)", rows("2024-06-10", 24, "{n}"))
    assert Shown(weather=file, timezone="Europe/Oslo").at(f"2024-06-10T{hour}:00", "temperature") == pytest.approx(12)


@pytest.mark.parametrize("key", ["extra.0", "extra", "weather.0", "prices", "file"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_file_and_its_keys_can_both_be_set(tmp_path, key, order):
    name = key.split(".")[0]
    file = table(tmp_path, "pv_w", SUN)
    changes = [(f"data.{name}", str(file)), (f"data.{key}.timezone", "UTC")][::order]
    source = getattr(load(set=dict(changes)).settings.data, name)
    source = source[0] if isinstance(source, tuple) else source
    assert (source.file, source.timezone) == (file, "UTC")


@pytest.mark.slow
def test_the_command_prints_the_sites_columns_and_reads_them_back(tmp_path):
    weather = saved(tmp_path, WEATHER, rows("2024-06-10", 72, "15,0"))
    meter = table(tmp_path, "meter (kWh),pv_kw", readings(LOAD), np.append(SUN, 0) / 1000)
    options = ["--set=period.step=1h", f"--set=data.extra={meter}", "--set=site.household.column=meter"]
    done = cli("data", "home-solar", "--weather", weather, *options)
    printed = np.genfromtxt(done.stdout.splitlines(), delimiter=",", names=True)
    assert printed["household_w"] == pytest.approx(LOAD) and printed["pv_w"] == pytest.approx(SUN)
    assert printed["hot_water_w"].mean() * 8.766 == pytest.approx(2100)
    assert "Household load: the column 'meter (kWh)' as a counter in kWh" in done.stderr

    again = saved(tmp_path, done.stdout.splitlines(), name="printed.csv")
    assert cli("data", "--data", again, options[0]).stdout == done.stdout
