"""Reads a DataFrame that `harness.load` has saved, and words the messages about it."""

import csv
import io
import re
import shlex
from collections.abc import Iterator

from harness.core.errors import InputError
from harness.data.cell_grids import CellGrid
from harness.system.file_errors import FileOrigin
from harness.system.text_encoding import as_text

_WORDING = {
    "Export or download it again": "Check how it was made",
    "The table needs a column of times": "Give it a DatetimeIndex, or a column of times",
    "in brackets after the name": "in brackets after the name of the column or Series",
    "Save the tables as separate files": "Pass them separately",
    "--weather FILE, which may be repeated": "a column of it to `weather`",
    "--prices FILE": "`prices`",
    "--carbon FILE": "`carbon`",
    "the file": "the DataFrame",
}


class FrameOrigin(FileOrigin):
    """Its advice is for Python and not for the command line. Rows count from 0, as in `iloc`."""

    def fault(self, cause: str, advice: str = "", setting: str = "", line: int | None = None) -> InputError:
        for for_files, for_frames in _WORDING.items():
            cause = cause.replace(for_files, for_frames)
            advice = advice.replace(for_files, for_frames)
        if setting:
            option = _as_argument(f"{self.key}.{setting}")
            advice = f"{advice}, or use {option}" if advice else f"Use {option}"
        return super().fault(cause, advice, line=line)


def _as_argument(setting: str) -> str:
    """Turns `KEY=VALUE`, as it is typed in a shell after `--set`, into the argument `set`. Words after it stay."""
    found = re.fullmatch(r"""(?s)((?:'[^']*'|"'"|\S)*?)((?:, such| ).*)?""", setting)
    assert found
    typed, words = found.groups("")
    key, _, value = "".join(shlex.split(typed)).partition("=")
    is_literal = re.fullmatch(r"true|false|-?\d+(\.\d+)?", value)
    return f"set={{{key!r}: {value.title() if is_literal else repr(value)}}}{words}"


def frame_grids(raw: bytes, origin: FrameOrigin) -> Iterator[CellGrid]:
    """The one grid of a saved DataFrame, whose layout is known and need not be recognised."""
    try:
        rows = list(csv.reader(io.StringIO(as_text(raw, origin)[0])))
    except csv.Error:
        raise origin.fault("a cell is far too long", "Keep only the columns that are needed") from None
    yield CellGrid(origin, enumerate(rows, -1), decimal=".")
