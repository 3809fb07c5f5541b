"""FMI forbids a reading between a setting and a step. The rooms' FMU refuses one, and its bills must still be right."""

import numpy as np
import pytest
from pytest import approx

import harness
from harness.core.channels import ENERGY
from harness.core.errors import RunError
from harness.fmi import FmuConfiguration
from harness.fmi.instance import FmuInstance
from harness.plant import RunningBuilding
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.home.homes import data_file
from tests.plant import rooms
from tests.plant.rooms import CAPACITY, COLD, COP, STEP, building, drive, exact
from tests.plant.test_drives import THERMOSTATS, check_follows, controlled
from tests.plant.test_plant import FIXED_STEP, NO_HEAT_PUMP, check_against_closed_form
from tests.support import scenario_file

HEATS = np.array([[600, 300], [0, 0], [1500, 1500], [100, 0]])
MILLISECONDS = 3e-3
"""The most seconds of a step for which the FMU still has the old inputs, or is read before it shows the new ones."""


@pytest.mark.parametrize("version", [2, 3])
def test_the_rooms_refuse_a_reading_after_a_setting(workshop, version):
    house = building(workshop.fmu(version=version))
    variables = house.description.variables
    instance = FmuInstance(FmuConfiguration(house.fmu, house.sha256, house.stepping, {}, {}), 0.0)
    instance.initialize(STEP)
    instance.set({variables["TOut"]: COLD})
    with pytest.raises(RunError, match="read after setting"):
        instance.get([variables["PEle"]])
    instance.close()


def test_only_co_simulation_from_unknown_tools_has_its_inputs_deferred(workshop):
    embedded = {"root": {"generationTool": "harness embedded compiler (1.0)"}}
    kinds = [{}, {"version": 3}, {"exchange": True}, {"lenient": True}, embedded]
    assert [building(workshop.fmu(**kind)).stepping.defers_inputs for kind in kinds] == [
        True,
        True,
        False,
        False,
        False,
    ]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("offer", "parameters"), [({}, {}), ({}, {"lazy": 1}), (FIXED_STEP, {"fixedStep": 1}), ({}, {"shortestStep": 1})]
)
@pytest.mark.parametrize("by_name", [False, True])
def test_power_that_jumps_with_the_inputs_is_billed_from_the_start_of_the_step(
    workshop, version, offer, parameters, by_name
):
    """With the old power as the first sample of the trapezoidal rule, these bills would be wrong by 30 s of power."""
    house = building(workshop.fmu({"EEle": None}, version=version, offer=offer), parameters=parameters)
    with RunningBuilding(house, STEP) as plant:
        for celsius, heat in zip([0, 10, -10, 4], HEATS, strict=True):
            plant.sense(COLD + celsius, 0.0)
            if by_name:
                plant.inputs.write({"QReq_flow[1]": heat[0], "QReq_flow[2]": heat[1]})
            energy, delivered = plant.advance(None if by_name else heat)
            assert energy == approx(heat.sum() / (COP + 0.05 * celsius) * STEP, abs=1e-6)
            assert delivered == approx(heat)


@pytest.mark.parametrize("version", [2, 3])
def test_the_counter_differs_from_the_request_only_by_the_very_short_steps(workshop, version):
    with RunningBuilding(building(workshop.fmu(version=version)), STEP) as plant:
        _, energy, _ = drive(plant, HEATS)
    assert energy == approx(HEATS.sum(axis=1) / COP * STEP, abs=CAPACITY / COP * MILLISECONDS)


@pytest.mark.parametrize(("limit", "power"), [(0, 0), (250, 0), (600, 594), (1100, 1000)])
def test_a_limit_is_met_by_trials_in_very_short_steps(workshop, limit, power):
    """The least modulation takes 267 W, and the aim is 99 % of the limit. Trials themselves draw under 0.1 W."""
    with RunningBuilding(building(workshop.fmu(), least_modulation=0.2), STEP) as plant:
        assert drive(plant, [[2000, 1000]] * 2, limit)[1] / STEP == approx(power, abs=0.1)


def test_setting_one_element_of_an_array_keeps_the_other(workshop):
    with RunningBuilding(building(workshop.fmu(version=3)), STEP) as plant:
        drive(plant, [[600, 300]])
        plant.inputs.write({"QReq_flow[2]": 900.0})
        assert plant.advance(None)[1] == approx([600, 900])


@pytest.mark.parametrize("parameters", [{"shortestStep": 1}, {"fixedStep": 1}, {"roundsUpTo": 10}])
def test_an_fmu_that_only_claims_a_variable_step_is_given_a_fixed_one(workshop, parameters):
    check_against_closed_form(building(workshop.fmu(), parameters=parameters), capacity_is_late=True)


@pytest.mark.parametrize("offer", [{}, FIXED_STEP])
def test_the_capacity_curve_follows_the_weather(workshop, offer):
    with RunningBuilding(building(workshop.fmu(offer=offer)), STEP) as plant:
        found = [plant.capacity_at(COLD + celsius, False, {}) for celsius in (-10, 0, 10)]
    assert found == approx([CAPACITY - 500, CAPACITY, CAPACITY + 500])


def test_with_a_fixed_step_the_table_charges_for_the_heat_that_the_building_took(workshop):
    fmu = workshop.fmu(NO_HEAT_PUMP | {"QHea_flow": {}}, offer=FIXED_STEP)
    with RunningBuilding(building(fmu, cop=2, capacity=10_000, parameters={"fixedStep": 1}), STEP) as plant:
        assert drive(plant, [[4000, 4000]])[1] == approx(CAPACITY / 2 * STEP)


@pytest.mark.parametrize("exponent", [1, 3])
def test_with_a_fixed_step_valves_are_measured_on_a_spare_instance(workshop, exponent):
    parameters = {"fixedStep": 1, "exponent": exponent}
    house = controlled(workshop, rooms.VALVE, parameters, fmu={"offer": FIXED_STEP}, substep="10s")
    check_follows(house, watts=CAPACITY * 10 / STEP)


def test_with_a_fixed_step_a_set_point_that_also_cools_does_not_chill_an_idle_zone(workshop):
    fmu = workshop.fmu({"control": THERMOSTATS["control"]}, offer=FIXED_STEP)
    with RunningBuilding(building(fmu, setpoint="TSet", parameters={"law": rooms.REVERSIBLE}), STEP) as plant:
        assert drive(plant, [[0, 0]])[0] == approx(exact(293.15, 0), abs=0.05)


class ByName:
    def decide(self, observation):
        assert observation.outputs["QMax_flow"] == approx(CAPACITY)
        return harness.Action(inputs={"QReq_flow": 900.0 * (observation.index % 2)})


def study(folder, fmu, controllers):
    data_file(folder, days=1, temperature_c=0.0)
    text = f'[data]\nfile = "data.csv"\n[comfort.plain]\ndefault = [20, 24]\n[buildings.rooms]\nfmu = "{fmu}"\n'
    return harness.load(scenario_file(folder, text + 'record = ["QReq_flow", "PEle"]'), controllers=controllers)


@pytest.mark.parametrize("offer", [{}, FIXED_STEP])
def test_named_inputs_in_a_study_are_billed_and_recorded_in_their_own_step(workshop, tmp_path, offer):
    scenario = study(tmp_path, workshop.fmu({"EEle": None, "QCooMax_flow": None}, offer=offer), [ByName()])
    plan = StudyPlan(scenario, expand(scenario), Progress())
    trace = plan.job(plan.planned_runs[0]).simulate([0, 0], stand_in=ByName())
    columns = {channel.name: values for channel, values in trace.channels.items()}
    asked = 900.0 * (np.arange(96) % 2)
    assert trace[ENERGY] == approx(2 * asked / COP * STEP, abs=1e-6)
    assert columns["QReq_flow[1]"] == approx(asked)


@pytest.mark.parametrize("version", [2, 3])
def test_gymnasium(workshop, tmp_path, version):
    pytest.importorskip("gymnasium")
    with harness.make_env(study(tmp_path, workshop.fmu({"EEle": None}, version=version), ["hysteresis"])) as env:
        env.reset()
        for share in (0.25, 0.0, 0.5):
            env.step(np.full(2, share, np.float32))
            assert env.observation.last_power == approx(2 * share * CAPACITY / COP, abs=1e-6)
