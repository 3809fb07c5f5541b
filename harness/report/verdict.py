"""Chooses the best controller of each group. Comfort comes first, so leaving people cold cannot win."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from harness.core.grouping import group_by
from harness.report import comfort, formatting, intervals
from harness.report.comfort import Discomfort, holds
from harness.report.overview import ControllerResult, Group, Overview
from harness.study.tables import percent_base


@dataclass(frozen=True)
class Verdict:
    """The best controller of one group at one setting, with the texts of its card."""

    group: Group
    best: ControllerResult
    baseline: ControllerResult | None
    """The baseline's result, or None if the baseline did not run or is itself the best."""
    rivals: list[ControllerResult]
    peers: list[ControllerResult]
    """The rivals that are as comfortable as the best, so that only their cost keeps them from winning."""
    reference: ControllerResult | None
    """The baseline's result, even if it is the best."""

    @property
    def title(self) -> str:
        return self.group.title

    @cached_property
    def holds(self) -> bool:
        return holds(self.best)

    @cached_property
    def added(self) -> Discomfort | None:
        """The discomfort that the best has beyond the baseline's, if it misses the bands and that matters."""
        if self.holds or not self.baseline:
            return None
        added = comfort.added(self.best, self.baseline)
        return added if added.matters else None

    @cached_property
    def shared(self) -> Discomfort | None:
        """The discomfort that the best and all its rivals have alike, if that matters."""
        if self.holds or not self.rivals:
            return None
        shared = comfort.shared([self.best, *self.rivals])
        return shared if shared.matters else None

    @property
    def state(self) -> str:
        """The CSS class of the text on comfort."""
        if self.holds or self.best.is_as_lived:
            return "held"
        return "bought" if self.added or not (self.baseline or self.shared) else "missed"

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
            return f"{formatting.money(abs(saved))}\xa0{self.group.currency}", f"a week {direction}"
        return None

    @property
    def cost(self) -> str:
        text = f"{formatting.money(self.best['cost_per_week'])} {self.group.currency} a week"
        text += " for the whole site" * self.best.has_site
        if self.baseline:
            return f"{text}, against {formatting.money(self.baseline['cost_per_week'])} for {self.baseline.title}."
        return f"{text}."

    @property
    def comfort(self) -> str:
        if self.holds:
            state = "Holds the bands"
        elif self.best.is_as_lived:
            state = "Follows the temperatures of the log"
        elif self.baseline and not self.added:
            state = "Adds no discomfort to the baseline's"
        else:
            state = f"Leaves {comfort.whole(self.best).what}"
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

    @cached_property
    def ties(self) -> list[ControllerResult]:
        """The baseline and the runner-up, where the interval of their difference in cost from the best includes 0."""
        runner_up = min(self.peers, key=lambda entry: entry["cost_per_week"], default=None)
        others = {entry.name: entry for entry in (self.baseline, runner_up) if entry}
        return [entry for entry in others.values() if intervals.cannot_be_told_apart(self.best, entry)]

    @property
    def interval(self) -> str:
        low, high = intervals.saving(self.best, self.baseline)
        if math.isnan(low) or self.baseline in self.ties:  # a tie's remark gives the interval
            return ""
        return f"The saving's 95\xa0% interval is {self._weekly(low, high)}."

    def _weekly(self, *amounts: float) -> str:
        return f"{formatting.span(map(formatting.money, amounts))} {self.group.currency} a week"

    @property
    def correction(self) -> str:
        """A sentence for the case that the correction for stored energy makes another controller the cheapest."""
        key = "corrected_cost_per_week"
        cheaper = [entry for entry in self.peers if entry[key] < self.best[key]]
        if not cheaper:
            return ""
        cheapest = min(cheaper, key=lambda entry: entry[key])
        return (
            f"Corrected for the heat and charge left in store, {cheapest.title} is the cheapest: "
            f"{self._weekly(cheapest[key])}, against {formatting.money(self.best[key])} for {self.best.title}."
        )

    @property
    def against_best_rule(self) -> str:
        """A sentence for the case that a simple rule is as comfortable as the best, and cheaper than the baseline."""
        rule = min(filter(lambda entry: entry.is_simple_rule, self.peers), key=_weekly_cost, default=None)
        if not rule or not self.baseline or rule is self.baseline or self.best.is_simple_rule:
            return ""
        saved = _weekly_cost(rule) - _weekly_cost(self.best)
        share = 100 * saved / percent_base(saved, _weekly_cost(rule), self.best.has_site)
        amount = f"{formatting.percent(share)}\xa0%" if math.isfinite(share) else self._weekly(saved)
        return f"Against the best simple rule, {rule.title}, it saves {amount}."

    def _why_not(self, entry: ControllerResult) -> str:
        """The clause that says why a cheaper controller is not the best."""
        whole = comfort.whole(entry)
        if not self.reference or holds(self.reference) or (entry is self.reference and self.holds):
            return f"but leaves {whole.what}: {whole.kelvin} K."

        for other in (self.reference, self.best):
            added = comfort.added(entry, other)
            if added.matters:
                return f"but leaves {added.what}: {added.kelvin} K more than {other.title}."
        return f"but leaves {whole.what}: {whole.kelvin} K."

    @property
    def remarks(self) -> list[str]:
        lines = [*filter(None, [self.against_best_rule])]
        if self.shared:
            lines.append(f"Every controller leaves {self.shared.what}: {self.shared.kelvin} K is common to all.")
        if self.added and self.baseline:
            lines.append(f"It leaves {self.added.what}: {self.added.kelvin} K more than {self.baseline.title}.")

        cheaper = [entry for entry in self.rivals if entry["cost_per_week"] < self.best["cost_per_week"]]
        lines += [
            f"{entry.title} costs less, {formatting.money(entry['cost_per_week'])} {self.group.currency}, "
            + self._why_not(entry)
            for entry in sorted(cheaper, key=lambda entry: entry["cost_per_week"])[:3]
        ]
        lines += [
            f"Its cost cannot be told apart from that of {entry.title}: the 95\xa0% interval of its saving against "
            f"{entry.title} is {self._weekly(*intervals.saving(self.best, entry))}."
            for entry in self.ties
        ]
        lines += filter(None, [self.correction])
        if lost := [entry.title for entry in self.group.entries if not entry.runs]:
            lines.append(f"{formatting.listing(lost)} did not finish.")
        return lines + self._over_runs

    @property
    def _over_runs(self) -> list[str]:
        """A sentence on what a mean over seeds or samples hides."""
        runs = self.best.runs
        if len(runs) < 2:
            return []

        text = f"These are means of {len(runs):,} runs"
        if self.baseline:
            savings = formatting.between((run["saving_per_week"] for run in runs), formatting.money)
            text += f", which save {savings} {self.group.currency} a week"
        missed = sum(not holds(replace(self.best, runs=[run])) for run in runs)
        return [f"{text}." + f" It misses the bands in {missed:,} of them." * (self.holds and missed > 0)]


def _weekly_cost(entry: ControllerResult) -> float:
    return entry["cost_per_week"]


def judge(overview: Overview) -> list[Verdict]:
    """A verdict for each group and setting at which a controller finished. The optimum and ideals do not compete."""
    contested = (group for group in overview.settings if any(not entry.is_optimum for entry in group.finished))
    return [_verdict(group, overview.baseline) for group in contested]


def most_won(verdicts: list[Verdict]) -> list[Verdict]:
    """The verdicts of the controller that is the best most often."""
    return max(group_by(verdicts, lambda verdict: verdict.best.name).values(), key=len)


def _verdict(group: Group, baseline: str) -> Verdict:
    """The best is the cheapest of the controllers that are eligible by their comfort."""
    entries = [entry for entry in group.finished if not entry.is_optimum]
    entries = [entry for entry in entries if not entry.is_ideal or entry.name == baseline] or entries
    reference = next((entry for entry in entries if entry.name == baseline), None)
    eligible = comfort.eligible(entries, reference)
    best = min(eligible, key=lambda entry: (entry["cost_per_week"], comfort.whole(entry).total))

    rivals = [entry for entry in entries if entry is not best]
    peers = [entry for entry in eligible if entry is not best]
    return Verdict(group, best, None if best is reference else reference, rivals, peers, reference)
