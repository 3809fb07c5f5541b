"""A study's KPIs, arranged as the report compares them: by group, and then by controller."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import Any

from harness.core.errors import InputError
from harness.core.grouping import group_by
from harness.report import formatting, names, palette, paths
from harness.study.results import Results
from harness.study.sweep_points import SweepPoints
from harness.study.tables import NO_MONEY, percent_base

Run = dict[str, Any]
"""A finished run's row of `summary.csv`, merged with its entry in `run.json`.

It also has `total_discomfort_k` of rooms and tank, and the lists `weeks`, `week_costs` and `week_days` from `kpis.csv`.
From `SweepPoints`, it has its `setting`, its `point_label` and the `levels` of the varied keys.
"""
MAX_GROUPS = 12
"""The number of groups that get charts."""
_RECORD_KEYS = "name written versions platform synthetic baseline varied notes fmus data sha256 models scenario"
_RUN_KEYS = "id building comfort controller kind role point varied zones fmu data currency status series error"
_FIGURES = "cost_per_week saving_per_week saving_percent discomfort_k too_cold_kh too_warm_kh worst_zone_kh days"
_SIMPLE_RULES = (
    "as-logged",
    "native",
    "native-tuned",
    "thermostat",
    "on-off",
    "heating-curve",
    "hysteresis",
    "hysteresis-basic",
)
_WEEKLY = ("cost_eur", "days", "discomfort_k", "too_cold_kh", "too_warm_kh", "worst_zone_kh")


def mean(values: Iterable[float]) -> float:
    """The mean of the finite values, or NaN if there are none."""
    known = [value for value in values if math.isfinite(value)]
    return fmean(known) if known else math.nan


def tank_discomfort(run: Run) -> float:
    """The tank's mean distance from its band in K, which is 0 for a building without a tank."""
    value = run.get("tank_discomfort_k", math.nan)
    return value if math.isfinite(value) else 0.0


def _controller(run: Run) -> str:
    return str(run["controller"])


def on_common_points(runs: dict[str, list[Run]]) -> dict[str, list[Run]]:
    """Keeps the runs at the sweep's points that every controller finished, if there are any such points.

    Otherwise a controller that fails at the hard points could win on its mean over the easy ones.
    """
    reached = [{run["point"] for run in each} for each in runs.values() if each]
    common = set.intersection(*reached) if reached else set()
    return {name: [run for run in each if run["point"] in common or not common] for name, each in runs.items()}


@dataclass(frozen=True)
class ControllerResult:
    """The result of one controller in one group. Indexing it with a KPI's column gives the mean over its runs.

    Such a mean may be shown only if the runs are of one setting. `settings` splits a result that has several.
    """

    name: str
    title: str
    """The name as it is shown."""
    role: str
    style: palette.ControllerStyle
    runs: list[Run]
    """Its finished runs: one, or one for each point of a sweep, or none."""
    failed: int

    def __getitem__(self, figure: str) -> float:
        return mean(run.get(figure, math.nan) for run in self.runs)

    @cached_property
    def settings(self) -> dict[str, "ControllerResult"]:
        """Its result at each setting of a sweep."""
        by_setting = group_by(self.runs, lambda run: run["setting"])
        return {setting: replace(self, runs=runs) for setting, runs in by_setting.items()}

    def between(self, figure: str, spell: Callable[[float], str]) -> str:
        """A KPI as text, which is a range if it differs between settings."""
        return formatting.between((each[figure] for each in self.settings.values()), spell)

    def weekly(self, figure: str) -> float:
        return mean(run[figure] * 7 / run["days"] for run in self.runs)

    def percent(self, amount: float) -> float:
        """A weekly amount in % of the baseline's mean cost.

        Averaging each run's percentage instead would give a cheap winter more weight than an expensive one.
        """
        reference = mean(run["cost_per_week"] + run["saving_per_week"] for run in self.runs)
        return 100 * amount / percent_base(self["saving_per_week"], reference, self.has_site)

    @property
    def has_site(self) -> bool:
        """Whether its costs are those of a whole site, and not of the heat pump alone."""
        return math.isfinite(self["import_kwh"])

    @property
    def has_tank(self) -> bool:
        return math.isfinite(self["tank_discomfort_k"])

    @property
    def saving(self) -> float:
        """The saving in %. It is NaN if there is no baseline, or if the baseline's cost is too near zero."""
        return self.percent(self["saving_per_week"])

    @property
    def is_optimum(self) -> bool:
        return self.role != "controller"

    @property
    def is_ideal(self) -> bool:
        """Whether it sets heat flows on a heat pump that takes none, so that it cannot be installed."""
        return any(run.get("is_ideal") for run in self.runs)

    @property
    def is_as_lived(self) -> bool:
        """Whether it follows a real house's log. The household accepted that comfort, whatever the bands say."""
        return any(run["kind"] == "as-logged" for run in self.runs)

    @property
    def is_simple_rule(self) -> bool:
        """Whether it is a built-in controller that neither plans nor follows prices."""
        return any(run["kind"] in _SIMPLE_RULES for run in self.runs)

    @property
    def label(self) -> str:
        return f"{self.title} ({self.role})" if self.is_optimum else self.title

    @property
    def absence(self) -> str:
        return "failed" if self.failed else "not run"


@dataclass(frozen=True)
class Group:
    """A building under a comfort schedule, either at one setting of a sweep or at all of them."""

    name: str
    currency: str
    entries: list[ControllerResult]
    runs: list[Run]
    """All finished runs. In a sweep, the entries hold only those at the points where they can be compared."""
    setting: str = ""
    """The label of its setting, if it is one of several."""
    parts: list["Group"] = field(default_factory=list)
    """The group at each of its settings, if it has several."""

    @property
    def title(self) -> str:
        return f"{self.name}, {self.setting}" if self.setting else self.name

    @property
    def settings(self) -> list["Group"]:
        return self.parts or [self]

    @property
    def finished(self) -> list[ControllerResult]:
        return [entry for entry in self.entries if entry.runs]

    def share(self, entry: ControllerResult) -> float:
        """A controller's saving in % of the optimum's saving."""
        possible = next((each["saving_per_week"] for each in self.finished if each.is_optimum), math.nan)
        return 100 * entry["saving_per_week"] / possible if possible > NO_MONEY else math.nan

    def find(self, name: str) -> ControllerResult | None:
        return next((entry for entry in self.finished if entry.name == name), None)


class Overview:
    """A results folder's runs, grouped by building and comfort schedule. It raises `InputError` for a damaged one."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.record = results.record
        self._check_record()
        self.shorten = paths.shortener(self.record)
        self.points = SweepPoints(self.record, self.shorten)
        self.record = paths.shortened(self.record, self.shorten)
        self.baseline: str = self.record["baseline"]
        self.synthetic: bool = self.record["synthetic"]
        self.varied: list[str] = self.record["varied"]
        listed = self.record["runs"]
        for run in listed:
            run["setting"] = self.points.setting(run["point"])
            run["point_label"] = self.points.label(run["point"])
            run["levels"] = self.points.levels(run["point"])
        kinds = {run["controller"]: run["kind"] for run in listed}
        self.styles = palette.controller_styles(kinds)
        self.titles = names.controller_titles(kinds)
        self.baseline_title = self.titles.get(self.baseline, self.baseline)
        rows = {row.get("run"): row for row in results.summary.to_dict("records")}
        self._check(rows)
        self.runs: dict[str, Run] = {run["id"]: rows[run["id"]] | run for run in listed if run["status"] == "done"}
        weeks = self._weeks()
        for run in self.runs.values():
            own = weeks.get(run["id"], [])
            own = own if sum(week["days"] for week in own) == run["days"] else []
            run["weeks"] = own
            run["week_costs"], run["week_days"] = ([week[key] for week in own] for key in ("cost_eur", "days"))
            run["total_discomfort_k"] = run["discomfort_k"] + tank_discomfort(run)
        self.has_site = self.has("import_kwh")
        self.has_tank = self.has("tank_discomfort_k")
        by_group = group_by(listed, lambda run: (run["building"], run["comfort"], run["currency"]))
        mixed = len({currency for *_, currency in by_group}) > 1
        self.groups = [
            self._group(f"{building} / {comfort}" + f" in {currency}" * mixed, currency, runs)
            for (building, comfort, currency), runs in by_group.items()
        ]
        self.settings = [part for group in self.groups for part in group.settings]
        """Each group at each setting of the sweep."""
        self.in_ranges = len(self.settings) > max(len(self.groups), MAX_GROUPS)
        """Whether there are too many settings to show each, so that tables and charts give ranges over them."""
        self.compared = self.groups if self.in_ranges else self.settings

    def _weeks(self) -> dict[str, list[dict[Any, Any]]]:
        """Each run's weeks. Without `kpis.csv`, there are no intervals, and comfort is compared over the period."""
        try:
            kpis = self.results.kpis
            columns = [*_WEEKLY, *kpis.columns.intersection(["tank_discomfort_k"])]
            table = kpis[["run", *columns]].astype(dict.fromkeys(columns, float)).dropna(subset=["run", *_WEEKLY])
        except (InputError, KeyError, ValueError):
            return {}
        return group_by(table.to_dict("records"), lambda week: week["run"])

    def _check_record(self) -> None:
        missing = [key for key in _RECORD_KEYS.split() if key not in self.record]
        missing += [key for run in self.record["runs"] for key in _RUN_KEYS.split() if key not in run]
        if missing:
            file = self.results.folder / "run.json"
            raise InputError(f"{file}: damaged, for '{missing[0]}' is missing. Restore it, or run the study again.")

    def _check(self, rows: dict[str, Run]) -> None:
        for run in self.record["runs"]:
            row = rows.get(run["id"], {})
            if run["status"] == "done" and not all(isinstance(row.get(key), int | float) for key in _FIGURES.split()):
                raise InputError(
                    f"{self.results.folder / 'summary.csv'}: the figures of run '{run['id']}' are missing or not "
                    "numbers. Restore the file, or run the study again."
                )

    def _group(self, title: str, currency: str, listed: list[Run]) -> Group:
        by_setting = group_by(listed, lambda run: run["setting"])
        parts = [replace(self._part(title, currency, runs), setting=setting) for setting, runs in by_setting.items()]
        if len(parts) == 1:
            return parts[0]

        # Each entry has the runs that count at each setting, and so loses none to another's failure elsewhere.
        whole = self._part(title, currency, listed)
        counted = group_by((run for part in parts for entry in part.entries for run in entry.runs), _controller)
        entries = [replace(entry, runs=counted.get(entry.name, [])) for entry in whole.entries]
        return replace(whole, entries=entries, parts=parts)

    def _part(self, title: str, currency: str, listed: list[Run]) -> Group:
        by_name = group_by(listed, _controller)
        done = {name: [self.runs[r["id"]] for r in runs if r["id"] in self.runs] for name, runs in by_name.items()}
        comparable = on_common_points(done)
        entries = []
        for name, runs in by_name.items():
            role = "estimate" if any(run["role"] == "estimate" for run in runs) else runs[0]["role"]
            failed = sum(run["status"] == "failed" for run in runs)
            entries.append(ControllerResult(name, self.titles[name], role, self.styles[name], comparable[name], failed))
        entries.sort(key=lambda entry: entry.is_optimum)
        return Group(title, currency, entries, [run for runs in done.values() for run in runs])

    @cached_property
    def charted(self) -> list[Group]:
        return [group for group in self.compared if group.runs][:MAX_GROUPS]

    @cached_property
    def legend(self) -> dict[str, palette.ControllerStyle]:
        return {entry.label: entry.style for group in self.charted for entry in group.finished}

    def has(self, figure: str) -> bool:
        """Whether any run has a value for this KPI."""
        return any(math.isfinite(run.get(figure, math.nan)) for run in self.runs.values())
