"""The warnings that bear on a saving, in the short form in which they stand beside it."""

import re
from dataclasses import dataclass

from harness.report import formatting
from harness.report.overview import ControllerResult, Group

_MAX_LETTERS = 200
_SENTENCE_END = re.compile(r"(?<=\.)\s+(?=[A-Z])")


@dataclass(frozen=True)
class Doubt:
    finding: str
    """The warning's first sentence. The page's top has all of it, with the advice."""
    controllers: str
    """The titles of the controllers that it is about, or nothing if it is about all of them."""


def of_group(group: Group) -> list[Doubt]:
    """A doubt for each finding among the group's runs."""
    return _doubts(group, group.finished)


def of_saving(group: Group, entry: ControllerResult, baseline: str) -> list[Doubt]:
    """The doubts about a controller's saving, which are those of its own runs and of the baseline's."""
    return _doubts(group, [each for each in group.finished if each.name in (entry.name, baseline)])


def _doubts(group: Group, entries: list[ControllerResult]) -> list[Doubt]:
    def findings(entry: ControllerResult) -> list[str]:
        return [_first_sentence(warning) for run in entry.runs for warning in run.get("warnings", ())]

    found = [(entry.title, set(findings(entry))) for entry in group.finished]
    doubts = []
    for finding in dict.fromkeys(finding for entry in entries for finding in findings(entry)):
        titles = [title for title, own in found if finding in own]
        doubts.append(Doubt(finding, formatting.listing(titles, 3) if len(titles) < len(found) else ""))
    return doubts


def _first_sentence(warning: str) -> str:
    sentence = _SENTENCE_END.split(warning, maxsplit=1)[0]
    return sentence if len(sentence) <= _MAX_LETTERS else f"{sentence[:_MAX_LETTERS]} …"
