"""Identifies a building's model from a table of measurements."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.curve import Curve, stated_curve
from harness.data.reader import open_table
from harness.data.series import IntervalSeries
from harness.data.timeline import to_timeline
from harness.errors import InputError, RunError, suggest
from harness.file_errors import count, quoted
from harness.identification.columns import recognise, standard_unit
from harness.identification.dataset import Dataset
from harness.identification.fit import MIN_DAYS, SHORTEST_STRETCH, KnownHeatPump, split_off_trials
from harness.identification.heat_pump_curves import knots_over
from harness.identification.identified_model import IdentifiedModel
from harness.identification.log_faults import IDLE, cooling_rows, peak_of, without_faults
from harness.identification.log_fit import fit_log
from harness.identification.log_sun import substitute_irradiance
from harness.physical_units import POWER, TEMPERATURE, unit_named
from harness.scenario.building import BuildingSettings
from harness.scenario.data import DataSettings, DataSource
from harness.scenario.site import SiteSettings
from harness.units import DAY, HOUR, ZERO_CELSIUS, Floats

_FINEST_STEP, _LONGEST_GAP = 900, HOUR
_SHORTEST_MODE = 3 * HOUR
"""The model gets a heating or a cooling mode only if that runs for so long on the fitted days."""
_MAX_DAYS = 3660
_MIN_WATTS = 50
"""A power with no unit that stays below this is more likely in kW."""
_RANGES = {"outdoor_temperature_c": (-90, 70), "irradiance_w_m2": (-50, 2000), r"temperature_\d+_c": (-30, 60)}
_RARE = 0.01
"""Values outside these ranges are a sensor's error codes up to this share of a column, and beyond it a wrong unit."""
_PER_ZONE = re.compile(r"temperature_(\d+)_c|(?:heat|request|gains)_(\d+)_w")


def fit_measurements(
    path: Path,
    building: BuildingSettings | None = None,
    say: Callable[[str], None] = lambda _: None,
    data: DataSettings | None = None,
    site: SiteSettings | None = None,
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

    Returns
    -------
    IdentifiedModel
        The model, with the quality of its fit.
    """
    table = _MeasurementTable(path)
    if "irradiance_w_m2" in table.names:
        irradiance = table.means("irradiance_w_m2")
        sun_summary = ""
    else:
        irradiance, sun_summary = substitute_irradiance(table.edges, data, site)

    capacities = table.means("capacity_w") if "capacity_w" in table.names else None
    record, lost = without_faults(table.record(irradiance))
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
    pumps = {}
    for cooling, prefix in ((False, ""), (True, "cooling_")):
        rows = (record.cooling == cooling) & record.measured
        if np.count_nonzero(is_working & (fitted_modes == cooling)) * record.step < _SHORTEST_MODE:
            continue
        cop, capacity = (stated_curve(getattr(building, prefix + key, None)) for key in ("cop", "capacity"))
        if "power_w" in table.names:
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
    at, values = outdoor_temperature[known], values[known]
    bins = np.digitize(at, knots_over(at))
    return Curve(*np.array([(at[bins == each].mean(), values[bins == each].mean()) for each in np.unique(bins)]).T)


class _MeasurementTable:
    """The measurements on a regular grid. Gaps of up to an hour are filled, and longer ones are NaN."""

    def __init__(self, path: Path) -> None:
        self._file = open_table(DataSource(file=path, format="plain", typical=False), None, lambda _: None)[0]
        self._columns = recognise(self._file.sheet.names, self._file.origin)
        self.names = list(self._columns)
        self._guesses: dict[str, str] = {}
        self._impossible: dict[str, int] = {}
        self._timeline = line = to_timeline(self._file.times, self._file.times.zone)
        spacing = int(np.median(line.end - line.start))
        if spacing > HOUR:
            raise self._file.origin.fault(f"the rows are {spacing / HOUR:g} hours apart", "A fit needs one row an hour")
        if line.end[-1] - line.start[0] > _MAX_DAYS * DAY:
            raise self._file.origin.fault("the rows span more than ten years", "Check the first and last dates")
        self._step = max(1, _FINEST_STEP // spacing) * spacing
        self.edges = np.arange(line.start[0], max(line.end[-1], line.start[0] + self._step) + 1, self._step)

    def record(self, irradiance: Floats) -> Dataset:
        numbers = [int(found[1] or found[2]) for name in self.names if (found := _PER_ZONE.fullmatch(name))]
        if 0 in numbers:
            raise self._file.origin.fault("a column is for zone 0", "Number the zones from 1")
        zones = max(numbers, default=1)
        temperature = np.column_stack([self._readings(f"temperature_{zone + 1}_c") for zone in range(zones)])
        delivered, request, gains = (self._by_zone(kind, zones) for kind in ("heat", "request", "gains"))
        shared = delivered is None and request is None
        if shared:
            if "heat_w" not in self.names:
                advice = "Add heat_1_w and so on for each zone, or heat_w for all together"
                raise self._file.origin.fault("no column gives the heat", advice)
            delivered = np.repeat(self.means("heat_w")[:, None] / zones, zones, axis=1)
        request = delivered if request is None else request
        assert request is not None
        total = request.sum(axis=1)
        return Dataset(
            self._step,
            temperature + ZERO_CELSIUS,
            request,
            self.means("outdoor_temperature_c") + ZERO_CELSIUS,
            irradiance,
            self.means("power_w") if "power_w" in self.names else np.full(len(total), np.nan),
            cooling_rows(total, self._step),
            delivered,
            gains,
            shared and zones > 1,
        )

    def column_summary(self) -> str:
        """A sentence that says how the columns were read. It is empty if all have their standard names."""
        used = {column.place for column in self._columns.values()} | set(self._file.times.columns)
        ignored = [quoted(name) for place, name in enumerate(self._file.sheet.names) if name and place not in used]
        told = f"Read {', '.join(self._guesses.values())}." + (f" Ignored {', '.join(ignored)}." if ignored else "")
        skipped = [
            f"Skipped {count(number, 'impossible value')} under {quoted(heading)}."
            for heading, number in self._impossible.items()
            if number
        ]
        return " ".join([told, *skipped] if self._guesses else skipped)

    def _by_zone(self, kind: str, zones: int) -> Floats | None:
        names = [f"{kind}_{zone + 1}_w" for zone in range(zones)]
        return np.column_stack([self.means(name) for name in names]) if set(names) & set(self.names) else None

    def _series(self, name: str) -> IntervalSeries:
        origin = self._file.origin
        if name not in self.names:
            advice = f"{suggest(name, self._file.sheet.names)} docs/identification.md lists the columns"
            raise origin.fault(f"there is no column {quoted(name)}", advice.replace("Did you mean", "Is that"))
        heading, values = self._columns[name].heading, self._values(name)
        low, high = next((ends for each, ends in _RANGES.items() if re.fullmatch(each, name)), (-1e10, 1e10))
        wrong = (values < low) | (values > high)
        if wrong.sum() <= _RARE * np.isfinite(values).sum():
            self._impossible[heading] = int(wrong.sum())
            values = np.where(wrong, np.nan, values)
        else:
            cause = f"{values[wrong][0]:g} under {quoted(heading)} is not between {low:g} and {high:g}"
            cause += "" if heading == name else f" {standard_unit(name).name}"
            advice = "Check the unit, or empty the cell if it marks a missing value"
            raise origin.fault(cause, advice, line=int(self._file.sheet.lines[wrong.argmax()]))
        if np.isnan(values).all():
            raise origin.fault(f"the column {quoted(heading)} is empty", "Fill it in")
        return replace(self._file.series(heading, values, self._timeline)[0], shape="energy")

    def _values(self, name: str) -> Floats:
        """A column's values, converted to the unit that its standard name ends in."""
        (place, heading, unit), wanted = self._columns[name], standard_unit(name)
        values = self._file.bare_numbers(place)
        if beside := self._file.numbers(place)[1]:
            unit = unit_named(next(iter(beside)))
            if unit.quantity != wanted.quantity:
                cause = f"{quoted(unit.name)} stands beside the numbers under {quoted(heading)}"
                raise self._file.origin.fault(cause, f"Give them in {wanted.name}")
        if heading == name and unit == wanted:
            return values
        if unit is None:
            if wanted.quantity == POWER and 0 < np.nanmax(np.abs(values), initial=0) < _MIN_WATTS:
                cause = f"{quoted(heading)} has no unit, and its numbers are too small for W"
                raise self._file.origin.fault(cause, f"Name the unit, as in {quoted(heading + ' [kW]')}")
            unit = (
                unit_named("K")
                if wanted.quantity == TEMPERATURE and (values > 150).sum() > (values <= 150).sum()
                else wanted
            )
        self._guesses[name] = f"{quoted(heading)} in {unit.name} as {name}"
        return (unit.to_si(values) - wanted.offset) / wanted.scale

    def means(self, name: str) -> Floats:
        return self._series(name).means(self.edges, _LONGEST_GAP)

    def _readings(self, name: str) -> Floats:
        """A column's instantaneous values at the start of each step, interpolated linearly between rows."""
        series, starts = self._series(name), self.edges[:-1]
        before = np.searchsorted(series.at, starts, side="right") - 1
        apart = np.diff(series.at, append=np.inf)[before]
        known = (before >= 0) & ((series.at[before] == starts) | (apart <= _LONGEST_GAP + self._step))
        return np.where(known, np.interp(starts, series.at, series.values), np.nan)
