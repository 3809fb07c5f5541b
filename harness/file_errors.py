"""Where a table came from, and how a fault in it is worded."""

import shlex
from dataclasses import dataclass

from harness.errors import InputError

LEFT_OUT = "Warning: rows are left out"
"""Begins a note on rows of a file that were not read. A summary that has one does not claim that there are no gaps."""


class UnsuitableError(InputError):
    """This sheet or member does not hold what is wanted, so another of the same file may be tried."""


@dataclass(frozen=True)
class FileOrigin:
    name: str
    key: str | None = None
    """The scenario's table of overrides for this file, such as `data.prices`, if it has one."""
    counts: str = "line"
    """What a place in the file is called."""

    def fault(self, cause: str, advice: str = "", setting: str = "", line: int | None = None) -> InputError:
        """`advice` is what the user can do to the file, and `setting` the override that settles it instead."""
        place = self.name if line is None else f"{self.name}, {self.counts} {line}"
        if setting and self.key:
            option = f"--set {self.key}.{setting}"
            advice = f"{advice}, or use {option}" if advice else f"Use {option}"
        return InputError(" ".join(_sentence(part) for part in (f"{place}: {cause}", advice) if part))

    def unsuitable(self, cause: str, advice: str = "", setting: str = "") -> UnsuitableError:
        return UnsuitableError(*self.fault(cause, advice, setting).args)


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "…")) else text + "."


def quoted(text: str) -> str:
    return repr(text if len(text) <= 70 else text[:69] + "…")


def keeping(column: str, cell: str) -> str:
    """The setting that keeps the rows with this cell, as it is typed in a shell."""
    return "where." + shlex.quote(f"{column}={cell}")


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def listing(texts: list[str], most: int = 8) -> str:
    return ", ".join(map(quoted, texts[:most])) + (f" and {len(texts) - most} more" if len(texts) > most else "")
