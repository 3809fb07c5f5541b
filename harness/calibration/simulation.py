"""Runs a calibrated scenario's FMU under `as-logged`, on chosen days of the log."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from harness.calibration.hours import Hours, hours_of, interpolated
from harness.core.errors import RunError
from harness.core.units import Bools, Floats
from harness.scenario.loading import load
from harness.study.runner import run_study
from harness.system.progress import Progress

_RUN_IN_DAYS = 2
"""So many days before each chosen one are simulated too, for the house to forget how it began."""


class Simulated(NamedTuple):
    """The mean in each hour of the log, in W and °C. It is NaN outside the chosen days."""

    electricity: Floats
    heat: Floats
    room: Floats


def simulate(scenario: str, hours: Hours, days: Bools, progress: Progress) -> Simulated:
    """The days are joined into one shorter log, which has only the weather and the room temperature."""
    with_run_in = binary_dilation(days, [True] * (_RUN_IN_DAYS + 1) + [False] * _RUN_IN_DAYS)
    rows = np.flatnonzero(hours_of(with_run_in))
    columns = {"outdoor_temperature_c": hours.outdoor, "room_temperature_c": hours.room, "irradiance_w_m2": hours.sun}
    time = pd.date_range("2001-01-01", periods=len(rows), freq="h", tz="UTC", name="time")

    with tempfile.TemporaryDirectory(prefix="harness-") as folder:
        log, file = Path(folder) / "log.csv", Path(folder) / "house.toml"
        pd.DataFrame({name: interpolated(each)[rows].round(3) for name, each in columns.items()}, index=time).to_csv(
            log
        )
        file.write_text(scenario, encoding="utf-8")
        loaded = load(file, controllers="as-logged", set={"log": {"file": str(log)}})
        results = run_study(loaded, None, _Quiet(progress), jobs=1)
    if results.failures:
        raise RunError(f"The calibrated house could not be simulated: {next(iter(results.failures.values()))}")

    series = results.series(results.record["runs"][0]["id"])
    room = series.filter(regex=r"^temperature_\d+_c$").mean(axis=1)
    room = (room + room.shift(-1).fillna(room)) / 2  # The series has it at the start of each step.
    heat = series.filter(items=["room_heat_w", "tank_heat_w"]).sum(axis=1)

    def in_place(values: "pd.Series[float]") -> Floats:
        hourly = np.full(len(hours.room), np.nan)
        hourly[rows] = values.resample("h").mean().reindex(time)
        return np.where(hours_of(days), hourly, np.nan)

    return Simulated(in_place(series["power_w"]), in_place(heat), in_place(room))


class _Quiet(Progress):
    """Shows only what is going on. The run's notes are on the joined log and on prices, which do not count."""

    def __init__(self, shown: Progress) -> None:
        self._shown = shown

    def warn(self, line: str) -> None:
        self.say(line)

    def begin(self, activity: str, total: int | None = None) -> None:
        self._shown.begin(f"Simulating the house: {activity[0].lower()}{activity[1:]}")
