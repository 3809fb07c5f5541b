"""Words the error messages about a user's file, so that each names the place, the cause and the fix."""

import shlex
from dataclasses import dataclass

from harness.core.errors import InputError

LEFT_OUT = "Warning: rows are left out"
"""The start of a note about rows that were not read. A summary with such a note never says "Gaps: none"."""


class UnsuitableError(InputError):
    """This sheet or member does not hold what is wanted, so another of the same file may be tried."""


@dataclass(frozen=True)
class FileOrigin:
    """The file, worksheet or archive member that a table came from."""

    name: str
    key: str | None = None
    """The scenario's table of overrides for this file, such as `data.prices`, if it has one."""
    counts: str = "line"
    """What messages call a position in the file: "line", "row" or "entry"."""

    def fault(self, cause: str, advice: str = "", setting: str = "", line: int | None = None) -> InputError:
        """Build an error. `advice` says how to fix the file, and `setting` is an override that would do instead."""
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


def where_option(column: str, cell: str) -> str:
    """The setting that keeps the rows with this cell, as it is typed in a shell."""
    return "where." + shlex.quote(f"{column}={cell}")


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def listing(texts: list[str], most: int = 8) -> str:
    return ", ".join(map(quoted, texts[:most])) + (f" and {len(texts) - most} more" if len(texts) > most else "")
