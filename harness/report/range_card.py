"""One card for all settings of a group, where a sweep has too many for a card each."""

import math
from dataclasses import dataclass

from harness.core.grouping import group_by
from harness.report import formatting
from harness.report.overview import ControllerResult, Group, Overview
from harness.report.sweep import levels
from harness.report.verdict import Verdict, most_won
from harness.study.sweep_points import SweepPoints

_MAX_NAMED = 8


@dataclass(frozen=True)
class RangeCard:
    """It has the texts of a `Verdict`, as ranges over the settings at which one controller is the best."""

    group: Group
    points: SweepPoints
    verdicts: list[Verdict]
    won: list[Verdict]
    """The verdicts of the controller that is the best most often."""
    interval = ""
    emissions = ""

    @property
    def title(self) -> str:
        return self.group.title

    @property
    def best(self) -> ControllerResult:
        return self.won[0].best

    @property
    def amount(self) -> tuple[str, str] | None:
        if not all(verdict.baseline for verdict in self.won):
            return None

        savings = [verdict.saving for verdict in self.won]
        if all(map(math.isfinite, savings)):
            return f"{formatting.between(savings, lambda saving: formatting.number(saving, 1))}\xa0%", "saved"
        return f"{self._range('saving_per_week')}\xa0{self.group.currency}", "saved a week"

    def _range(self, figure: str) -> str:
        spell = formatting.kelvin if figure.endswith("_k") else formatting.money
        return formatting.between((verdict.best[figure] for verdict in self.won), spell)

    @property
    def cost(self) -> str:
        text = f"{self._range('cost_per_week')} {self.group.currency} a week"
        return text + " for the whole site" * self.best.has_site + "."

    @property
    def state(self) -> str:
        states = {verdict.state for verdict in self.won}
        return next(state for state in ("bought", "missed", "held") if state in states)

    @property
    def comfort(self) -> str:
        missed = sum(not verdict.holds for verdict in self.won)
        adding = sum(bool(verdict.added) for verdict in self.won)
        if adding:
            state = f"Adds discomfort to the baseline's at {formatting.count(adding, 'setting')}"
        elif missed:
            state = f"No controller holds the bands at {formatting.count(missed, 'setting')}"
        else:
            state = "Holds the bands"

        tank = f" in the rooms, and {self._range('tank_discomfort_k')} K in the tank" * self.best.has_tank
        return f"{state}: {self._range('discomfort_k')} K of discomfort{tank}."

    @property
    def remarks(self) -> list[str]:
        count = len(self.group.settings)
        if len(self.won) < count:
            lines = [f"These are ranges over the {len(self.won):,} of {count:,} settings where it is best{self._only}."]
        else:
            lines = [f"It is best at all {count:,} settings."]

        compared = [verdict for verdict in self.won if verdict.baseline]
        in_percent = all(math.isfinite(verdict.saving) for verdict in compared)
        compared.sort(key=lambda verdict: verdict.saving if in_percent else verdict.best["saving_per_week"])
        if len(compared) > 1:
            lines.append(f"It saves least with {compared[0].group.setting}.")
            lines.append(f"It saves most with {compared[-1].group.setting}.")

        for title, verdicts in group_by(self.verdicts, lambda verdict: verdict.best.title).items():
            if title != self.best.title:
                lines.append(f"{title} is best at {formatting.count(len(verdicts), 'setting')}.")
        return lines

    @property
    def _only(self) -> str:
        """A clause that names the varied values at which it wins, if there are few enough to name."""
        runs = [run for verdict in self.won for run in verdict.best.runs]
        needs = []
        for key in self.points.keys:
            won = levels(runs, key)
            if len(won) < len(levels(self.group.runs, key)) <= _MAX_NAMED:
                needs.append(f"{self.points.name(key)} = {' or '.join(won)}")
        return f", all with {formatting.listing(needs)}" if needs else ""


def range_cards(overview: Overview, verdicts: list[Verdict]) -> list[RangeCard | Verdict]:
    """A card for each group that has a verdict. A group with only one setting keeps that verdict's card."""
    by_group = group_by(verdicts, lambda verdict: verdict.group.name)
    judged = [(group, by_group[group.name]) for group in overview.groups if group.name in by_group]
    return [RangeCard(group, overview.points, own, most_won(own)) if group.parts else own[0] for group, own in judged]
