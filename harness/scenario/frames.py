"""pandas tables in the place of data files.

Each is saved as CSV, so that it is read, hashed and recorded like any other file. The file's name marks it, so that
messages speak of the table, and a results folder keeps a copy.
"""

import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.core.errors import InputError
from harness.system import files
from harness.system.text_encoding import read_bytes

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_SUFFIX = ".dataframe.csv"
_PVLIB_UNITS = {"temp_air": "°C", "ghi": "W/m²"}
"""pvlib's names for variables imply these units."""


def is_saved_frame(path: str | Path) -> bool:
    return bool(re.fullmatch(rf"(data|prices|carbon|weather(\.\d+)?){re.escape(_SUFFIX)}", Path(path).name))


def title(path: str | Path) -> str:
    """What messages call a data file: its path, or the argument that was a DataFrame."""
    return f"DataFrame `{Path(path).name.removesuffix(_SUFFIX)}`" if is_saved_frame(path) else str(path)


def place_in_results(path: str | Path) -> str:
    """Where a results folder keeps its copy of a saved table."""
    return f"inputs/{Path(path).name}"


def copies_for_results(paths: Iterable[str]) -> dict[str, bytes]:
    """The content of each saved table among a scenario's paths, by its place in a results folder."""
    copies: dict[str, bytes] = {}
    for path in filter(is_saved_frame, paths):
        content = read_bytes(Path(path))
        if copies.setdefault(place_in_results(path), content) != content:
            raise InputError(f"{path}: the study has another table of this name. Use a copy with another name.")
    return copies


class SavedFrames:
    """The tables that were passed to `load`. Their files last as long as this object."""

    def __init__(self) -> None:
        self._folder: Path | None = None

    def source(self, name: str, given: Any) -> dict[str, str]:
        """The scenario's entry for the argument `name`, which is a path, a DataFrame or a Series."""
        if isinstance(given, str) or hasattr(given, "__fspath__"):
            return {"file": str(Path(given).expanduser().absolute())}
        pandas = sys.modules.get("pandas")  # whoever has made a DataFrame has imported it
        if not (pandas and isinstance(given, pandas.DataFrame | pandas.Series)):
            kind = type(given).__name__
            raise InputError(f"{name}: give a file's path, or a pandas DataFrame or Series with times, not {kind}.")
        if given.empty:
            raise InputError(f"DataFrame `{name}`: it is empty. Check how its rows and columns were selected.")
        table, keys = _with_time_columns(given, name)
        if self._folder is None:
            with files.writing(tempfile.gettempdir()):
                self._folder = Path(tempfile.mkdtemp(prefix="harness-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        file = self._folder / f"{name}{_SUFFIX}"
        files.write_whole(file, table.to_csv(index=False, lineterminator="\n").encode(errors="backslashreplace"))
        return {"file": str(file), **keys}


def _with_time_columns(given: "DataFrame | Series", name: str) -> tuple["DataFrame", dict[str, str]]:
    """The table with its index as columns and with one row of headings, and the keys that the reader needs for it."""
    import pandas as pd

    table = given.to_frame(name if given.name is None else given.name) if isinstance(given, pd.Series) else given
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    # Unnamed numbers only count the rows, and could be mistaken for values.
    levels = [level for level in levels if level.name is not None or not pd.api.types.is_numeric_dtype(level)]
    index = [("time" if level.name is None else level.name, pd.Series(level)) for level in levels]
    named = [level.name for level in levels]
    columns = [(label, values.reset_index(drop=True)) for label, values in table.items() if label not in named]
    headings = []
    contents = []
    for label, values in index + columns:
        contents.append(values.dt.to_timestamp() if isinstance(values.dtype, pd.PeriodDtype) else values)
        headings.append(_heading(label, str(getattr(values.dtype, "tz", ""))))
    keys = {}
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):  # it counts, whatever times the columns hold
        headings[0] += " (index)" * (headings[0] in headings[1:])
        keys["time_column"] = headings[0]
    return pd.concat(contents, axis=1).set_axis(headings, axis=1), keys


def _heading(label: Any, zone: str) -> str:
    """A column's name, with the unit that pvlib implies, or with the place whose clock its times follow."""
    heading = " ".join(" ".join(map(str, label if isinstance(label, tuple) else [label])).split())
    if heading in _PVLIB_UNITS:
        return f"{heading} [{_PVLIB_UNITS[heading]}]"
    is_place = "/" in zone and not zone.startswith(("Etc/", "tzfile"))  # the timestamps have their offsets in any case
    return f"{heading} ({zone})" if is_place else heading
