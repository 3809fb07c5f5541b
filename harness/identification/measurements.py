"""Identifies a building's model from a table of measurements."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from harness.core.curve import Curve, stated_curve
from harness.core.errors import InputError, RunError
from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Floats
from harness.data.log_sun import substitute_irradiance
from harness.data.sensor_faults import IDLE, peak_of
from harness.identification.fit import MIN_DAYS, SHORTEST_STRETCH, KnownHeatPump, split_off_trials
from harness.identification.heat_pump_curves import knots_over
from harness.identification.identified_model import IdentifiedModel
from harness.identification.log_dataset import GriddedLog
from harness.identification.log_faults import without_faults
from harness.identification.log_fit import fit_log
from harness.scenario.building import BuildingSettings
from harness.scenario.data import DataSettings
from harness.scenario.log import LogSettings
from harness.scenario.site import SiteSettings

_OVERSIZE = 100
"""A heat pump that is this many times larger than the greatest heat in its log has the wrong unit."""
_SHORTEST_MODE = 3 * HOUR
"""The model gets a heating or a cooling mode only if that runs for so long on the fitted days."""


def fit_measurements(
    path: Path,
    building: BuildingSettings | None = None,
    say: Callable[[str], None] = lambda _: None,
    data: DataSettings | None = None,
    site: SiteSettings | None = None,
    log: LogSettings | None = None,
) -> IdentifiedModel:
    """Fit a model of the building and its heat pump to logged data.

    Parameters
    ----------
    path : Path
        A table of temperatures, heat flows and weather, with the columns that docs/identification.md lists.
    building : BuildingSettings, optional
        Supplies the COP and the capacity if the file has no columns from which to find them.
    say : callable, optional
        Receives sentences that say how the columns were read, and which rows were left out.
    data, site : DataSettings, SiteSettings, optional
        Supply a weather file or the location, for a log without irradiance.
    log : LogSettings, optional
        Names columns, and the time zone.

    Returns
    -------
    IdentifiedModel
        The model, with the quality of its fit.
    """
    table = GriddedLog(path, log)
    if table.has("irradiance"):
        irradiance = table.means("irradiance")
        sun_summary = ""
    else:
        irradiance, sun_summary = substitute_irradiance(table.edges, data, site)

    capacities = table.means("capacity") if table.has("capacity") else None
    record, lost = without_faults(table.dataset(irradiance))
    losses = "; ".join(f"{_duration(rows * record.step)} {reason}" for reason, rows in lost.items())
    left_out = f"Left out {losses}." if lost else ""
    for sentence in filter(None, (table.column_summary(), sun_summary, left_out)):
        say(sentence)

    segments = record.segments(SHORTEST_STRETCH)
    days = sum(map(len, segments)) * record.step / DAY
    if days < MIN_DAYS:
        raise InputError(
            f"{path}: {days:.1f} days can be used, and a fit needs {MIN_DAYS}; three weeks are better. "
            f"Only whole days of heating or cooling count, without a gap of more than an hour. {left_out}".rstrip()
        )

    training = split_off_trials(segments)[0]
    fitted_modes = np.concatenate([each.cooling for each in training])
    fitted_heat = np.concatenate([each.heat.sum(axis=1) for each in training])
    is_working = np.where(fitted_modes, -fitted_heat, fitted_heat) > IDLE * peak_of(fitted_heat)

    total = np.where(record.measured, record.heat.sum(axis=1), 0)
    if capacities is not None and np.nanmin(np.abs(capacities), initial=np.inf) > _OVERSIZE * np.abs(total).max():
        say(f"Warning: the capacity is more than {_OVERSIZE} times the greatest heat. Check its column's unit.")

    pumps = {}
    for cooling, prefix in ((False, ""), (True, "cooling_")):
        rows = (record.cooling == cooling) & record.measured
        if np.count_nonzero(is_working & (fitted_modes == cooling)) * record.step < _SHORTEST_MODE:
            continue
        cop, capacity = (stated_curve(getattr(building, prefix + key, None)) for key in ("cop", "capacity"))
        if table.has("power"):
            cop = None
        elif cop is None:
            raise InputError(
                f"{path}: there is no column 'power_w' to fit the COP to. Add the electric power, "
                f"or name a scenario whose one building gives `{prefix}cop`."
            )
        if capacities is not None:
            capacity = _typical(record.outdoor_temperature[rows], np.abs(capacities[rows])) or capacity
        pumps[cooling] = KnownHeatPump(
            capacity or Curve(np.array([ZERO_CELSIUS]), np.abs(total[rows]).max(keepdims=True)), cop
        )
    if not pumps:
        raise InputError(f"{path}: little or no heat flows, so its effect cannot be fitted. Use days with heating.")
    try:
        return fit_log(record, pumps)
    except RunError as error:
        raise InputError(f"{path}: {error}") from None


def _duration(seconds: float) -> str:
    return f"{seconds / DAY:.0f} days" if seconds >= 2 * DAY else f"{seconds / HOUR:.3g} h"


def _typical(outdoor_temperature: Floats, values: Floats) -> Curve | None:
    """A curve over the outdoor temperature, through the mean value and mean temperature of each temperature bin."""
    known = np.isfinite(values)
    if not known.any():
        return None
    at = outdoor_temperature[known]
    values = values[known]
    bins = np.digitize(at, knots_over(at))
    return Curve(*np.array([(at[bins == each].mean(), values[bins == each].mean()) for each in np.unique(bins)]).T)
