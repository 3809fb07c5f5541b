"""The home passes every check, and a home with one fault in its Modelica fails those that it should."""

import shutil
from dataclasses import fields

import pytest

import harness
from harness import export
from harness.buildings.home.building import Home
from harness.core.errors import InputError
from harness.system import files
from harness.validation import bundled, energy, excitation, suite, testbed
from harness.validation.reference import plot
from tests.home.homes import COTTAGE, job_of, loaded
from tests.home.test_set_up import SHEET

HOME = {"scenario": "home", "comfort": "home"}
OPEN_LOOP = {"copy.open_loop", "copy.heat_pump.open_loop", "copy.parameters"}
BALANCES = {"energy.balance", "energy.balance.tank"}


@pytest.fixture
def one_compiler(monkeypatch):
    monkeypatch.setattr(export, "available_compilers", lambda: ["embedded"])


@pytest.mark.slow
def test_the_home_passes_with_a_site_and_a_power_limit(check):
    changes = {"power_limits": [{"kw": 1.0}], "site.battery.power_kw": 3}
    checks = check("radiators", {"home.tank_litres": 180, "home.data_sheet": SHEET}, set=changes, **HOME)
    assert not checks.failures
    assert {*OPEN_LOOP, *BALANCES, "copy.closed_loop.hysteresis", "parameters.effect"} <= checks.having("pass")
    assert "lifted" in checks["copy.closed_loop.hysteresis"].note


@pytest.mark.slow
def test_a_home_of_one_zone_without_a_tank_passes(check, one_compiler):
    sheet = [*SHEET, {"outdoor": 10, "supply": 35, "cop": 5.2}]
    checks = check("floor", {"home.floor_areas": [120], "home.tank_litres": 0, "home.data_sheet": sheet}, **HOME)
    assert not checks.failures and "energy.balance.tank" not in checks
    assert {*OPEN_LOOP, "energy.balance"} <= checks.having("pass")


@pytest.mark.slow
def test_a_users_building_with_a_tank_passes(check, one_compiler):
    checks = check("floor", set={"buildings.floor": COTTAGE}, **HOME)
    assert not checks.failures
    assert {"energy.balance", "exact.open_loop"} <= checks.having("pass")
    assert checks["units.cop"].value == pytest.approx(3, rel=1e-3)


PUMP = "Components/AirToWaterHeatPump.mo"
TANK = "Components/Tank.mo"
TEMPERATURES = {"copy.open_loop", "copy.parameters"}
POWER = {"copy.heat_pump.open_loop", "copy.parameters"}
FAULTS = {
    "no minimum part load": (PUMP, "(yMin - yTol)", "(1 - {})*(yMin - yTol)", OPEN_LOOP),
    "stops at the minimum part load": (PUMP, "- yTol)", "- yTol + {}*1e-6)", OPEN_LOOP),
    "negative heat": (PUMP, "max(QReq_flow[i], 0)", "max(QReq_flow[i], -1e9*{})", OPEN_LOOP),
    "the emitters' limit": (PUMP, "max(TSupMax", "max({} + TSupMax", OPEN_LOOP),
    "the coil's limit": (PUMP, "max(TTanSupMax", "max({} + TTanSupMax", OPEN_LOOP),
    "the tank exceeds the capacity": (PUMP, "0)), QMax_flow);", "0)), (1 + {}/100)*QMax_flow);", OPEN_LOOP),
    "the tank is not first": (PUMP, "(QMax_flow - QTan_flow)", "(QMax_flow - (1 - {})*QTan_flow)", OPEN_LOOP),
    "the rooms' lowest supply": (PUMP, "max(TSup, TSupMin)", "max(TSup, TSupMin - 20*{})", POWER),
    "the tank's lowest supply": (PUMP, "max(TTanSup, TSupMin)", "max(TTanSup, TSupMin - 20*{})", POWER),
    "the supply's meter": ("Buildings/Home.mo", "= heaPum.TSup -", "= heaPum.TSup + 0.01*heaPum.{} -", POWER),
    "a parameter written in": (PUMP, "QTan_flow/GTan;", "QTan_flow/(GTan + {}*(600 - GTan));", {"copy.parameters"}),
    "a cold tank gives full heat": (TANK, "/(TTap - TCol)", "/(TTap - TCol - {})", TEMPERATURES),
    "a leaking tank": (TANK, "UA*(T - TAmb)", "(UA + {}/5)*(T - TAmb)", {*TEMPERATURES, "energy.balance.tank"}),
    "lost heat": (PUMP, "= -QHea_flow[i];", "= -QHea_flow[i]*(1 - {}/100);", {*TEMPERATURES, "energy.balance"}),
}


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """One copy of the library, in which a parameter of a component turns on each fault."""
    package = shutil.copytree(files.bundled("modelica") / "Harness", tmp_path_factory.mktemp("faulty") / "Harness")
    for number, (name, old, new, _) in enumerate(FAULTS.values()):
        text = (package / name).read_text()
        assert text.count(old) == 1, old
        (package / name).write_text(text.replace(old, new.format(f"fault{number}")))
        owner = package / (TANK if name == TANK else PUMP)
        declared = f"  parameter Real fault{number} = 0;\n  parameter "
        owner.write_text(owner.read_text().replace("  parameter ", declared, 1))
    return {"file": package / "package.mo", "model": "Harness.Buildings.Home"}


def failures(table):
    """The checks that only a bundled model has, run in this process."""
    job = job_of({"buildings.floor": table})
    # It must count as bundled, or the plant would enforce the capacity itself.
    settings = job.building.settings.model_copy(update={"file": None})
    given = {each.name: getattr(job.building, each.name) for each in fields(job.building)}
    building = Home(**given | {"settings": settings})
    bed = testbed.Testbed(building, excitation.draft_excitation(building, job.conditions, 96, 900), 900)
    bed = testbed.Testbed(building, suite._trial_run(bed)[0], 900)
    experiments = [*bundled.plan(bed), *list(energy.plan(bed))[1:]]
    checks = [each for some in testbed.run_experiments(experiments, bed) for each in some]
    assert {each.criterion.id for each in checks} == OPEN_LOOP | BALANCES
    return {each.criterion.id for each in checks if each.verdict != "pass"}


def test_the_home_follows_its_casadi_model_and_conserves_heat():
    assert not failures({"home": {"emitters": "radiators"}})


@pytest.mark.slow
def test_the_faulty_library_is_sound_until_a_fault_is_turned_on(faulty):
    assert not failures(faulty)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_modelica_is_found(faulty, fault):
    name, _, _, expected = FAULTS[fault]
    switch = f"{'tan' if name == TANK else 'heaPum'}.fault{list(FAULTS).index(fault)}"
    found = failures(faulty | {"parameters": {switch: 1}})
    assert expected <= found


@pytest.mark.slow
def test_a_runs_own_series_is_replayed_with_its_tank(compare, tmp_path, monkeypatch):
    monkeypatch.setattr(plot, "draw", lambda *_: b"")
    harness.run(loaded({"site.household": {}, "site.battery": {}}), out=tmp_path, jobs=1, report=False)
    series = tmp_path / "series" / "floor-home-hysteresis.csv"
    checks = compare("floor", series, **HOME)
    assert checks["largest_error"].value < 1e-5 and checks["energy"].value < 1e-3
    series.write_text(series.read_text().replace("tank_request_w", "other"))
    with pytest.raises(InputError, match="Add the column tank_request_w"):
        compare("floor", series, **HOME)
