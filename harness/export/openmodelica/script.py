"""Sends calls to `omc`: through OMPython, or as a batch script where `omc` refuses to be a server."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.export import process

_FINISHED_FILE = "calls-finished.txt"
_MESSAGES_FILE = "messages.txt"


@dataclass(frozen=True)
class Transcript:
    """The result of a list of calls."""

    failed_call: str | None
    """The first call that did not succeed. The calls after it were not made."""
    messages: str
    """The errors, warnings and notifications of all calls, as `getErrorString` writes them."""


def quoted(value: object) -> str:
    """A Modelica string literal."""
    return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'


def run_calls(omc: Path, calls: Sequence[str], folder: Path, environment: Mapping[str, str]) -> Transcript:
    """Runs Boolean expressions of OpenModelica's scripting language in `folder`, until one of them is false.

    Both ways of reaching `omc` run the same statements, which leave their results in files. OMPython runs in a worker
    process, so that an interrupt ends `omc` and its children.
    """
    finished = folder / _FINISHED_FILE
    messages = folder / _MESSAGES_FILE
    statements = [
        f"if ok then ok := false; ok := {call}; end if; "
        f"said := getErrorString(); writeFile({quoted(messages)}, said, append=true); "
        f'if ok then writeFile({quoted(finished)}, ".", append=true); end if;'
        for call in calls
    ]
    statements.insert(0, "ok := true;")

    def start_afresh() -> None:
        finished.write_text("")
        messages.write_text("")

    ending = None
    if not _is_root():  # as root, omc refuses to be a server
        start_afresh()
        with contextlib.suppress(process.WorkerCrashError):  # no server came up, or it died: a script may still work
            ending = process.in_worker(f"{__package__}.ompython_worker", (omc, statements), folder, environment)
    if ending is None:
        start_afresh()
        (folder / "calls.mos").write_text("\n".join(["echo(false);", *statements, ""]), "utf-8")
        code, output = process.run([str(omc), "--locale=C", "calls.mos"], folder, environment)
        ending = f"Error: omc ended with exit code {code}.\n{output[-2000:]}" if code else ""
        ending = ending or output.partition("Error processing file")[2]  # a statement could not be evaluated
    done = len(finished.read_text())
    return Transcript(calls[done] if done < len(calls) else None, messages.read_text("utf-8", "replace") + ending)


def _is_root() -> bool:
    return os.geteuid() == 0
