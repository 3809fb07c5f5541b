"""Models that rumoca flattens wrongly. Each is refused by name, or gives the value that OpenModelica gives."""

from dataclasses import dataclass, field

import fmpy
import pytest

from harness.core.errors import InputError
from tests.export import omc_reference
from tests.export.in_process import translated
from tests.export.running import NO_OMC, running

GAIN = "model Gain parameter Real k = 1; Real y = k*time; end Gain;"
MATERIALS = (
    "record Material parameter Real k = 1, d = 0.1; end Material; record Brick = Material(k=0.8, d=0.36);"
    "record Wool extends Material(k=0.04); end Wool;"
)
WALL = f"{MATERIALS} model Wall parameter Material material{{}}; Real U = material.k/material.d; end Wall;"
EMITTERS = (
    "partial model Emitter parameter Real k = 1; Real Q; end Emitter;"
    "model Linear extends Emitter; equation Q = k*time; end Linear;"
    "model Square extends Emitter; equation Q = k^2*time; end Square;"
)


@dataclass(frozen=True)
class Case:
    body: str
    y: float  # after one second, with the changes
    changes: dict = field(default_factory=dict)
    refusal: str = ""


REFUSED = {
    "record_over_a_modified_default": Case(
        f"{WALL.format('(k=0.8, d=0.3)')} Wall wall(material=Material(k=0.04, d=0.1)); Real y = wall.U;",
        0.4,
        refusal="sets wall.material.k: it would give 0.8 instead of 0.04",
    ),
    "derived_record_over_a_modified_default": Case(
        f"{WALL.format('(k=2, d=0.2)')} Wall wall(material=Brick()); Real y = wall.U;",
        0.8 / 0.36,
        refusal="sets wall.material.k: it would give 2 instead of 0.8",
    ),
    "record_over_a_short_class": Case(
        f"{WALL.format('')} model Thick = Wall(material(d=0.4)); parameter Material given(k=0.5, d=0.2);"
        "Thick wall(material=given); Real y = wall.U;",
        2.5,
        refusal="sets wall.material.d: it would give 0.4 instead of 0.2",
    ),
    "field_of_a_record_with_a_value": Case(
        f"{WALL.format(' = Material(k=2, d=0.2)')} Wall wall(material(k=4)); Real y = wall.U;",
        10,
        refusal="wall.material.k, a field of a record that is also given a value as a whole",
    ),
    "modifier_of_a_constraining_class": Case(
        f"{EMITTERS} replaceable Linear emitter constrainedby Emitter(k=3); Real y = emitter.Q;",
        3,
        refusal="sets emitter.k: it would give 1 instead of 3",
    ),
    "modifier_of_a_replaced_component": Case(
        f"{EMITTERS} model Room replaceable Linear emitter(k=5) constrainedby Emitter; end Room;"
        "Room room(redeclare Square emitter); Real y = room.emitter.Q;",
        1,
        refusal="sets room.emitter.k: it would give 5 instead of 1",
    ),
    "modifier_of_a_redeclared_class": Case(
        f"{EMITTERS} model Room replaceable model Kind = Linear constrainedby Emitter; Kind emitter; end Room;"
        "Room room(redeclare model Kind = Square(k=4)); Real y = room.emitter.Q;",
        16,
        refusal="sets room.emitter.k: it would give 1 instead of 4",
    ),
    "modifier_of_a_replaced_redeclaration": Case(
        f"{EMITTERS} model Room replaceable Linear emitter; end Room;"
        "model Large extends Room(redeclare replaceable Linear emitter(k=7)); end Large;"
        "Large room(redeclare Square emitter); Real y = room.emitter.Q;",
        1,
        refusal="sets room.emitter.k: it would give 7 instead of 1",
    ),
    "modifier_under_a_redeclaration": Case(
        f"{EMITTERS} model Room replaceable Linear emitter; end Room;"
        "model Large extends Room(emitter(k=7)); end Large;"
        "Large room(redeclare Square emitter); Real y = room.emitter.Q;",
        1,
        refusal="sets room.emitter.k: it would give 7 instead of 1",
    ),
    "same_name_on_both_sides": Case(
        f"{GAIN} parameter Real k = 5; model Large = Gain(k=k); Large gain; Real y = gain.y;",
        5,
        refusal="a short class has the same name on both sides",
    ),
    "sum_over_an_array_of_record_constructors": Case(
        f"{MATERIALS} parameter Material layers[3] = {{Brick(), Wool(), Brick(d=0.1)}};"
        "parameter Real R = sum(layers[i].d/layers[i].k for i in 1:3); Real y = R*time;",
        0.45 + 2.5 + 0.125,
        refusal="an array of records",
    ),
    "modified_record_in_a_function": Case(
        "record Data Real d = 5; end Data; function f input Real u; output Real y; protected Data data(d=7);"
        "algorithm y := data.d*u; end f; Real y; equation y = f(time);",
        7,
        refusal="this equation: a name in it would get the wrong value",
    ),
    "modified_constant_of_an_enclosing_model": Case(
        "model Outer constant Real c = 3; model Inner Real y = c*time; end Inner; Inner part; end Outer;"
        "Outer changed(c=4), plain; Real y = changed.part.y + 10*plain.part.y;",
        34,
        refusal="changed.part.y: a name in it would get the wrong value",
    ),
}
COMPILED = {
    "parameter_through_a_short_class": Case(
        f"{GAIN} parameter Real UA = 5; model Large = Gain(k=UA); Large gain; Real y = gain.y;", 8, {"UA": 8}
    ),
    "parameter_through_a_short_class_into_a_state": Case(
        "model Wall parameter Real G = 1; end Wall; parameter Real UA = 100; model OuterWall = Wall(G=UA);"
        "OuterWall wall; Real y(start=1, fixed=true); equation der(y) = wall.G;",
        51,
        {"UA": 50},
    ),
    "parameter_through_extends": Case(
        f"{GAIN} model Base parameter Real k = 6; Gain part; end Base; model Derived extends Base(part(k=k));"
        "end Derived; parameter Real x = 9; Derived a(k=9), b(k=x), c; Real y = a.part.y + 10*b.part.y + 100*c.part.y;",
        321,
        {"a.k": 1, "x": 2, "c.k": 3},
    ),
    "start_value_through_a_short_class": Case(
        "model Store Real x(start=1, fixed=true); equation der(x) = 1; end Store; parameter Real p = 2;"
        "model Full = Store(x(start=p)); Full store; Real y = store.x;",
        8,
        {"p": 7},
    ),
    "sum_of_if_expressions": Case(
        "parameter Real limit = 290; Real T[3](start={300, 295, 285}, each fixed=true);"
        "Real y = sum(if T[i] < limit then limit - T[i] else 0 for i in 1:3); equation der(T) = fill(-1, 3);",
        3 + 13,
        {"limit": 297},
    ),
    "initial_equation_under_a_condition": Case(
        "type Init = enumeration(Free, Steady, Output); model Lag parameter Init init = Init.Free;"
        "parameter Real k = 1; parameter Boolean off = abs(k) < 1e-9; Real x; initial equation "
        "if init == Init.Steady then der(x) = 0; elseif init == Init.Output then "
        "if off then x = 0; else x = 1; end if; end if; equation der(x) = 5 - x; end Lag;"
        "parameter Init init = Init.Steady;"
        "Lag lag(init=if init == Init.Steady or init == Init.Output then Init.Steady else Init.Free); Real y = lag.x;",
        5,
    ),
}


def model(name, body):
    return f"model {name}\n  {body}\nend {name};\n"


def built(folder, body):
    return translated(folder, model("Model", body))


@pytest.mark.parametrize("name", REFUSED)
def test_a_wrong_flat_model_is_refused_by_name(tmp_path, name):
    with pytest.raises(InputError) as error:
        built(tmp_path, REFUSED[name].body)
    assert REFUSED[name].refusal in str(error.value)
    assert str(error.value).endswith(". Use OpenModelica, which `harness install openmodelica` installs.")


@pytest.mark.parametrize("name", COMPILED)
def test_a_corrected_model_gives_the_right_value(tmp_path, name):
    case = COMPILED[name]
    with running(fmu := built(tmp_path, case.body), **case.changes) as instance:
        instance.step(1)
        assert instance["y"] == pytest.approx(case.y)
    assert fmu.warnings == ()


def test_extending_a_short_class_keeps_its_modifier(tmp_path):
    """A short class definition means `extends` with that modifier. OpenModelica 1.26.3 gives 1 here."""
    body = f"{GAIN} model Double = Gain(k=2); model Part extends Double; end Part; Part part; Real y = part.k;"
    with running(built(tmp_path, body)) as instance:
        assert instance["y"] == 2


def test_a_parameter_that_would_lose_its_effect_is_not_settable(tmp_path):
    fmu = built(
        tmp_path,
        "record Layer parameter Real k, d; end Layer; parameter Layer layers[2] = {Layer(2, 3), Layer(4, 5)};"
        "parameter Real area = 2, count = 2.5; Real z[integer(count)] = fill(area, 2);"
        "Real y = sum(layers[i].d/layers[i].k for i in 1:2)*time;",
    )
    variables = fmpy.read_model_description(fmu.path).modelVariables
    assert [variable.name for variable in variables if variable.causality == "parameter"] == ["area"]
    (warning,) = fmu.warnings
    assert "layers[2].k cannot be set on the FMU" in warning
    assert "harness install openmodelica" in warning


def test_what_cannot_be_checked_is_named_in_a_warning(tmp_path):
    fmu = built(tmp_path, "operator record Pair Real a; end Pair; Pair pair(a=time); Real y = pair.a;")
    (warning,) = fmu.warnings
    assert "could not check its translation of pair (the operator record Pair)" in warning


@pytest.mark.slow
@NO_OMC
def test_openmodelica_gives_the_expected_values(tmp_path):
    cases = REFUSED | COMPILED
    text = "".join(model(name, case.body) for name, case in cases.items())
    found = omc_reference.Simulation(tmp_path, text, list(cases)).final_values(
        {name: case.changes for name, case in cases.items()}
    )
    assert {name: found[name]["y"] for name in cases} == pytest.approx({name: case.y for name, case in cases.items()})
