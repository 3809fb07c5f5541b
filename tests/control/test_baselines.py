"""The tuned thermostat, on-off control, and heat that is shared by the zones' sizes."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import harness
from harness.control.factory import create_controller
from harness.control.pi_tuning import tuned_gains
from harness.control.protocol import Setup
from harness.control.zone_sizes import ZoneSizes
from harness.core.channels import DELIVERED, END_TEMPERATURE, ENERGY, REQUEST, TEMPERATURE
from harness.identification.experiment import ExperimentDesign, run_experiment, zone_shares
from harness.identification.step_test import measure_sizes
from harness.master import Rule
from harness.scenario.controllers import BUILT_IN
from harness.study.earlier_form import TUNES_THERMOSTAT
from harness.study.output_folder import JOURNAL
from harness.system import files
from tests.control.halls import CAPACITY, FLOOR, HEAVY, LIGHT, LOSS, halls, job
from tests.home.homes import simulated
from tests.support import KELVIN, conditions, observation, scenario_file

UNEVEN = np.array([1, 0.04])


def celsius(trace):
    return trace[END_TEMPERATURE] - KELVIN


@pytest.mark.parametrize("step", [120, 900, 3600, 7200])
@pytest.mark.parametrize("room", [LIGHT, HEAVY, FLOOR], ids=["light", "heavy", "floor"])
def test_the_thermostat_settles_at_its_set_point_with_the_steady_heat_loss(room, step):
    trace = job(halls(room=room), step=step, days=4).simulate([0, 0])
    last_day = slice(-86400 // step, None)
    assert celsius(trace)[last_day] == pytest.approx(20.1, abs=0.01)
    assert trace[REQUEST][last_day] == pytest.approx(15.1 * LOSS, rel=0.02)


@pytest.mark.parametrize("kind", ["fraction", "setpoint", "supply_temperature"])
def test_the_thermostat_settles_through_any_control_input(kind):
    trace = job(halls(kind=kind), days=1).simulate([0, 0])
    assert celsius(trace)[48:] == pytest.approx(20.1, abs=0.02)


@pytest.mark.parametrize("step", [900, 3600])
def test_in_changing_weather_a_light_room_is_no_colder_than_with_a_band_of_one_kelvin(step):
    days = np.arange(5 * 86400 // step) * step / 86400
    columns = {"outdoor_temperature": KELVIN + 3 + 4 * np.sin(2 * np.pi * days)}
    tuned, fixed = (
        np.maximum(20 - celsius(job(halls(), step=step, days=4, columns=columns, **options).simulate([0, 0])), 0).mean()
        for options in ({}, {"proportional_band": 1})
    )
    assert tuned < min(fixed, 0.02)


def test_the_thermostat_settles_when_it_cools():
    summer = {"outdoor_temperature": KELVIN + 35, "cooling": True}
    columns = {name: np.full(5 * 96, value) for name, value in summer.items()}
    trace = job(halls(cooling_cop=3, cooling_capacity=CAPACITY), days=4, columns=columns).simulate([0, 0])
    assert celsius(trace)[-96:] == pytest.approx(23.9, abs=0.02)


def test_a_given_band_is_kept_even_where_it_swings():
    trace = job(halls(), proportional_band=1, integral_time="1h").simulate([0, 0])
    error = KELVIN + 20.1 - trace[TEMPERATURE][:, 0]
    first = np.flatnonzero(error > 0)[0]
    assert trace[REQUEST][first] == pytest.approx(min(1.25 * error[first], 1) * CAPACITY)
    assert np.abs(np.diff(error[96:])).mean() > 1


@pytest.mark.parametrize("seed", range(20))
def test_a_tuned_loop_is_stable_even_at_a_higher_gain(seed):
    random = np.random.default_rng(seed)
    step = random.choice([300, 900, 3600])
    fast, slow = np.exp(-step / (np.array([3600, 86400]) * 10 ** random.uniform(-1.5, 0, 2)))
    poles = np.poly([fast, slow] + [0] * random.integers(0, 2))  # two lags, and perhaps a step of delay
    zeros = np.array([1e-3 * (1 - fast) * (1 - slow), 0])

    padded = np.r_[np.zeros(len(poles) - len(zeros)), zeros]
    response = lfilter(padded, poles, np.ones(6 * 3600 // step + 1))[1:]
    proportional, integral = tuned_gains(response, step, np.inf)

    def largest_pole(factor):
        controller = factor * np.array([proportional + integral, -proportional])
        return np.abs(np.roots(np.polyadd(np.polymul(poles, [1, -1]), np.polymul(zeros, controller)))).max()

    assert largest_pole(1) < 1 and largest_pole(1.9) < 1


def test_a_step_test_finds_the_sizes_without_overheating_the_small_zone():
    hottest = []
    sizes = measure_sizes(halls(UNEVEN, hottest=hottest), 900, conditions(), [0, 0])
    assert sizes.shares == pytest.approx(UNEVEN / UNEVEN.sum())
    assert max(hottest) < 35


def test_a_controller_that_no_step_test_fits_says_so():
    unmoved = job(halls(room={"air": 4e10, "lag": 1}), days=1)
    assert any("not fitted" in each for each in unmoved.execute([0, 0]).warnings)
    assert not job(halls(), days=1).execute([0, 0]).warnings


@pytest.mark.parametrize(("kind", "options"), [("thermostat", {"proportional_band": 1}), ("on-off", {})])
@pytest.mark.parametrize(("keys", "is_fitted"), [({}, False), ({"zone_capacity": 4500}, True)])
def test_the_advice_on_a_failed_step_test_ends_its_warning(kind, options, keys, is_fitted):
    unmoved = job(halls((1, 1), room={"air": 2e10, "lag": 1}, **keys), kind, days=1, **options)
    assert any("not fitted" in each for each in unmoved.execute([0, 0]).warnings) != is_fitted


@pytest.mark.parametrize("kind", ["thermostat", "on-off"])
def test_zones_that_differ_only_in_size_keep_the_same_temperature(kind):
    trace = job(halls(UNEVEN), kind).simulate([0, 0])
    assert trace[REQUEST][:, 1] == pytest.approx(0.04 * trace[REQUEST][:, 0], abs=1e-3)
    assert celsius(trace).max() < 24


def answers(kind, rows, setup, **columns):
    controller = create_controller(BUILT_IN[kind].settings(kind=kind), setup)
    given = conditions(zones=setup.zones, **columns)
    return np.array([controller.decide(observation(given, k, row)) for k, row in enumerate(rows)])


def test_on_off_switches_a_fifth_of_a_kelvin_inside_the_occupied_band():
    setup = Setup(2, 900, 96, sizes=ZoneSizes(np.array([0.75, 0.25])))
    lower = np.where(np.arange(96)[:, None] < 40, 16, [21, 20]) + KELVIN
    heat = answers("on-off", [[21.19, 20.19], [21.2, 20.19], [21.19, 20.21]], setup, lower=lower)
    assert heat.tolist() == [[750, 250], [0, 250], [750, 0]]
    assert answers("on-off", [[23.81, 23.79]], setup, cooling=np.ones(96, bool)).tolist() == [[-750, 0]]


def test_on_off_saves_up_for_the_minimum_part_load_only_while_a_zone_calls():
    setup = Setup(2, 900, 96, 0.4, sizes=ZoneSizes(np.array([0.75, 0.25])))
    heat = answers("on-off", [[21, 19], [21, 19], [21, 19], [19, 21]], setup)
    assert heat.tolist() == [[0, 0], [0, 500], [0, 0], [750, 0]]


@pytest.mark.parametrize("building", ["floor", "radiators"])
def test_on_off_keeps_a_home_and_its_tank_warm(building):
    signals, kpis, _ = simulated(buildings=building, controllers="on-off", days=3)
    assert kpis["discomfort_k"] < 0.05 and kpis["tank_discomfort_k"] < 0.05
    areas = np.array([65, 55, 30])
    assert signals["request"].max(axis=0) / signals["request"].max() == pytest.approx(areas / 65, rel=0.1)


@pytest.mark.parametrize(
    ("kind", "rooms", "expected"),
    [
        ("hysteresis", [19, 19], [750, 250]),
        ("hysteresis", [22, 19], [0, 300]),
        ("hysteresis-basic", [22, 19], [0, 250]),
        ("pc-basic", [21, 21], [375, 125]),
        ("pc-basic", [19, 17], [250, 250]),
        ("pc", [21, 21], [187.5, 62.5]),
    ],
)
def test_the_papers_rules_share_by_zone_capacity(kind, rooms, expected):
    signal = np.repeat([0.1, 0.2], 48) if kind == "pc-basic" else np.r_[0.15, np.repeat([0.1, 0.2], [48, 47])]
    setup = Setup(2, 900, 96, zone_limits=np.array([900.0, 300.0]))
    assert answers(kind, [rooms], setup, signal=signal)[0] == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["hysteresis", "hysteresis-basic", "pc", "psc", "pc-basic", "price-setpoint"])
def test_equal_and_ample_zone_capacities_change_no_rule(kind):
    random = np.random.default_rng(0)
    rows = random.uniform(18, 23, (40, 3))
    signal = random.random(96)
    plain = Setup(3, 900, 96)
    limited = answers(kind, rows, replace(plain, zone_limits=np.full(3, 1000.0)), signal=signal)
    assert limited.any() and limited == pytest.approx(answers(kind, rows, plain, signal=signal))


def test_zone_capacity_limits_a_heat_flow_and_its_bill():
    building = halls(UNEVEN, capacity=None, zone_capacity=[5000, 200])
    trace = job(building, days=1).simulate([0, 0], stand_in=Rule(lambda _: [1000, 1000]))
    assert trace[DELIVERED] == pytest.approx(np.tile([1000, 200], (96, 1)))
    assert trace[ENERGY] == pytest.approx(1200 * 900 / 3)


@pytest.mark.parametrize(
    ("asked", "given"),
    [([0, 3000], [0, 0]), ([1500, 3000], [0, 0]), ([1700, 3000], [1700, 200]), ([8000, 8000], [8000, 200])],
)
def test_heat_that_a_zone_cannot_take_counts_towards_neither_the_minimum_part_load_nor_the_capacity(asked, given):
    """The heat pump gives from 1,800 to 9,000 W."""
    building = halls(UNEVEN, zone_capacity=[8800, 200], least_modulation=0.2)
    trace = job(building, days=1).simulate([0, 0], stand_in=Rule(lambda _: asked))
    assert trace[DELIVERED][0] == pytest.approx(given)
    assert trace[ENERGY][0] == pytest.approx(sum(given) * 900 / 3)


@pytest.mark.parametrize("kind", ["thermostat", "on-off", "price-setpoint"])
def test_a_rule_saves_up_until_the_zones_can_take_the_minimum_part_load(kind):
    limits = np.array([900.0, 100.0])
    setup = Setup(2, 900, 96, 0.4, zone_limits=limits, sizes=ZoneSizes(limits / 1000, limits))
    heat = answers(kind, [[24, 15]] * 8 + [[20, 15]] * 8, setup)
    total = heat.sum(axis=1)
    assert total.any() and (total[total > 0] >= 400).all() and (heat <= limits).all()


@pytest.mark.parametrize("controller", ["mpc", "hysteresis", "thermostat", "on-off", "heating-curve"])
def test_no_controller_asks_for_more_than_zone_capacity(controller):
    limits = [3000, 3000, 3000, 3000, 250]
    choices = {"scenario": "office", "buildings": "low", "controllers": controller}
    asked = simulated({"buildings.low.zone_capacity": limits}, **choices)[0]["request"]
    assert (asked.max(axis=0) <= np.add(limits, 1e-3)).all() and asked[:, 4].max() > 150


def test_the_experiment_heats_by_the_zones_sizes():
    building = halls(UNEVEN)
    design = ExperimentDesign(900, days=7)
    shares = zone_shares(building, design, {}, [0, 0])
    record = run_experiment(building, design, 0, None, {}, [0, 0], shares)
    assert record.request[:, 1].max() < 0.4 * CAPACITY and record.temperature.max() - KELVIN < 29
    assert record.request[:, 1].mean() / record.request[:, 0].mean() == pytest.approx(0.04, rel=0.3)


def test_the_experiment_keeps_within_zone_capacity():
    building = halls(UNEVEN, zone_capacity=[8000, 150])
    record = run_experiment(building, ExperimentDesign(900, days=3), 0, None, {}, [0, 0])
    assert record.request[:, 1].max() == pytest.approx(150)


def as_before_tuning(folder):
    """Records the thermostat's former defaults, and gives the journal the fingerprint that went with them."""
    record = json.loads((folder / "run.json").read_text())
    scenario = record["scenario"]
    table = scenario["controllers"]["thermostat"]
    table |= {"proportional_band": table["proportional_band"] or 1.0, "integral_time": "750min"}
    (folder / "run.json").write_text(json.dumps(record))

    del scenario["description"], scenario["study"]["time_limit"]
    for table in (*scenario["buildings"].values(), *scenario["comfort"].values()):
        del table["description"]
    entries = [json.loads(line) for line in (folder / JOURNAL).read_text().splitlines()]
    entries[0]["study"]["the scenario"] = hashlib.sha256(json.dumps(scenario, sort_keys=True).encode()).hexdigest()
    del entries[0]["study"][TUNES_THERMOSTAT]
    entries.append({"file": "run.json", "sha256": files.sha256(folder / "run.json")})
    (folder / JOURNAL).write_text("".join(json.dumps(entry) + "\n" for entry in entries))


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", 'proportional_band = 2.0\nintegral_time = "750min"'])
def test_resuming_an_earlier_study_repeats_its_thermostat_runs_once(tmp_path, options):
    study = '[study]\nbuildings = "low"\ncomfort = "base"\ncompiler = "embedded"\n[period]\ndays = 1\n'
    file = scenario_file(tmp_path, f"{study}[controllers.hysteresis]\n[controllers.thermostat]\n{options}")
    out = tmp_path / "out"

    def run(resume):
        harness.run(file, out=out, resume=resume, report=False, jobs=1)
        return {each.stem.rpartition("-")[2]: each.stat().st_mtime_ns for each in (out / "series").iterdir()}

    before = run(resume=False)
    as_before_tuning(out)
    after = run(resume=True)
    assert [name for name in after if after[name] != before[name]] == ["thermostat"]
    assert run(resume=True) == after
