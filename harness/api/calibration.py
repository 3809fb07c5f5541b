"""`calibrate`, and what it returns."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.api.notebook import as_html, displayable, shown_progress
from harness.calibration import procedure
from harness.calibration.chart import chart
from harness.calibration.request import Request
from harness.scenario.base import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Calibration:
    """A house that `calibrate` has fitted. Printed or shown in a notebook, it is its `estimates` and its check."""

    def __init__(self, house: procedure.CalibratedHouse) -> None:
        self._house = house

    @property
    def estimates(self) -> "DataFrame":
        """A row for each figure, such as `heat_loss` or `seasonal_cop`.

        The columns are its `value`, the `margin` of its 95 % interval, its `unit`, and its `source`, which is "fitted",
        "given" or "not determined".
        """
        import pandas as pd

        rows = {
            name: (each.value, each.margin, each.unit, each.estimate.source)
            for name, each in self._house.figures.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "margin", "unit", "source"])

    @property
    def check(self) -> dict[str, Any]:
        """`bias_percent`, `daily_cv_rmse_percent` and `room_error_k` on the held-back days, and the `warnings`."""
        return self._house.check.model_dump()

    @property
    def figure(self) -> "Figure":
        """The measured and the simulated electricity and room temperature."""
        return displayable(chart(self._house.comparison))

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Writes the scenario, and `figure` as a PNG file of the same name.

        Parameters
        ----------
        path : str or Path
            The TOML file to write.
        overwrite : bool, default False
            Whether files that exist may be replaced.

        Returns
        -------
        Path
            The scenario, for `load` and `run`.
        """
        self._house.save(file := Path(path).expanduser(), overwrite)
        return file

    def _remarks(self) -> list[str]:
        return [self._house.verdict, *(f"Warning: {each}" for each in self._house.warnings)]

    def __repr__(self) -> str:
        return "\n".join([self.estimates.to_string(na_rep=""), *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{as_html(each)}</p>" for each in self._remarks())
        return str(self.estimates.to_html(border=0, na_rep="")) + remarks


def calibrate(
    log: str | Path,
    *,
    out: str | Path | None = None,
    weather: str | Path | Sequence[str | Path] = (),
    location: str | Sequence[float] | None = None,
    start: date | str | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Calibration:
    """Fits the home with its own control to a house's log, and checks it. docs/calibration.md describes the method.

    Parameters
    ----------
    log : str or Path
        A file with the outdoor temperature, a room temperature and the heat pump's electricity, and with its heat and
        supply temperature if they were measured.
    out : str or Path, optional
        A TOML file to write the scenario to, as `Calibration.save` does.
    weather : str, Path or a list of them, optional
        Files that give the sun, for a log without it.
    location : pair of float, optional
        The degrees north and east, for the clear sky's sun where no file gives it.
    start : date or str, optional
        The first day to use, such as "2024-05-01". By default it is the log's first.
    days : int, optional
        How much of the log to use. [d]
    set : dict, optional
        What is known of the house, such as `{"home.floor_areas": 110}`, and how to read the log, such as
        `{"log.columns.room_temperature": "Lounge"}`.
    overwrite : bool, default False
        Whether `out` may be replaced if it exists.

    Returns
    -------
    Calibration
        The fitted figures, the check and the scenario. A poor calibration gives a `RuntimeWarning`.

    Raises
    ------
    InputError
        If the log or an argument has a mistake, or the log has too few cold days.
    RunError
        If the FMU fails in the check.
    """
    files = [Path(each) for each in listed(weather or ())]
    request = Request.of(Path(log), weather=files, location=location, start=start, days=days, changes=set)
    if out is not None:
        procedure.check_out(Path(out).expanduser(), overwrite)
    with shown_progress() as progress:
        house = procedure.calibrate(request, progress)

    calibration = Calibration(house)
    if out is not None:
        calibration.save(out, overwrite=overwrite)
    for message in house.warnings:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return calibration
