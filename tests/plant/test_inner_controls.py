"""What `inspect` proposes for a model with no inputs. The expected choices are model-labelled."""

import math
import random
import tomllib
from dataclasses import replace

import pytest

from harness.cli.inspect import show
from harness.export import InnerSignal, available_compilers
from harness.plant.inspection.inner_controls import ranked_controls
from harness.plant.inspection.mapping_guess import guess_mapping, with_inner_control
from harness.plant.inspection.scenario_template import scenario_template
from tests.plant.test_guess import model
from tests.support import write


def signal(name, class_name, unit="", text="", kind="input", type="Real", driven_by=""):
    return InnerSignal(name, kind, type, unit, -math.inf, math.inf, text, class_name, driven_by)


def ranked(signals, zones):
    return ranked_controls(signals, guess_mapping(model([], zones)).roles["zone_temperature"])


def names(candidates):
    return " ".join(each.name for each in candidates)


PORT = signal("vol.heatPort", "Lib.Fluid.MixingVolume", "W", kind="port")
HEAT_PUMP_EXAMPLE = [
    signal("heaPum.ySet", "Lib.Fluid.HeatPumps.AirToWater"),
    signal("heaPum.cycle.ySet", "Lib.Fluid.HeatPumps.Cycle", "1", driven_by="heaPum.ySet"),
    signal("heaPum.hea", "Lib.Fluid.HeatPumps.AirToWater", text="=true for heating", type="Boolean"),
    signal("booToReaPum.u", "Modelica.Blocks.Math.BooleanToReal", type="Boolean"),
    signal("pumHeaPum.y", "Lib.Fluid.Movers.SpeedControlled", "1"),
    signal("con.TRooSet", "Lib.Control", "K", kind="parameter"),
    signal("con.TCooSet", "Lib.Control", "K", kind="parameter"),
    signal("con.TRooMea", "Lib.Control", "K"),
    signal("preHea.Q_flow", "Modelica.Thermal.PrescribedHeatFlow", "W", driven_by="timTab.y[1]"),
    signal("wall.port_a", "Modelica.Thermal.ThermalConductor", "W", kind="port"),
    signal("weaDat.limHorInfRad.u", "Lib.BoundaryConditions.LimitMin"),
    signal("rad.preSumCon.Q_flow", "Modelica.Thermal.PrescribedHeatFlow", "W", driven_by="rad.sumCon.y"),
    PORT,
]


def test_a_heat_pump_comes_before_a_set_point_and_a_heat_port_in_any_order():
    shuffle = random.Random(0).sample
    for _ in range(5):
        found = ranked(shuffle(HEAT_PUMP_EXAMPLE, len(HEAT_PUMP_EXAMPLE)), "TRoo:K")
        assert [(each.key, names(each.signals)) for each in found] == [
            ("fraction", "heaPum.ySet"),
            ("setpoint", "con.TRooSet"),
            ("heat_flow", "vol.heatPort"),
        ]
        assert names(found[0].switches) == "heaPum.hea booToReaPum.u"


def test_a_signal_for_each_zone_comes_before_one_for_all():
    valves = [signal(f"{room}.val.y", "Lib.TwoWayValve", "1") for room in ("south", "north")]
    best, second, *_ = ranked([signal("heaPum.y", "HeatPump", "1"), *valves], "T_north:K T_south:K")
    assert (names(best.signals), names(second.signals)) == ("south.val.y north.val.y", "heaPum.y")


def test_valves_come_with_the_supply_temperature_and_a_compressor_does_not():
    supply = signal("hp.TSet", "HeatPump", "K", "Supply temperature set-point")
    valves = [signal(f"{room}.val.y", "Valve", "1") for room in ("south", "north")]
    description = model([], "T_north:K T_south:K")
    best, *_ = ranked([supply, *valves], "T_north:K T_south:K")
    guessed = with_inner_control(guess_mapping(description), best, description)
    assert names(guessed.roles["fraction"]) == "north.val.y south.val.y"
    assert names(guessed.roles["supply_temperature"]) == "hp.TSet"
    assert not ranked([supply, signal("hp.y", "HeatPump", "1")], "TRoo:K")[0].supply


def test_each_zones_heat_comes_before_the_heat_pumps_total():
    description = model([], "T_north:K T_south:K")
    inner = model([], "hp.P:W hp.QCon:W north.QRad:W south.QRad:W").variables
    inner = {name: each._replace(causality="local", reference=100 + each.reference) for name, each in inner.items()}
    description = replace(description, variables=description.variables | inner)
    (best,) = ranked([signal(f"{room}.val.y", "Valve", "1") for room in ("south", "north")], "T_north:K T_south:K")
    guessed = with_inner_control(guess_mapping(description), best, description)
    assert names(guessed.roles["delivered_heat"]) == "north.QRad south.QRad"
    assert names(guessed.heat_choices[1]) == "hp.QCon"


def test_heat_at_a_port_is_not_billed_by_the_models_own_meter():
    description = model([], "TRoo:K PEle:W")
    (port,) = ranked([PORT], "TRoo:K")
    guessed = with_inner_control(guess_mapping(description), port, description)
    building = tomllib.loads(scenario_template("b", {}, description, guessed))["buildings"]["b"]
    assert building["power"] is False and "cop" in building
    assert "own heating stays on" in guessed.warnings[0]


FLATS = """
    model Flats
      block Heater
        input Real y(unit="1");
        output Real Q_flow(unit="W") = 2500*y;
      end Heater;
      model Flat
        Heater hea(y=min(1, max(0, 294 - T)));
        Real T(unit="K", start=294, fixed=true);
      equation
        1e7*der(T) = hea.Q_flow + 60*(275 - T);
      end Flat;
      Flat upper, lower;
    end Flats;
    """


def test_without_openmodelica_the_proposal_says_what_it_lacks(tmp_path, capsys):
    show(write(tmp_path, "Flats.mo", FLATS), "Flats", "embedded", None)
    assert "That needs OpenModelica" in capsys.readouterr().out


@pytest.mark.slow
def test_a_model_with_no_inputs_gets_a_scenario_that_runs(tmp_path, capsys):
    if "openmodelica" not in available_compilers():
        pytest.skip("OpenModelica is not installed")
    show(write(tmp_path, "Flats.mo", FLATS), "Flats", "auto", tmp_path / "flats.toml")
    building = tomllib.loads((tmp_path / "flats.toml").read_text())["buildings"]["Flats"]
    rooms = [name.removesuffix(".T") for name in building["zone_temperature"]]
    assert sorted(rooms) == ["lower", "upper"]
    assert building["fraction"] == [f"{room}.hea.y" for room in rooms]
    assert building["delivered_heat"] == [f"{room}.hea.Q_flow" for room in rooms]
    assert building["capacity"] == 5000
    assert "Next: harness run" in capsys.readouterr().out
