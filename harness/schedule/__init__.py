"""Combines the data with a scenario's comfort bands, tariff, power limits and seasons into a run's conditions."""

import numpy as np

from harness.core.conditions import Conditions
from harness.core.errors import placed
from harness.data import DataTable
from harness.scenario.settings import Settings
from harness.schedule.bands import bands
from harness.schedule.calendar import Timetable
from harness.schedule.tariff import check_size, power_limit, price, signal


def conditions(table: DataTable, settings: Settings, schedule: str, zones: int) -> Conditions:
    """The conditions at each step of `table`, for a building with `zones` zones and the named comfort `schedule`."""
    comfort = settings.comfort[schedule]
    timetable = Timetable(table.clock, settings.calendar.holidays)
    check_size(settings.tariff, settings.tariff.currency or table.currency)
    paid = price(table.price, settings.tariff, timetable)
    with placed(f"comfort.{schedule}"):
        lower, upper, level, people = bands(comfort, zones, table, timetable)
    return Conditions(
        time=table.time,
        clock=table.clock,
        outdoor_temperature=table.outdoor_temperature,
        irradiance=table.irradiance,
        price=paid,
        signal=signal(paid, table.carbon, settings.signal),
        lower=lower,
        upper=upper,
        level=level,
        cooling=timetable.on_dates(settings.calendar.cooling),
        power_limit=power_limit(settings.power_limits, timetable),
        carbon=table.carbon,
        gains=np.multiply(people, comfort.gain_per_person, dtype=float) if comfort.gain_per_person else None,
        columns=table.columns,
    )
