"""Each check catches a model or an FMU that was made faulty on purpose."""

import re
import shutil

import pytest

from harness import buildings, export
from harness.study.executor import open_executor
from harness.system import files

BARE = ("state", "der", "seconds", "ESto", "QLos_flow", "QHea_flow")
"""Without these, an FMU has little beyond the signals that every building needs."""
ABSURD = "plausibility.temperatures"

# The faults, what the FMU hides, and the checks that must fail. No other check may.
FAULTS = [
    ("one_euler_step", BARE, {"refinement.temperature", "causality.same_step", "causality.zone"}),
    ("euler_by_the_minute", (), {"exact.open_loop", "exact.closed_loop.hysteresis"}),
    ("temperature_lags", BARE, {"refinement.temperature", "causality.same_step", "causality.zone"}),
    ("power_lags", (*BARE, "EEle"), {"causality.power", "refinement.energy", "refinement.cost"}),
    ("delivered_lags", BARE[:-1], {"causality.same_step", "causality.zone"}),
    ("capacity_lags", BARE, {"causality.capacity"}),
    ("weather_lags", (*BARE, "PEle"), {"refinement.temperature", "refinement.energy", "refinement.cost"}),
    ("meter_lags", BARE, {"energy.integral", "refinement.energy", "refinement.cost", "causality.power"}),
    ("meter_reads_high", BARE, {"energy.integral"}),
    ("meter_stops", BARE, {"energy.integral"}),
    ("meter_is_power_times_time", BARE, {"energy.integral"}),
    ("meter_in_kilowatt_hours", BARE, {"energy.integral", "causality.power"}),
    ("leaks", BARE[:3], {"energy.balance"}),
    ("inputs_swapped", BARE, {"causality.zone"}),
    ("outputs_swapped", BARE, {"causality.zone"}),
    ("gains_swapped", BARE, {"causality.zone"}),
    ("delivered_swapped", BARE[:-1], {"causality.zone"}),
    ("heat_shared_equally open_doors", BARE, {"causality.zone"}),
    ("one_zone_dead", BARE, {"causality.same_step", "causality.zone"}),
    ("one_zone_free", BARE, {"causality.power"}),
    ("heat_cools", BARE, {"causality.heat", "causality.cooling", "causality.same_step", "causality.zone", ABSURD}),
    ("cooling_heats", BARE, {"causality.cooling"}),
    ("cooling_earns", BARE, {"causality.cooling"}),
    ("sun_cools", BARE, {"causality.sun"}),
    ("gains_cool", BARE, {"causality.gains", "causality.zone"}),
    ("outdoors_ignored", BARE, {"causality.outdoors"}),
    ("heat_too_weak", BARE, {"causality.heat", "causality.cooling"}),
    ("outdoors_in_celsius", BARE, {"units.temperature", ABSURD}),
    ("power_in_kilowatts", BARE, {"units.cop"}),
    ("cop_upside_down", BARE, {"units.cop"}),
    ("makes_up_heat", BARE[:-1], {"units.delivered"}),
    ("shared_state", BARE, {"instances.together"}),
    ("shared_parameters", BARE, {"instances.together"}),
    ("remembers_instances", BARE, {"instances.fresh"}),
    ("integrates_from_zero", BARE, {"instances.start_time"}),
    ("integrates_from_zero own_schedule", BARE, {"instances.start_time"}),
    ("clock_from_zero", BARE[3:], {"instances.start_time"}),
    ("clock_from_zero own_schedule", BARE, {"instances.start_time"}),
    ("crashes_on_a_later_start", BARE, {"instances.start_time"}),
    ("all_parameters_ignored", BARE, {"parameters.effect"}),
    ("parameters_not_stored", BARE, {"parameters.effect"}),
    ("loss_parameter_ignored", BARE, {"parameters.effect"}),
]


@pytest.mark.parametrize(("faults", "hidden", "expected"), FAULTS, ids=[each[0] for each in FAULTS])
def test_a_fault_fails_its_checks_and_no_others(house, check, faults, hidden, expected):
    checks = check(house(*faults.split(), hide=hidden))
    assert set(checks.failures) == expected, checks.failures


def test_the_value_is_the_size_of_the_fault(house, check):
    checks = check(house("meter_reads_high", "makes_up_heat", "inputs_swapped"))
    assert checks["energy.integral"].value == pytest.approx(0.7, abs=1e-6)
    assert checks["units.delivered"].value == pytest.approx(1.1)
    assert sorted(re.findall(r"zone (\d)", checks["causality.zone"].note)) == ["2", "3"]


def test_an_ignored_parameter_fails_once_the_scenario_sets_it(house, check):
    fmu = house("sun_parameter_ignored", hide=BARE)
    unset = check(fmu)["parameters.effect"]
    assert unset.verdict == "pass" and "ASol" in unset.note
    failures = check(fmu, {"parameters.ASol": 3, "parameters.UA": 50}).failures
    assert (
        list(failures) == ["parameters.effect"] and "Setting ASol changes no output" in failures["parameters.effect"][1]
    )


def test_nothing_passes_for_want_of_a_measurement(house, check):
    checks = check(house("no_power", hide=BARE))
    for name in ("energy.integral", "refinement.energy", "refinement.cost", "units.cop"):
        assert (checks[name].verdict, checks[name].value) == ("fail", None)


@pytest.mark.parametrize(
    ("fault", "told"), [("crashes", "crashed"), ("hangs", "hung"), ("not_a_number", "NaN"), ("step_fails", "'error'")]
)
def test_an_fmu_that_does_not_run_fails_all_that_needs_it(house, check, fault, told):
    with open_executor(1, 2, 1) as impatient:
        checks = check(house(fault), on=impatient)
    assert told in checks["fmi.runs"].note
    assert checks.having("pass") == {"fmi.description", "units.declared"}


@pytest.mark.slow
def test_the_coldest_weather_of_the_whole_period_is_tried(house, check, tmp_path):
    rows = (f"2024-01-{1 + hour // 24:02}T{hour % 24:02}:00Z,0.2,{-12 if hour == 60 else 8},0" for hour in range(96))
    (tmp_path / "data.csv").write_text("\n".join(["time,price_per_kwh,temperature_c,irradiance_w_m2", *rows]))
    checks = check(house("fails_in_frost"), data=tmp_path / "data.csv", days=3)
    assert "NaN" in checks.failures["fmi.runs"][1]


def test_an_fmu_that_only_a_study_breaks(house, check):
    checks = check(house("later_refuses_uneven_steps", hide=BARE))
    assert "'error'" in checks.failures["fmi.master"][1]
    assert {"fmi.runs", "energy.integral"} <= checks.having("pass")


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ('<Unknown index="14" />', "", "Outputs"),
        (' start="278.15"', "", "no start value"),
        ("<ModelVariables>", "<Surprise/><ModelVariables>", "Surprise"),
        ("</fmiModelDescription>", "", "cannot be read"),
    ],
)
def test_a_faulty_description(house, check, old, new, told):
    checks = check(house(hide=BARE, edit=lambda text: text.replace(old, new, 1)))
    assert told in checks.failures["fmi.description"][1]


@pytest.mark.parametrize(
    ("units", "keys"), [({"PEle": "K"}, {}), ({}, {"power": {"name": "PEle", "unit": "kW"}})], ids=["role", "scenario"]
)
def test_a_declared_unit_that_the_mapping_does_not_expect(house, check, units, keys):
    checks = check(house(units=units), keys)
    assert "PEle" in checks.failures["units.declared"][1]
    assert checks.having("pass") == {"fmi.description"}


def test_temperatures_in_celsius_declared_as_kelvin(house, check):
    assert check(house("zones_in_celsius", hide=BARE)).failures["units.temperature"][0] < -240


def changed_office(folder, *changes):
    package = shutil.copytree(files.bundled("modelica") / "Harness", folder / "Harness")
    for name, old, new in changes:
        text = (package / name).read_text()
        assert old in text
        (package / name).write_text(text.replace(old, new))
    return {"file": package / "package.mo"}


LEAK = [("Components/Zone.mo", "= (TAir - TMas)/RMas;", "= (TAir - TMas)/RMas - 0.2*(TMas - 283.15);")]
WRONG_POWER_AND_FIXED_SUN = [
    ("Components/HeatPump.mo", "PEle = sha*", "PEle = 0.995*sha*"),
    ("Buildings/Office.mo", "ASol={ASol*", "ASol={1.138*"),
]


@pytest.mark.slow
def test_an_office_that_leaks_three_watts(check, tmp_path):
    keys = changed_office(tmp_path, *LEAK)
    checks = check("high", keys)
    loops = {f"{kind}.{loop}" for kind in ("copy", "exact") for loop in ("open_loop", "closed_loop.hysteresis")}
    assert set(checks.failures) == {*loops, "copy.parameters", "energy.balance"}
    assert checks["copy.heat_pump.closed_loop.hysteresis"].verdict == "not applicable"  # it never heats on this day
    assert not check("high", keys | {"black_box": True}).failures


@pytest.mark.slow
def test_an_office_with_a_wrong_heat_pump_and_a_parameter_written_in(check, tmp_path):
    checks = check("high", changed_office(tmp_path, *WRONG_POWER_AND_FIXED_SUN), controllers="psc")
    assert set(checks.failures) == {"copy.heat_pump.open_loop", "copy.heat_pump.closed_loop.psc", "copy.parameters"}
    assert checks["copy.heat_pump.open_loop"].value == pytest.approx(0.5)
    assert checks["copy.parameters"].value > 0.01


@pytest.mark.parametrize(("changes", "differs"), [(LEAK, "temperature"), (WRONG_POWER_AND_FIXED_SUN, "energy")])
@pytest.mark.slow
def test_two_compilers_that_disagree(check, tmp_path, monkeypatch, changes, differs):
    """A stand-in for OpenModelica hands back the FMU of a changed model."""
    keys = changed_office(tmp_path, *changes)
    real = buildings.export

    def stand_in(settings, compiler):
        return real(settings.model_copy(update=keys if compiler == "openmodelica" else {}), "embedded")

    monkeypatch.setattr(export, "available_compilers", lambda: ["openmodelica", "embedded"])
    monkeypatch.setattr(buildings, "export", stand_in)
    checks = check("high")
    assert set(checks.failures) == {f"compilers.{differs}"}
    assert {"compilers.temperature", "compilers.energy"} & checks.having("pass")
