"""One card for all settings of a case, where a sweep has too many for a card each."""

import math
from dataclasses import dataclass

from harness.core.grouping import group_by
from harness.report import formatting
from harness.report.overview import Case, ControllerResult, Overview
from harness.report.sweep import levels
from harness.report.verdict import Verdict, most_won
from harness.study.sweep_points import SweepPoints

_MAX_NAMED = 8


@dataclass(frozen=True)
class RangeCard:
    """It has the texts of a `Verdict`, as ranges over the settings at which one controller is the best."""

    case: Case
    points: SweepPoints
    verdicts: list[Verdict]
    won: list[Verdict]
    """The verdicts of the controller that is the best most often."""
    interval = ""
    emissions = ""

    @property
    def title(self) -> str:
        return self.case.title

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
        return f"{self._range('saving_per_week')}\xa0{self.case.currency}", "saved a week"

    def _range(self, figure: str) -> str:
        spell = formatting.kelvin if figure.endswith("_k") else formatting.money
        return formatting.between((verdict.best[figure] for verdict in self.won), spell)

    @property
    def cost(self) -> str:
        text = f"{self._range('cost_per_week')} {self.case.currency} a week"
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
        count = len(self.case.settings)
        if len(self.won) < count:
            lines = [f"These are ranges over the {len(self.won):,} of {count:,} settings where it is best{self._only}."]
        else:
            lines = [f"It is best at all {count:,} settings."]

        compared = [verdict for verdict in self.won if verdict.baseline]
        in_percent = all(math.isfinite(verdict.saving) for verdict in compared)
        compared.sort(key=lambda verdict: verdict.saving if in_percent else verdict.best["saving_per_week"])
        if len(compared) > 1:
            lines.append(f"It saves least with {compared[0].case.setting}.")
            lines.append(f"It saves most with {compared[-1].case.setting}.")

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
            if len(won) < len(levels(self.case.runs, key)) <= _MAX_NAMED:
                needs.append(f"{self.points.name(key)} = {' or '.join(won)}")
        return f", all with {formatting.listing(needs)}" if needs else ""


def range_cards(overview: Overview, verdicts: list[Verdict]) -> list[RangeCard | Verdict]:
    """A card for each case that has a verdict. A case with only one setting keeps that verdict's card."""
    by_case = group_by(verdicts, lambda verdict: verdict.case.name)
    judged = [(case, by_case[case.name]) for case in overview.cases if case.name in by_case]
    return [RangeCard(case, overview.points, own, most_won(own)) if case.parts else own[0] for case, own in judged]
