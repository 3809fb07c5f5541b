"""Chooses the simulation that a reference trajectory is compared with, and measures the differences."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from harness.core import time_zones
from harness.core.check import Check, Criterion, percent
from harness.core.errors import InputError
from harness.core.units import DAY, Floats
from harness.scenario.settings import MAX_DAYS
from harness.study.executor import Executor
from harness.study.identified_models import models_for
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from harness.validation.excitation import draft_excitation
from harness.validation.reference import replay, trajectory
from harness.validation.reference.replay import SimulatedTrajectory
from harness.validation.subjects import BuildingUnderTest
from harness.validation.testbed import ValidationTask

_ADVICE = "For measurements, or a tool with a coarse solver, give a wider --tolerance."
LARGEST = Criterion("reference.largest_error", "Reference: largest error", "K", advice=_ADVICE)
RMSE = Criterion("reference.rmse", "Reference: RMSE", "K")
MASS = Criterion("reference.mass", "Reference: largest error of the masses", "K")
ENERGY = Criterion("reference.energy", "Reference: electric energy", "%")


@dataclass(frozen=True)
class Tolerance:
    """The largest accepted error of temperatures in K, and of the electric energy in %."""

    kelvin: float = 0.01
    percent: float = 1.0

    @classmethod
    def parse(cls, texts: list[str]) -> Self:
        given = {}
        for text in texts:
            found = re.fullmatch(r"(\d*\.?\d+(?:e-?\d{1,2})?)\s*(k|%)?", text.strip().lower())
            if not found or not 0 < float(found[1]) < math.inf:
                raise InputError(f"--tolerance {text}: write it like 0.5K for temperatures, or 5% for energy.")
            given["percent" if found[2] == "%" else "kelvin"] = float(found[1])
        return cls(**given)


class ReferenceComparison:
    """The comparison of one building with a reference file.

    The constructor reads the file and the data, and raises InputError for a fault in them. `run` then simulates.
    """

    def __init__(self, path: Path, tolerance: Tolerance, plan: StudyPlan, subjects: list[BuildingUnderTest]) -> None:
        if len(subjects) > 1:
            names = {subject.runs[0].building for subject in subjects}
            raise InputError(
                f"--reference {path}: a trajectory belongs to one building, and the scenario has "
                f"{', '.join(subject.label for subject in subjects)}. "
                f"Choose with {'--building' if len(names) > 1 else '--controller or --comfort'}."
            )
        self._path = path
        self._tolerance = tolerance
        self._subject = subjects[0]
        self._scenario = plan.scenario
        self._planned = self._subject.planned_runs[0]
        table = plan.boundary.table(self._planned.run, self._planned.building)
        self._zone = table.timezone
        self._origin = int(table.time[0])
        log = plan.scenario.settings.log
        self._wanted = wanted = trajectory.load(path, self._planned.building, self._zone, self._origin, log)
        span = wanted.time[-1] - wanted.time[0]
        if not table.step <= span <= MAX_DAYS * DAY:
            raise InputError(
                f"{path}: it covers {span:g} s, {'less than one step' if span < table.step else 'too long a time'}. "
                "If its time is not in seconds, say so in the heading, as in `time [h]`."
            )
        if not wanted.control and len(self._subject.planned_runs) > 1:
            raise InputError(
                f"{path}: it has no heat flow for each zone to replay, so it is compared with a controller's run. "
                f"Choose one with --controller and --comfort. {wanted.column_summary}"
            )
        self._plan = self._covering() if self._needs_data() else None

    def _needs_data(self) -> bool:
        """Whether the simulation needs anything from the scenario's data that the file does not have."""
        building = self._planned.building
        run = self._planned.run
        quantities = self._wanted.quantities
        lacks = any(getattr(building.mapping, each) for each in {"outdoor_temperature", "irradiance"} - set(quantities))
        has_gains = run.comfort_settings.gain_per_person and "gains" not in quantities
        return bool(lacks or has_gains or building.columns or run.settings.power_limits or not self._wanted.control)

    def _covering(self) -> StudyPlan:
        """A plan for the scenario's run over the days of the file, instead of the scenario's own period."""
        time = self._wanted.time
        run = self._planned.run
        first, last = (time_zones.day_of(math.floor(each), self._zone) for each in (time[0], time[-1] - 1))
        period = run.settings.period.model_copy(update={"start": time_zones.as_date(first), "days": last - first + 1})
        run = replace(run, settings=run.settings.model_copy(update={"period": period}))
        try:
            return StudyPlan(self._scenario, [run], Progress(), driven_by_name=False)
        except InputError as error:
            days = f"{period.start} to {time_zones.as_date(last)}"
            raise InputError(f"{self._path} needs data from {days}. {error}") from None

    def _replay(self) -> tuple[ValidationTask, str]:
        """The task that applies the file's inputs to the building, and a sentence that says so."""
        wanted = self._wanted
        building = self._planned.building
        period = self._planned.run.settings.period
        given = self._plan.job(self._plan.planned_runs[0]).conditions if self._plan else None
        edges = replay.grid(wanted, period.step, self._origin)
        excitation = replay.excitation_from(wanted, edges, building, given)
        source = "its own weather"
        if self._plan and "outdoor_temperature" not in wanted.quantities:
            source = "synthetic weather (no --data)" if self._plan.data[0]["synthetic"] else "the data's weather"
        told = f"Its inputs were replayed with {source}."
        if wanted.control in ("fraction", "setpoint"):
            return ValidationTask(building, excitation, period.step, partial(replay.with_controls, edges)), told
        restarts = list(range(0, len(excitation), round(period.restart / excitation.hold))) if period.restart else [0]
        limits = np.full(len(excitation), np.inf)
        if given:
            limits = given.power_limit[np.searchsorted(given.time, edges[:-1], "right") - 1]
        simulate = partial(replay.with_heat, edges, restarts, limits)
        return ValidationTask(building, excitation, period.step, simulate, len(restarts)), told

    def _controlled(self, workers: Executor, progress: Progress) -> tuple[ValidationTask | None, str]:
        """The task that runs the scenario's controller, and a sentence that says so; or None and the reason."""
        assert self._plan
        planned = self._plan.planned_runs[0]
        (identification,) = models_for(self._plan, [planned], workers, progress)
        if identification.failure:
            return None, str(identification.failure.error)
        job = self._plan.job(planned, identification.model)
        excitation = draft_excitation(job.building, job.conditions, 1, job.period.step)
        simulate = partial(replay.with_controller, job)
        task = ValidationTask(job.building, excitation, job.period.step, simulate, len(job.episodes()))
        kind = "synthetic" if self._plan.data[0]["synthetic"] else "the scenario's"
        return task, f"It has no heat flows, so it was compared with a run of {planned.run.controller} on {kind} data."

    def run(self, workers: Executor, progress: Progress) -> bytes | None:
        """Simulate, add the checks to those of the building, and return the plot as PNG, or None after a failure."""
        task, told = self._replay() if self._wanted.control else self._controlled(workers, progress)
        progress.begin("Comparing with the reference")
        largest, rmse, mass = (replace(each, most=self._tolerance.kelvin) for each in (LARGEST, RMSE, MASS))
        answer = next(workers.map([(None, task)]))[1] if task else None
        if answer is None or answer.error:
            cause = (answer.error or "") if answer else told
            self._subject.checks += [largest.unmeasured(cause), rmse.unmeasured(cause)]
            return None
        simulated = answer.result
        wanted = self._wanted
        checks = self._subject.checks
        ours = self._at_the_rows(simulated.time, simulated.temperature)
        errors = ours - wanted.quantities["zone_temperature"]
        checks.append(largest.measured(np.nanmax(abs(errors)), self._where(errors), f"{told} {wanted.column_summary}"))
        checks.append(rmse.measured(np.sqrt(np.nanmean(errors**2))))
        if simulated.mass is not None and np.isfinite(wanted.quantities.get("mass_temperature", np.nan)).any():
            masses = self._at_the_rows(simulated.time, simulated.mass) - wanted.quantities["mass_temperature"]
            checks.append(mass.measured(np.nanmax(abs(masses)), self._where(masses)))
        powers = self._powers(simulated)
        if powers is not None:
            checks.append(self._energy(*powers))
        from harness.validation.reference.plot import draw

        synthetic = bool(self._plan and self._plan.data[0]["synthetic"] and "synthetic" in told)
        title = f"{self._subject.label} against {self._path.name}"
        return draw(title, wanted, ours, powers, time_zones.format_time(int(wanted.time[0]), self._zone), synthetic)

    def _at_the_rows(self, time: Floats, simulated: Floats) -> Floats:
        return np.transpose([np.interp(self._wanted.time, time, zone) for zone in simulated.T])

    def _where(self, errors: Floats) -> str:
        row, zone = divmod(int(np.nanargmax(abs(errors))), errors.shape[1])
        found = f"Largest in zone {zone + 1} at {time_zones.format_time(int(self._wanted.time[row]), self._zone)}."
        if (start := np.nan_to_num(abs(errors[0])).max()) > self._tolerance.kelvin:
            found += f" They start {start:.3g} K apart: set the model's start temperature."
        return found

    def _powers(self, simulated: SimulatedTrajectory) -> tuple[Floats, Floats] | None:
        """The simulated and the reference electric power in W, as means from each row to the next, if both exist."""
        time = self._wanted.time
        quantities = self._wanted.quantities
        if simulated.energy is None or not {"power", "energy"} & set(quantities):
            return None
        ours = np.diff(np.interp(time, simulated.time, np.append(0, np.cumsum(simulated.energy)))) / np.diff(time)
        if "energy" in quantities:
            meter = quantities["energy"].sum(axis=1)
            # A column that ever decreases is not a cumulative meter, but the energy used in each row.
            theirs = (meter[:-1] if (np.diff(meter) < 0).any() else np.diff(meter)) / np.diff(time)
        else:
            theirs = quantities["power"][:-1].sum(axis=1)
        return (ours, theirs) if np.isfinite(theirs).any() else None

    def _energy(self, ours: Floats, theirs: Floats) -> Check:
        criterion = replace(ENERGY, most=self._tolerance.percent)
        known = np.isfinite(theirs)
        error = (ours - theirs)[known]
        lengths = np.diff(self._wanted.time)[known]
        whole = abs(theirs[known]) @ lengths or abs(ours[known]) @ lengths
        if not whole:
            return criterion.skipped("Neither the file nor the building uses any electricity.")
        remark = f"Power: largest error {abs(error).max():.3g} W, RMSE {np.sqrt(np.mean(error**2)):.3g} W."
        return criterion.measured(percent(abs(error @ lengths), whole), remark=remark)
