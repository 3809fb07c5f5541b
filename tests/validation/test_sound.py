"""Buildings that are odd but right must pass, and be told what does not apply to them."""

import pytest

from harness import export
from tests.plant import rooms as law
from tests.support import write

NEEDS_SOURCE = {"compilers.temperature", "compilers.energy", "copy.any"}
NOT_LINEAR = {"exact.open_loop", "exact.closed_loop"}
FIXED = {"canHandleVariableCommunicationStepSize": "false"}


@pytest.mark.parametrize(
    ("traits", "options", "keys", "left_out"),
    [
        ("standby", {}, {"parameters.yMin": 0.35}, set()),
        ("nonlinear own_schedule", {}, {}, NOT_LINEAR),
        ("stiff slow_floor windowless", {}, {}, {"causality.sun"}),
        ("open_doors lazy", {}, {}, set()),
        ("zones_in_celsius", {"units": {"TZon": "degC"}}, {"substep": "1min"}, set()),
        ("refuses_short_steps", {"offer": FIXED}, {}, {"causality.capacity"}),
        ("refuses_short_steps lazy", {}, {}, {"causality.capacity"}),
        ("shared_state", {"offer": {"canBeInstantiatedOnlyOncePerProcess": "true"}}, {}, set()),
    ],
)
def test_an_odd_house_passes(house, check, traits, options, keys, left_out):
    checks = check(house(*traits.split(), **options), keys)
    assert not checks.failures
    assert checks.having("not applicable") == NEEDS_SOURCE | left_out
    assert all(checks[name].note for name in checks.having("not applicable"))


FEW_PARAMETERS = dict.fromkeys(set(law.PARAMETERS) - {"R"})
NO_COOLING = {"QCooMax_flow": None}
VALVES = NO_COOLING | {"control": {"name": "u", "unit": "1"}}
SETPOINTS = NO_COOLING | {"control": {"name": "TSet", "unit": "K", "start": [293.15] * 2}}
NO_HEAT_PUMP = NO_COOLING | dict.fromkeys(("EEle", "PEle", "QMax_flow", "QHea_flow"))


@pytest.mark.parametrize(
    ("signals", "options", "keys"),
    [
        (FEW_PARAMETERS | {"EEle": None}, {"version": 3, "exchange": True}, {}),
        ({}, {}, {"parameters.powerLag": 60, "parameters.heatLag": 1800}),
        ({"EEle": None}, {"version": 3, "offer": {"fixedInternalStepSize": "60"}}, {}),
        (NO_HEAT_PUMP, {}, {"cop": 3, "capacity": 3000}),
        (VALVES, {}, {"fraction": "u", "parameters.law": law.VALVE, "parameters.exponent": 2, "parameters.least": 0.5}),
        (SETPOINTS, {}, {"setpoint": "TSet", "parameters.law": law.WINDING_PI}),
        (SETPOINTS | {"QHea_flow": None}, {}, {"setpoint": "TSet", "parameters.law": law.HYSTERESIS}),
    ],
    ids=["model exchange", "lags", "fixed step", "no heat pump", "valves", "PI thermostat", "on-off thermostat"],
)
def test_any_interface_and_control_input(rooms, check, signals, options, keys):
    checks = check(rooms(signals, **options), keys)
    checks.pop("fmi.description")  # these FMUs have no proper model structure
    assert not checks.failures
    assert {"refinement.temperature", "causality.zone", "instances.start_time"} <= checks.having("pass")


@pytest.mark.slow
def test_a_users_linear_model_is_held_to_its_exact_solution(check, tmp_path):
    model = write(
        tmp_path,
        "Hut.mo",
        """
        model Hut
          input Real TOut(unit="degC", start=5); input Real QReq_flow[1](each unit="W", each start=0);
          output Real TZon[1](each unit="degC", each start=18, each fixed=true);
          output Real PEle(unit="kW"); output Real QMax_flow(unit="W");
          parameter Real C(unit="J/K") = 2e6;
        equation
          C*der(TZon[1]) = 60*(TOut - TZon[1]) + QReq_flow[1];
          PEle = QReq_flow[1]/(3000 + 50*TOut); QMax_flow = 3000;
        end Hut;
        """,
    )
    checks = check(model, controllers=["psc", "mpc"])
    assert not checks.failures
    assert {"exact.open_loop", "exact.closed_loop.psc", "exact.closed_loop.mpc"} <= checks.having("pass")
    assert {"causality.zone", "causality.sun", "energy.integral", "energy.balance"} <= checks.having("not applicable")


@pytest.mark.slow
def test_the_office_with_every_controller_and_another_step(check):
    controllers = ["hysteresis", "pc", "psc", "mpc", "optimum"]
    limit = [{"from": "02:00", "to": "09:00", "kw": 1.5}]
    checks = check("low", controllers=controllers, set={"period.step": "20min", "power_limits": limit})
    assert not checks.failures
    assert {f"{kind}.closed_loop.{name}" for kind in ("copy", "exact") for name in controllers} <= checks.having("pass")
    assert checks.having("not applicable") <= {
        *NEEDS_SOURCE,
        "copy.heat_pump.closed_loop.hysteresis",
    }  # which never heats


@pytest.mark.skipif("openmodelica" not in export.available_compilers(), reason="OpenModelica's omc is not installed")
@pytest.mark.slow
def test_openmodelicas_office(check):
    checks = check("high", set={"study.compiler": "openmodelica"}, controllers="psc")  # hysteresis would never heat
    assert checks.having("pass") == set(checks)
