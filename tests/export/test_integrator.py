"""The embedded FMU's error control, against SciPy at a far tighter tolerance and against closed forms."""

import math

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tests.export.running import built, running

DAY = 86400.0
STIFF = """
model Model "A radiator with next to no mass, a wall that radiates, and a surface with none"
  input Real valve(start=0);
  output Real T[3](start={290, 290, 285}, each fixed=true) "Radiator, air and wall";
  Real TSurface(start=290);
  Real emitted = 12*sign(T[1] - T[2])*abs(T[1] - T[2])^1.3;
equation
  5*der(T[1]) = 200*valve^2*(333 - T[1]) - emitted;
  6e4*der(T[2]) = emitted - 150*(T[2] - TSurface);
  150*(T[2] - TSurface) = 4e-6*(TSurface^4 - T[3]^4);
  2e7*der(T[3]) = 150*(T[2] - TSurface) - 50*(T[3] - 273 - 5*sin(time/13751));
end Model;
"""
SWITCHES = """
model Model
  parameter Real growth = 0, rated = 0;
  output Real hours(start=0), jolt(start=0), blips(start=0), ramp(start=0), runaway(start=1);
  output Real T(start=290), energy(start=0);
  Real hour = mod(time/3600, 24);
  Real heat = if T < 293 then rated else 0;
equation
  der(hours) = if hour >= 8.1 and hour < 17.3 then 1/3600 else 0;
  der(blips) = if sin(2*3.141592653589793*time/3600) > 0.99 then 1 else 0;
  der(ramp) = if ramp < 5 then 1e-3 else 2e-3;
  der(jolt) = if ramp > 7 then 1e6 else 0;
  der(runaway) = growth*runaway^2;
  1e6*der(T) = heat + 100*(273 - T);
  der(energy) = heat;
end Model;
"""


@pytest.fixture(scope="module")
def stiff(tmp_path_factory):
    return built(tmp_path_factory.mktemp("stiff"), STIFF)


@pytest.fixture(scope="module")
def switches(tmp_path_factory):
    return built(tmp_path_factory.mktemp("switches"), SWITCHES)


@pytest.fixture(scope="module")
def reference():
    """The temperatures through a day with the valve at 0.8, and a day with it closed."""

    def rates(time, temperatures, valve):
        radiator, air, wall = temperatures
        emitted = 12 * math.copysign(abs(radiator - air) ** 1.3, radiator - air)
        surface = brentq(lambda t: 150 * (air - t) - 4e-6 * (t**4 - wall**4), 200, 400, xtol=1e-13)
        inward = 150 * (air - surface)
        outward = 50 * (wall - 273 - 5 * math.sin(time / 13751))
        return (200 * valve**2 * (333 - radiator) - emitted) / 5, (emitted - inward) / 6e4, (inward - outward) / 2e7

    options = {"method": "LSODA", "rtol": 1e-11, "atol": 1e-11, "dense_output": True}
    first = solve_ivp(rates, (0, DAY), [290, 290, 285], args=(0.8,), **options)
    second = solve_ivp(rates, (DAY, 2 * DAY), first.y[:, -1], args=(0,), **options)
    return lambda time: (first if time <= DAY else second).sol(time)


@pytest.mark.parametrize("seconds", [0.001, 1, 60, 900, 21600, DAY])
def test_a_stiff_nonlinear_model_at_any_step(stiff, reference, seconds):
    with running(stiff) as fmu:
        for _ in range(min(round(2 * DAY / seconds), 500)):
            fmu.step(seconds, valve=0.8 if fmu.time < DAY else 0)
            assert fmu["T"] == pytest.approx(reference(fmu.time), abs=1e-4)


@pytest.mark.parametrize("seconds", [900, 5400, 2 * DAY])
@pytest.mark.parametrize("start", [0, 300 * DAY])
def test_no_step_jumps_over_a_switch(switches, seconds, start):
    with running(switches, time=start) as fmu:
        for _ in range(round(2 * DAY / seconds)):
            fmu.step(seconds)
        assert fmu["hours"] == pytest.approx(2 * 9.2)
        assert fmu["blips"] == pytest.approx(2 * DAY * math.acos(0.99) / math.pi)
        assert fmu["ramp"] == pytest.approx(5 + (2 * DAY - 5000) * 2e-3)
        assert fmu["jolt"] == pytest.approx((2 * DAY - 6000) * 1e6)


def test_a_thermostat_without_hysteresis_holds_its_set_point_and_warns_once(switches, capsys):
    reached = -1e4 * math.log((323 - 293) / (323 - 290))
    with running(switches, rated=5000) as fmu:
        for _ in range(96):
            fmu.step()
        assert fmu["T"] == pytest.approx(293, abs=3000 / 1e6)  # what a second of heating does
        assert fmu["energy"] == pytest.approx(5000 * reached + 2000 * (DAY - reached), rel=1e-4)
    assert "".join(capsys.readouterr()).count("switches back and forth") == 1


def test_a_state_that_grows_without_bound_fails_by_name(switches, capsys):
    with running(switches, growth=1e-3) as fmu:
        fmu.step(999)
        assert fmu["runaway"] == pytest.approx(1000, rel=1e-4)
        with pytest.raises(FMICallException):
            fmu.step(2)
    assert "runaway" in "".join(capsys.readouterr())


def test_two_instances_do_not_disturb_each_other(stiff, reference):
    with running(stiff) as heated, running(stiff) as cold:
        for _ in range(4):
            heated.step(valve=0.8)
            cold.step()
        assert heated["T"] == pytest.approx(reference(3600), abs=1e-4)
        assert np.max(cold["T"]) < 290
