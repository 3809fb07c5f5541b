"""Single constructs of Modelica with their values by hand. Many share a build, since a build takes a second."""

import math
import re

import fmpy
import pytest
from fmpy.fmi1 import FMICallException

from harness.core.errors import InputError
from harness.export import ModelicaSource
from harness.export.embedded import worker
from harness.export.source import resolve
from tests.export.running import LIBRARY, built, refusal, running
from tests.support import write

TWICE = "function f input Real u; output Real y; algorithm y := {}*u; end f; Real y = f(time);"
NESTED = (
    "model A parameter Real k = 1; Real x(start=1); equation der(x) = 0; end A; model B A a(k=2, x(start=2)); end B;"
)
PART = "model Z parameter Real C; Real y = C; end Z;"
NETWORK = (
    "connector P Real T; flow Real Q; end P; model Link P a, b; equation a.Q + b.Q = 0; a.Q = a.T - b.T; end Link;"
    "model Hold parameter Real T = 0; P port; equation port.T = T; end Hold;"
)
SOURCES = "Modelica.Blocks.Sources"
TABLES = "Modelica.Blocks.Tables"
TYPES = "Modelica.Blocks.Types"
ZIGZAG = "table=[0, 0, 5; 1, 10, 6; 2, 30, 8]"

# The body of a model, and its y at 2.5 s. The parameter p is 1 in the text and 3 on the FMU.
AS_WRITTEN = {
    "arithmetic": (
        "Real y[6] = {1/2, div(7, 2), -2^2, mod(-1, 3), rem(-1, 3), integer(-time)};",
        [0.5, 3, -4, 2, -1, -3],
    ),
    "parameter_in_a_condition": ("Real y; equation if p > 2 then y = 1; else y = 2; end if;", 1),
    "branches_in_another_order": ("Real y, z; equation if time > 1 then z = 1; y = 3; else y = z; z = 5; end if;", 3),
    "steady_start": ("Real y; initial equation der(y) = 0; equation der(y) = p - y;", 3),
    "free_parameter": ("parameter Real k(fixed=false, start=1); Real y = k; initial equation k^2 = p;", math.sqrt(3)),
    "start_of_an_alias": ("Real y, x(start=300); equation der(y) = 0; x = y;", 300),
    "own_start_before_an_alias": ("Real y(start=0), x(start=300); equation der(y) = 0; x = y;", 0),
    "algebraic_loop": ("Real y, z; equation y = cos(z); z = y;", 0.7390851332),
    "schedule": ("parameter Real table[3] = {10, 20, 30}; Real y = table[integer(time) + 1];", 30),
    "recursion": (
        "function g input Integer n; output Integer y; algorithm y := if n < 2 then 1 else n*g(n - 1); end g;"
        "Real y = g(4);",
        24,
    ),
    "long_loop_of_derivatives": (
        "Real y[6](each start=0); equation for i in 1:6 loop der(y[i]) = i*p; end for;",
        [7.5 * i for i in range(1, 7)],
    ),
    "outer_variable": ("model Z outer Real T; Real y = T; end Z; inner Real T = time; Z z; Real y = z.y;", 2.5),
    # Left to itself, rumoca gets each of these wrong without a word.
    "filled_modifier": (f"{PART} Z z[2](C=fill(p, 2)); Real y[2] = z.y;", [3, 3]),
    "namesakes": (
        f"model A {TWICE.format(1)} end A; model B {TWICE.format(2)} end B; A a; B b; Real y = a.y + b.y;",
        7.5,
    ),
    "dotted_modifiers": (
        f'{NESTED} B plain, b(a.k=p "a, (b", // c)\n final a.x(start=4), a.x.fixed=true);'
        "Real y[3] = {b.a.k, b.a.x, plain.a.k};",
        [3, 4, 2],
    ),
    "dotted_extends": (f"{NESTED} model C extends B(a.x.start=5); end C; C c; Real y = c.a.x;", 5),
    "own_function_named_like_a_built_in": (re.sub(r"\bf\b", "sign", TWICE.format(2)), 5),
    # The standard library's tables and periodic sources.
    "table": (f"{TABLES}.CombiTable1Dv t({ZIGZAG}, u={{0.5, time}}); Real y[2] = t.y;", [5, 9]),
    "table_columns": (f"{TABLES}.CombiTable1Ds t({ZIGZAG}, columns={{3}}, u=-1); Real y = t.y[1];", 4),
    "table_of_parameters": (f"{TABLES}.CombiTable1Ds t(table=[0, 0; 5, p], u=time); Real y = t.y[1];", 1.5),
    "grid": (f"{TABLES}.CombiTable2Ds t(table=[0, 0, 1; 0, 1, 2; 5, 3, 8], u1=time, u2=0.25); Real y = t.y;", 2.75),
    "periodic_steps": (
        f"{SOURCES}.CombiTimeTable t({ZIGZAG}, extrapolation={TYPES}.Extrapolation.Periodic, offset={{1}},"
        f"smoothness={TYPES}.Smoothness.ConstantSegments); Real y[2](each start=0); equation der(y) = t.y;",
        [12.5, 16],
    ),
    "late_time_table": (
        f"{SOURCES}.TimeTable t(table=[0, 1; 1, 1; 1, 4; 2, 4], startTime=1); Real y(start=0); equation der(y) = t.y;",
        3,
    ),
    "waveforms": (
        f"{SOURCES}.Pulse a(period=1, width=20, nperiod=2); {SOURCES}.SawTooth b(period=2, amplitude=4, offset=1);"
        f"{SOURCES}.Trapezoid c(period=2, rising=0.4, width=0.5, falling=0.2, startTime=1);"
        f"{SOURCES}.BooleanPulse d(period=1, width=30);"
        "Real y[4](each start=0); equation der(y) = {a.y, b.y, c.y, if d.y then 1 else 0};",
        [0.4, 6.75, 0.8, 0.9],
    ),
}
# Beside a stream connector, the connections are left to rumoca, so these two groups go into different builds.
STREAM = {
    "stream": (
        "connector P Real e; flow Real m; stream Real h; end P; model S P a; equation a.m = -1; a.h = 5; end S;"
        "model K P a; Real y = inStream(a.h); equation a.e = 1; a.h = 0; end K;"
        "S s; K k; Real y = k.y; equation connect(s.a, k.a);",
        5,
    ),
}
CONNECTED = {
    "connect_with_ranges": (
        f"{NETWORK} parameter Integer n = 3; Link link[n]; Hold hot(T=6), cold; Real y[n] = link.a.Q; equation "
        "connect(hot.port, link[1].a); connect(link[1:n - 1].b, link[2:n].a); connect(link[end].b, cold.port);",
        [2, 2, 2],
    ),
    "connect_by_a_table": (
        f"{NETWORK} parameter Integer joins[2, 2] = [1, 3; 3, 2]; Link link[2]; Hold node[3](T={{1, 2, 4}});"
        "Real y[3] = node.port.Q; equation for i in 1:size(joins, 1) loop "
        "connect(link[i].a, node[joins[i, 1]].port); connect(link[i].b, node[joins[i, 2]].port); end for;",
        [3, 2, -5],
    ),
    "connect_through_a_wall_and_to_nothing": (
        f"{NETWORK} model Box P port; Link link; Hold hold(T=2); Hold spare if false; equation connect(port, link.a);"
        "connect(link.b, hold.port); connect(spare.port, port); end Box;"
        "Box box, alone; Hold hot(T=7); Real y[2] = {box.port.Q, alone.port.T}; equation connect(hot.port, box.port);",
        [5, 2],
    ),
}
REPHRASED = {
    "triangular_sum": (
        "Real y[3]; equation for i in 1:3 loop y[i] = sum(j*time for j in 1:i); end for;",
        [2.5, 7.5, 15],
    ),
    "array_modifier": (f"{PART} Z z[3](C=linspace(1, p, 3)); Real y[3] = z.y;", [1, 2, 3]),
    "derivative_of_a_product": ("Real y(start=1); equation der(p*y^2) = 6;", math.sqrt(6)),
    "break": (
        "function first input Real u; output Integer n; algorithm n := 0;"
        "for i in 1:5 loop n := i; if i > u then break; end if; end for; end first; Real y = first(time);",
        3,
    ),
    "while": (
        "function root input Real u; output Real y; algorithm y := 1;"
        "while abs(y*y - u) > 1e-12 loop y := (y + u/y)/2; end while; end root; Real y = root(time);",
        math.sqrt(2.5),
    ),
    "algorithm": ("Real y, s; algorithm s := 2*time; y := s; if y > p then y := y - p; end if;", 2),
}
CASES = AS_WRITTEN | STREAM | CONNECTED | REPHRASED


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    found = {}
    for cases in (AS_WRITTEN | STREAM, AS_WRITTEN | CONNECTED | REPHRASED):
        parts = "".join(
            f"model Case_{name} parameter Real p; {body} end Case_{name};\n" for name, (body, _) in cases.items()
        )
        instances = "".join(f"Case_{name} of_{name}(p=p);\n" for name in cases)
        text = f"{parts}model Model parameter Real p = 1;\n{instances}end Model;"
        with running(built(tmp_path_factory.mktemp("cases"), text, libraries=(LIBRARY,)), p=3) as fmu:
            fmu.step(2.5)
            for name in cases:
                found.setdefault(name, []).append(fmu[f"of_{name}.y"])
    return found


@pytest.mark.parametrize("name", CASES)
def test_value(results, name):
    for value in results[name]:
        assert value == pytest.approx(CASES[name][1], abs=1e-6)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "equation der(y) = 1; when y > 1 then reinit(y, 0); end when;",
            ["Model.mo:3", "when-equation", "harness install openmodelica"],
        ),
        ("algorithm when time > 1 then y := 1; end when;", ["Model.mo:3", "when-statement", "OpenModelica"]),
        ("Boolean on; equation on = y < 1 or pre(on) and y < 2; der(y) = if on then 1 else -1;", [":3", "pre()"]),
        ("equation y = delay(time, 1);", ["Model.mo:3", "delay()", "OpenModelica"]),
        ('equation y = 1; if time > 1 then terminate("done"); end if;', ["Model.mo:3", "terminate()"]),
        ('function f output Real y; external "C" y = g(); end f; equation y = f();', [":3", "external function f"]),
        ("input Real u; equation y = der(u);", ["derivative of an input"]),
        ("package A constant Real c = 1; end A; package B = A(c=2); equation y = A.c + B.c;", [":3", "package A"]),
        (f"{TABLES}.CombiTable1Ds t(tableOnFile=true, u=1); equation y = t.y[1];", ["table on file"]),
        (
            f"{TABLES}.CombiTable1Ds t({ZIGZAG}, u=1, smoothness={TYPES}.Smoothness.ContinuousDerivative);"
            "equation y = t.y[1];",
            ["spline", "OpenModelica"],
        ),
        ("Real z equation y = 1;", ["Model.mo:3", "syntax error"]),
        ("equation y = z;", ["Model.mo:3", "z is not declared"]),
        ("equation y = true;", ["Model.mo:3", "Boolean"]),
        ("Real z; equation y = 1;", ["Model.mo:3", "no equation determines z"]),
        ("equation y = 1; y = 2;", ["Model.mo:3", "too many equations determine y"]),
        ("model A Real x = 1; end A; A a(k=1); equation y = 1;", ["Model.mo:3", "`k`"]),
        ("model A Real x = 1; end A; model B A a; end B; B b(a(k=1)); equation y = 1;", [":3", "modifier sets k"]),
        (f"{NETWORK} Link a; Hold b[2]; equation y = 1; connect(a.a, b[3].port);", [":3", "b[3]", "outside 1:2"]),
        (f"{NETWORK} Link a[3]; Hold b[2]; equation y = 1; connect(a.a, b.port);", [":3", "3 connector(s) to 2"]),
        (
            f"{NETWORK} connector F Real e; flow Real m; end F; F f; Hold b; equation y = 1; connect(f, b.port);",
            ["Model.mo:3", "different kinds"],
        ),
        ("Buildings.Zone zone;", ["Model.mo:3", "Buildings is a library", "MODELICAPATH"]),
        ("Modelica.SIunits.Power P;", ["Model.mo:3", "Modelica.Units.SI in version 4"]),
    ],
)
def test_what_it_cannot_translate_is_refused_by_name_and_place(tmp_path, monkeypatch, line, words):
    monkeypatch.delenv("MODELICAPATH", raising=False)
    monkeypatch.setenv("RUST_BACKTRACE", "0")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    file = write(tmp_path, "Model.mo", f'model Model "Größe" /* ; */\n  Real y;\n  {line}\nend Model;\n')
    with pytest.raises(InputError) as error:
        worker.translate(
            resolve(ModelicaSource(file, libraries=(LIBRARY,))), tmp_path
        )  # in this process, which is quicker
    assert [word for word in words if word not in str(error.value)] == [], error.value


def test_a_mistake_in_a_package_names_its_own_file_and_line(tmp_path):
    (tmp_path / "Home").mkdir()
    write(tmp_path / "Home", "package.mo", "package Home\nend Home;")
    write(
        tmp_path / "Home",
        "Wall.mo",
        "within Home;\nmodel Wall\n  Real x = 1 annotation (Dialog(\n));\n  Real y = z;\nend Wall;",
    )
    message = refusal(tmp_path, "model Model\n  Home.Wall wall;\nend Model;")
    assert message.startswith(f"{tmp_path / 'Home' / 'Wall.mo'}:5: z is not declared")


@pytest.mark.slow
def test_sizes_and_switches_need_a_build_and_cannot_be_set_on_the_fmu(tmp_path):
    text = f"""model Model {NETWORK}
      model Part parameter Integer n = 1; Real x[n] = ones(n); end Part;
      parameter Real area = 1, side = 1;
      Part part; Hold hot(T=1), cold; Link link;
      Hold extra if area > 1;
      Real y = sum(part.x);
    equation
      connect(link.b, cold.port);
      if side > 0 then connect(link.a, hot.port); else connect(link.a, cold.port); end if;
      if time > 1 then assert(y < 0, "late"); end if;
    end Model;"""
    result = built(tmp_path, text, structure=(("part.n", 4),))
    causality = {v.name: v.causality for v in fmpy.read_model_description(result.path).modelVariables}
    assert {causality[name] for name in ("area", "side", "part.n")} == {"calculatedParameter"}
    assert ["Model.mo:10: an assert inside an if-equation" in warning for warning in result.warnings] == [True]
    with running(result) as fmu:
        assert (fmu["y"], fmu["link.a.Q"]) == (4, 1)
    assert "Did you mean 'part.n'" in refusal(tmp_path, text, structure=(("part.m", 4),))


@pytest.mark.slow
def test_text_stays_text_and_a_failed_assertion_stops_the_step(tmp_path, capsys):
    text = r"""model Model
      parameter Real limit(min=0) = 1 "<b>&\"é";
      parameter Real twice = 2*limit;
      Real y = time;
    equation
      assert(y < limit, "100 %s \"hot\" */ \\ é");
    end Model;"""
    with running(built(tmp_path, text)) as fmu:
        fmu.step(0.5)
        with pytest.raises(FMICallException):
            fmu.step(1)
        assert '100 %s "hot" */ \\ é' in "".join(capsys.readouterr())
        for values, words in (({"twice": 1}, "calculated"), ({"limit": -1}, "range"), ({"limit": math.nan}, "NaN")):
            fmu.slave.reset()
            with pytest.raises(FMICallException):
                fmu.set(**values)
            assert words in "".join(capsys.readouterr())
