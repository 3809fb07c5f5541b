"""Compares the simulated house with the real one, on the days that were held back from the fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.calibration.hours import HOURS_A_DAY, Hours, by_day, hours_of
from harness.calibration.simulation import Simulated
from harness.core.units import Bools, Floats, Ints
from harness.study.against_log import misses


@dataclass(frozen=True, eq=False)
class Comparison:
    """The electricity of each day in kWh, and the room's temperature in each hour in °C."""

    dates: pd.DatetimeIndex
    metered: Floats
    simulated: Floats
    logged_room: Floats
    simulated_room: Floats
    held_back: Bools

    @property
    def bias(self) -> float:
        """[%]"""
        return float(100 * (self.simulated[self.held_back].sum() / self.metered[self.held_back].sum() - 1))

    @property
    def daily_cv_rmse(self) -> float:
        """[%]"""
        errors = (self.simulated - self.metered)[self.held_back]
        return float(100 * np.sqrt(np.mean(errors**2)) / self.metered[self.held_back].mean())

    @property
    def room_error(self) -> float:
        """The root mean square of the hourly error. [K]"""
        return float(np.sqrt(np.nanmean((self.simulated_room - self.logged_room)[hours_of(self.held_back)] ** 2)))

    def warnings(self, doubts_units: bool = False) -> list[str]:
        if not (found := misses(self.bias, self.daily_cv_rmse, self.room_error)):
            return []
        cause = "A wrong unit" if doubts_units else "A stove, another heater or a room sensor in the sun"
        return [
            f"The calibration is poor. On the days that were held back, {found}. Take costs and savings as rough. "
            f"{cause} can cause this."
        ]


def compared(hours: Hours, clock: Ints, held_back: Bools, simulated: Simulated) -> Comparison:
    """An hour that the meter lacks is left out of both sides."""
    is_metered = np.isfinite(hours.electricity)

    def energy(hourly: Floats) -> Floats:
        return np.where(hours.complete_days, by_day(np.where(is_metered, hourly, 0)).sum(axis=1) / 1000, np.nan)

    return Comparison(
        dates=pd.to_datetime(clock[HOURS_A_DAY // 2 : len(is_metered) : HOURS_A_DAY], unit="s").normalize(),
        metered=energy(hours.electricity),
        simulated=energy(simulated.electricity),
        logged_room=hours.room,
        simulated_room=simulated.room,
        held_back=held_back,
    )
