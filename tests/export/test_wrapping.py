"""A wrapper takes over what is inside a model, and leaves all else as it is."""

import math
from dataclasses import replace

import pytest

from harness.core.errors import InputError
from harness.export import InnerSignal, ModelicaSource, build, flat_model, inner_signals, wrap
from harness.export.cache import cache_key
from harness.export.source import resolve
from harness.export.wrapping.flat import FlatModel
from harness.plant.inner_inputs import in_own_names
from tests.export.running import NO_OMC, running
from tests.support import write

pytestmark = NO_OMC

RIG = """
package Rig
  connector In = input Real;
  connector Out = output Real;
  connector BooleanIn = input Boolean;
  connector IntegerIn = input Integer;
  connector Port Real T(unit="K"); flow Real Q_flow(unit="W"); end Port;
  expandable connector Bus end Bus;
  record Data parameter Boolean heated; parameter Real gain = 1; end Data;
  record Warm extends Data(heated=true, gain=2); end Warm;

  block Constant "A string with connect(a, b); and end Constant; in it"
    parameter Real k "The \\"level\\"";
    Out y;
  equation
    y = k;
    annotation(Documentation(info="k"));
  end Constant;
  partial block Base In u(unit="1", min=0, max=100) "Signal"; Out y; end Base;
  block Double extends Base; equation y = 2*u; end Double;
  block Sum In u[2]; Out y = u[1] + 10*u[2]; end Sum;
  block Stages BooleanIn on; IntegerIn stage(min=0, max=3); Out y = if on then stage else -1; end Stages;
  model Mass Port port; Real inflow = port.Q_flow; equation port.T = 290; end Mass;
  model Lamp Port port; equation port.Q_flow = -7; end Lamp;

  model Room
    parameter Data data;
    parameter Real level;
    Constant source(final k=level);
    Double valve if data.heated;
    Mass mass;
    Lamp lamp;
    Real scaled = 3*data.gain;
  protected
    Double hidden;
  equation
    connect(source.y, valve.u) annotation(Line(points={{0, 0}, {1, 1}}));
    connect(hidden.u, source.y);
    connect(lamp.port, mass.port);
  end Room;
  model Floor
    parameter Data data[3];
    Room room[3](data=data, level={1, 2, 3});
  end Floor;

  partial model Wiring
    Constant one(k=1), two(k=2);
    Double row[2], fromBus, byEquation;
    Sum sum;
    Bus bus;
  equation
    for i in 1:2 loop
      connect(two.y, row[i].u);
    end for;
    connect(row.y, sum.u);
    connect(one.y, bus.signal);
    connect(bus.signal, fromBus.u);
    byEquation.u = 4*one.y;
  end Wiring;
  model Whole
    extends Wiring;
    parameter Real setPoint(unit="K") = 5;
    parameter Real limits[2] = {6, 7};
    parameter Real area = 2;
    parameter Real volume = 3*area;
    parameter Real unused = 1;
    parameter Integer n = 2;
    parameter Boolean flags[2] = {true, true};
    input Real outside;
    Floor floor(data={Warm(), Warm(), Warm(gain=4)});
    Constant follower(k=setPoint);
    Sum bound(final u={one.y, two.y});
    Stages stages(on=one.y > 0, stage=1);
    Real store(start=setPoint, fixed=true);
    Real span = limits[2] - limits[1] + volume + area;
    Real many[n] = fill(follower.k, n);
    Real flagged[2] = {if flags[i] then 1 else 0 for i in 1:2};
  equation
    der(store) = 0;
  end Whole;
  model Variant = Whole(area=4);
end Rig;
"""
# For each name: a variable that shows it, that variable's own value, a new input, and the value that follows.
CASES = {
    "floor.room[2].valve.u": ("floor.room[2].valve.y", 4, 9, 18),
    "floor.room[1].hidden.u": ("floor.room[1].hidden.y", 2, 8, 16),
    "row[2].u": ("row[2].y", 4, 5, 10),
    "sum.u[1]": ("sum.y", 44, 3, 43),
    "fromBus.u": ("fromBus.y", 2, 6, 12),
    "byEquation.u": ("byEquation.y", 8, 7, 14),
    "bound.u[2]": ("bound.y", 21, 5, 51),
    "setPoint": ("follower.y", 5, 11, 11),
    "limits[2]": ("span", 17, 10, 20),
    "floor.data[3].gain": ("floor.room[3].scaled", 12, 5, 15),
    "floor.room.mass.port": ("floor.room[3].mass.inflow", 7, [10, 20, 30], 37),
}
STRUCTURE = (("flags[2]", False), ("floor.data[3].heated", False), ("n", 3))


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return ModelicaSource(write(tmp_path_factory.mktemp("rig"), "Rig.mo", RIG), "Rig.Variant")


@pytest.fixture(scope="module")
def wrapped(source):
    wrapper = wrap(replace(source, structure=STRUCTURE), dict.fromkeys([*CASES, "stages.on", "stages.stage"], "key"))
    return {each.name: each for each in wrapper.overrides}, build(wrapper.around(source))


@pytest.mark.parametrize("name", CASES)
def test_an_override_holds_only_while_its_flag_is_on_and_moves_nothing_else(source, wrapped, name):
    overrides, fmu = wrapped
    shown, own, given, expected = CASES[name]
    others = {variable: value for other, (variable, value, *_) in CASES.items() if other != name}
    others |= {"floor.room[1].valve.y": 2, "floor.room[2].hidden.y": 4, "row[1].y": 4, "one.y": 1, "store": 5}
    others |= {"sum.y": 104} if name == "row[2].u" else {}
    with running(fmu) as instance:
        instance.step(**{overrides[name].input: given})
        assert instance[shown] == own
        instance.step(**{overrides[name].flag: 1})
        assert instance[shown] == expected
        assert {variable: instance[variable] for variable in others} == others
        instance.step(**{overrides[name].flag: 0})
        assert instance[shown] == own
    assert source.file.read_text() == RIG


def test_boolean_and_integer_inputs_keep_their_types(wrapped):
    overrides, fmu = wrapped
    on, stage = overrides["stages.on"], overrides["stages.stage"]
    with running(fmu) as instance:
        instance.slave.setInteger(instance.references[stage.input], [3])
        values = []
        for flag in (None, stage.flag, on.flag):
            instance.slave.setBoolean(instance.references.get(flag, []), [True] if flag else [])
            instance.step()
            values.append(instance["stages.y"])
    assert values == [1, 3, -1]


def test_structure_reaches_elements_and_the_fields_of_bound_records(wrapped):
    with running(wrapped[1]) as instance:
        assert "floor.room[2].valve.y" in instance.references and "floor.room[3].valve.y" not in instance.references
        assert list(instance["flagged"]) == [1, 0] and list(instance["many"]) == [5, 5, 5]


def test_a_field_of_a_bound_record_is_set_in_all_elements_without_subscripts(source):
    wrapper = wrap(replace(source, structure=(("floor.data.heated", False), ("floor.data[2].heated", True))), {})
    valves = FlatModel(flat_model(wrapper.around(source))).find("floor.room.valve.y")
    assert [each.name for each in valves] == ["floor.room[2].valve.y"]


def test_the_signals_inside_are_listed_with_what_drives_them(source):
    found = {each.name: each for each in inner_signals(source)}
    name = "floor.room[2].valve.u"
    driver = "floor.room[2].source.y"
    assert found[name] == InnerSignal(name, "input", "Real", "1", 0, 100, "Signal", "Rig.Double", driver)
    assert found["two.k"] == InnerSignal(
        "two.k", "parameter", "Real", "", -math.inf, math.inf, 'The "level"', "Rig.Constant", "2.0"
    )
    assert (found["floor.room[1].mass.port"].kind, found["bound.u[2]"].driven_by) == ("port", "two.y")
    assert not found.keys() & {"outside", "area", "n", "unused", "one.y", "floor.room[1].source.k"}


def test_a_connection_is_cut_in_a_base_class_of_another_file_behind_a_redeclaration(tmp_path):
    (package := tmp_path / "Site").mkdir()
    write(package, "package.mo", "package Site connector In = input Real; connector Out = output Real; end Site;")
    classes = {
        "Sink": "In u;",
        "Base": "Out y = time; Sink sink; equation connect(y, sink.u);",
        "Derived": "extends Base;",
        "Holder": "replaceable model Part = Base; Part part;",
        "Top": "Holder first(redeclare model Part = Derived), second;",
    }
    for name, body in classes.items():
        write(package, f"{name}.mo", f"within Site;\nmodel {name} {body} end {name};")
    source = ModelicaSource(package, "Site.Top")
    flat = FlatModel(flat_model(wrap(source, {"first.part.sink.u": "key"}).around(source)))
    assert "first.part.sink.u" not in flat.equals and flat.equals["second.part.sink.u"] == ["second.part.y"]
    assert "first_part_sink_u_u" in flat.definition(flat.variables["first.part.sink.u"])


def test_a_message_names_each_element_as_the_model_does(source):
    overrides = wrap(source, {"row.u": "key"}).overrides
    assert in_own_names("row_u_u[2] is in row_u_u, T[2] is not", overrides) == "row[2].u is in row.u, T[2] is not"


def test_a_top_level_input_needs_no_wrapper(source):
    assert wrap(source, {"outside": "key"}) is None


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["fromBus.v"], r"no variable 'fromBus.v'. Did you mean 'fromBus.u'"),
        (["row[3].u"], r"no 'row\[3\].u', only row\[1\].u to row\[2\].u"),
        (["two.y"], r"not an input.*the input that it feeds: row\[1\].u, row\[2\].u"),
        (["area"], "the parameter 'volume' is computed from it"),
        (["n"], "final or structural"),
        (["floor.room[1].source.k"], r"final or structural.*Name 'floor.room\[1\].level'"),
        (["unused"], "no equation uses"),
        (["floor.room[1].mass.port.Q_flow"], r"the heat port itself, 'floor.room\[1\].mass.port'"),
        (["stages"], "whole component. Name a signal in it: stages.on, stages.stage"),
        (["row.u", "row[1].u"], "named twice"),
        (['u"); system("true'], "not the name of a variable"),
    ],
)
def test_what_cannot_be_taken_over_is_refused_with_the_reason(source, names, message):
    with pytest.raises(InputError, match=message):
        wrap(source, dict.fromkeys(names, "key"))


@pytest.mark.parametrize(
    ("switch", "message"),
    [
        (("floor.data[1].heatet", False), r"Did you mean 'floor.data\[1\].heated'"),
        (("floor.data[1].gain", 3), "of type Real"),
        (("floor.room[1].data.heated", False), "binds floor.room.1..data as a whole"),
    ],
)
def test_a_switch_that_would_be_ignored_is_refused(source, switch, message):
    with pytest.raises(InputError, match=message):
        wrap(replace(source, structure=(switch,)), {})


def test_the_cache_tells_wrappers_and_their_edited_classes_apart(source):
    first, second = (resolve(wrap(source, {name: "key"}).around(source)) for name in ("fromBus.u", "byEquation.u"))
    jobs = [resolve(source), first, second, replace(first, edited_classes=second.edited_classes)]
    assert len({cache_key(job, "openmodelica") for job in jobs}) == 4
