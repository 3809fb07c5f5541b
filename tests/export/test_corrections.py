"""What library models meet in OpenModelica's runtime, in one small model with closed forms."""

import math
import zipfile

import pytest

from tests.export.running import NO_OMC, built, running

pytestmark = [NO_OMC, pytest.mark.slow]
TRAPS = """
model Traps
  function medium "A logarithm that asserts its range"
    input Real x; output Real y;
  algorithm
    assert(x > 0, "out of range"); y := log(x);
    annotation(Inline=false);
  end medium;
  function hypotenuse
    input Real a; input Real b; output Real c;
    external "FORTRAN 77" c = dlapy2(a, b) annotation(Library="lapack");
  end hypotenuse;
  parameter Real ten = 10, guess = 1, drain = 0, frequency = 0;
  parameter Real solvedAtOnce(fixed=false, start=2), overshot(fixed=false, start=guess);
  parameter Real p(fixed=false), q(fixed=false), r(fixed=false);
  Real level(start=1, fixed=true), x(start=1, fixed=true), v(start=0, fixed=true);
  output Real length = hypotenuse(3, 4 + time);
initial equation
  solvedAtOnce^3 + solvedAtOnce = ten;
  medium(overshot) = ten/100;
  ten*p + q + r = 15; p + ten*q + r = 24; p + q + ten*r = 33;
equation
  der(level) = -drain*min(1, medium(level/1e-3));
  der(x) = frequency*v; der(v) = -frequency*x;
end Traps;"""


@pytest.fixture(scope="module")
def traps(tmp_path_factory):
    return built(tmp_path_factory.mktemp("traps"), TRAPS, "openmodelica", tolerance=1e-6)


def test_a_first_guess_that_solves_a_system_is_its_solution(traps):
    with running(traps) as fmu:
        assert fmu["solvedAtOnce"] == 2


def test_newtons_method_recovers_from_a_trial_point_out_of_range(traps):
    with running(traps, guess=50) as fmu:
        assert fmu["overshot"] == pytest.approx(math.exp(0.1))


def test_the_integrator_recovers_from_a_trial_point_out_of_range(traps):
    with running(traps, drain=1) as fmu:
        fmu.step(30)
        assert fmu["level"] == pytest.approx(1e-3, rel=1e-2)


def test_an_exchange_may_take_thousands_of_inner_steps(traps):
    with running(traps, frequency=10) as fmu:
        fmu.step(30)
        assert fmu["x"] == pytest.approx(math.cos(300), abs=0.01)


def test_parameters_in_a_linear_system_are_not_looked_up_among_the_variables(traps):
    with zipfile.ZipFile(traps.path) as archive:  # the read out of bounds crashes only now and then
        code = archive.read("sources/Traps_03lsy.c")
    assert b"initializeStaticLSData" in code and b"realVarsData[indices" not in code
    with running(traps) as fmu:
        assert [fmu[name] for name in "pqr"] == pytest.approx([1, 2, 3])


def test_lapack_is_linked_and_packed(traps):
    with running(traps) as fmu:
        assert fmu["length"] == pytest.approx(5)
