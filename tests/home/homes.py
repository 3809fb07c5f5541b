"""Sets up homes and sites as a user does, and runs them in this process."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import harness
from harness.core.trace import Trace
from harness.devices import Episode, Site, devices_of
from harness.plant import RunningBuilding
from harness.scenario.runs import expand
from harness.scenario.site import SiteSettings
from harness.study.kpis import KpiCalculator
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.support import KELVIN, conditions, write


def loaded(changes=(), scenario="home", **choices):
    choices = {"buildings": "floor", "controllers": "hysteresis", "days": 1} | choices
    return harness.load(scenario, set={"study.compiler": "embedded"} | dict(changes), **choices)


def job_of(changes=(), scenario="home", **choices):
    scenario = loaded(changes, scenario, **choices)
    plan = StudyPlan(scenario, expand(scenario), Progress())
    return plan.job(plan.planned_runs[0])


def simulated(changes=(), scenario="home", **choices):
    """The run's channels by name, its KPIs, and its conditions."""
    job = job_of(changes, scenario, **choices)
    trace = job.simulate([0, 0])
    kpis = KpiCalculator(trace, job.conditions, job.period.step, job.devices()).total()
    by_name = {channel.name: values for channel, values in trace.channels.items()}
    return by_name, kpis, job.conditions.rows(0, job.steps)


def site_of(household, pv, battery, step, **limits):
    """The trace and the site of a household and PV with these powers in W, and of a battery with this table."""
    given = replace(
        conditions(len(household), step=step),
        loads={"household_power": np.array(household, float)},
        generation={"pv_power": np.array(pv, float)},
        **limits,
    )
    settings = SiteSettings.model_validate({"household": {}, "pv": {}, "battery": battery})
    trace = Trace(len(given))
    return trace, Site(devices_of(settings, roles=()), Episode(None, given, step, trace))


def cop_and_capacity(building, outdoor, supply):
    """Heats a tank that is too large to warm up, through a coil that needs exactly this supply."""
    with RunningBuilding(building.with_parameters(VTan=1e4, TTan_start=KELVIN + supply - 5, GTan=600), 900) as plant:
        _, capacity = plant.sense(KELVIN + outdoor, 0)
        plant.serve_first("tank_heat_flow", 3000)
        return 3000 * 900 / plant.advance(np.zeros(3))[0], capacity


def home(**keys):
    return {f"buildings.floor.home.{key}": value for key, value in keys.items()}


def data_file(folder, days=2, name="data.csv", minutes=15, weather=True, **columns):
    """A table in UTC from 8 January 2024 on. A column is a number, or values that repeat."""
    rows = days * 1440 // minutes
    times = np.datetime64("2024-01-08T00:00") + np.arange(rows) * minutes
    usual = {"price_per_kwh": 0.1, "temperature_c": 2.0, "irradiance_w_m2": 0.0} if weather else {}
    cells = {heading: np.resize(values, rows) for heading, values in (usual | columns).items()}
    lines = [",".join([f"{time}:00Z", *map(str, row)]) for time, *row in zip(times, *cells.values(), strict=True)]
    return write(folder, name, "\n".join([",".join(["time", *cells]), *lines, ""]))


COTTAGE = {
    **{"file": Path(__file__).parent / "Cottage.mo", "capacity": 6000},
    **{"outdoor_temperature": "weather", "heat_flow": "heating", "zone_temperature": "room", "energy": "meter"},
    **{"tank_heat_flow": "charging", "hot_water": "taps", "tank_temperature": "boiler", "tank_energy": "heatMeter"},
}
"""The table of a user's own building with a tank."""
