"""A test case's resource tables: a year of weather, prices, emission factors, set-points, occupancy and gains."""

import io
import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harness.core.errors import InputError, suggest
from harness.core.units import DAY, HOUR, Floats

YEAR = 365 * DAY
_SAMPLE_SPACING = 300
_WEATHER = re.compile(
    r"T(DryBul|WetBul|DewPoi|BlaSky)|H(GloHor|DifHor|DirNor|HorIR)|win(Spe|Dir)|sol(Alt|Zen|Dec|HouAng|Tim)|"
    r"pAtm|relHum|nTot|nOpa|ceiHei|cloTim|lat|lon"
)
_SCHEDULES = re.compile(
    r"(Price|Emissions)\w+|(Occupancy|InternalGains(Rad|Con|Lat)|LowerSetp|UpperSetp|UpperCO2)\[.+\]"
)


class Column(NamedTuple):
    file: str
    times: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Tables:
    """The columns by BOPTEST's names, in its units: SI, but per kWh for prices and emission factors, and ppm."""

    place: str
    columns: dict[str, Column]
    interval: float
    """The spacing in s of the grid that all columns share."""

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def require(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(
                f"{self.place}: no table has the column {name}. Add a CSV file with `time` and that column to the "
                f"test case's resources. {suggest(name, self.columns)}"
            )
        return self.columns[name]

    def at(self, name: str, times: ArrayLike) -> Floats:
        """Returns a column's values as BOPTEST's forecasts and KPIs see them.

        BOPTEST resamples every column to one grid, and interpolates on that grid. In both stages weather is linear,
        and any other column holds its value from one row until the next. Outside its rows a column keeps its first or
        last value. After 365 days the year repeats, and the instant at which a year ends still belongs to that year.

        Parameters
        ----------
        name : str
            A column, such as "TDryBul" or "LowerSetp[1]".
        times : array_like
            Times since the start of the year. [s]
        """
        _, rows, values = self.require(name)
        times = np.asarray(times, dtype=float)
        in_year = times % YEAR
        in_year = np.where((in_year == 0) & (times > 0), YEAR, in_year)
        before = in_year // self.interval * self.interval
        if not _WEATHER.fullmatch(name):
            return values[np.maximum(np.searchsorted(rows, before, side="right") - 1, 0)]
        first = np.interp(before, rows, values)
        second = np.interp(before + self.interval, rows, values)
        return first + (second - first) * (in_year - before) / self.interval

    def over_steps(self, name: str, start: float, step: float, steps: int) -> Floats:
        """A column's values within each step from the time `start`: a row of evenly spaced samples for each step."""
        parts = math.ceil(step / min(self.interval, _SAMPLE_SPACING))
        return self.at(name, start + step * (np.arange(steps)[:, None] + (np.arange(parts) + 0.5) / parts))

    def means(self, name: str, start: float, step: float, steps: int) -> Floats:
        """A column's mean over each step from the time `start`."""
        return self.over_steps(name, start, step, steps).mean(axis=1)


def read_tables(place: str, files: Iterable[tuple[str, bytes]]) -> Tables:
    """Reads CSV files, each given by its name and content. Columns that BOPTEST does not define are left out."""
    columns: dict[str, Column] = {}
    for file, content in files:
        for name, column in _columns(file, content).items():
            known = columns.setdefault(name, column)
            if not (np.array_equal(known.times, column.times) and np.array_equal(known.values, column.values)):
                raise InputError(f"{file}: the column {name} is also in {known.file}, with other values. Keep one.")
    # As in BOPTEST, a file's first two rows give its spacing, and the grid takes the finest.
    spacings = [each.times[1] - each.times[0] for each in columns.values() if len(each.times) > 1]
    return Tables(place, columns, YEAR / (YEAR // min([HOUR, *filter(None, spacings)])))


def _columns(file: str, content: bytes) -> dict[str, Column]:
    import pandas as pd

    text = content.decode("utf-8-sig", "replace")
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{file}: is only Git's pointer to a large file. Run `git lfs pull` in that repository.")
    heading = re.search(r"^[ \t]*[^#\s].*", text, re.MULTILINE)
    names = [name.strip(' \t\r"') for name in heading[0].split(",")] if heading else []
    wanted = [name for name in names if _WEATHER.fullmatch(name) or _SCHEDULES.fullmatch(name)]
    if "time" not in names or not wanted:
        return {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)  # it would drop the cells of too long a row
            table = pd.read_csv(io.StringIO(text), comment="#", index_col=False, low_memory=False)
    except (ValueError, pd.errors.ParserWarning) as error:
        raise InputError(f"{file}: is not a table ({str(error).strip()}). Restore the file.") from None
    if table.empty:
        raise InputError(f"{file}: has no rows below its headings. Restore the file.")

    def numbers(name: str) -> Floats:
        if names.count(name) > 1:
            raise InputError(f"{file}: has the column {name} twice. Keep one.")
        cells = table.iloc[:, names.index(name)]
        if name.startswith("Occupancy"):  # It enters no KPI, and has empty cells in a published test case.
            cells = cells.ffill()
        values = np.array(pd.to_numeric(cells, errors="coerce"), dtype=float)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise InputError(f"{file}: the column {name} has no number in data row {bad[0] + 1}. Fill it in.")
        return values

    times = numbers("time")
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        raise InputError(f"{file}: the time goes back in data row {back[0] + 2}. Sort the rows by time.")
    return {name: Column(file, times, numbers(name)) for name in wanted}
