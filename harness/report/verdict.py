"""Chooses the best controller and words the headline. Comfort comes first, so leaving people cold cannot win."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from harness.grouping import group_by
from harness.report import formatting
from harness.report.overview import Case, ControllerResult, Overview, Run, mean, on_common_points
from harness.report.sweep import is_seed, level, levels

ALLOWED_DISCOMFORT = 0.05
"""The bands count as held up to this `normalised_discomfort`, and two controllers as equal within it. [K]"""
_ZONES = 5
_MAX_NAMED = 8


def normalised_discomfort(runs: Sequence[Run]) -> float:
    """The discomfort by which controllers are ranked, in K, as a mean over runs.

        max(discomfort / max(1, zones / 5), the worst zone's K·h / hours)

    Discomfort is a sum over zones, so the first term scales a larger building down to five zones. The second term keeps
    one bad zone from hiding among many good ones.
    """
    return mean(
        max(run["discomfort_k"] / max(1, run["zones"] / _ZONES), run["worst_zone_kh"] / (24 * run["days"]))
        for run in runs
    )


def holds(entry: ControllerResult) -> bool:
    """Whether the controller keeps the zones within their comfort bands."""
    return normalised_discomfort(entry.runs) <= ALLOWED_DISCOMFORT


def side(entry: ControllerResult) -> str:
    """On which side the zones mostly leave their bands, in words."""
    cold, warm = entry["too_cold_kh"], entry["too_warm_kh"]
    return "too cold" if cold >= 3 * warm else "too warm" if warm >= 3 * cold else "too cold and too warm"


def at_comforts_expense(entry: ControllerResult, baseline: ControllerResult | None) -> bool:
    """Whether it is cheaper than the baseline, misses the bands, and misses them by more than the baseline does."""
    if baseline is None or holds(entry) or not entry["saving_per_week"] > 0:
        return False
    return normalised_discomfort(entry.runs) > normalised_discomfort(baseline.runs)


def _best(runs: dict[str, list[Run]]) -> str:
    """The cheapest controller that holds the bands or, if none does, the cheapest of those that come nearest."""
    lapses = {name: normalised_discomfort(each) for name, each in runs.items()}
    least = min(lapses.values())
    limit = ALLOWED_DISCOMFORT if least <= ALLOWED_DISCOMFORT else least + ALLOWED_DISCOMFORT
    return min(
        (name for name in runs if lapses[name] <= limit),
        key=lambda name: (mean(run["cost_per_week"] for run in runs[name]), lapses[name]),
    )


@dataclass(frozen=True)
class Verdict:
    """The best controller of one case, with the texts of its card."""

    case: Case
    best: ControllerResult
    baseline: ControllerResult | None
    """The baseline's result, or None if the baseline did not run or is itself the best."""
    rivals: list[ControllerResult]
    won: int
    """The number of settings at which `best` won. `best`, `baseline` and `rivals` hold only the runs at those."""
    settings: int
    """The number of combinations of a sweep's values, not counting seeds."""

    @property
    def everywhere(self) -> bool:
        return self.won == self.settings

    @property
    def saving(self) -> float:
        return self.best.saving if self.baseline else math.nan

    @property
    def amount(self) -> tuple[str, str] | None:
        if not math.isfinite(self.saving):
            return None
        return f"{formatting.percent(abs(self.saving))}\xa0%", "cheaper" if self.saving >= 0 else "more expensive"

    @property
    def cost(self) -> str:
        text = f"{formatting.money(self.best['cost_per_week'])} {self.case.currency} a week"
        if self.baseline:
            return f"{text}, against {formatting.money(self.baseline['cost_per_week'])} for {self.baseline.name}."
        return f"{text}."

    @property
    def comfort(self) -> str:
        state = "Holds the bands" if holds(self.best) else f"Leaves zones {side(self.best)}"
        against = f", against {formatting.kelvin(self.baseline['discomfort_k'])}" if self.baseline else ""
        return f"{state}: {formatting.kelvin(self.best['discomfort_k'])} K of discomfort{against}."

    @property
    def emissions(self) -> str:
        if not math.isfinite(own := self.best.weekly("emissions_kg")):
            return ""
        against = f", against {formatting.number(self.baseline.weekly('emissions_kg'), 1)}" if self.baseline else ""
        return f"{formatting.number(own, 1)} kg CO₂eq a week{against}."

    @property
    def remarks(self) -> list[str]:
        cheaper = [entry for entry in self.rivals if entry["cost_per_week"] < self.best["cost_per_week"]]
        lines = [
            f"{entry.name} costs less, {formatting.money(entry['cost_per_week'])} {self.case.currency}, "
            f"but leaves zones {side(entry)}: {formatting.kelvin(entry['discomfort_k'])} K."
            for entry in sorted(cheaper, key=lambda entry: entry["cost_per_week"])[:3]
        ]
        if lost := [entry.name for entry in self.case.entries if not entry.runs]:
            lines.append(f"{formatting.listing(lost)} did not finish.")
        if not self.everywhere:
            there = f"it does best{' and holds the bands' * holds(self.best)}{self._only}"
            lines.insert(0, f"These are means over the {self.won:,} of {self.settings:,} settings where {there}.")
        elif self.settings > 1:
            lines.insert(0, f"It does best at all {self.settings:,} settings; these are its means.")
        return lines

    @property
    def _only(self) -> str:
        """A clause that names the varied values at which it wins, if there are few enough to name."""
        needs = []
        for key in filter(lambda key: not is_seed(key), self.best.runs[0]["varied"]):
            won, every = levels(self.best.runs, key), levels(self.case.runs, key)
            if len(won) < len(every) <= _MAX_NAMED:
                needs.append(f"{key.rpartition('.')[2]} = {' or '.join(won)}")
        return f", all with {formatting.listing(needs)}" if needs else ""


def judge(overview: Overview) -> list[Verdict]:
    """A verdict for each case in which a controller finished. The optimum is a benchmark, and does not compete."""
    contested = (case for case in overview.cases if any(not entry.is_optimum for entry in case.finished))
    return [_verdict(case, overview.baseline) for case in contested]


def _verdict(case: Case, baseline: str) -> Verdict:
    """Judges each setting of a sweep on its mean over seeds. One mean over all would blend good settings with bad."""
    contenders = (run for run in case.runs if run["role"] == "controller")
    settings = group_by(contenders, lambda run: tuple(level(run, key) for key in run["varied"] if not is_seed(key)))
    wins: dict[tuple[str, bool], list[dict[str, list[Run]]]] = {}
    for at_setting in settings.values():
        runs = on_common_points(group_by(at_setting, lambda run: run["controller"]))
        name = _best(runs)
        wins.setdefault((name, normalised_discomfort(runs[name]) <= ALLOWED_DISCOMFORT), []).append(runs)
    (name, _), won = max(wins.items(), key=lambda each: (each[0][1], len(each[1])))
    entries = {
        entry.name: replace(entry, runs=there)
        for entry in case.entries
        if (there := [run for runs in won for run in runs.get(entry.name, ())])
    }
    best = entries.pop(name)
    return Verdict(case, best, entries.get(baseline), list(entries.values()), len(won), len(settings))


def headline(overview: Overview, verdicts: list[Verdict]) -> str:
    if not overview.runs:
        return "No run finished."
    if not verdicts:
        return "Only the optimum has figures, so there is no controller to judge."
    name, won = max(group_by(verdicts, lambda verdict: verdict.best.name).items(), key=lambda each: len(each[1]))
    claim = f"{_how_much(won)}{_at_what_comfort(won)}"
    if len(won) < len(overview.cases):
        name = f"{name} does best in {len(won)} of {len(overview.cases)} cases. There it"
    part, whole = sum(verdict.won for verdict in won), sum(verdict.settings for verdict in won)
    if part < whole:
        return f"{name} {claim}, on average over {part:,} of the sweep's {whole:,} settings."
    return f"{name} {claim}{', on average over the sweep' * any(len(each.best.runs) > 1 for each in won)}."


def _how_much(won: list[Verdict]) -> str:
    savings = sorted(verdict.saving for verdict in won)
    if (baseline := won[0].baseline) and all(map(math.isfinite, savings)):
        low, high = savings[0], savings[-1]
        if low == high == 0:
            return f"costs the same as {baseline.name}"
        if low >= 0:
            return f"saves {formatting.span(map(formatting.percent, (low, high)))}\xa0% against {baseline.name}"
        if high <= 0:
            return f"costs {formatting.span(map(formatting.percent, (-high, -low)))}\xa0% more than {baseline.name}"
        less, more = formatting.percent(high), formatting.percent(-low)
        return f"costs from {less}\xa0% less to {more}\xa0% more than {baseline.name}"
    spans = []
    for currency, verdicts in group_by(won, lambda verdict: verdict.case.currency).items():
        costs = [verdict.best["cost_per_week"] for verdict in verdicts]
        spans.append(f"{formatting.span(map(formatting.money, (min(costs), max(costs))))}\xa0{currency}")
    return f"costs {' or '.join(spans)} a week"


def _at_what_comfort(won: list[Verdict]) -> str:
    missed = [verdict for verdict in won if not holds(verdict.best)]
    if not missed:
        return " and holds the comfort bands"
    worst = max((verdict.best for verdict in missed), key=lambda entry: entry["discomfort_k"])
    where = f" in {len(missed)} of {len(won)} cases" * (len(missed) < len(won))
    who = "no controller holds" if any(verdict.rivals for verdict in missed) else "it does not hold"
    amount = f"{'up to ' * (len(missed) > 1)}{formatting.kelvin(worst['discomfort_k'])}\xa0K"
    return f", but{where} {who} the comfort bands: it leaves zones {side(worst)}, with {amount} of discomfort"
