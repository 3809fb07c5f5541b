"""The bundled office from each compiler, against closed forms and the authors' data."""

import csv
import re

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from scipy.interpolate import CubicSpline
from scipy.linalg import expm

from harness.export import build, bundled_source, modelica_text
from tests.export.running import BOTH_COMPILERS, running

KELVIN = 273.15
FACTORS = np.array([0.963436, 1.045603, 0.973797, 0.973605, 1.012290])
HIGH = {"CAir": 3407040, "CMas": 11482560, "ROut": 0.07345, "RMas": 0.001197, "ASol": 1.138}
LOW = HIGH | {"CAir": 1703520, "CMas": 5741280}
KNOTS = np.array([-10, -7, 2, 7, 10, 12, 15, 20]) + KELVIN
COP = np.array([1.98, 2.20, 2.71, 3.10, 3.34, 3.55, 3.89, 4.26])
POWER = np.array([4200.0, 4390, 4830, 4620, 4400, 4410, 4000, 3320])


@pytest.fixture(scope="module", params=BOTH_COMPILERS)
def compiler(request):
    return request.param


@pytest.fixture(scope="module")
def office(compiler):
    return build(bundled_source(), compiler)


def exact_step(room, factor, seconds):
    """From air, mass, heat, outdoor temperature and irradiance to air and mass."""
    air, mass, outer, inner, aperture = (room[name] * factor for name in HIGH)
    rates = np.zeros((5, 5))
    rates[0] = np.array([-1 / inner - 1 / outer, 1 / inner, 1, 1 / outer, aperture]) / air
    rates[1, :2] = np.array([1, -1]) / inner / mass
    return expm(rates * seconds)[:2]


def worst_error(fmu, room, factors, seconds, steps, start=296.15):
    """Of the temperatures under random requests, from far below the minimum part load to above the capacity."""
    random = np.random.default_rng(1)
    zones = len(factors)
    matrices = np.array([exact_step(room, factor, seconds) for factor in factors])
    state = np.full((zones, 2), start)
    energy = 0.0
    worst = 0.0
    for _ in range(steps):
        outdoor = random.uniform(255, 298)
        sun = random.uniform(0, 400)
        gains = random.uniform(0, 100, zones)
        request = random.uniform(0, 1, zones) * random.choice([0, 300, 1500, 8000], p=[0.6, 0.2, 0.15, 0.05])
        cop = np.interp(outdoor, KNOTS, COP)
        modulation = request.sum() / (cop * np.interp(outdoor, KNOTS, POWER) * zones / 5)
        heat = request * (modulation >= 0.2) / max(modulation, 1)
        fmu.step(seconds, TOut=outdoor, HGloHor=sun, QReq_flow=request, QInt_flow=gains)
        known = np.column_stack([state, heat + gains, np.full(zones, outdoor), np.full(zones, sun)])
        state = np.einsum("zij,zj->zi", matrices, known)
        energy += heat.sum() / cop * seconds
        worst = max(worst, np.abs(np.column_stack([fmu["TZon"], fmu["TMas"]]) - state).max())
    assert fmu["EEle"] == pytest.approx(energy, rel=1e-6)
    return worst


@pytest.mark.parametrize("room", [HIGH, LOW], ids=["high", "low"])
@pytest.mark.parametrize("seconds", [60, 900, 3600])
def test_a_week_of_random_requests_follows_the_matrix_exponential(office, room, seconds):
    with running(office, **room) as fmu:
        assert worst_error(fmu, room, FACTORS, seconds, min(7 * 86400 // seconds, 672)) < 1e-4


def test_every_parameter_of_the_rooms_is_set_without_compiling(office):
    room = {"CAir": 1e6, "CMas": 2e7, "ROut": 0.03, "RMas": 0.004, "ASol": 3}
    factors = [0.5, 1, 1.5, 2, 0.7]
    with running(office, time=3e7, fac=factors, T_start=290, **room) as fmu:
        assert worst_error(fmu, room, factors, 900, 96, start=290.0) < 1e-4


@pytest.mark.parametrize("zones", [1, 12])
@pytest.mark.slow
def test_any_number_of_rooms_with_a_heat_pump_to_match(compiler, zones):
    with running(build(bundled_source(structure=(("nZon", zones),)), compiler)) as fmu:
        assert worst_error(fmu, HIGH, np.resize(FACTORS, zones), 900, 96) < 1e-4


@pytest.mark.parametrize(("name", "room"), [("mpc-base-high-week5", HIGH), ("mpc-adaptive-low-week3", LOW)])
def test_the_authors_trajectories(office, shared, name, room):
    with shared("paper/timeseries.csv").open() as file:
        weather = {row["timestamp"]: row for row in csv.DictReader(file)}
    with shared(f"paper/trajectories/{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    curvatures = {"COPCur": CubicSpline(KNOTS, COP)(KNOTS, 2), "PCur": CubicSpline(KNOTS, POWER)(KNOTS, 2)}
    assert len(rows) == 672
    with running(office, yMin=0, **curvatures, **room) as fmu:
        for row in rows:
            for signal, node in (("TZon", "air"), ("TMas", "internal")):
                published = [float(row[f"temperature_room_{i}_{node}"]) + KELVIN for i in range(1, 6)]
                assert fmu[signal] == pytest.approx(published, abs=3e-3)
            now = weather[row["timestamp"]]
            heat = [float(row[f"heat_flow_room_{i}"]) for i in range(1, 6)]
            fmu.step(
                TOut=float(now["ambient_temperature"]) + KELVIN, HGloHor=float(now["solar_radiation"]), QReq_flow=heat
            )


def test_the_table_is_linear_or_a_spline_and_held_at_its_ends(office):
    cop = CubicSpline(KNOTS, COP)
    power = CubicSpline(KNOTS, POWER)
    with running(office) as linear, running(office, COPCur=cop(KNOTS, 2), PCur=power(KNOTS, 2), siz=2) as cubic:
        for outdoor in np.linspace(240, 310, 71):
            linear.set(TOut=outdoor)
            cubic.set(TOut=outdoor)
            held = np.clip(outdoor, KNOTS[0], KNOTS[-1])
            assert linear["QMax_flow"] == pytest.approx(np.interp(held, KNOTS, COP) * np.interp(held, KNOTS, POWER))
            assert cubic["QMax_flow"] == pytest.approx(2 * cop(held) * power(held))


@pytest.mark.slow
def test_tables_of_other_lengths_are_set_on_the_fmu_and_have_no_defaults(compiler):
    office = build(bundled_source(structure=(("nTab", 11), ("nCooTab", 2))), compiler)
    random = np.random.default_rng(2)
    knots = 250 + random.uniform(2, 8, 11).cumsum()
    cop = random.uniform(2, 5, 11)
    power = random.uniform(1e3, 4e3, 11)
    heating = {"TTab": knots, "COPTab": cop, "PTab": power}
    cooling = {"TCooTab": [295, 315], "EERTab": [4, 2], "PCooTab": [900, 1200]}
    spline = CubicSpline(knots, cop)
    with running(office, COPCur=spline(knots, 2), **heating, **cooling) as fmu:
        for outdoor in np.linspace(240, 330, 91):
            fmu.set(TOut=outdoor)
            held = np.clip(outdoor, knots[0], knots[-1])
            eer, cooling_power = (np.interp(outdoor, cooling["TCooTab"], cooling[row]) for row in ("EERTab", "PCooTab"))
            assert fmu["QMax_flow"] == pytest.approx(spline(held) * np.interp(held, knots, power))
            assert fmu["QCooMax_flow"] == pytest.approx(eer * cooling_power)
    for forgotten in heating | cooling:
        given = {name: row for name, row in (heating | cooling).items() if name != forgotten}
        with pytest.raises(FMICallException), running(office, **given):
            pass


@pytest.mark.parametrize(("asked", "given"), [(0, 0), (0.1999, 0), (0.2, 0.2), (0.7, 0.7), (1, 1), (3, 1)])
def test_the_limits_act_as_soon_as_a_request_is_set(office, asked, given):
    shares = np.array([0.1, 0.3, 0, 0.4, 0.2])
    with running(office) as fmu:
        for outdoor in np.linspace(260, 295, 50):
            cop = np.interp(outdoor, KNOTS, COP)
            power = np.interp(outdoor, KNOTS, POWER)
            fmu.set(TOut=outdoor, QReq_flow=asked * cop * power * shares)
            assert fmu["QHea_flow"] == pytest.approx(given * cop * power * shares)
            assert fmu["PEle"] == pytest.approx(given * power)


def test_a_negative_sum_cools_and_requests_against_it_get_nothing(office):
    with running(office, TCooTab=290 + 5 * np.arange(8), EERTab=5 - np.arange(8) / 2, PCooTab=1000) as fmu:
        fmu.set(TOut=302.5, QReq_flow=[-6000, -1500, 400, 0, 0])
        assert fmu["QCooMax_flow"] == pytest.approx(3750)
        assert fmu["QHea_flow"] == pytest.approx([-3000, -750, 0, 0, 0])
        assert fmu["PEle"] == pytest.approx(1000)


def test_no_function_of_the_package_has_an_array_to_leak_in_openmodelica():
    sources = list(modelica_text.files_of(bundled_source().file.parent))
    kinds = {
        each.kind for file in sources for each in modelica_text.classes(modelica_text.code_of(modelica_text.read(file)))
    }
    assert kinds == {"package", "model", "connector", "function"}

    texts = (modelica_text.code_of(modelica_text.read(file)) for file in sources)
    functions = [each[0] for text in texts for each in re.finditer(r"\bfunction (\w+).*?end \1;", text, re.DOTALL)]
    assert functions and not any("[" in each or "{" in each for each in functions)


def test_a_reset_starts_afresh(office):
    with running(office, **LOW) as fmu:
        fmu.step(QReq_flow=2000)
        fmu.slave.reset()
        fmu.start(**HIGH)
        assert worst_error(fmu, HIGH, FACTORS, 900, 20) < 1e-4


def test_signals_have_their_causality_and_unit(office):
    declared = {v.name: (v.causality, v.unit) for v in fmpy.read_model_description(office.path).modelVariables}
    inputs = {"TOut": "K", "HGloHor": "W/m2", "QReq_flow[5]": "W", "QInt_flow[1]": "W"}
    outputs = {"TZon[5]": "K", "TMas[1]": "K", "PEle": "W", "EEle": "J", "QMax_flow": "W", "QHea_flow[2]": "W"}
    parameters = {"CAir": "J/K", "ROut": "K/W", "fac[3]": "1", "T_start": "K", "PTab[8]": "W"}
    for causality, units in {"input": inputs, "output": outputs, "parameter": parameters}.items():
        assert {name: declared[name] for name in units} == {name: (causality, unit) for name, unit in units.items()}
    assert declared["zon[1].CAir"][0] == "calculatedParameter"
    assert [name for name in declared if ".cur[" in name and declared[name][0] == "parameter"] == []


def test_the_released_parameters_are_settable_and_the_heat_ports_add_no_state_or_input(office):
    description = fmpy.read_model_description(office.path)

    def names(causality):
        return {each.name.partition("[")[0] for each in description.modelVariables if each.causality == causality}

    tables = {"TTab", "COPTab", "PTab", "COPCur", "PCur", "TCooTab", "EERTab", "PCooTab"}
    assert names("parameter") == {*HIGH, "fac", "T_start", "siz", "yMin", *tables}
    assert names("input") == {"TOut", "HGloHor", "QReq_flow", "QInt_flow"}
    assert len(description.derivatives) == 11


@pytest.mark.slow
def test_fmpy_validates_and_simulates_the_embedded_compilers_fmu():
    path = str(build(bundled_source(), "embedded").path)
    assert validate_fmu(path) == []
    result = fmpy.simulate_fmu(path, stop_time=86400, start_values={"TOut": 273.15, "T_start": 293.15})
    expected = exact_step(HIGH, FACTORS[0], 86400)[0] @ [293.15, 293.15, 0, 273.15, 0]
    assert result["TZon[1]"][-1] == pytest.approx(expected, abs=1e-5)


def test_the_model_structure_says_what_each_output_reads():
    description = fmpy.read_model_description(build(bundled_source(), "embedded").path)
    reads = {item.variable.name: {known.name for known in item.dependencies} for item in description.outputs}
    assert reads["QMax_flow"] == {"TOut"}
    assert reads["PEle"] == {"TOut", *(f"QReq_flow[{i}]" for i in range(1, 6))}
    assert len(description.derivatives) == 11


def test_the_solver_misses_no_jump_of_the_inputs(office):
    """A multistep solver that is not restarted at the jumps is a hundred times further off within these weeks."""
    with running(office, **HIGH) as fmu:
        assert worst_error(fmu, HIGH, FACTORS, 900, 2000) < 1e-7
