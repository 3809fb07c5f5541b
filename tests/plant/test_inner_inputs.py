"""A model with no inputs runs from a scenario alone."""

import numpy as np
import pytest

import harness
from harness.core.errors import InputError
from harness.export import ModelicaSource, build
from harness.export.job import Override
from harness.plant.inner_inputs import on_wrapper, port_warnings
from harness.scenario.building import BuildingSettings
from tests.export.omc_reference import simulated
from tests.export.running import NO_OMC
from tests.support import KELVIN, scenario_file, write

HUT = """
model Hut
  connector Signal = input Real(unit="1");
  connector Port Real T(unit="K"); flow Real Q_flow(unit="W"); end Port;
  block Control
    parameter Real target(unit="K") = 294.65;
    input Real T;
    Demand y = min(1, max(0, target - T));
    connector Demand = output Real(unit="1");
  end Control;
  model Stove
    Signal y(min=0, max=1);
    parameter Real rated(unit="W") = 6000;
    Real heat(unit="W") = rated*y;
  end Stove;
  model Air
    Port port(T(start=292, fixed=true));
    input Real heat;
  equation
    1.5e7*der(port.T) = heat + port.Q_flow;
  end Air;
  Control control(T=T);
  Stove stove;
  Air air(heat=stove.heat + 150*(outdoor - T));
  Real outdoor(unit="K") = 276 - 5*cos(2*3.141592653589793*time/86400);
  Real T(unit="K") = air.port.T;
equation
  connect(control.y, stove.y);
end Hut;
"""
STOVE = 'fraction = "stove.y"\ndelivered_heat = "stove.heat"'


def study(folder, keys, rest="", source='file = "Hut.mo"'):
    write(folder, "Hut.mo", HUT)
    building = f'{source}\noutdoor_temperature = "outdoor"\nzone_temperature = "T"\ncapacity = 6000\ncop = 3\n{keys}'
    period = '[period]\nstart = 2018-01-02\ndays = 2\nwarm_up = "1d"'
    return scenario_file(folder, f"[buildings.hut]\n{building}\n{period}\n[comfort.band]\ndefault = [20, 24]\n{rest}")


@NO_OMC
@pytest.mark.slow
def test_native_is_the_model_as_it_is_and_mpc_is_cheaper(tmp_path):
    results = harness.run(harness.load(study(tmp_path, STOVE), controllers=["native", "mpc"]), jobs=1)
    reference = simulated(tmp_path / "own", HUT, "Hut", 0, 3 * 86400, 288)
    expected = np.interp(86400 + 900 * np.arange(192), reference["time"], reference["T"]) - KELVIN
    assert np.ptp(expected) > 0.1
    assert results.series("hut-band-native").temperature_1_c.to_numpy() == pytest.approx(expected, abs=0.01)

    table = results.summary.set_index("controller")
    assert table.cost_per_week["mpc"] < table.cost_per_week["native"] and table.discomfort_k["mpc"] < 0.05
    assert results.series("hut-band-mpc").temperature_1_c.iloc[0] == pytest.approx(expected[0], abs=0.01)


@NO_OMC
@pytest.mark.slow
def test_a_controller_sets_an_inner_input_by_the_scenarios_name_and_the_constants_hold(tmp_path):
    class Half:
        def decide(self, observation):
            return harness.Action(inputs={"stove.y": 0.5})

    scenario = study(tmp_path, STOVE + '\ninputs."stove.rated" = 4500')
    results = harness.run(harness.load(scenario, controllers={"half": Half()}), jobs=1)
    assert results.series("hut-band-half").power_w.to_numpy() == pytest.approx(0.5 * 4500 / 3)


@NO_OMC
def test_build_writes_the_wrapper_out(tmp_path):
    for _ in range(2):
        assert harness.build(study(tmp_path, STOVE), out=tmp_path / "out") == [tmp_path / "out" / "Hut.fmu"]
    text = (tmp_path / "out" / "Hut.wrapper.txt").read_text()
    assert "input Real stove_y_u" in text and "in place of Hut." in text
    assert (tmp_path / "Hut.mo").read_text() == HUT


@NO_OMC
def test_a_wrong_name_is_refused_with_its_place(tmp_path):
    with pytest.raises(InputError, match=r"Hut.mo, buildings.hut.fraction: .*Did you mean 'stove.y'"):
        harness.run(study(tmp_path, 'fraction = "stove.u"'))


def test_a_name_inside_an_fmu_or_without_openmodelica_is_refused_with_the_reason(tmp_path):
    scenario = study(tmp_path, STOVE, '[study]\ncompiler = "embedded"')
    with pytest.raises(InputError, match=r"hut.fraction: 'stove.y' is not an input.*Only OpenModelica"):
        harness.build(scenario)

    fmu = build(ModelicaSource(tmp_path / "Hut.mo"), "embedded").path
    with pytest.raises(InputError, match="Nothing inside an FMU can be taken over"):
        harness.build(study(tmp_path, STOVE, source=f'fmu = "{fmu}"'))


def moved(kinds, **keys):
    overrides = [Override(name, kind, "Real", f"{name}_u", f"{name}_on") for name, kind in kinds.items()]
    return on_wrapper("here", BuildingSettings(**keys), overrides)


def test_constants_switch_with_the_control_input_and_columns_always_apply():
    settings = moved(dict.fromkeys("abc", "input"), fraction="a", inputs={"b": 2, "c": {"column": "wind"}})
    assert (settings.fraction.name, settings.activate) == (("a_u",), ("a_on", "b_on"))
    assert (settings.inputs["b_u"], settings.inputs["c_on"]) == (2, 1)


def test_constants_always_apply_beside_a_control_input_with_no_signal_of_its_own():
    assert moved({"port": "port", "b": "input"}, heat_flow="port", inputs={"b": 2}).activate == ()
    settings = moved({"b": "parameter"}, fraction="top", inputs={"b": 2})
    assert (settings.activate, settings.inputs) == ((), {"b_u": 2, "b_on": 1})


@pytest.mark.parametrize(("inside", "switched"), [("ab", ("a_on", "b_on")), ("a", ()), ("b", ())])
def test_a_model_has_its_own_control_only_if_that_sets_both_the_valves_and_the_supply(inside, switched):
    settings = moved(dict.fromkeys(inside, "input"), fraction="a", supply_temperature="b")
    assert settings.activate == switched
    assert settings.inputs == ({} if switched else {f"{inside}_on": 1})


def test_a_heat_port_takes_only_a_heat_flow_and_is_no_control_of_the_models_own():
    settings = moved({"port": "port"}, heat_flow="port")
    assert (settings.activate, settings.inputs, settings.delivered_heat) == ((), {"port_on": 1}, None)
    with pytest.raises(InputError, match="Name it as `heat_flow`"):
        moved({"port": "port"}, setpoint="port")


@pytest.mark.parametrize(
    ("keys", "advice"),
    [({"cop": 3}, ""), ({"power": "P"}, "Give `cop`"), ({"cop": 3, "delivered_heat": "Q"}, "Remove")],
)
def test_meters_that_may_miss_the_heat_at_a_port_get_a_warning(keys, advice):
    overrides = [Override("port", "port", "Real", "port_u", "port_on")]
    warnings = list(port_warnings("here", BuildingSettings(heat_flow="port", **keys), overrides))
    assert len(warnings) == bool(advice) and advice in "".join(warnings)
