"""Runs the calibrated FMU at the logged room temperatures, and compares its electricity with the meter's."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from harness.calibration.hours import Hours, Mask, by_day, hours_of
from harness.core.errors import RunError
from harness.core.units import Floats, Ints
from harness.scenario.settings import Period
from harness.scenario.loading import load
from harness.study.runner import run_study
from harness.system.progress import Progress

_MOST_BIAS = 10.0
_MOST_CV_RMSE = 30.0
"""ASHRAE Guideline 14 accepts a simulation of hourly data up to these percentages. It has none for daily data."""
_MOST_ROOM_ERROR = 1.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """The electricity of each day in kWh, and the room's temperature in each hour in °C."""

    dates: pd.DatetimeIndex
    metered: Floats
    simulated: Floats
    logged_room: Floats
    simulated_room: Floats
    held_back: Mask
    judged: Mask
    """The held-back heating days. In summer, the hours of hot water are chance, and the rooms' temperature is free."""

    @property
    def bias(self) -> float:
        """[%]"""
        return float(100 * (self.simulated[self.judged].sum() / self.metered[self.judged].sum() - 1))

    @property
    def daily_cv_rmse(self) -> float:
        """[%]"""
        errors = (self.simulated - self.metered)[self.judged]
        return float(100 * np.sqrt(np.mean(errors**2)) / self.metered[self.judged].mean())

    @property
    def room_error(self) -> float:
        """The root mean square of the hourly error. [K]"""
        return float(np.sqrt(np.nanmean((self.simulated_room - self.logged_room)[hours_of(self.judged)] ** 2)))

    def warnings(self) -> list[str]:
        faults = []
        if abs(self.bias) > _MOST_BIAS:
            faults.append(f"its electricity is {abs(self.bias):.0f} % too {'high' if self.bias > 0 else 'low'}")
        if self.daily_cv_rmse > _MOST_CV_RMSE:
            faults.append(f"a day's electricity is typically off by {self.daily_cv_rmse:.0f} %")
        if self.room_error > _MOST_ROOM_ERROR:
            faults.append(f"its rooms are typically {self.room_error:.1f} K from the logged temperature")
        if not faults:
            return []
        return [
            f"The calibration is poor. On the days that were held back, {', and '.join(faults)}. Take costs and "
            "savings as rough. A stove, another heater or a room sensor in the sun can cause this."
        ]


def simulate(text: str, period: Period, time: Ints, progress: Progress) -> tuple[Floats, Floats]:
    """The electric power in W and the room temperature in °C of `as-logged`, in the hours that begin at `time`."""
    with tempfile.TemporaryDirectory(prefix="harness-") as folder:
        file = Path(folder) / "house.toml"
        file.write_text(text, encoding="utf-8")
        scenario = load(file, controllers="as-logged", start=period.start, days=period.days)
        results = run_study(scenario, None, progress, jobs=1)
    if results.failures:
        raise RunError(f"The calibrated house could not be simulated: {next(iter(results.failures.values()))}")

    series = results.series(results.record["runs"][0]["id"])
    hour = np.searchsorted(time, pd.DatetimeIndex(series.index).as_unit("s").astype("int64"), side="right") - 1
    room = series.filter(regex=r"^temperature_\d+_c$").mean(axis=1)
    room = (room + room.shift(-1).fillna(room)) / 2  # The series has it at the start of each step.
    power, temperature = (each.groupby(hour).mean().reindex(range(len(time))) for each in (series["power_w"], room))
    return power.to_numpy(), temperature.to_numpy()


def compared(hours: Hours, clock: Ints, held_back: Mask, power: Floats, room: Floats) -> Comparison:
    """An hour that the meter lacks is left out of both sides."""
    is_metered = np.isfinite(hours.electricity)

    def energy(hourly: Floats) -> Floats:
        total = by_day(np.where(is_metered, hourly[: len(is_metered)], 0)).sum(axis=1) / 1000
        return np.where(hours.complete_days, total, np.nan)

    return Comparison(
        dates=pd.to_datetime(by_day(clock[: len(is_metered)])[:, 12], unit="s").normalize(),
        metered=energy(hours.electricity),
        simulated=energy(power),
        logged_room=hours.room,
        simulated_room=room[: len(is_metered)],
        held_back=held_back,
        judged=held_back & hours.heating_days,
    )
