"""Compares the simulated house with the real one, on the days that were held back from the fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.calibration.hours import HOURS_A_DAY, Hours, Mask, by_day, hours_of
from harness.calibration.simulation import Simulated
from harness.core.units import Floats, Ints

_MOST_BIAS = 10.0
_MOST_CV_RMSE = 30.0
"""Beyond these percentages, a calibration is poor. They are the usual limits for a simulation of a building."""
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

    def warnings(self) -> list[str]:
        faults = []
        if abs(round(self.bias, 1)) > _MOST_BIAS:
            faults.append(f"its electricity is {abs(self.bias):.1f} % too {'high' if self.bias > 0 else 'low'}")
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


def compared(hours: Hours, clock: Ints, held_back: Mask, simulated: Simulated) -> Comparison:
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
