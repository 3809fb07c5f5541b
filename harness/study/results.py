"""A results folder, read back."""

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.core.errors import InputError, suggest
from harness.core.grouping import group_by
from harness.study.cautions import data_warnings
from harness.study.tables import TEXT_COLUMNS, from_text

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_LOG_LINES = 5


class Results:
    """The KPIs and series that a study wrote. Each table is read when it is first used.

    Parameters
    ----------
    folder : str or Path
        A results folder of this release or of any earlier one.

    Raises
    ------
    InputError
        If the folder is missing or damaged, or was written in a later format.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).absolute()
        file = self.folder / "run.json"
        try:
            self.record: dict[str, Any] = json.loads(file.read_bytes())
            """The content of `run.json`."""
            version = self.record["format"]
            _ = self.record["runs"]
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}. Name a folder that `harness run` wrote.") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{file}: damaged, or not from this program. Run the study again.") from None
        if version != FORMAT:
            raise InputError(f"{file}: format {version!r} is not one that this release reads. Upgrade the program.")
        self._local_wording: dict[str, str] = {}

    @cached_property
    def kpis(self) -> "DataFrame":
        """The KPIs, with a row for each run and week. docs/kpis.md gives the columns and their units."""
        return self._table("kpis.csv", "cost_eur")

    @cached_property
    def summary(self) -> "DataFrame":
        """The KPIs of the whole period, with a row for each run and its saving against the baseline controller."""
        return self._table("summary.csv", "cost_per_week")

    @property
    def failures(self) -> dict[str, str]:
        """The cause of the failure, by the name of each run that failed."""
        failed = (run for run in self.record["runs"] if run["status"] == "failed")
        return {run["id"]: self._local_wording.get(run["id"], run["error"]) for run in failed}

    def series(self, run: str) -> "DataFrame":
        """Reads the time series of one run.

        Parameters
        ----------
        run : str
            The run's name from the `run` column of the tables, such as "high-base-mpc".

        Returns
        -------
        pandas.DataFrame
            A row for each step, indexed by its start in UTC. docs/results.md gives the columns and their units.
        """
        import pandas as pd

        runs = {each["id"]: each for each in self.record["runs"]}
        if run not in runs:
            raise InputError(f"{self.folder}: there is no run '{run}'. {suggest(run, runs)}")
        if not runs[run]["series"]:
            raise InputError(f"{self.folder}: run '{run}' has no series: it did not finish, or study.series is off.")
        file = self.folder / "series" / Path(runs[run]["series"]).name
        try:
            table = pd.read_parquet(file) if file.suffix == ".parquet" else pd.read_csv(file)
            table["time"] = pd.to_datetime(table["time"], utc=True, format="ISO8601")
            table["local_time"] = pd.to_datetime(table["local_time"], format="ISO8601")
        except ImportError:
            raise InputError(f"{file}: reading Parquet needs pyarrow. Install the extra `parquet`.") from None
        except (OSError, ValueError, KeyError) as error:
            raise _unreadable(file, error) from None
        return table.set_index("time").rename(columns=from_text if file.suffix == ".csv" else str)

    def _table(self, name: str, cost: str) -> "DataFrame":
        import pandas as pd

        try:
            # Only an empty cell is missing: a building may well be called "NA" or "1".
            table = pd.read_csv(
                self.folder / name, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""]
            )
            for column in TEXT_COLUMNS if len(table) else ():
                table[column] = table[column].map(from_text, na_action="ignore")
            if len(table):
                table[cost] = table[cost].astype(float)
        except (OSError, ValueError, KeyError) as error:
            raise _unreadable(self.folder / name, error) from None
        return table


def just_written(folder: Path, errors: dict[str, str]) -> Results:
    """The results of a study that has just run. Its error messages keep the local paths that `run.json` leaves out."""
    results = Results(folder)
    results._local_wording = errors
    return results


def failure_messages(results: Results) -> list[str]:
    """One message for each cause of failure, however many runs it stopped, with the end of a run's log."""
    causes = results.failures
    by_cause = group_by((run for run in results.record["runs"] if run["id"] in causes), lambda run: causes[run["id"]])
    messages = []
    for cause, runs in by_cause.items():
        skipped = f"\n  {note}" if (note := skipped_note(runs)) else ""
        messages.append(f"{_some([run['id'] for run in runs])} failed: {cause}{skipped}{_log(results, logged(runs))}")
    return messages


def skipped_note(runs: list[dict[str, Any]]) -> str:
    """A sentence on those of the failed runs that were never started, or nothing."""
    count = sum(bool(run.get("skipped")) for run in runs)
    which = f"{count:,} of these runs {'was' if count == 1 else 'were'} skipped"
    return f"The building fails like this whatever the controller asks, so {which}. --resume tries again." * (count > 0)


def logged(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The first of these runs that left a log, or else the first."""
    return next((run for run in runs if run.get("log")), runs[0])


def warning_messages(results: Results) -> list[str]:
    """One message for each warning about the data, and for each warning of the runs, however many have it."""
    by_warning: dict[str, list[str]] = {}
    for run in results.record["runs"]:
        for warning in run["warnings"]:
            by_warning.setdefault(warning, []).append(run["id"])
    about_runs = [f"{_some(runs)}: {warning}" for warning, runs in by_warning.items()]
    return data_warnings(results.record) + about_runs


def _some(names: list[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _log(results: Results, run: dict[str, Any]) -> str:
    if not run["log"]:
        return ""
    file = results.folder / run["log"]
    # A Python traceback stays in the file: the message already has its cause and its line.
    lines = (
        file.read_text(encoding="utf-8")
        .split("Traceback (most recent call last)")[0]
        .strip()
        .splitlines()[-_LOG_LINES:]
    )
    return "".join(f"\n  | {line[:300]}" for line in lines) + f"\n  The log is in {file}"


def _unreadable(file: Path, error: Exception) -> InputError:
    cause = error.strerror if isinstance(error, OSError) else f"not as this program wrote it ({error})"
    return InputError(f"{file}: {cause}. Restore it, or run the study again.")
