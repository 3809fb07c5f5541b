"""Models like those of libraries: a loose tolerance, switches, frost of their own, and parameters for unused parts."""

import pytest

from harness import export
from tests.support import write
from tests.validation.test_faults import BARE

REFINEMENT = "refinement.temperature"


def declaring(tolerance):
    return lambda text: text.replace("<ModelV", f'<DefaultExperiment tolerance="{tolerance}"/><ModelV', 1)


@pytest.mark.parametrize(("tolerance", "limit"), [(1e-10, 0.001), (3e-7, 0.003), (1e-6, 0.01), (1e-2, 0.01)])
def test_the_limit_follows_the_tolerance_only_while_the_error_is_negligible(house, check, tolerance, limit):
    checks = check(house(edit=declaring(tolerance)))
    assert not checks.failures
    for name in (REFINEMENT, "instances.start_time", "exact.open_loop", "exact.closed_loop.hysteresis"):
        assert checks[name].criterion.most == pytest.approx(limit)


@pytest.mark.parametrize(
    ("fault", "caught_by"),
    [
        ("one_euler_step", REFINEMENT),
        ("temperature_lags", REFINEMENT),
        ("heat_lags", REFINEMENT),
        ("weather_lags", REFINEMENT),
        ("integrates_from_zero own_schedule", "instances.start_time"),
    ],
)
def test_no_declared_tolerance_hides_a_fault(house, check, fault, caught_by):
    failures = check(house(*fault.split(), hide=BARE, edit=declaring(1e-2))).failures
    assert failures[caught_by][0] > 0.02


def test_model_exchange_at_a_librarys_tolerance_passes(rooms, check):
    refinement = check(rooms({}, exchange=True), {"tolerance": 1e-6})[REFINEMENT]
    assert refinement.verdict == "pass"
    assert refinement.value > 0.001


def test_the_advice_for_model_exchange_is_a_tighter_tolerance_and_it_works(rooms, check):
    fmu = rooms({}, exchange=True)
    light = {"parameters.C": 2e5}
    note = check(fmu, light | {"tolerance": 1e-3}).failures[REFINEMENT][1]
    assert "`tolerance` below 0.001" in note and "interface" not in note and "export" not in note
    assert check(fmu, light | {"tolerance": 1e-9})[REFINEMENT].verdict == "pass"


@pytest.mark.slow
def test_the_advice_names_no_interface_that_the_fmu_lacks(house, check):
    note = check(house("one_euler_step", hide=BARE)).failures[REFINEMENT][1]
    assert "`substep`" in note and "controls its error" in note and "interface" not in note


@pytest.mark.slow
def test_a_light_room_in_its_own_frost_is_not_left_to_freeze(check, tmp_path):
    """Without heat, this room falls below 0 °C within two hours, where its equations have no solution."""
    spare = "".join(f'parameter Real CSpare{index}(unit="J/K") = 1;' for index in range(40))
    model = write(
        tmp_path,
        "Shed.mo",
        f"""
        model Shed
          {spare}
          parameter Real C(unit="J/K") = 1e6;
          input Real QReq_flow[1](each unit="W", each start=0);
          output Real TZon[1](each unit="K", each start=293.15, each fixed=true);
          output Real TAir(unit="K") = 268.15 - 20*tanh(time/864000);
        equation
          C*der(TZon[1]) = 300*(TAir - TZon[1]) + QReq_flow[1] + sqrt(TZon[1] - 273.15);
        end Shed;
        """,
    )
    checks = check(model, {"outdoor_temperature": "TAir", "cop": 3, "capacity": 12000})
    assert not checks.failures
    assert {"causality.heat", "instances.together", "parameters.effect"} <= checks.having("pass")


@pytest.mark.slow
def test_a_small_zone_gets_no_more_than_its_capacity(check, tmp_path):
    """With the hall's heat, the cupboard would pass 100 °C within a step, where its equations have no solution."""
    model = write(
        tmp_path,
        "Hall.mo",
        """
        model Hall
          input Real TOut(unit="K", start=278.15); input Real QReq_flow[2](each unit="W", each start=0);
          output Real TZon[2](each unit="K", each start=293.15, each fixed=true);
        equation
          1e7*der(TZon[1]) = 1000*(TOut - TZon[1]) + QReq_flow[1];
          1e5*der(TZon[2]) = 10*(TOut - TZon[2]) + QReq_flow[2] + sqrt(373.15 - TZon[2]);
        end Hall;
        """,
    )
    checks = check(model, {"cop": 3, "capacity": 40400, "zone_capacity": [40000, 400]})
    assert not checks.failures
    assert "causality.zone" in checks.having("pass")


@pytest.mark.slow
@pytest.mark.skipif("openmodelica" not in export.available_compilers(), reason="OpenModelica's omc is not installed")
def test_late_switches_pass_until_they_change_the_mean(check, tmp_path):
    model = write(
        tmp_path,
        "Aired.mo",
        """
        model Aired
          input Real TOut(unit="K", start=278.15); input Real QReq_flow[1](each unit="W", each start=0);
          output Real TZon[1](each unit="K", each start=293.15, each fixed=true);
          Real hour(start=0.01, fixed=true);
        equation
          der(hour) = 1/3600;
          1e6*der(TZon[1]) = 300*(TOut - TZon[1]) + QReq_flow[1] + (if hour > 6.1 and hour < 8.3 then 2000 else 0);
        end Aired;
        """,
    )

    def refinement(substep):
        keys = {"cop": 3, "capacity": 9000, "interface": "co-simulation", "substep": substep}
        return check(model, keys, set={"study.compiler": "openmodelica"})[REFINEMENT]

    coarse = refinement("15min")
    assert coarse.verdict == "fail" and "`substep` below 900 s" in coarse.note
    assert refinement("1s").verdict == "pass"
