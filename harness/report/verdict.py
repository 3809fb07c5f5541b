"""The answer that the page leads with. Comfort comes first, so a controller cannot win by leaving people cold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from harness.report import words
from harness.report.overview import Case, Entry, Overview, Run, mean

ALLOWANCE = 0.05
"""K of `lapse` within which the bands count as held, and two controllers as equally comfortable."""
_ZONES = 5


def lapse(runs: Sequence[Run]) -> float:
    """Discomfort in K, on a scale that does not grow with the building, and on which no single zone can hide."""
    return mean(
        max(run["discomfort_k"] / max(1, run["zones"] / _ZONES), run["worst_zone_kh"] / (24 * run["days"]))
        for run in runs
    )


def holds(entry: Entry) -> bool:
    return lapse(entry.runs) <= ALLOWANCE


def side(entry: Entry) -> str:
    cold, warm = entry["too_cold_kh"], entry["too_warm_kh"]
    return "too cold" if cold >= 3 * warm else "too warm" if warm >= 3 * cold else "too cold and too warm"


def at_comforts_expense(entry: Entry, baseline: Entry | None) -> bool:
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
    best: Entry
    baseline: Entry | None
    """None if it did not run, or is itself the best."""
    rivals: list[Entry]

    @property
    def saving(self) -> float:
        """In %; NaN where that would mislead, as against a baseline that costs nothing."""
        percent = self.best["saving_percent"]
        return percent if self.baseline and percent * self.best["saving_per_week"] >= 0 else math.nan

    @property
    def amount(self) -> tuple[str, str] | None:
        if not math.isfinite(self.saving):
            return None
        return f"{words.percent(abs(self.saving))}\xa0%", "cheaper" if self.saving >= 0 else "dearer"

    @property
    def cost(self) -> str:
        text = f"{words.money(self.best['cost_per_week'])} {self.case.currency} a week"
        if self.baseline:
            return f"{text}, against {words.money(self.baseline['cost_per_week'])} for {self.baseline.name}."
        return f"{text}."

    @property
    def comfort(self) -> str:
        state = "Holds the bands" if holds(self.best) else f"Leaves zones {side(self.best)}"
        against = f", against {words.kelvin(self.baseline['discomfort_k'])}" if self.baseline else ""
        return f"{state}: {words.kelvin(self.best['discomfort_k'])} K of discomfort{against}."

    @property
    def remarks(self) -> list[str]:
        cheaper = [entry for entry in self.rivals if entry["cost_per_week"] < self.best["cost_per_week"]]
        lines = [
            f"{entry.name} costs less, {words.money(entry['cost_per_week'])} {self.case.currency}, but leaves zones "
            f"{side(entry)}: {words.kelvin(entry['discomfort_k'])} K."
            for entry in sorted(cheaper, key=lambda entry: entry["cost_per_week"])[:3]
        ]
        if lost := [entry.name for entry in self.case.entries if not entry.runs]:
            lines.append(f"{words.listing(lost)} did not finish.")
        if self.case.points > 1:
            held = sum(lapse([run]) <= ALLOWANCE for run in self.best.runs)
            lines.append(f"Best at {self._wins():,} of {self.case.points:,} points; holds the bands at {held:,}.")
        return lines

    def _wins(self) -> int:
        points: dict[int, dict[str, list[Run]]] = {}
        for entry in [self.best, *self.rivals]:
            for run in entry.runs:
                points.setdefault(run["point"], {})[entry.name] = [run]
        return sum(_best(runs) == self.best.name for runs in points.values())


def judge(overview: Overview) -> list[Verdict]:
    """One for each case in which a controller finished. The optimum is a yardstick, and does not compete."""
    verdicts = []
    for case in overview.cases:
        if entries := {entry.name: entry for entry in case.finished if not entry.is_optimum}:
            best = entries.pop(_best({name: entry.runs for name, entry in entries.items()}))
            baseline = None if best.name == overview.baseline else case.find(overview.baseline)
            verdicts.append(Verdict(case, best, baseline, list(entries.values())))
    return verdicts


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
        claim = f"does best in {len(won)} of {len(overview.cases)} cases. There it {claim}"
    return f"{'On average over the sweep, ' * any(each.case.points > 1 for each in won)}{name} {claim}."


def _how_much(won: list[Verdict]) -> str:
    savings = sorted(verdict.saving for verdict in won)
    if (baseline := won[0].baseline) and all(map(math.isfinite, savings)):
        low, high = savings[0], savings[-1]
        if low == high == 0:
            return f"costs the same as {baseline.name}"
        if low >= 0:
            return f"saves {words.span(map(words.percent, (low, high)))}\xa0% against {baseline.name}"
        if high <= 0:
            return f"costs {words.span(map(words.percent, (-high, -low)))}\xa0% more than {baseline.name}"
        return f"costs from {words.percent(high)}\xa0% less to {words.percent(-low)}\xa0% more than {baseline.name}"
    costs: dict[str, list[float]] = {}
    for verdict in won:
        costs.setdefault(verdict.case.currency, []).append(verdict.best["cost_per_week"])
    spans = [f"{words.span(map(words.money, (min(each), max(each))))}\xa0{unit}" for unit, each in costs.items()]
    return f"costs {' or '.join(spans)} a week"


def _at_what_comfort(won: list[Verdict]) -> str:
    missed = [verdict for verdict in won if not holds(verdict.best)]
    if not missed:
        return " and holds the comfort bands"
    worst = max((verdict.best for verdict in missed), key=lambda entry: entry["discomfort_k"])
    where = f" in {len(missed)} of {len(won)} cases" * (len(missed) < len(won))
    who = "no controller holds" if any(verdict.rivals for verdict in missed) else "it does not hold"
    amount = f"{'up to ' * (len(missed) > 1)}{words.kelvin(worst['discomfort_k'])}\xa0K"
    return f", but{where} {who} the comfort bands: it leaves zones {side(worst)}, with {amount} of discomfort"
