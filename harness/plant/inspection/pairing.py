"""Pairs each zone with its own input or output by their names, in whatever order the model declares them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from harness.plant.inspection.candidates import Candidate, size
from harness.plant.inspection.vocabulary import words

_NAME_WEIGHT = 3
"""How much more a word counts in a name than in a description."""
_FILLERS = frozenset({"a", "an", "the", "of", "in", "for", "to", "into", "der", "des", "im", "air", "room", "zone"})


class Pairing(NamedTuple):
    signals: list[Candidate]
    """A signal for each zone, in the zones' order."""
    unsettled: list[tuple[str, str]]
    """The zone and the signal of each pair that rests on their order alone."""


def pair(zones: Sequence[Candidate], signals: Sequence[Candidate]) -> Pairing:
    """Pairs `valve_bth` with `T_bath`, `Z02_sp` with `Z02_T`, and an element of an array with that of another.

    There must be at least as many signals as zones. Those that no zone takes are left out.
    """
    rooms, offered = _elements(zones), _elements(signals)
    if len(zones) == len(signals) == 1 and len(rooms) == len(offered):
        return Pairing(list(signals), [])
    chosen = _mutual_favourites(_labels(rooms), _labels(offered))
    spare = sorted(set(range(len(offered))) - set(chosen.values()))
    lacking = sorted(set(range(len(rooms))) - set(chosen))
    if lacking and _are_numbered(rooms) and _are_numbered(offered):
        # One side may count from 0 and the other from 1, so equal numbers mean nothing.
        spare = sorted(range(len(offered)), key=lambda at: _numbers(offered[at].name))
        lacking = sorted(range(len(rooms)), key=lambda at: _numbers(rooms[at].name))
    chosen |= dict(zip(lacking, spare, strict=False))
    ordered = [offered[chosen[at]] for at in range(len(rooms))]
    unsettled = [(rooms[at].name, ordered[at].name) for at in lacking]
    return Pairing(list(signals) if ordered == offered else ordered, unsettled)


def one_for_each_zone(zones: Sequence[Candidate], signals: list[Candidate]) -> list[Candidate]:
    """Leaves out surplus signals, such as a mixing valve among the rooms' valves, if every zone names its own."""
    if not 1 < size(zones) < size(signals):
        return signals
    pairing = pair(zones, signals)
    return signals if pairing.unsettled else pairing.signals


def place_words(zones: Sequence[Candidate]) -> frozenset[str]:
    """Returns the words that tell the zones' names apart, except for single letters and the like."""
    names = [set(words(each.name).split()) for each in zones] or [set()]
    return frozenset(word for word in set.union(*names) - set.intersection(*names) - _FILLERS if len(word) > 2)


def _elements(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Splits arrays. A description that lists as many things as its array has elements is shared out among them."""
    found = []
    for each in candidates:
        if len(each.variables) == 1:
            found.append(each)
            continue
        texts = [variable.description for variable in each.variables]
        listed = re.split(r",? (?:and|und) |[,;]", texts[0])
        if len(set(texts)) == 1 and len(listed) == len(texts):
            texts = listed
        for variable, text in zip(each.variables, texts, strict=True):
            found.append(Candidate(variable.name, (variable._replace(description=text),), each.alias_unit))
    return found


def _numbers(text: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d{1,9}", text)]


def _are_numbered(signals: list[Candidate]) -> bool:
    """Whether their names differ in numbers alone."""
    return len({words(each.name) for each in signals}) == 1


def _labels(signals: list[Candidate]) -> list[dict[str, int]]:
    """Returns the weight of each word and number that sets a signal apart from the others."""

    def tokens(text: str) -> set[str]:
        numbers = [str(number) for number in _numbers(text)]
        # The numbers in their order tell `floor1.room2` from `floor2.room1`.
        return {*words(text).split(), *numbers, " ".join(numbers)} - {""}

    names = [tokens(f"{each.name} {each.zone}") for each in signals]
    texts = [tokens(each.variables[0].description) for each in signals]
    in_all_names, in_all_texts = set.intersection(*names), set.intersection(*texts)
    return [
        dict.fromkeys((word for word in text - in_all_texts if word not in _FILLERS), 1)
        | dict.fromkeys(name - in_all_names, _NAME_WEIGHT)
        for name, text in zip(names, texts, strict=True)
    ]


def _likeness(first: str, second: str) -> int:
    """4 for the same word, 3 for `nig` or `bth` beside `night` or `bath`, 1 for initials, and otherwise 0."""
    if first == second:
        return 4
    short, long = sorted((first, second), key=len)
    if short[0] != long[0] or not short.isalpha():
        return 0
    if long.startswith(short):
        return 3 if len(short) > 2 else 1
    is_contraction = len(short) > 2 and not re.search("[aeiou]", short[1:]) and re.match(".*".join(short), long)
    return 3 if is_contraction else 0


def _mutual_favourites(zones: list[dict[str, int]], signals: list[dict[str, int]]) -> dict[int, int]:
    """Returns the signal of each zone that resembles it more than any other zone, and more than other signals do."""
    holders: dict[str, list[tuple[int, int]]] = {}
    for at, labels in enumerate(signals):
        for word, weight in labels.items():
            holders.setdefault(word, []).append((at, weight))
    similar = {
        word: [(other, likeness) for other in holders if (likeness := _likeness(word, other))]
        for word in set().union(*zones)
    }
    scores: dict[tuple[int, int], int] = {}
    for zone, labels in enumerate(zones):
        for word, weight in labels.items():
            best: dict[int, int] = {}
            for other, likeness in similar[word]:
                for at, own_weight in holders[other]:
                    best[at] = max(best.get(at, 0), likeness * weight * own_weight)
            for at, score in best.items():
                scores[zone, at] = scores.get((zone, at), 0) + score

    chosen: dict[int, int] = {}
    while True:
        by_zone = _favourites(scores)
        by_signal = _favourites({(at, zone): score for (zone, at), score in scores.items()})
        mutual = {zone: at for zone, at in by_zone.items() if by_signal.get(at) == zone}
        if not mutual:
            return chosen
        chosen |= mutual
        taken = set(mutual.values())
        scores = {(zone, at): score for (zone, at), score in scores.items() if zone not in mutual and at not in taken}


def _favourites(scores: dict[tuple[int, int], int]) -> dict[int, int]:
    """Returns the second index with the highest score for each first index. A tie gives none."""
    best: dict[int, tuple[int, int | None]] = {}
    for (first, second), score in scores.items():
        highest = best.get(first, (0, None))[0]
        if score >= highest:
            best[first] = score, second if score > highest else None
    return {first: second for first, (_, second) in best.items() if second is not None}
