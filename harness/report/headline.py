"""Words the page's headline from the verdicts of all groups."""

import math

from harness.core.grouping import group_by
from harness.report import comfort, formatting
from harness.report.overview import Overview
from harness.report.verdict import Verdict, most_won


def headline(overview: Overview, verdicts: list[Verdict]) -> str:
    if not overview.runs:
        return "No run finished."
    if not verdicts:
        return "Only the optimum has figures, so there is no controller to judge."
    won = most_won(verdicts)
    name = won[0].best.title
    noun = _noun(overview)
    if len(won) < len(overview.settings):
        name = f"{name} does best {_among(len(won), len(overview.settings), noun)}. There it"

    claim = f"{_how_much(won)}{_over_what(overview, won)}{_at_what_comfort(won, noun)}"
    return f"{name} {claim}.{_ties(won, noun)}{_shared(won, noun)}"


def _noun(overview: Overview) -> str:
    """What the verdicts are of."""
    if len(overview.settings) == len(overview.groups):
        return "cases"
    return "settings" if len(overview.groups) == 1 else "combinations of case and setting"


def _among(part: int, whole: int, noun: str) -> str:
    return f"{'at' if noun == 'settings' else 'in'} {part:,} of {whole:,} {noun}"


def _where(part: list[Verdict], won: list[Verdict], noun: str) -> str:
    """A phrase for a statement that is true of only some of the verdicts."""
    return f" {_among(len(part), len(won), noun)}" if len(part) < len(won) else ""


def _sentence(where: str, clause: str) -> str:
    text = f"{where.strip()}, {clause}" if where else clause
    return f" {text[0].upper()}{text[1:]}."


def _over_what(overview: Overview, won: list[Verdict]) -> str:
    """Says what a range depends on, and what its ends are means over."""
    phrases = []
    if len({verdict.group.setting for verdict in won}) > 1:
        is_range = " to " in _how_much(won)
        names = formatting.listing([overview.points.name(key) for key in overview.points.keys], 3)
        of_group = " the case and on" * (len({verdict.group.name for verdict in won}) > 1)
        phrases.append(f"depending on{of_group} {names}" if is_range else f"at {len(won):,} {_noun(overview)} alike")
    if overview.points.repeats and any(len(verdict.best.runs) > 1 for verdict in won):
        phrases.append(f"on average over {overview.points.repeats}")
    return f" ({'; '.join(phrases)})" if phrases else ""


def _ties(won: list[Verdict], noun: str) -> str:
    tied = [verdict for verdict in won if verdict.ties]
    if not tied:
        return ""
    names = " or ".join(dict.fromkeys(entry.title for verdict in tied for entry in verdict.ties))
    return _sentence(_where(tied, won, noun), f"its cost cannot be told apart from that of {names}")


def _how_much(won: list[Verdict]) -> str:
    savings = [verdict.saving for verdict in won]
    spell = formatting.percent
    unit = "\xa0%"
    has_site = all(verdict.best.has_site for verdict in won)
    if has_site and not all(map(math.isfinite, savings)) and len({verdict.group.currency for verdict in won}) == 1:
        savings = [verdict.best["saving_per_week"] for verdict in won]
        spell = formatting.money
        unit = f"\xa0{won[0].group.currency} a week"
    if (baseline := won[0].baseline) and all(map(math.isfinite, savings)):
        low = min(savings)
        high = max(savings)
        if low == high == 0:
            return f"costs the same as {baseline.title}"
        if low >= 0:
            of = " on the site's bill" * has_site
            return f"saves {formatting.span(map(spell, (low, high)))}{unit}{of} against {baseline.title}"
        if high <= 0:
            return f"costs {formatting.span(map(spell, (-high, -low)))}{unit} more than {baseline.title}"
        return f"costs from {spell(high)}{unit} less to {spell(-low)}{unit} more than {baseline.title}"
    spans = []
    for currency, verdicts in group_by(won, lambda verdict: verdict.group.currency).items():
        costs = [verdict.best["cost_per_week"] for verdict in verdicts]
        spans.append(f"{formatting.span(map(formatting.money, (min(costs), max(costs))))}\xa0{currency}")
    return f"costs {' or '.join(spans)} a week" + " for the whole site" * has_site


def _at_what_comfort(won: list[Verdict], noun: str) -> str:
    """Blames the winner only for discomfort that the baseline does not have too."""
    if all(verdict.best.is_as_lived for verdict in won):
        return ", and no other controller saves at the household's comfort" * any(verdict.rivals for verdict in won)
    if all(verdict.holds for verdict in won):
        return " and holds the comfort bands"

    if adding := [(verdict.added, verdict) for verdict in won if verdict.added]:
        worst, verdict = max(adding, key=lambda each: each[0].total)
        assert verdict.baseline
        where = _where([verdict for _, verdict in adding], won, noun)
        amount = f"{'up to ' * (len(adding) > 1)}{worst.kelvin}\xa0K"
        return f", but{where} it leaves {worst.what}, with {amount} more discomfort than {verdict.baseline.title}"

    if missed := [verdict for verdict in won if verdict.state == "bought"]:
        worst = max((comfort.whole(verdict.best) for verdict in missed), key=lambda each: each.total)
        who = "no controller holds" if any(verdict.rivals for verdict in missed) else "it does not hold"
        amount = f"{'up to ' * (len(missed) > 1)}{worst.kelvin}\xa0K"
        where = _where(missed, won, noun)
        return f", but{where} {who} the comfort bands: it leaves {worst.what}, with {amount} of discomfort"
    return " and adds no discomfort" if all(verdict.baseline or verdict.holds for verdict in won) else ""


def _shared(won: list[Verdict], noun: str) -> str:
    """A sentence on the discomfort that is not the winner's alone."""
    if sharing := [(verdict.shared, verdict) for verdict in won if verdict.shared]:
        worst = max((shared for shared, _ in sharing), key=lambda each: each.total)
        amount = f"{'up to ' * (len(sharing) > 1)}{worst.kelvin}\xa0K"
        where = _where([verdict for _, verdict in sharing], won, noun)
        return _sentence(where, f"every controller leaves {worst.what}, with {amount} of discomfort in common")

    missed = [verdict for verdict in won if verdict.state == "missed"]
    return _sentence(_where(missed, won, noun), "no controller holds the comfort bands") if missed else ""
