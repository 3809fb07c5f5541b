"""Results folders with chosen outcomes, scored and written by the study's own code, without simulating anything."""

import json
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib.figure import Figure

from harness.core import channels
from harness.core.channels import Channel
from harness.devices import battery as batteries
from harness.devices import device_classes
from harness.devices import household as households
from harness.devices import pv as pvs
from harness.devices import tank as tanks
from harness.report.drawing import Frame
from harness.study import series, tables
from harness.study.kpis import KpiCalculator
from harness.study.results import Results
from tests.support import KELVIN, conditions, trace_from


@dataclass
class Made:
    """A run. `celsius` and `watts` are constants or arrays. The band is 20 to 24 °C, and a kWh costs 0.2."""

    controller: str
    watts: object = 1000.0
    celsius: object = 22.0
    building: str = "house"
    comfort: str = "day"
    role: str = "controller"
    point: int = 1
    varied: dict = field(default_factory=dict)
    error: str | None = None
    pending: bool = False
    warnings: tuple = ()
    cooling: bool = False
    recorded: tuple = ()
    """The name, unit and values of each recorded variable."""
    devices: dict = field(default_factory=dict)
    """The values of the tank's and the site's channels, in SI."""
    totals: dict = field(default_factory=dict)
    """Further KPIs of the whole period."""


def with_tank(controller, watts=1000.0, tank=50.0, **others):
    """The tank is at `tank` °C in a band of 45 to 60 °C, and takes as much heat as the heat pump takes power."""
    devices = {tanks.TEMPERATURE: tank + KELVIN, tanks.REQUEST: watts, tanks.HEAT: watts}
    devices[tanks.DISCOMFORT] = np.abs(tank - np.clip(tank, 45, 60))
    return Made(controller, watts, devices=devices, **others)


def with_site(controller, watts=1000.0, pv=0.0, household=0.0, battery=0.0, curtailed=0.0, **others):
    """A run with a site. The powers are in W."""
    devices = {
        pvs.POWER: pv,
        households.POWER: household,
        batteries.POWER: battery,
        batteries.CYCLES: 0,
        pvs.CURTAILED: curtailed,
        channels.CONSUMPTION: watts + household,
        channels.GRID_POWER: watts + household + battery - pv,
    }
    return Made(controller, watts, devices=devices, **others)


def home(hours=168):
    """A kWh sold earns 0.1."""
    return conditions(hours, 1, 3600, feed_in_price=np.full(hours, 0.1))


def trace_of(run, steps, zones, step):
    temperature = np.broadcast_to(np.asarray(run.celsius, float) + KELVIN, (steps, zones))
    watts = np.broadcast_to(np.asarray(run.watts, float), steps)
    heat = np.outer(watts, np.full(zones, (-3 if run.cooling else 3) / zones))
    return trace_from(temperature, temperature, heat, heat, np.full(steps, 1e4), watts * step, np.zeros(steps))


def folder(path, runs, given=None, kind="csv", currency="EUR", **record):
    given = conditions(steps=7 * 24, step=3600) if given is None else given
    steps, zones = given.lower.shape
    step = int(given.time[1] - given.time[0])
    (path / "series").mkdir(parents=True)
    listed = []
    finished = {}
    for number, run in enumerate(runs):
        name = f"run{number}"
        done = not (run.error or run.pending)
        file = f"series/{name}.{kind}" if done and kind != "none" else None
        if done:
            trace = trace_of(run, steps, zones, step)
            for title, unit, values in run.recorded:
                trace.add(Channel(title, unit, title, title, is_mean=False, is_si=False))[:] = values
            for channel, values in run.devices.items():
                trace.add(channel)[:] = values
            kpis = KpiCalculator(trace, given, step, device_classes().values())
            finished[name] = {"total": kpis.total() | run.totals, "weeks": kpis.weeks()}
        if file:
            (path / file).write_bytes(series.encode(trace, given, step, kind))
        status = "done" if done else "failed" if run.error else "pending"
        copied = ("building", "comfort", "controller", "role", "point", "varied", "error", "warnings")
        listed.append(
            {key: getattr(run, key) for key in copied}
            | {"id": name, "kind": run.controller, "zones": zones, "fmu": 0, "data": 0, "currency": currency}
            | {"status": status, "series": file, "log": None}
            | ({"signals": series.describe(trace)} if run.recorded or run.devices else {})
        )
    dates = np.unique(given.clock // 86400).astype("datetime64[D]")
    document = {
        "format": 1,
        "name": "study",
        "written": "2024-01-01T00:00:00+00:00",
        "versions": {"harness": "0"},
        "platform": "Linux",
        "synthetic": False,
        "baseline": "hysteresis",
        "varied": list(runs[0].varied),
        "notes": [],
        "fmus": [{"model": "House", "compiler": "embedded", "compiler_version": "", "sha256": "0", "warnings": []}],
        "data": [{"start": str(dates[0]), "days": len(dates), "step_s": step, "timezone": None, "summary": []}],
        "sha256": {},
        "models": [],
        "scenario": {},
        "runs": listed,
    } | record
    summary = tables.to_csv(tables.summary(listed, finished, document["baseline"]), tables.KPI_HEAD[:3])
    (path / "summary.csv").write_text(summary, encoding="utf-8")
    (path / "kpis.csv").write_text(tables.to_csv(tables.weekly(listed, finished), tables.KPI_HEAD), encoding="utf-8")
    (path / "run.json").write_text(json.dumps(document), encoding="utf-8")
    return Results(path)


def drawn(panel):
    """The axes of a chart's panel, to read back what they show."""
    figure = Figure((panel.width, panel.height))
    panel.draw(Frame(figure, 0, 0))
    return figure.axes


def berlin(first_day, days, zones=1, **columns):
    """Hours from local midnight, with the clock as the standard library has it."""
    start = datetime.fromisoformat(first_day).replace(tzinfo=ZoneInfo("Europe/Berlin"))
    time = np.arange(int(start.timestamp()), int((start + timedelta(days)).timestamp()), 3600)
    clock = time + [int(datetime.fromtimestamp(each, start.tzinfo).utcoffset().total_seconds()) for each in time]
    return conditions(len(time), zones, 3600, time=time, clock=clock, **columns)
