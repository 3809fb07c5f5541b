"""The units and thousands marks of meter files, and files that only some runs of a study read."""

from types import SimpleNamespace

import numpy as np
import pytest

from harness import data
from harness.boundary import BoundaryConditions
from harness.core.errors import InputError
from harness.core.physical_units import power_units_in
from harness.data.power_request import PowerRequest
from harness.scenario.data import DataSettings
from harness.scenario.loading import load
from harness.scenario.runs import expand
from harness.schedule.metered import named_columns
from tests.data.reading import saved
from tests.data.test_meter_files import HOURS, LOAD, read, table

YIELD = np.tile([0] * 7 + [87, 613, 1799, 2809, 3120, 2950, 1400, 420] + [0] * 9, 3)
HEADINGS = {
    "": [
        *["€/MWh", "$/MWh", "ct / kWh", "EUR per kWh", "price_per_kwh", "p / kWh", "g CO2 / kWh", "kWh/kW"],
        *["W per m2", "руб/кВт·ч", "Вт/м²", "Load w/o EV", "Второй этаж"],
    ],
    "W": ["load_w", "load_w_total", "Мощность, Вт"],
    "kW": ["Load kW w EV", "Load kW (w EV)", "Load kW w/ EV", "P / kW", "Мощность (кВт)"],
    "Wh": ["Consumption Wh w/o heat pump", "USE WH W/O EV", "Потребление, Вт·ч", "Вт*ч", "enwh", "PVWH"],
    "kWh": ["кВт·ч", "кВтч", "Спожито, кВт·год", "energykwh", "Zużycie w kWh", "kWh per month", "kWh (total kWh)"],
    "kW Wh": ["Inverter 5 kW yield Wh"],
    "Wh kW": ["Yield Wh (5 kW inverter)"],
    "kWh W": ["kwh_meter_power_w"],
    "Wh kWh": ["peakwh"],
}


@pytest.mark.parametrize(("text", "units"), [(text, units) for units, texts in HEADINGS.items() for text in texts])
def test_the_units_that_a_heading_may_state(text, units):
    assert [unit.name for unit in power_units_in(text)] == units.split()


@pytest.mark.parametrize("unit", ["€/kWh", "$/MWh", "ct / kWh", "EUR per kWh", "EUR_kWh"])
def test_a_files_price_unit_leaves_its_power_alone(tmp_path, unit):
    file = table(tmp_path, "price,household_w", np.full(72, 0.3), LOAD)
    settings = DataSettings(prices={"file": file, "unit": unit})
    request = PowerRequest("household")
    found = data.load(settings, step=3600, need=(), weather=False, columns=[request])

    assert found.columns[request.key][: found.steps] == pytest.approx(LOAD)


def test_the_scenario_chooses_between_two_units(tmp_path):
    file = table(tmp_path, "Load Wh of 5 kW line", LOAD)
    with pytest.raises(InputError, match=r"may be in Wh or kW.*site\.household\.unit"):
        read(file, "2")

    assert read(file, "2", unit="Wh")[0] == pytest.approx(LOAD)


def semicolons(folder, heading, cells):
    return saved(folder, f"time;{heading}", [f"{time};{cell}" for time, cell in zip(HOURS, cells, strict=False)])


@pytest.mark.parametrize("mark", ".,")
def test_clear_thousands_marks(tmp_path, mark):
    file = semicolons(tmp_path, "pv_w", [f"{watts:,}".replace(",", mark) for watts in YIELD])
    assert read(file, name="pv")[0] == pytest.approx(YIELD)


def test_a_doubtful_thousands_mark_needs_decimal(tmp_path):
    file = semicolons(tmp_path, "household_w", ["300", "2.100"] * 36)
    with pytest.raises(InputError, match=r"decimals or thousands.*decimal="):
        read(file)

    assert read({"file": file, "decimal": ","})[0] == pytest.approx([300, 2100] * 36)


@pytest.mark.parametrize("cells", [["0.412", "1.250", "2"], ["1", "1.125", "2"], ["0", "1.125", "7"], ["1.250"] * 3])
def test_decimal_points_stay(tmp_path, cells):
    watts, _ = read(semicolons(tmp_path, "household_kw", cells * 24))
    assert watts == pytest.approx([1000 * float(cell) for cell in cells * 24])


def two_households(folder, changes):
    table(folder, "anna", LOAD, name="a.csv")
    table(folder, "ben", 2 * LOAD, name="b.csv")
    table(folder, "temperature (°C),irradiance (W/m²)", np.full(72, 10.0), LOAD / 3, name="w.csv")
    scenario = folder / "study.toml"
    scenario.write_text(
        'format = 1\n[data]\nweather = "w.csv"\nextra = ["a.csv", "b.csv"]\ntimezone = "UTC"\n'
        "[tariff]\nprice = 0.3\n[period]\ndays = 1\nstep = '1h'\n[buildings.house.home]\n[controllers.heating-curve]\n"
        f'[site.household]\ncolumn = "anna"\n{changes}\n'
    )

    return scenario


@pytest.mark.parametrize(
    "changes",
    [
        '[sweep.values]\n"site.household.column" = ["anna", "ben"]',
        '[sweep.values]\n"site.household" = [{column = "anna"}, {column = ["anna", "ben"]}]',
        '[[overrides]]\nbuilding = "house"\nset = {"site.household.column" = "ben"}',
    ],
)
def test_the_columns_of_all_runs_are_named(tmp_path, changes):
    assert set(named_columns(load(two_households(tmp_path, changes)).settings)) == {"anna", "ben"}


def test_a_sweep_reads_one_file_in_each_run(tmp_path):
    scenario = load(two_households(tmp_path, '[sweep.values]\n"site.household.column" = ["anna", "ben"]'))
    boundary = BoundaryConditions(scenario.path, None, named_columns(scenario.settings))
    building = SimpleNamespace(has_internal_boundary_conditions=False, columns=(), roles=())
    tables = [boundary.table(run, building) for run in expand(scenario)]
    watts = [each.columns[PowerRequest("household").key][:24] for each in tables]

    assert watts[0] == pytest.approx(LOAD[:24]) and watts[1] == pytest.approx(2 * LOAD[:24])
