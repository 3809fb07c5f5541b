"""From a `models` folder to an FMU that steps."""

import shutil

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from harness.buildings.boptest import KpiAccumulator, Overwrite, Zone, build_test_case, is_test_case
from harness.buildings.boptest.signals import SignalExchange
from harness.core.errors import InputError
from tests.boptest.running import running
from tests.support import write

DAY = 86400


def test_the_signals_come_from_the_blocks(built_cottage):
    _, case = built_cottage
    assert case.kpi_outputs == {
        "OperativeZoneTemperature[Liv]": ("reaTZon_y",),
        "CO2Concentration[Liv]": ("reaCO2_y",),
        "ElectricPower": ("reaPHeaPum_y", "reaPFan_y", "reaPPum_y"),
    }
    assert case.zones == (Zone("Liv", ("reaTZon_y",)),)
    assert case.overwrites == {
        "oveTSet_u": Overwrite("oveTSet_u", "K", 278.15, 303.15, "Set-point of the zone"),
        "oveHeaPumY_u": Overwrite("oveHeaPumY_u", "1", 0, 1, 'Speed of the "compressor"'),
    }


def test_a_second_build_starts_no_compiler(built_cottage, cottage_models, monkeypatch):
    monkeypatch.setattr("harness.export.openmodelica.run_calls", None)
    built, _ = build_test_case(cottage_models.parent)
    assert (built.cached, built.sha256) == (True, built_cottage[0].sha256)


def test_the_ready_fmu_is_the_same_case(built_cottage, cottage_fmu):
    _, source = built_cottage
    built, ready = build_test_case(cottage_fmu)
    assert is_test_case(cottage_fmu) and not is_test_case(built_cottage[0].path)
    assert built.path == cottage_fmu
    for field in ("name", "area", "days", "kpi_outputs", "overwrites"):
        assert getattr(ready, field) == getattr(source, field)
    times = np.linspace(0, 400 * DAY, 999)
    for name in source.tables.columns:
        assert np.array_equal(ready.tables.at(name, times), source.tables.at(name, times))


@pytest.mark.parametrize("start", [17 * DAY, 364.5 * DAY])
def test_the_model_feels_what_its_tables_say_at_any_time_of_the_year(built_cottage, start):
    built, case = built_cottage
    with running(built, start, start + DAY) as run:
        assert (run.stepping.interface.kind, run.stepping.substep, run.stepping.warnings) == ("co-simulation", 30, ())
        assert run.variables["weaSta_reaWeaTDryBul_y"].unit.name == "K"
        times, rows = run.advance(DAY, "weaSta_reaWeaTDryBul_y", "reaTSetHea_y")
    assert rows[:, 0] == pytest.approx(case.tables.at("TDryBul", times), abs=0.05)
    between_hours = times % 3600 > 0
    assert rows[between_hours, 1] == pytest.approx(case.tables.at("LowerSetp[Liv]", times[between_hours]))


def test_an_overwrite_takes_over_and_gives_back(built_cottage):
    built, case = built_cottage
    start = 17 * DAY
    kpis = KpiAccumulator(case, "constant")

    def rates(time, state):  # four occupied hours of the night, at half speed
        zone, floor, _ = state
        season = np.cos(2 * np.pi * (time / DAY - 15) / 365)
        outdoor = (
            283.15 - 9 * season - 4 * np.cos(2 * np.pi * (time / DAY - 1 / 8)) + 3 * np.sin(2 * np.pi * time / 432e3)
        )
        power = 4000 * (floor + 4 - outdoor + 8) / (0.45 * (floor + 4)) + 160
        return [
            (160 * (outdoor - zone) + 900 * (floor - zone) + 360) / 8e6,
            (4000 - 900 * (floor - zone)) / 1.5e7,
            power,
        ]

    zone, _, energy = solve_ivp(rates, (start, start + 14400), [294.15, 297.15, 0], rtol=1e-9, atol=1e-9).y[:, -1]
    with running(built, start, start + DAY) as run:
        run.set(oveHeaPumY_u=0.5)
        assert run.get("oveHeaPumY_y") == pytest.approx([0.6 * 0.5 + 0.3])
        run.set(oveHeaPumY_activate=True)
        kpis.add(*run.advance(14400, *kpis.outputs))
        assert run.get("reaTZon_y") == pytest.approx([zone], abs=0.005)
        assert kpis.result()["cost_tot"] == pytest.approx(0.25 * energy / 3.6e6 / 120, rel=1e-3)
        run.set(oveHeaPumY_u=0.0)
        assert run.advance(30, "reaPFan_y")[1][-1] == 0
        run.set(oveHeaPumY_activate=False)
        assert run.advance(30, "reaPFan_y")[1][-1] == 120


@pytest.fixture
def models(cottage_models, tmp_path):
    return shutil.copytree(cottage_models, tmp_path / "models")


def test_the_model_is_the_one_that_the_folder_names(models, built_cottage):
    write(models, "Other.mo", "model Other end Other;")
    with pytest.raises(InputError, match="holds Cottage, Other"):
        build_test_case(models)
    write(models, "compile_fmu.py", "raise SystemExit\n  modelpath   = 'Cottage.TestCase'")
    assert build_test_case(models)[0].model == "Cottage.TestCase"
    with pytest.raises(InputError, match=r"Other\.mo: the model has no Read block"):
        build_test_case(models, model="Other")
    write(models, "Other.mo", "model Other Real x = y; end Other;")
    with pytest.raises(InputError, match="Variable y not found"):
        build_test_case(models, model="Other")


def test_a_folders_ready_fmu_stands_in_for_a_build_that_cannot_be_made(models, cottage_fmu):
    with pytest.raises(InputError, match="only OpenModelica builds"):
        build_test_case(models, compiler="embedded")
    write(models, "Cottage/package.mo", 'package Cottage annotation(uses(Absent(version="1.0"))); end Cottage;')
    write(models, "Cottage/Part.mo", "within Cottage; model Part Absent.Pipe pipe; end Part;")
    write(models, "wrapped.mo", "model wrapped\n\tCottage.TestCase mod(\n); end wrapped;")
    ready = shutil.copyfile(cottage_fmu, models / "wrapped.fmu")
    built, _ = build_test_case(models)
    assert built.path == ready and "harness install Absent@1.0" in built.warnings[0]
    with pytest.raises(InputError, match="uses the library Absent"):
        build_test_case(models, tolerance=1e-8)


def read_block(name, zone='"1"'):
    return f"""
      parameter enumeration(None, AirZoneTemperature) {name}.KPIs = P.Kind.AirZoneTemperature "Tag";
      parameter String {name}.zone = {zone} "Zone; two
      Real lines = 1;";
      protected final parameter Boolean {name}.boptestRead = true;"""


def test_a_zones_name_may_be_put_together_from_parameters():
    flat = 'parameter Integer n = 2;\nparameter String side = "No" + "r" "A side";'
    flat += read_block("flo.rea", "side + String(n, 0, true)")
    assert SignalExchange(flat).kpi_outputs() == {"AirZoneTemperature[Nor2]": ("flo_rea_y",)}


@pytest.mark.parametrize(
    ("flat", "message"),
    [
        (read_block("rea[1]"), "outside any array"),
        (read_block("a.b") + read_block("a_b"), "both give the output a_b_y"),
        (read_block("rea", 'if f(1) then "a" else "b"'), r"rea\.zone is computed"),
    ],
)
def test_blocks_that_cannot_be_exposed_are_refused(flat, message):
    with pytest.raises(InputError, match=message):
        SignalExchange(flat).kpi_outputs()
