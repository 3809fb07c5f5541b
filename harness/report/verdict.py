"""Chooses the best controller of each case. Comfort comes first, so leaving people cold cannot win."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from harness.grouping import group_by
from harness.report import formatting, intervals
from harness.report.overview import Case, ControllerResult, Overview, Run, mean, on_common_points, tank_discomfort
from harness.report.sweep import is_seed, level, levels

ALLOWED_DISCOMFORT = 0.05
"""The rooms' and the tank's bands each count as held up to this, and two controllers as equal within it. [K]"""
_ZONES = 5
_MAX_NAMED = 8


def _room_discomfort(runs: Sequence[Run]) -> float:
    """The rooms' discomfort by which controllers are ranked, in K, as a mean over runs.

        max(discomfort / max(1, zones / 5), the worst zone's K·h / hours)

    Discomfort is a sum over zones, so the first term scales a larger building down to five zones. The second term keeps
    one bad zone from hiding among many good ones.
    """
    return mean(
        max(run["discomfort_k"] / max(1, run["zones"] / _ZONES), run["worst_zone_kh"] / (24 * run["days"]))
        for run in runs
    )


def normalised_discomfort(runs: Sequence[Run]) -> float:
    """The rooms' and the tank's discomfort together, in K. It ranks the controllers that miss the bands."""
    return _room_discomfort(runs) + mean(map(tank_discomfort, runs))


def holds_rooms(runs: Sequence[Run]) -> bool:
    return _room_discomfort(runs) <= ALLOWED_DISCOMFORT


def holds_tank(runs: Sequence[Run]) -> bool:
    return mean(map(tank_discomfort, runs)) <= ALLOWED_DISCOMFORT


def _holds(runs: Sequence[Run]) -> bool:
    return holds_rooms(runs) and holds_tank(runs)


def holds(entry: ControllerResult) -> bool:
    """Whether the controller keeps the zones, and the tank if there is one, within their bands."""
    return _holds(entry.runs)


def lapses_in_words(entry: ControllerResult) -> tuple[str, str]:
    """What a controller that misses the bands leaves outside them, and the discomfort of each, in words."""
    parts = {} if holds_rooms(entry.runs) else {f"zones {side(entry)}": entry["discomfort_k"]}
    if not holds_tank(entry.runs):
        parts["the tank outside its band"] = entry["tank_discomfort_k"]
    return " and ".join(parts), " and ".join(map(formatting.kelvin, parts.values()))


def side(entry: ControllerResult) -> str:
    """On which side the zones mostly leave their bands, in words."""
    cold, warm = entry["too_cold_kh"], entry["too_warm_kh"]
    return "too cold" if cold >= 3 * warm else "too warm" if warm >= 3 * cold else "too cold and too warm"


def at_comforts_expense(entry: ControllerResult, baseline: ControllerResult | None) -> bool:
    """Whether it is cheaper than the baseline, misses the bands, and misses them by more than the baseline does."""
    if baseline is None or holds(entry) or not entry["saving_per_week"] > 0:
        return False
    return normalised_discomfort(entry.runs) > normalised_discomfort(baseline.runs)


def _eligible(runs: dict[str, list[Run]]) -> list[str]:
    """The controllers that hold the bands or, if none does, those that come nearest."""
    lapses = {name: normalised_discomfort(each) for name, each in runs.items()}
    nearest = [name for name in runs if lapses[name] <= min(lapses.values()) + ALLOWED_DISCOMFORT]
    return [name for name in runs if _holds(runs[name])] or nearest


def _best(runs: dict[str, list[Run]]) -> str:
    """The cheapest of the eligible controllers."""
    return min(
        _eligible(runs),
        key=lambda name: (mean(run["cost_per_week"] for run in runs[name]), normalised_discomfort(runs[name])),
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
        saved = self.best["saving_per_week"]
        direction = "cheaper" if saved >= 0 else "more expensive"
        if math.isfinite(self.saving):
            return f"{formatting.percent(abs(self.saving))}\xa0%", direction
        if self.baseline and self.best.has_site:
            return f"{formatting.money(abs(saved))}\xa0{self.case.currency}", f"a week {direction}"
        return None

    @property
    def cost(self) -> str:
        text = f"{formatting.money(self.best['cost_per_week'])} {self.case.currency} a week"
        text += " for the whole site" * self.best.has_site
        if self.baseline:
            return f"{text}, against {formatting.money(self.baseline['cost_per_week'])} for {self.baseline.title}."
        return f"{text}."

    @property
    def comfort(self) -> str:
        state = "Holds the bands" if holds(self.best) else f"Leaves {lapses_in_words(self.best)[0]}"
        against = f", against {formatting.kelvin(self.baseline['discomfort_k'])}" if self.baseline else ""
        text = f"{state}: {formatting.kelvin(self.best['discomfort_k'])} K of discomfort"
        if not self.best.has_tank:
            return f"{text}{against}."
        return f"{text} in the rooms{against}, and {formatting.kelvin(self.best['tank_discomfort_k'])} K in the tank."

    @property
    def emissions(self) -> str:
        if not math.isfinite(own := self.best.weekly("emissions_kg")):
            return ""
        against = f", against {formatting.number(self.baseline.weekly('emissions_kg'), 1)}" if self.baseline else ""
        return f"{formatting.number(own, 1)} kg CO₂eq a week{against}."

    @property
    def _peers(self) -> list[ControllerResult]:
        """The rivals that are as comfortable as the best, so that only their cost keeps them from winning."""
        eligible = _eligible({entry.name: entry.runs for entry in (self.best, *self.rivals)})
        return [entry for entry in self.rivals if entry.name in eligible]

    @cached_property
    def ties(self) -> list[ControllerResult]:
        """The baseline and the runner-up, where the interval of their difference in cost from the best includes 0."""
        runner_up = min(self._peers, key=lambda entry: entry["cost_per_week"], default=None)
        others = {entry.name: entry for entry in (self.baseline, runner_up) if entry}
        return [entry for entry in others.values() if intervals.cannot_be_told_apart(self.best, entry)]

    @property
    def interval(self) -> str:
        low, high = intervals.saving(self.best, self.baseline)
        if math.isnan(low) or self.baseline in self.ties:  # a tie's remark gives the interval
            return ""
        return f"The saving's 95\xa0% interval is {self._weekly(low, high)}."

    def _weekly(self, *amounts: float) -> str:
        return f"{formatting.span(map(formatting.money, amounts))} {self.case.currency} a week"

    @property
    def correction(self) -> str:
        """A sentence for the case that the correction for stored energy makes another controller the cheapest."""
        key = "corrected_cost_per_week"
        cheaper = [entry for entry in self._peers if entry[key] < self.best[key]]
        if not cheaper:
            return ""
        cheapest = min(cheaper, key=lambda entry: entry[key])
        return (
            f"Corrected for the heat and charge left in store, {cheapest.title} is the cheapest: "
            f"{self._weekly(cheapest[key])}, against {formatting.money(self.best[key])} for {self.best.title}."
        )

    @property
    def remarks(self) -> list[str]:
        cheaper = [entry for entry in self.rivals if entry["cost_per_week"] < self.best["cost_per_week"]]
        lines = [
            f"{entry.title} costs less, {formatting.money(entry['cost_per_week'])} {self.case.currency}, "
            + (
                "but leaves {}: {} K.".format(*lapses_in_words(entry))
                if not holds(entry)
                else "and holds the bands on average."
            )
            for entry in sorted(cheaper, key=lambda entry: entry["cost_per_week"])[:3]
        ]
        lines += [
            f"Its cost cannot be told apart from that of {entry.title}: the 95\xa0% interval of its saving against "
            f"{entry.title} is {self._weekly(*intervals.saving(self.best, entry))}."
            for entry in self.ties
        ]
        lines += filter(None, [self.correction])
        if lost := [entry.title for entry in self.case.entries if not entry.runs]:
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
        wins.setdefault((name, _holds(runs[name])), []).append(runs)
    (name, _), won = max(wins.items(), key=lambda each: (each[0][1], len(each[1])))
    entries = {
        entry.name: replace(entry, runs=there)
        for entry in case.entries
        if (there := [run for runs in won for run in runs.get(entry.name, ())])
    }
    best = entries.pop(name)
    return Verdict(case, best, entries.get(baseline), list(entries.values()), len(won), len(settings))
