"""What `run` and `identify` return. Both show as a table in a notebook."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from harness import report
from harness.api.notebook import as_html, displayable
from harness.core.errors import InputError, suggest
from harness.study import results as stored
from harness.study.summary_table import NAMES, summary_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from harness.identification.identified_model import IdentifiedModel

_MOST_FAILURES = 5
_MOST_WARNINGS = 10


class Results(stored.Results):
    """The KPIs, series and figures of a study. Each is read or drawn when it is first used.

    Printed or shown in a notebook, it is the table that `harness run` ends with.

    Parameters
    ----------
    folder : str or Path
        A results folder of this release or of any earlier one.

    Raises
    ------
    InputError
        If the folder is missing or damaged, or was written in a later format.
    """

    _written: stored.Results
    """A temporary folder lasts as long as this object."""

    @classmethod
    def _of(cls, written: stored.Results) -> Self:
        results = cls(written.folder)
        results._written = written
        results._local_wording = written._local_wording
        return results

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures as Matplotlib objects, by the names that `harness report --figures` gives their files.

        They show in a notebook, and can be changed and saved like any others. pyplot does not know of them.
        """
        return {name: displayable(figure) for name, figure in report.matplotlib_figures(self).items()}

    def __repr__(self) -> str:
        table = summary_table(self)
        names, _, units = zip(*(heading.partition("\n") for heading in table.headings), strict=True)
        head = [names, units] if table.settings else []
        widths = [max(map(len, column)) for column in zip(*head, *table.rows, strict=True)]
        forms = [f"{'<' if index < len(NAMES) else '>'}{width}" for index, width in enumerate(widths)]

        def line(row: Sequence[str]) -> str:
            return "  ".join(map(format, row, forms)).rstrip()

        lines = [table.title, *map(line, head)]
        for setting, sections in table.settings.items():
            lines += [f"{setting}:"] * bool(setting)
            lines += [line(row) for section in sections for row in section]
        return "\n".join([*lines, *table.legend, *self._caveats()])

    def _repr_html_(self) -> str:
        table = summary_table(self)

        def row(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if index < len(NAMES) else "right" for index in range(len(cells)))
            pairs = zip(sides, map(as_html, cells), strict=True)
            return (
                "<tr>" + "".join(f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs) + "</tr>"
            )

        html = f"<p><strong>{as_html(table.title)}</strong></p>"
        body = ""
        for setting, sections in table.settings.items():
            if setting:
                body += f'<tr><th colspan="{len(table.headings)}" style="text-align: left">{as_html(setting)}</th></tr>'
            body += "".join(row("td", cells) for section in sections for cells in section)
        if body:
            html += f"<table><thead>{row('th', table.headings)}</thead><tbody>{body}</tbody></table>"

        html += "".join(f"<p><strong>{as_html(line)}</strong></p>" for line in self._caveats())
        return html + "<p>" + as_html("\n".join(table.legend)) + "</p>"

    def _caveats(self) -> list[str]:
        about_fmus = dict.fromkeys(warning for fmu in self.record["fmus"] for warning in fmu["warnings"])
        warnings = [*about_fmus, *stored.warning_messages(self)]
        lines = [f"Warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
        if len(warnings) > _MOST_WARNINGS:
            lines.append(f"In all, there are {len(warnings)} warnings, and run.json lists them.")

        lines += [f"{run} failed: {cause}" for run, cause in list(self.failures.items())[:_MOST_FAILURES]]
        if len(self.failures) > _MOST_FAILURES:
            lines.append(f"In all, {len(self.failures)} runs failed, and `failures` lists them.")
        if pending := sum(run["status"] == "pending" for run in self.record["runs"]):
            lines.append(
                f"The study is not finished: {pending} of its {len(self.record['runs'])} runs are still to do."
            )
        return lines


class Identification:
    """The models that `identify` has fitted. Printed or shown in a notebook, it is the table `quality`."""

    def __init__(self, models: Sequence[tuple[str, "IdentifiedModel"]]) -> None:
        self._models: dict[str, IdentifiedModel] = {}
        counts: Counter[str] = Counter()
        for name, model in models:  # a sweep may need several models of one building
            counts[name] += 1
            self._models[name if counts[name] == 1 else f"{name} ({counts[name]})"] = model

    @property
    def quality(self) -> "DataFrame":
        """The quality of the fits, with a row for each `building` and `zone`.

        `error_1h_k` and `error_16h_k` are the root mean square errors of predictions 1 and 16 hours ahead [K], on
        `held_out_days` that are not among the `fitted_days`. `poor` says whether the building's fit gave a warning.
        `electricity_bias` and `electricity_daily_cv_rmse` are the errors of the predicted electricity on those days, as
        shares of the measured. They are NaN for a model that was not fitted to a meter.
        """
        import pandas as pd

        tables = [
            pd.DataFrame(
                {
                    "building": name,
                    "zone": range(1, len(model.quality.errors) + 1),
                    "error_1h_k": model.quality.errors_in_an_hour,
                    "error_16h_k": model.quality.errors,
                    "fitted_days": model.quality.fitted_days,
                    "held_out_days": model.quality.held_out_days,
                    "poor": bool(model.quality.faults()),
                    "electricity_bias": getattr(model.quality.electricity, "bias", math.nan),
                    "electricity_daily_cv_rmse": getattr(model.quality.electricity, "daily_cv_rmse", math.nan),
                }
            )
            for name, model in self._models.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def save(self, path: str | Path, building: str | None = None) -> Path:
        """Saves a model, for a building's key `identified`.

        Parameters
        ----------
        path : str or Path
            The JSON file to write. A file that is already there is replaced only if it is a saved model.
        building : str, optional
            Whose model to save, by its name in `quality`. It is needed only if there are several.

        Returns
        -------
        Path
            The file, as in `load(…, set={"buildings.house.identified": fit.save("house.json")})`.
        """
        from harness.study.scenario_identification import save_model

        if building is None and len(self._models) > 1:
            raise InputError(f"There are models of {', '.join(self._models)}. Name one as `building`.")
        name = next(iter(self._models)) if building is None else building
        if name not in self._models:
            raise InputError(f"There is no model of '{name}'. {suggest(str(name), self._models)}")
        save_model(self._models[name], file := Path(path).expanduser())
        return file

    def __repr__(self) -> str:
        return str(self.quality.to_string(index=False, float_format="{:.3g}".format))

    def _repr_html_(self) -> str:
        return str(self.quality.to_html(index=False, border=0, float_format="{:.3g}".format))
