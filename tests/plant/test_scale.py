"""A model whose signals have other signs and factors behaves as the plain one does, once `scale` states them."""

import csv
import math

import pytest

from harness.buildings import export, prepare
from harness.core.errors import InputError
from harness.plant import RunningBuilding
from harness.scenario.building import BuildingSettings
from harness.validation.reference.trajectory import _variables
from tests.plant.rooms import STEP, building, drive
from tests.support import cli, scenario_file, write

MODEL = """
    model Scaled
      input Real outside(start=50) "Tenths of a degree Celsius";
      input Real extracted(unit="kW", min=-2, max=0, start=0);
      output Real room = 10*(T - 273.15) "Tenths of a degree Celsius";
      output Real intoWater(unit="W") = 1000*extracted;
      output Real phase(unit="W") = -1000*extracted/4/3 "One of three phases";
      output Real fedIn(unit="J", start=0, fixed=true);
      Real T(start=293.15, fixed=true);
    equation
      der(fedIn) = -3*phase;
      1e7*der(T) = -intoWater + 80*(273.15 + outside/10 - T);
    end Scaled;
    """
PLAIN = """
    model Plain
      input Real TOut(unit="K", start=278.15), QReq_flow(unit="W", min=0, max=2000, start=0);
      output Real TZon(unit="K", start=293.15, fixed=true), QHea_flow(unit="W") = QReq_flow;
      output Real PEle(unit="W") = QReq_flow/4, EEle(unit="J", start=0, fixed=true);
    equation
      der(EEle) = PEle;
      1e7*der(TZon) = QReq_flow + 80*(TOut - TZon);
    end Plain;
    """
KEYS = {
    "outdoor_temperature": {"name": "outside", "unit": "degC", "scale": 0.1},
    "heat_flow": {"name": "extracted", "scale": -1},
    "zone_temperature": {"name": "room", "unit": "degC", "scale": 0.1},
    "delivered_heat": {"name": "intoWater", "scale": -1},
    "power": {"name": "phase", "scale": 3},
    "energy": {"name": "fedIn", "scale": -1},
}


def scaled(folder, **changes):
    settings = BuildingSettings(file=write(folder, "Scaled.mo", MODEL), capacity=5000, **KEYS | changes)
    return prepare("scaled", settings, export(settings, "embedded"))


@pytest.mark.parametrize("meter", [{"energy": False}, {"power": False}], ids=["power", "energy"])
@pytest.mark.parametrize(("asked", "given"), [(1500, 1500), (3000, 2000)], ids=["within the limit", "beyond it"])
def test_scaled_signals_give_the_closed_form(tmp_path, meter, asked, given):
    with RunningBuilding(scaled(tmp_path, **meter), STEP) as plant:
        temperature, energy, _ = drive(plant, [[asked]])
    settled = 273.15 + given / 80
    assert temperature == pytest.approx(settled + (293.15 - settled) * math.exp(-STEP * 80 / 1e7), abs=1e-5)
    assert energy == pytest.approx(given / 4 * STEP)


def test_a_reversed_input_that_only_heats_cannot_cool(tmp_path):
    assert not scaled(tmp_path, cooling_capacity=1000).can_cool


def test_a_reference_column_with_the_variables_name_is_scaled_too(tmp_path):
    assert _variables(scaled(tmp_path))["room"].unit.to_si(215.0) == pytest.approx(294.65)


@pytest.mark.parametrize("scale", [0, float("nan"), float("inf"), True])
def test_a_scale_must_be_a_number_other_than_zero(scale):
    with pytest.raises(ValueError, match="scale"):
        BuildingSettings(power={"name": "P", "scale": scale})


@pytest.mark.parametrize(
    ("control", "key", "message"),
    [
        ({"name": "u", "unit": "W", "min": "0"}, "heat_flow", "no usable value"),
        ({"name": "u", "type": "Boolean", "start": ["false"] * 2}, "fraction", "takes no `scale`"),
    ],
)
def test_a_scale_that_leaves_an_input_useless_is_refused(workshop, control, key, message):
    with pytest.raises(InputError, match=message):
        building(workshop.fmu({"control": control}), **{key: {"name": "u", "scale": -1}})


@pytest.mark.slow
def test_a_study_and_its_validation_see_no_difference(tmp_path):
    write(tmp_path, "Scaled.mo", MODEL)
    write(tmp_path, "Plain.mo", PLAIN)
    lines = [f"{key}.{part} = {value!r}" for key, table in KEYS.items() for part, value in table.items()]
    text = "[buildings.plain]\nfile = 'Plain.mo'\ncapacity = 2000\n[buildings.scaled]\nfile = 'Scaled.mo'\n"
    text += "\n".join(["capacity = 2000", *lines, "[comfort.c]", "default = [20, 24]", "[controllers.hysteresis]"])
    scenario = scenario_file(tmp_path, text)
    done = cli("run", scenario, "--days", 1, "--jobs", 1, "--no-report", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    plain, other = csv.DictReader((tmp_path / "out/kpis.csv").read_text().splitlines())
    for column in (each for each in plain if each.startswith(("cost", "energy", "electricity", "heat", "discomfort"))):
        assert float(other[column] or 0) == pytest.approx(float(plain[column] or 0), rel=1e-5, abs=1e-6), column
    checked = cli("validate", scenario, "--days", 1, "--jobs", 1, "--out", tmp_path / "checks")
    assert checked.returncode == 0, checked.stdout + checked.stderr
