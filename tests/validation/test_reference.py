"""Trajectories made from the closed form of rooms.c, in the ways that tools and loggers write them."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.core.errors import InputError
from harness.data.building_log import BuildingLog
from harness.validation.reference import Tolerance, plot
from harness.validation.reference.replay import held_means
from tests.plant.rooms import VALVE, exact
from tests.support import KELVIN, write


@pytest.fixture(autouse=True)
def no_plot(monkeypatch):
    """Drawing takes longer than all the rest; the command's test has a plot."""
    monkeypatch.setattr(plot, "draw", lambda *_: b"")


def truth(seconds):
    """Inputs change on the hour. Columns: two heat flows, outdoor K, irradiance, two zones in K, power."""
    random = np.random.default_rng(0)
    hours = int(seconds[-1] // 3600) + 1
    inputs = random.uniform([0, 0, 268, 0], [1500, 1500, 283, 200], (hours, 4)).round(2)
    on_the_hour = [np.full(2, 293.15)]
    for row in inputs:
        on_the_hour.append(exact(on_the_hour[-1], row[:2], row[2], row[3], 3600))
    held = inputs[(seconds // 3600).astype(int)]
    zones = [
        exact(on_the_hour[int(t // 3600)], row[:2], *row[2:], t % 3600) for t, row in zip(seconds, held, strict=True)
    ]
    return np.column_stack([held, zones, held[:, :2].sum(axis=1) / (3 + 0.05 * (held[:, 2] - KELVIN))])


def save(folder, headings, times, values, separator=",", mark=".", encoding="utf-8"):
    with (folder / "reference.csv").open("w", newline="", encoding=encoding) as file:
        cells = [["" if np.isnan(each) else f"{each:.6f}".replace(".", mark) for each in row] for row in values]
        csv.writer(file, delimiter=separator).writerows(
            [headings, *([t, *row] for t, row in zip(times, cells, strict=True))]
        )
    return folder / "reference.csv"


def stamps(seconds, start="2023-01-10T06:00"):
    return [str(each).replace("T", " ") for each in np.datetime64(start, "s") + seconds.astype(int)]


QUARTERS = np.arange(49) * 900.0
MODELICA = ["time", "QReq_flow[1]", "QReq_flow[2]", "TOut", "HGloHor", "TZon[1]", "TZon[2]", "PEle"]
WORDS = [
    "timestamp",
    "heat_1",
    "heat_2",
    "outdoor_temperature",
    "irradiance",
    "temperature_1",
    "temperature_2",
    "power",
]


def test_a_modelica_tools_result_with_events_and_irregular_rows(rooms, compare, tmp_path):
    hours = np.arange(1, 12) * 3600.0
    seconds = np.sort(np.r_[0, hours - 1e-9, hours, np.random.default_rng(1).uniform(0, 43200, 60).round(2)])
    checks = compare(rooms(), save(tmp_path, MODELICA, seconds.round(2), truth(seconds)))
    assert checks["largest_error"].value < 1e-3 and checks["energy"].value < 0.01


def test_a_loggers_file_with_gaps_and_an_offset(rooms, compare, tmp_path):
    seconds = np.arange(73) * 600.0
    values = (truth(seconds) - [0, 0, KELVIN, 0, KELVIN, KELVIN - 0.3, 0]) / [1e3, 1e3, 1, 1, 1, 1, 1e3 / 1.04]
    values[10:34, 4] = np.nan
    headings = ["Zeit", "Q 1 [kW]", "Q 2 [kW]", "T out (°C)", "GHI [W/m²]", "Room 1 [°C]", "Room 2 [°C]", "P el [kW]"]
    times = [f"{each[8:10]}.01.2023 {each[11:16]}" for each in stamps(seconds)]
    file = save(tmp_path, headings, times, values, ";", ",", "cp1252")
    checks = compare(rooms(), file)
    assert checks.having("fail") == {"largest_error", "rmse", "energy"}
    assert checks["largest_error"].value == pytest.approx(0.3, abs=1e-4) and "zone 2" in checks["largest_error"].note
    assert checks["rmse"].value == pytest.approx(0.3 * np.sqrt(73 / (73 + 49)), abs=1e-4)
    assert checks["energy"].value == pytest.approx(100 * 0.04 / 1.04, abs=1e-3)
    assert not compare(rooms(), file, tolerance=["0.5K", "5%"]).failures


def test_hours_one_zone_of_two_and_valves(rooms, compare, tmp_path):
    values = (truth(QUARTERS) / [2500, 1500, 1, 1, 1, 1, 1])[:, [0, 1, 2, 3, 5]]
    file = save(tmp_path, ["t [h]", "u[1]", "u[2]", "TOut", "HGloHor", "T2"], QUARTERS / 3600, values)
    fmu = rooms({"control": {"name": "u", "unit": "1"}})
    assert compare(fmu, file, {"fraction": "u", "parameters.law": VALVE})["largest_error"].value < 1e-4


def test_a_title_and_a_row_of_units(rooms, compare, tmp_path):
    values = truth(QUARTERS)
    values[:, 4] = values[:, 4] * 1.8 - 459.67
    text = save(tmp_path, MODELICA, QUARTERS / 60, values).read_text()
    text = "Results of run 7\n\n" + text.replace("\n", "\nmin,W,W,K,W/m2,degF,K,W\n", 1)
    assert compare(rooms(), write(tmp_path, "units.csv", text))["largest_error"].value < 1e-4


@pytest.mark.parametrize(
    "text",
    [
        "Start time,0\nt,T1\n-60,20\n.5,21\n9e2,22",
        "T1,sim_time\ndegC,s\n20,-60\n#19,0\n\n21,0.5\n22,900",
        "# time T1\n-60 20\n0.5 21\n900 22",
    ],
    ids=["a title that mentions time", "units and a commented row", "as NumPy writes it"],
)
def test_elapsed_time_may_be_any_number(tmp_path, text):
    found = BuildingLog(write(tmp_path, "reference.csv", text), start=0)
    assert found.time.tolist() == [-60, 0.5, 900]
    assert found.read(found.column("zone_temperature", 1), "temperature").values - KELVIN == pytest.approx([20, 21, 22])


def test_stamps_are_on_the_datas_clock_and_its_weather_is_used(rooms, compare, tmp_path):
    values = truth(QUARTERS)
    hours = np.arange(72)
    weather = np.tile([40.0, 0], (72, 1))
    weather[30:43] = values[::4, 2:4] - [KELVIN, 0]
    rows = [
        f"{t}+01:00,0.2,{a:.2f},{b}"
        for t, (a, b) in zip(stamps(np.arange(288) * 900, "2023-01-09"), weather[hours.repeat(4)], strict=True)
    ]
    data = write(tmp_path, "data.csv", "\n".join(["time,price (EUR/kWh),temperature (C),irradiance (W/m2)", *rows]))
    for times in (stamps(QUARTERS), [f"{each}Z" for each in stamps(QUARTERS, "2023-01-10T05:00")]):
        file = save(tmp_path, [*WORDS[:3], *WORDS[5:7]], times, values[:, [0, 1, 4, 5]])
        assert compare(rooms(), file, data=data)["largest_error"].value < 1e-4
    with pytest.raises(InputError, match="needs data from 2023-03-01"):
        compare(
            rooms(),
            save(tmp_path, [*WORDS[:3], WORDS[5]], stamps(QUARTERS, "2023-03-01"), values[:, [0, 1, 4]]),
            data=data,
        )


@pytest.mark.slow
def test_a_runs_own_series_and_its_temperatures_alone(compare, tmp_path):
    choices = {"buildings": "low", "comfort": "base", "controllers": "psc", "days": 2}
    harness.run(harness.load(**choices, set={"study.compiler": "embedded"}), out=tmp_path, jobs=1, report=False)
    series = tmp_path / "series" / "low-base-psc.csv"
    assert compare("low", series)["largest_error"].value < 1e-5
    rows = list(csv.reader(series.read_text().splitlines()))
    kept = [at for at, name in enumerate(rows[0]) if name.startswith(("time", "temperature"))]
    alone = write(tmp_path, "alone.csv", "\n".join(",".join(row[at] for at in kept) for row in rows))
    assert compare("low", alone, controllers="psc")["largest_error"].value < 1e-5
    assert compare("low", alone, controllers="pc")["largest_error"].value > 0.1
    with pytest.raises(InputError, match="Choose one with --controller"):
        compare("low", alone, controllers=["pc", "psc"])


@pytest.mark.slow
def test_the_authors_week_fits_its_own_building_only(shared, compare):
    file = shared("paper/trajectories/mpc-adaptive-low-week3.csv")
    choices = {"scenario": "paper", "data": shared("paper/timeseries.csv"), "controllers": "mpc"}
    checks = compare("low", file, **choices)
    assert checks.having("pass") == {"largest_error", "rmse", "mass", "energy"}
    assert checks["largest_error"].value < 3e-3
    assert compare("high", file, **choices).having("fail") == {"largest_error", "rmse", "mass"}


def test_the_masses_of_a_black_box_are_not_compared(compare, tmp_path):
    heat = ",".join(f"Q{zone}" for zone in range(1, 6))
    text = f"time,{heat},TOut,HGloHor,T1,TMas[1]\n0,0,0,0,0,0,5,0,20,20\n900,0,0,0,0,0,5,0,20,20\n"
    file = write(tmp_path, "reference.csv", text)
    assert "mass" in compare("low", file)
    assert set(compare("low", file, {"black_box": True})) == {"largest_error", "rmse"}


@pytest.mark.slow
def test_an_fmu_that_fails_on_the_way_fails_the_comparison(house, compare, tmp_path):
    text = "time,Q1,Q2,Q3,TOut,HGloHor,T1\n0,0,0,0,5,0,20\n9000,0,0,0,5,0,19\n"
    checks = compare(house("step_fails"), write(tmp_path, "reference.csv", text))
    assert checks.failures["largest_error"][0] is None


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "empty"),
        ("time,a,b\n0,1,2\n900,1,2", "no column holds a zone's air temperature"),
        ("time,T1,T3\n0,20,20\n900,20,20", "'T3' has a number"),
        ("time,T1,temperature_1\n0,20,20\n900,20,20", "both seem"),
        ("time,T1,Q1\n0,20,0\n900,20,0", "Give one for each"),
        ("time,T1,Q1,Q2\n0,20,,0\n900,20,0,0", "line 2.*without a value"),
        ("time,T1\n0,20\n900,warm", "line 3.*not a number"),
        ("time,T1\n0,20\n900,20\ntime,T1\n0,21", "line 4.*not a number"),
        ("time,T1\n0,20\n900,20,5", "line 3.*3 cells"),
        ("time,T1\n0,20\n900,-999", "line 3.*no temperature"),
        ("time,T1 [W]\n0,20\n900,20", "W is not a unit for that"),
        ("time,T1\n0,20\n1800,20\n900,20", "line 4.*Sort"),
        ("time,T1\n0,20\n1,20\n2,20", "time \\[h\\]"),
        ("time,T1,T2\n0,,\n900,,", "no temperature"),
        ("time,T1\n2023-01-01 00:00,20\n2023-01-01 00:00,21\n2023-01-01 01:00,20", "line 3.*comes again, after line 2"),
    ],
)
def test_a_mistake_in_the_file(rooms, compare, tmp_path, text, told):
    with pytest.raises(InputError, match=f"reference.csv.*{told}"):
        compare(rooms(), write(tmp_path, "reference.csv", text))


@pytest.mark.parametrize("text", ["", "0", "-1", "nan", "1 W", "1e999"])
def test_a_mistake_in_the_tolerance(text):
    with pytest.raises(InputError, match="--tolerance"):
        Tolerance.parse([text])


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(-9, 9)), min_size=1, max_size=12), st.integers(1, 20))
def test_held_means_are_those_of_the_seconds(rows, step):
    lengths, values = np.array(rows).T
    steps = -(-lengths.sum() // step)
    each_second = np.pad(values.repeat(lengths), (0, steps * step - lengths.sum()), "edge")
    found = held_means(np.cumsum(lengths) - lengths * 1.0, values[:, None], np.arange(steps + 1.0) * step)
    assert found[:, 0] == pytest.approx(each_second.reshape(steps, step).mean(axis=1))
