"""Words the page's headline from the verdicts of all cases."""

import math

from harness.grouping import group_by
from harness.report import formatting
from harness.report.overview import Overview
from harness.report.verdict import Verdict, holds, lapses_in_words


def headline(overview: Overview, verdicts: list[Verdict]) -> str:
    if not overview.runs:
        return "No run finished."
    if not verdicts:
        return "Only the optimum has figures, so there is no controller to judge."
    name, won = max(group_by(verdicts, lambda verdict: verdict.best.title).items(), key=lambda each: len(each[1]))
    claim = f"{_how_much(won)}{_at_what_comfort(won)}"
    if len(won) < len(overview.cases):
        name = f"{name} does best in {len(won)} of {len(overview.cases)} cases. There it"
    part, whole = sum(verdict.won for verdict in won), sum(verdict.settings for verdict in won)
    if part < whole:
        claim += f", on average over {part:,} of the sweep's {whole:,} settings"
    elif any(len(each.best.runs) > 1 for each in won):
        claim += ", on average over the sweep"
    return f"{name} {claim}.{_ties(won)}"


def _ties(won: list[Verdict]) -> str:
    tied = [verdict for verdict in won if verdict.ties]
    if not tied:
        return ""
    names = " or ".join(dict.fromkeys(entry.title for verdict in tied for entry in verdict.ties))
    where = f"In {len(tied)} of {len(won)} cases, its" if len(tied) < len(won) else "Its"
    return f" {where} cost cannot be told apart from that of {names}."


def _how_much(won: list[Verdict]) -> str:
    savings, spell, unit = [verdict.saving for verdict in won], formatting.percent, "\xa0%"
    has_site = all(verdict.best.has_site for verdict in won)
    if has_site and not all(map(math.isfinite, savings)) and len({verdict.case.currency for verdict in won}) == 1:
        savings = [verdict.best["saving_per_week"] for verdict in won]
        spell, unit = formatting.money, f"\xa0{won[0].case.currency} a week"
    if (baseline := won[0].baseline) and all(map(math.isfinite, savings)):
        low, high = min(savings), max(savings)
        if low == high == 0:
            return f"costs the same as {baseline.title}"
        if low >= 0:
            of = " on the site's bill" * has_site
            return f"saves {formatting.span(map(spell, (low, high)))}{unit}{of} against {baseline.title}"
        if high <= 0:
            return f"costs {formatting.span(map(spell, (-high, -low)))}{unit} more than {baseline.title}"
        return f"costs from {spell(high)}{unit} less to {spell(-low)}{unit} more than {baseline.title}"
    spans = []
    for currency, verdicts in group_by(won, lambda verdict: verdict.case.currency).items():
        costs = [verdict.best["cost_per_week"] for verdict in verdicts]
        spans.append(f"{formatting.span(map(formatting.money, (min(costs), max(costs))))}\xa0{currency}")
    return f"costs {' or '.join(spans)} a week" + " for the whole site" * has_site


def _at_what_comfort(won: list[Verdict]) -> str:
    missed = [verdict for verdict in won if not holds(verdict.best)]
    if not missed:
        return " and holds the comfort bands"
    worst = max((verdict.best for verdict in missed), key=lambda entry: entry["total_discomfort_k"])
    where = f" in {len(missed)} of {len(won)} cases" * (len(missed) < len(won))
    who = "no controller holds" if any(verdict.rivals for verdict in missed) else "it does not hold"
    what, kelvin = lapses_in_words(worst)
    amount = f"{'up to ' * (len(missed) > 1)}{kelvin}\xa0K"
    return f", but{where} {who} the comfort bands: it leaves {what}, with {amount} of discomfort"
