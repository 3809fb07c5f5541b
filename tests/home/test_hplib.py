"""`home.heat_pump`: the map that is derived from a row of hplib's database."""

import csv
import sys

import numpy as np
import pytest

from harness.buildings.home.hplib_database import _database, _models, hplib_parameters
from harness.core.errors import InputError
from harness.plant import RunningBuilding
from tests.home.homes import cop_and_capacity, home, job_of, loaded, simulated
from tests.support import KELVIN

KEYMARK_TESTS = np.array([(-7, 34), (-7, 52), (2, 30), (2, 42), (7, 27), (7, 36), (12, 24), (12, 30)])


def carnot_cop(outdoor, supply):
    """An invented heat pump with half of Carnot's COP, and 4 K across each heat exchanger."""
    return 0.5 * (KELVIN + supply + 4) / (supply - outdoor + 8)


def full_load(outdoor):
    """The invented heat pump's capacity in W."""
    return 6000 + 200 * (outdoor + 7)


def database_row(model, subtype):
    """Reduces the invented heat pump's tests to planes, as hplib does. The air is both source and ambient."""
    outdoor, supply = KEYMARK_TESTS.T
    terms = np.column_stack([outdoor, supply, np.ones(len(outdoor)), outdoor])
    row = {"Model": model, "Type": "Outdoor Air/Water", "Subtype": subtype}
    row |= {"COP_ref": carnot_cop(-7, 52), "P_th_h_ref [W]": full_load(-7)}

    for quantity, tested in {"COP": carnot_cop(outdoor, supply), "P_th": full_load(outdoor) / full_load(-7)}.items():
        plane = np.linalg.lstsq(terms, tested)[0]
        row |= {f"p{number}_{quantity} [-]": value for number, value in enumerate(plane, 1)}
    return row


@pytest.fixture
def database(tmp_path, monkeypatch):
    """Puts a package of invented heat pumps in hplib's place."""
    rows = [database_row("Inverter 6", "Regulated"), database_row("Fixed 6", "On-Off")]
    rows.append(database_row("Misprint 6", "Regulated") | {"COP_ref": 12})
    package = tmp_path / "hplib"
    package.mkdir()
    (package / "__init__.py").touch()

    path = package / "hplib_database_all.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)

    monkeypatch.delitem(sys.modules, "hplib", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    return path


@pytest.mark.parametrize(("outdoor", "supply"), [(-7, 52), (2, 35), (7, 35), (7, 55), (12, 55)])
def test_the_map_recovers_a_carnot_machine_from_its_planes(database, outdoor, supply):
    building = job_of(home(heat_pump="Inverter 6")).building
    cop, _ = cop_and_capacity(building, outdoor, supply)
    assert cop == pytest.approx(carnot_cop(outdoor, supply), rel=0.07)


def test_the_manuals_example_meets_its_keymark_report():
    hplib = pytest.importorskip("hplib.hplib")
    name = "VWL 75/6 A 230V"
    row = hplib.load_all_heat_pumps().query("Model == @name")
    heat = row["P_th_h_ref [W]"].item()
    power = row["P_el_h_ref [W]"].item()
    building = job_of(home(heat_pump=name)).building

    assert cop_and_capacity(building, -7, 52) == pytest.approx((heat / power, heat), rel=1e-4)
    # The Heat Pump KEYMARK certificate gives these two COPs under EN 14511. hplib's database has neither.
    assert cop_and_capacity(building, 7, 35)[0] == pytest.approx(4.79, rel=0.07)
    assert cop_and_capacity(building, 7, 55)[0] == pytest.approx(2.93, rel=0.07)


def test_nearly_all_of_hplibs_heat_pumps_are_accepted_and_do_better_in_warmer_weather():
    pytest.importorskip("hplib")
    names = list(_models(_database()))[::10]
    maps = []
    for name in names:
        try:
            maps.append(hplib_parameters(name))
        except ValueError as error:
            assert "Give a `data_sheet`" in str(error)

    # A few high-temperature models do a little worse at 2 °C than at −7 °C.
    rising = [values for values in maps if np.all(np.diff([values["COPLowTab"], values["COPHigTab"]]) > 0)]
    assert len(rising) > 0.98 * len(names)


@pytest.mark.parametrize(("name", "heat"), [("Inverter 6", 3000), ("Fixed 6", 0)])
def test_only_an_inverter_runs_at_part_load(database, name, heat):
    building = job_of(home(heat_pump=name)).building
    with RunningBuilding(building, 900) as plant:
        plant.sense(KELVIN - 7, 0)
        _, delivered = plant.advance(np.full(3, 1000.0))
    assert delivered.sum() == pytest.approx(heat)


@pytest.mark.parametrize(("keys", "scale"), [({}, 1), ({"rated_heat_kw": 9}, 1.5)])
def test_an_on_off_heat_pump_has_the_capacity_of_its_tests(database, keys, scale):
    building = job_of(home(heat_pump="Fixed 6", **keys)).building
    with RunningBuilding(building, 900) as plant:
        for outdoor in (-7, 2, 7, 12):
            _, capacity = plant.sense(KELVIN + outdoor, 0)
            assert capacity == pytest.approx(scale * full_load(outdoor))


@pytest.mark.parametrize("controller", ["heating-curve", "mpc"])
def test_an_on_off_heat_pump_keeps_the_home_comfortable(database, controller):
    _, kpis, _ = simulated(home(heat_pump="Fixed 6"), controllers=controller)
    assert kpis["discomfort_k"] < 0.05
    assert kpis["tank_discomfort_k"] < 0.05
    assert kpis["starts_per_day"] > 5


@pytest.mark.parametrize(
    ("name", "told"),
    [("inverter", "hplib has no .* 'inverter'.*Inverter 6"), ("Misprint 6", "not physical. Give a `data_sheet`")],
)
def test_an_unknown_or_impossible_heat_pump_is_refused(database, name, told):
    with pytest.raises(InputError, match=f"floor.home: .*{told}"):
        loaded(home(heat_pump=name))


def test_a_version_of_hplib_without_the_database_is_named_as_the_cause(database):
    database.unlink()
    with pytest.raises(InputError, match=r"floor.home: .*installed version of hplib lacks.*hplib==1\.9"):
        loaded(home(heat_pump="Inverter 6"))
