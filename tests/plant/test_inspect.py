"""The scenario that `inspect` writes marks its guesses, and gives the right physics as it stands."""

import tomllib

import pytest

from harness.buildings import export, prepare
from harness.cli.inspect import show
from harness.core.errors import InputError
from harness.plant import RunningBuilding
from harness.scenario.building import BuildingSettings
from tests.plant import rooms
from tests.plant.rooms import STEP, drive, exact
from tests.support import cli, write

BARE = dict.fromkeys(["PEle", "EEle", "QMax_flow", "QCooMax_flow", "QHea_flow"])
ROOMS = {"TOut": {"name": "weather.dryBulb", "unit": "K"}, "TZon": {"name": ["T_kitchen", "T_attic"], "unit": "K"}}


def inspected(file, folder):
    show(file, None, "embedded", folder / "start.toml")
    text = (folder / "start.toml").read_text()
    (table,) = tomllib.loads(text)["buildings"].values()
    return text, table


def test_standard_names_need_no_line(workshop, tmp_path, capsys):
    text, table = inspected(workshop.fmu(), tmp_path)
    assert list(table) == ["fmu"] and "GUESS" not in text
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["QReq_flow[2]", "W", "0", "heat_flow"] in rows and ["R", "K/W", "0.02"] in rows


@pytest.mark.parametrize(
    ("signals", "parameters", "kind"),
    [
        (BARE | ROOMS | {"control": {"name": "Q_heater"}, "extra": {"name": "windSpeed"}}, {}, "heat_flow"),
        (ROOMS | {"control": {"name": "y", "min": "0", "max": "1"}}, {"law": rooms.VALVE}, "fraction"),
        (
            {"control": {"name": "TStp"}, "cooler": {"name": "TCoo"}, "extra": {"name": "CO2Stp"}},
            {"law": rooms.PI_THERMOSTAT, "rated": 2000},
            "setpoint",
        ),
        ({"TOut": {"start": 5}, "TZon": {}, "T_start": None}, rooms.CELSIUS, "heat_flow"),
        (
            BARE | {"control": {"name": "Q", "description": "Heat [kW]"}, "PEle": {"name": "P_el_kW"}},
            {"watt": 1e3},
            "heat_flow",
        ),
    ],
    ids=["no heat pump", "valve", "set-point", "celsius", "kilowatts"],
)
@pytest.mark.parametrize("version", [2, 3])
def test_the_guessed_scenario_gives_the_right_physics(workshop, tmp_path, version, signals, parameters, kind):
    text, table = inspected(workshop.fmu(signals, version=version), tmp_path)
    guesses = [line for line in text.splitlines()[4:] if line and line[0] not in "#["]
    assert guesses and all("# GUESS" in line for line in guesses)
    settings = BuildingSettings.model_validate(table | {"parameters": parameters}, context={"folder": tmp_path})
    house = prepare("rooms", settings, export(settings))
    assert house.mapping.kind == kind
    with RunningBuilding(house, STEP) as plant:
        temperature, energy, _ = drive(plant, [[900, 600]])
    assert temperature == pytest.approx(exact(293.15, [900, 600]), abs=5e-3)
    assert energy == pytest.approx(1500 / (rooms.COP if "cop" not in table else 2.2 + 0.5 * 7 / 9) * STEP, rel=5e-3)


def test_a_spare_temperature_is_not_held_at_absolute_zero(workshop, tmp_path):
    assert inspected(workshop.fmu({"extra": {"name": "TGround", "unit": "K"}}), tmp_path)[1]["inputs"] == {
        "TGround": 293.15
    }


def test_what_cannot_be_guessed_is_marked_missing(workshop, tmp_path, capsys):
    text, _ = inspected(workshop.fmu({"control": {"name": "z"}}), tmp_path)
    assert "MISSING: name the control input" in text
    assert "It does not run yet" in capsys.readouterr().out


def test_a_models_words_stay_text(workshop, tmp_path, capsys):
    name = 'a"\\ = 1\n[/b]\x9b'
    _, table = inspected(workshop.fmu({"extra": {"name": name, "description": "[bold]\x9b2J"}}), tmp_path)
    assert table["inputs"] == {name: 0}
    printed = capsys.readouterr().out
    assert "[bold]" in printed and "\x9b" not in printed


def test_a_file_is_never_overwritten(workshop, tmp_path):
    write(tmp_path, "start.toml", "mine")
    with pytest.raises(InputError, match="never overwritten"):
        inspected(workshop.fmu(), tmp_path)
    assert (tmp_path / "start.toml").read_text() == "mine"


@pytest.mark.slow
def test_from_modelica_with_no_units_to_results(tmp_path):
    source = """
        model Hut
          input Real Tamb, Tset;
          output Real Troom(start=20, fixed=true), Pel;
        equation
          3*Pel = min(2500, max(0, 900*(Tset - Troom)));
          4e6*der(Troom) = 40*(Tamb - Troom) + 3*Pel;
        end Hut;
        """
    write(tmp_path, "Hut.mo", source)
    assert cli("inspect", "Hut.mo", "--out", "studies/hut.toml", cwd=tmp_path).returncode == 0
    table = tomllib.loads((tmp_path / "studies/hut.toml").read_text())["buildings"]["Hut"]
    assert table["setpoint"] == {"name": "Tset", "unit": "degC"}
    options = ["--days", 1, "--comfort", "base", "--controller", "hysteresis", "--no-report", "--out", "out"]
    done = cli("run", "studies/hut.toml", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Hut,base,hysteresis,1," in (tmp_path / "out/kpis.csv").read_text()


def test_a_running_bill_is_not_taken_for_power_and_held_weather_is_named(tmp_path, capsys):
    source = """
        model Billed
          input Real OAT(start=5), Rad_outdoor, Q, windSpeed;
          output Real T(start=20, fixed=true), p(start=0, fixed=true);
        equation
          der(p) = 0.3*Q/3.6e6;
          1e7*der(T) = Q + 2*Rad_outdoor + (100 + windSpeed)*(OAT - T);
        end Billed;
        """
    write(tmp_path, "Billed.mo", source)
    text, table = inspected(tmp_path / "Billed.mo", tmp_path)
    assert table["outdoor_temperature"] == {"name": "OAT", "unit": "degC"}
    assert table["irradiance"]["name"] == "Rad_outdoor"
    assert "power" not in table and "cop" in table
    assert "looks like weather" in text.splitlines()[-1]
    printed = capsys.readouterr().out
    assert "Warning: p is not taken as the electric power" in printed
    assert "Warning: windSpeed looks like weather" in printed


def room(folder, declarations, heat):
    """A room that loses 200 W/K, with a time constant of 14 hours."""
    source = f"""
        model Room
          input Real TAmb(unit="K", start=278.15);
          output Real TRoom(unit="K", start=294.15, fixed=true);
          {declarations}
        equation
          1e7*der(TRoom) = {heat} + 200*(TAmb - TRoom);
        end Room;
        """
    return inspected(write(folder, "Room.mo", source), folder)[1]


def test_a_trial_finds_the_inner_heat_that_follows_a_valve_its_sign_and_its_size(tmp_path):
    declarations = """
        input Real yVal(min=0, max=1, start=0);
        Real QHeaterNextDoor(unit="W") = 500, Q2(unit="kW") = -7*yVal;
        """
    table = room(tmp_path, declarations, "-1000*Q2")
    assert table["delivered_heat"] == {"name": "Q2", "scale": -1}
    assert table["capacity"] == 7000


def test_a_parameter_gives_the_capacity(tmp_path):
    declarations = 'parameter Real Q_flow_nominal(unit="W") = 8765; input Real yHea(min=0, max=1, start=0);'
    assert room(tmp_path, declarations, "yHea*Q_flow_nominal")["capacity"] == 8765


def test_an_unlimited_heat_flow_is_sized_by_the_heat_loss(tmp_path):
    assert room(tmp_path, 'input Real Q(unit="W", start=0);', "Q")["capacity"] == 200 * 35


def test_a_heat_flow_that_must_be_negative_is_reversed_and_sized_by_its_limit(tmp_path):
    table = room(tmp_path, 'input Real Q(unit="kW", min=-4, max=0, start=0);', "-1000*Q")
    assert (table["heat_flow"], table["capacity"]) == ({"name": "Q", "scale": -1}, 4000)
