"""Reading a test case's files. None of this needs a compiler."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.buildings.boptest import YEAR, Overwrite, Zone, is_test_case, open_test_case
from harness.buildings.boptest.tables import read_tables
from harness.core.errors import InputError
from tests.support import write

DAY = 86400
FILES = {
    "config.json": '{"name": "hut", "area": 50}',
    "days.json": '{"cold": 23}',
    "kpis.json": '{"AirZoneTemperature[a]": ["TA_y"], "RelativeHumidity[b]": ["phi_y"], "GasPower": ["P_y"]}',
    "Hut.mo": "model Hut end Hut;",
    "wrapped.mo": """model wrapped
        Modelica.Blocks.Interfaces.RealInput ove_u(unit="K", min=278.15, max=3e2) "Set-point; (in K)";
        Modelica.Blocks.Interfaces.BooleanInput ove_activate "On";
        Modelica.Blocks.Interfaces.RealInput other_u;
        end wrapped;""",
    "Resources/weather.csv": "# time: in s,\ntime,TDryBul\n0,270\n3600,274\n",
    "Resources/raw/prices.csv": "date,price\n2019-01-01,no number\n",
}


def hut(folder, **changes):
    (folder / "models/Resources/raw").mkdir(parents=True)
    for name, text in (FILES | changes).items():
        if text is not None:
            write(folder / "models", name, text)
    return folder


def table(text):
    return read_tables("case", [("a.csv", text.encode())])


def test_a_folder_is_read_and_can_be_sent_to_a_worker(tmp_path):
    case = pickle.loads(pickle.dumps(open_test_case(hut(tmp_path))))
    assert (case.path, case.name, case.area) == (tmp_path / "models", "hut", 50)
    assert case.zones == (Zone("a", ("TA_y",)),)
    assert case.overwrites == {"ove_u": Overwrite("ove_u", "K", 278.15, 300, "Set-point; (in K)")}
    assert (case.overwrites["ove_u"].activate, case.overwrites["ove_u"].output) == ("ove_activate", "ove_y")
    assert case.tables.at("TDryBul", 900) == 271
    assert [is_test_case(tmp_path / name) for name in ("", "models", "models/Resources", "models/Hut.mo", "none")] == [
        *(True, True),
        *(False, False, False),
    ]


def test_a_period_is_the_two_weeks_round_its_day(tmp_path):
    case = open_test_case(hut(tmp_path))
    assert case.period("cold") == case.period(23) == (16 * DAY, 7 * DAY, 14 * DAY)
    assert case.period(9) == (2 * DAY, 2 * DAY, 14 * DAY)
    with pytest.raises(InputError, match="Did you mean 'cold'"):
        case.period("Cold")
    for day in (6, 366, float("nan")):
        with pytest.raises(InputError, match="a day from 7 to 365"):
            case.period(day)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("config.json", None, "has no config.json"),
        ("kpis.json", None, "has no kpis.json"),
        ("config.json", '{"area": 50', "config.json: is not valid JSON"),
        ("config.json", "[]", "config.json: must hold names"),
        ("config.json", '{"area": NaN}', "`area` must be"),
        ("config.json", '{"area": "50"}', "`area` must be"),
        ("config.json", "{}", "`area` must be"),
        ("days.json", '{"cold": "23"}', "`cold` must be the number of a day"),
        ("kpis.json", '{"GasPower": "P_y"}', "`GasPower` must be a list"),
        ("wrapped.mo", "Real a_u(min=low);\nBoolean a_activate;", "wrapped.mo: the `min` of a_u"),
        ("Resources/weather.csv", "time,TDryBul\n0,270\n3600,\n", "TDryBul has no number in data row 2"),
        ("Resources/weather.csv", "time,TDryBul\n0,cold\n", "TDryBul has no number in data row 1"),
        ("Resources/weather.csv", "time,TDryBul\n0,270,5\n3600,271,5\n", "weather.csv: is not a table"),
        ("Resources/weather.csv", "time,TDryBul\n", "has no rows"),
        ("Resources/weather.csv", "time,TDryBul,TDryBul\n0,1,2\n", "TDryBul twice"),
        ("Resources/weather.csv", "time,TDryBul\n900,270\n0,271\n", "goes back in data row 2"),
        ("Resources/weather.csv", "version https://git-lfs.github.com/spec/v1\nsize 9\n", "git lfs pull"),
        ("Resources/more.csv", "time,TDryBul\n0,280\n", "TDryBul is also in .*more.csv"),
    ],
)
def test_damage_is_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        open_test_case(hut(tmp_path, **{name: text}))


def test_what_is_no_case_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        open_test_case(tmp_path / "none")
    with pytest.raises(InputError, match="not an FMU"):
        open_test_case(write(tmp_path, "a.fmu", "text"))


def test_an_excluded_file_is_not_read(tmp_path):
    config = json.dumps({"area": 1, "resource_file_exclusion": ["weather.csv"]})
    case = open_test_case(hut(tmp_path, **{"config.json": config}))
    with pytest.raises(InputError, match="no table has the column TDryBul"):
        case.tables.at("TDryBul", 0)


def test_an_fmu_must_have_the_outputs_that_its_kpis_name(tmp_path):
    description = """<fmiModelDescription fmiVersion="2.0" modelName="m" guid="g"><CoSimulation modelIdentifier="m"/>
        <ModelVariables><ScalarVariable name="TA_y" valueReference="0" causality="output"><Real/></ScalarVariable>
        </ModelVariables><ModelStructure/></fmiModelDescription>"""
    with zipfile.ZipFile(tmp_path / "a.fmu", "w") as fmu:
        fmu.writestr("modelDescription.xml", description)
        for name in ("config.json", "kpis.json"):
            fmu.writestr(f"resources/{name}", FILES[name])
    with pytest.raises(InputError, match="names the output phi_y, which the FMU lacks"):
        open_test_case(tmp_path / "a.fmu")


def test_weather_is_linear_and_the_rest_is_held_and_the_year_repeats():
    tables = table(f"time,TDryBul,LowerSetp[1]\n0,270,1\n3600,274,2\n{YEAR - 3600},280,3\n{YEAR},284,4\n")
    times = [0, 900, 3599, 3600, YEAR - 900, YEAR, YEAR + 900, -900]
    assert tables.at("LowerSetp[1]", times).tolist() == [1, 1, 1, 2, 3, 4, 1, 3]
    assert tables.at("TDryBul", times) == pytest.approx([270, 271, 274 - 1 / 900, 274, 283, 284, 271, 283])


def test_the_occupancy_is_held_across_an_empty_cell():
    assert table("time,Occupancy[1]\n0,2\n900,\n1800,3\n").at("Occupancy[1]", [900, 1800]).tolist() == [2, 3]


@given(st.lists(st.integers(1, 5000), min_size=1, max_size=8), st.sampled_from([600, 900, 3600]), st.randoms())
def test_irregular_rows_are_seen_through_the_common_grid(gaps, spacing, random):
    rows = np.cumsum([0, spacing, *gaps])
    values = pd.Series([random.uniform(0, 9) for _ in rows], rows)
    tables = table("time,winSpe,PriceGasPower\n" + "".join(f"{t},{v!r},{v!r}\n" for t, v in values.items()))
    grid = np.arange(0, 54001, spacing)
    times = np.arange(0, 50000, 37)
    held = values.reindex(grid, method="ffill").reindex(times, method="ffill")
    assert tables.at("PriceGasPower", times) == pytest.approx(held.to_numpy())
    assert tables.at("winSpe", times) == pytest.approx(np.interp(times, grid, np.interp(grid, rows, values)))
