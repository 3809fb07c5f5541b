"""A whole calibration: it reads the log, fits the house, checks it, and saves the scenario with its chart."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harness.calibration import days
from harness.calibration.chart import chart
from harness.calibration.check import Comparison, compared
from harness.calibration.figures import ASSUMED_COP_ERROR, Figure, figures
from harness.calibration.fit import Fit, fit
from harness.calibration.hours import Hours, hours_of
from harness.calibration.request import Request
from harness.calibration.scenario_text import scenario_text
from harness.calibration.simulation import simulate
from harness.core.errors import InputError
from harness.data.house_log import HouseLog, read_house_log
from harness.scenario.log import CalibrationSettings
from harness.system import files
from harness.system.progress import Progress

_PLAUSIBLE_COP = 1.2, 7.0
_USUAL_COP = 1.8, 5.5
"""A seasonal COP outside the first range is refused, and outside the second it gets a warning."""
_MOST_LOSS_ERROR = 0.1
_MOST_UNFLAGGED = 0.05
"""An hour without the switch for hot water counts as one without hot water, so only this share may lack it."""


@dataclass(frozen=True, eq=False)
class CalibratedHouse:
    request: Request
    fit: Fit
    figures: dict[str, Figure]
    comparison: Comparison
    fitted_days: int
    warnings: tuple[str, ...]
    """Those that every report on the house repeats."""

    @property
    def check(self) -> CalibrationSettings:
        return CalibrationSettings(
            bias_percent=round(self.comparison.bias, 1),
            daily_cv_rmse_percent=round(self.comparison.daily_cv_rmse, 1),
            room_error_k=round(self.comparison.room_error, 2),
            warnings=self.warnings,
        )

    @property
    def verdict(self) -> str:
        check = self.check
        return (
            f"On {self.comparison.held_back.sum()} heating days that it was not fitted to, the simulated electricity "
            f"has a bias of {check.bias_percent:+.1f} % and a daily CV(RMSE) of {check.daily_cv_rmse_percent:.1f} %, "
            f"and the room temperature an error of {check.room_error_k:.2f} K."
        )

    def save(self, out: Path, overwrite: bool) -> Path:
        """Writes the scenario, and returns the path of the chart beside it."""
        check_out(out, overwrite)
        out.parent.mkdir(parents=True, exist_ok=True)
        files.write_whole(out, scenario_text(self.request, self.fit, self.figures, self.check, out.absolute().parent))
        with files.whole(picture := out.with_suffix(".png")) as partial:
            chart(self.comparison).savefig(partial, format="png", dpi=110)
        return picture


def check_out(out: Path, overwrite: bool) -> None:
    if out.suffix != ".toml" or out.is_dir():
        raise InputError(f"{out}: the scenario is written as a file whose name ends in .toml, such as house.toml.")
    for file in (out, out.with_suffix(".png")):
        if file.exists() and not overwrite:
            raise InputError(f"{file}: this file exists. Choose another --out, or pass --overwrite.")


def calibrate(request: Request, progress: Progress) -> CalibratedHouse:
    settings = request.settings
    assert settings.log and settings.log.file
    progress.begin("Reading the log")
    log = read_house_log(settings.log, settings.site, start=settings.period.start, days=settings.period.days)
    hours = _usable_hours(log, settings.log.file.name, progress)

    progress.begin("Fitting the house")
    held_back = days.held_back(hours)
    fitted = hours.complete_days & ~held_back
    try:
        found = fit(hours, fitted, request.known)
    except InputError as error:
        raise _with_doubts(error, log) from None
    shown = figures(found, request.known)

    simulated = simulate(scenario_text(request, found, shown, None, Path.cwd()), hours, held_back, progress)
    comparison = compared(hours, log.clock, held_back, simulated)
    units = [*log.doubts, *_cop_doubts(shown["seasonal_cop"])]
    warnings = (*units, *comparison.warnings(bool(units)), *_doubts(hours, request, found))
    return CalibratedHouse(request, found, shown, comparison, int(fitted.sum()), warnings)


def _usable_hours(log: HouseLog, name: str, progress: Progress) -> Hours:
    hours = days.hours_of_log(log)
    without_heat = replace(hours, heat=None)
    for note in log.notes:
        progress.say(note)
    if not days.is_enough(without_heat):
        raise _with_doubts(days.refusal(without_heat, name), log)
    for warning in log.warnings:
        progress.warn(warning[0].upper() + warning[1:])

    share = hours.hot_water_share
    counted = (hours if days.is_enough(hours) else without_heat).complete_days
    if share is not None and np.isnan(share[hours_of(counted)]).mean() > _MOST_UNFLAGGED:
        progress.warn("The switch for hot water has too many gaps, so it is not used.")
        hours = replace(hours, hot_water_share=None)

    if hours.heat is None:
        return hours
    if not days.is_enough(hours):
        progress.warn("The heat is logged on too few days, so it is not used.")
        return replace(hours, heat=None, hot_water_share=None)
    cop = np.nansum(hours.heat + 0 * hours.electricity) / max(np.nansum(hours.electricity + 0 * hours.heat), 1e-9)
    if not _PLAUSIBLE_COP[0] <= cop <= _PLAUSIBLE_COP[1]:
        error = InputError(
            f"{name}: the heat is {cop:.3g} times the electricity, which is no heat pump's seasonal COP. Check that "
            "these are the heat pump's own columns, and their units. "
            "To do without the heat, pass --set log.columns.heat=''."
        )
        raise _with_doubts(error, log)
    return hours


def _with_doubts(error: InputError, log: HouseLog) -> InputError:
    return InputError(" ".join([str(error), *log.doubts]))


def _cop_doubts(cop: Figure) -> list[str]:
    if cop.estimate.source != "fitted" or _USUAL_COP[0] <= cop.value <= _USUAL_COP[1]:
        return []
    return [
        f"The meters give a seasonal COP of {cop.value:.2f}, which hardly any heat pump has. Check the units of the "
        "electricity and the heat, and that both meters cover the whole heat pump. A unit is stated as in "
        "--set 'log.columns.electricity=HEADING [kWh]'."
    ]


def _doubts(hours: Hours, request: Request, found: Fit) -> list[str]:
    """What the check cannot show, because the house would match its meter all the same."""
    doubts = []
    if hours.heat is None:
        source = "the data sheet" if request.known.has_map else "the default performance map"
        doubts.append(
            f"The log has no heat, so the COP comes from {source}. If the real COP is higher or lower, so are the heat "
            f"loss and the thermal mass. Their intervals allow for {200 * ASSUMED_COP_ERROR:.0f} % in the COP."
        )
    loss = found.estimates["loss"]
    if loss.source == "not determined" or (loss.source == "fitted" and loss.error > _MOST_LOSS_ERROR * loss.value):
        doubts.append(
            "The log hardly tells the heat loss from the gains, so the house may be far off in other weather. "
            "Calibrate on a log with both mild and cold weeks."
        )
    return doubts
