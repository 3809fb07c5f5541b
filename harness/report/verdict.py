"""The answer that the page leads with. Comfort comes first, so a controller cannot win by leaving people cold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from harness.report import formatting
from harness.report.overview import Case, ControllerResult, Overview, Run, mean, on_common_points
from harness.report.sweep import is_seed, level

ALLOWANCE = 0.05
"""K of `lapse` within which the bands count as held, and two controllers as equally comfortable."""
_ZONES = 5
_MOST_NAMED = 8


def lapse(runs: Sequence[Run]) -> float:
    """Discomfort in K, on a scale that does not grow with the building, and on which no single zone can hide."""
    return mean(
        max(run["discomfort_k"] / max(1, run["zones"] / _ZONES), run["worst_zone_kh"] / (24 * run["days"]))
        for run in runs
    )


def holds(entry: ControllerResult) -> bool:
    return lapse(entry.runs) <= ALLOWANCE


def side(entry: ControllerResult) -> str:
    cold, warm = entry["too_cold_kh"], entry["too_warm_kh"]
    return "too cold" if cold >= 3 * warm else "too warm" if warm >= 3 * cold else "too cold and too warm"


def at_comforts_expense(entry: ControllerResult, baseline: ControllerResult | None) -> bool:
    """Whether it is cheaper than the baseline, misses the bands, and misses them by more than the baseline does."""
    if baseline is None or holds(entry) or not entry["saving_per_week"] > 0:
        return False
    return lapse(entry.runs) > lapse(baseline.runs)


def _best(runs: dict[str, list[Run]]) -> str:
    lapses = {name: lapse(each) for name, each in runs.items()}
    least = min(lapses.values())
    limit = ALLOWANCE if least <= ALLOWANCE else least + ALLOWANCE
    return min(
        (name for name in runs if lapses[name] <= limit),
        key=lambda name: (mean(run["cost_per_week"] for run in runs[name]), lapses[name]),
    )


@dataclass(frozen=True)
class Verdict:
    case: Case
    best: ControllerResult
    baseline: ControllerResult | None
    """None if it did not run, or is itself the best."""
    rivals: list[ControllerResult]
    won: int
    settings: int
    """A sweep's combinations of values other than seeds. The entries hold only the runs at those that `best` won."""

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
        return f"{formatting.percent(abs(self.saving))}\xa0%", "cheaper" if self.saving >= 0 else "dearer"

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
        """The varied values that it needs, where they are few enough to name."""
        needs = []
        for key in filter(lambda key: not is_seed(key), self.best.runs[0]["varied"]):
            levels, every = (
                list(dict.fromkeys(level(run, key) for run in runs)) for runs in (self.best.runs, self.case.runs)
            )
            if len(levels) < len(every) <= _MOST_NAMED:
                needs.append(f"{key.rpartition('.')[2]} = {' or '.join(levels)}")
        return f", all with {formatting.listing(needs)}" if needs else ""


def judge(overview: Overview) -> list[Verdict]:
    """One for each case in which a controller finished. The optimum is a yardstick, and does not compete."""
    contested = (case for case in overview.cases if any(not entry.is_optimum for entry in case.finished))
    return [_verdict(case, overview.baseline) for case in contested]


def _verdict(case: Case, baseline: str) -> Verdict:
    """A sweep is judged at each setting, on the mean over seeds: a mean over all would blend good settings with bad."""
    settings: dict[tuple[str, ...], dict[str, list[Run]]] = {}
    for run in case.runs:
        if run["role"] == "controller":
            setting = tuple(level(run, key) for key in run["varied"] if not is_seed(key))
            settings.setdefault(setting, {}).setdefault(run["controller"], []).append(run)
    wins: dict[tuple[str, bool], list[dict[str, list[Run]]]] = {}
    for runs in map(on_common_points, settings.values()):
        name = _best(runs)
        wins.setdefault((name, lapse(runs[name]) <= ALLOWANCE), []).append(runs)
    (name, _), won = max(wins.items(), key=lambda each: (each[0][1], len(each[1])))
    entries = {
        entry.name: replace(entry, runs=there)
        for entry in case.entries
        if (there := [run for runs in won for run in runs.get(entry.name, ())])
    }
    best = entries.pop(name)
    return Verdict(case, best, entries.get(baseline), list(entries.values()), len(won), len(settings))


def headline(overview: Overview, verdicts: list[Verdict]) -> str:
    if not verdicts:
        return (
            "Only the optimum has figures, so there is no controller to judge." if overview.runs else "No run finished."
        )
    wins: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        wins.setdefault(verdict.best.name, []).append(verdict)
    name, won = max(wins.items(), key=lambda each: len(each[1]))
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
    costs: dict[str, list[float]] = {}
    for verdict in won:
        costs.setdefault(verdict.case.currency, []).append(verdict.best["cost_per_week"])
    spans = [
        f"{formatting.span(map(formatting.money, (min(each), max(each))))}\xa0{unit}" for unit, each in costs.items()
    ]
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
