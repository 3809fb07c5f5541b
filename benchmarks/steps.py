"""One closed-loop step, against do-mpc and against a bare FMPy loop. Both sides are timed in CPU seconds."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from statistics import median
from time import process_time

import fmpy
import numpy as np

import harness
from benchmarks.measure import Line, agree, ratios
from harness.buildings.home.model import home_model
from harness.buildings.office.model import office_model
from harness.control.mpc import Mpc
from harness.control.protocol import Setup
from harness.core.channels import END_TEMPERATURE, REQUEST
from harness.core.trace import Trace
from harness.core.units import Floats
from harness.devices import cost_of_steps
from harness.plant import RunningBuilding
from harness.scenario.controllers import MpcSettings
from harness.scenario.runs import expand
from harness.study.job import SimulationJob
from harness.study.plan import StudyPlan
from harness.system.progress import Progress

PEER_STEPS = 192
"""do-mpc would need an hour for the nine weeks, so it runs two days of each case."""
_SAME_WATTS = 1.0


def _jobs(**choices: object) -> list[SimulationJob]:
    scenario = harness.load(set={"study.compiler": "embedded"}, **choices)  # type: ignore[arg-type]
    plan = StudyPlan(scenario, expand(scenario), Progress())
    return [plan.job(run) for run in plan.planned_runs]


def _timed(job: SimulationJob) -> tuple[float, Trace]:
    """A whole run over its steps: making the controller and the FMU's instance counts too."""
    began = process_time()
    trace = job.simulate([0, 0])
    return (process_time() - began) / job.steps, trace


def mpc(repeats: int) -> Iterator[Line]:
    """The samples are the default study's four cases."""
    ours = []
    theirs = []
    for job in _jobs(controllers="mpc"):
        theirs.append(_do_mpc(job))
        ours.append(median(_timed(job)[0] for _ in range(repeats)))
    beside = f"{median(theirs) * 1e3:.1f} ms against {median(ours) * 1e3:.3f} ms"
    yield Line("do-mpc's step / our closed-loop MPC step", ratios(theirs, ours), "times", at_least=100, beside=beside)


def home_mpc(repeats: int) -> Iterator[Line]:
    """The samples are the home's two buildings. Ours is timed as the scenario runs it, with its minimum part load.

    The costs are compared without that, which makes the problem continuous, over the first two days.
    """
    from benchmarks.peer_do_mpc_home import DoMpcHome

    ours = []
    theirs = []
    excess = []
    for job in _jobs(scenario="home", controllers="mpc"):
        assert isinstance(job.controller, MpcSettings)
        short = replace(job, steps=PEER_STEPS, building=job.building.with_parameters(yMin=0.0))
        model = home_model(job.building.values)
        setup = Setup(
            zones=job.building.zones,
            step=job.period.step,
            steps=PEER_STEPS,
            model=model,
            devices=job.devices(),
            building_horizon=job.building.horizon,
        )
        peer = DoMpcHome(job.controller, setup)
        costs = [cost_of_steps(short.simulate([0, 0], each), job.conditions, setup.step).sum() for each in (None, peer)]
        excess.append(100 * (costs[0] / costs[1] - 1))
        agree("do-mpc's cost on the home in %", abs(excess[-1]), 1.0)
        theirs.append(peer.seconds / peer.solves)
        ours.append(_timed(job)[0])
    beside = f"{median(theirs) * 1e3:.1f} ms against {median(ours) * 1e3:.2f} ms"
    yield Line("do-mpc's step / ours, on the home", ratios(theirs, ours), "times", at_least=20, beside=beside)
    yield Line("  our cost above do-mpc's", excess, "%")


def _do_mpc(job: SimulationJob) -> float:
    """The time of one `make_step`, without its set-up, the plant, or the extra solves of the minimum part load.

    Many plans cost the same, so two closed loops that are both right part ways. Instead our MPC sees the peer's
    observations, and where the two decide differently, a second do-mpc says what each decision is worth.
    """
    from benchmarks.peer_do_mpc import DoMpc

    building = job.building
    step = job.period.step
    assert isinstance(job.controller, MpcSettings)
    model = office_model(building.values, building.zones)
    setup = Setup(building.zones, step, PEER_STEPS, building.least_modulation, model)
    ours = Mpc(job.controller, setup)
    peer = DoMpc(job.controller, setup)
    judge = DoMpc(job.controller, setup)
    with RunningBuilding(building, step, duration=PEER_STEPS * step) as running:
        master = job.master(running, 0, PEER_STEPS)
        for _ in range(PEER_STEPS):
            seen = master.observe()
            our_heat = ours.decide(seen)
            heat = peer.decide(seen)
            if np.abs(our_heat - heat).max() > _SAME_WATTS:
                agree("do-mpc's plan in EUR", abs(judge.worth(seen, our_heat) - judge.worth(seen, heat)), 0.001)
            master.apply(heat)
    return peer.seconds / peer.solves


def rules(repeats: int) -> Iterator[Line]:
    for job in _jobs(buildings="high", comfort="base", controllers=["hysteresis", "pc", "psc"]):
        ours = []
        theirs = []
        for _ in range(3 * repeats):
            seconds, trace = _timed(job)
            bare, temperatures = _bare_fmpy(job, trace[REQUEST])
            agree("FMPy's temperatures in K", np.abs(temperatures - trace[END_TEMPERATURE]).max(), 1e-6)
            ours.append(seconds)
            theirs.append(bare)
        name = job.controller.kind
        beside = f"{median(ours) * 1e6:.1f} µs against {median(theirs) * 1e6:.1f} µs"
        yield Line(f"closed-loop {name} step / bare FMPy", ratios(ours, theirs), "times", at_most=3, beside=beside)


def _bare_fmpy(job: SimulationJob, requests: Floats) -> tuple[float, Floats]:
    """One set, one step and one get, with the run's heat flows laid out beforehand as lists."""
    description = fmpy.read_model_description(job.building.fmu)
    references = {variable.name: variable.valueReference for variable in description.modelVariables}
    zones = range(1, job.building.zones + 1)
    step = job.period.step
    given = job.conditions.rows(0, job.steps)
    inputs = [references[name] for name in ("TOut", "HGloHor", *(f"QReq_flow[{zone}]" for zone in zones))]
    outputs = [references[name] for name in ("EEle", *(f"TZon[{zone}]" for zone in zones))]
    rows = np.column_stack([given.outdoor_temperature, given.irradiance, requests]).tolist()
    read = []
    folder = fmpy.extract(job.building.fmu)
    try:
        fmu = fmpy.instantiate_fmu(folder, description, "CoSimulation")
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        began = process_time()
        for k, row in enumerate(rows):
            fmu.setReal(inputs, row)
            fmu.doStep(k * step, step)
            read.append(fmu.getReal(outputs))
        seconds = process_time() - began
        fmu.terminate()
        fmu.freeInstance()
    finally:
        shutil.rmtree(folder)
    return seconds / job.steps, np.array(read)[:, 1:]
