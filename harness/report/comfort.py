"""Judges a controller's discomfort against the comfort bands, the baseline's discomfort and that of its rivals.

Controllers are compared week by week, and separately for zones too cold, zones too warm and the tank. So cooler rooms
in summer cannot make up for cold ones in winter.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harness.core.units import Floats
from harness.report import formatting
from harness.report.overview import ControllerResult, Run, mean

ALLOWED_DISCOMFORT = 0.05
"""The rooms' and the tank's bands each count as held up to this, and two controllers as equal within it. [K]"""
SHARED_PART = 0.75
"""Controllers share a week's discomfort if the least of theirs is at least this part of the one it is compared with."""
_ZONES = 5


@dataclass(frozen=True)
class Discomfort:
    """Mean distances from the bands, in K. `cold` and `warm` are sums over the zones."""

    cold: float
    warm: float
    worst_zone: float
    tank: float
    zones: float

    @property
    def rooms(self) -> float:
        """The rooms' discomfort by which controllers are ranked: max((cold + warm) / max(1, zones / 5), worst zone).

        The first term scales a larger building down to five zones. The second term keeps one bad zone from hiding
        among many good ones.
        """
        return max((self.cold + self.warm) / max(1, self.zones / _ZONES), self.worst_zone)

    @property
    def total(self) -> float:
        return self.rooms + self.tank

    @property
    def in_rooms(self) -> bool:
        return self.rooms > ALLOWED_DISCOMFORT

    @property
    def in_tank(self) -> bool:
        return self.tank > ALLOWED_DISCOMFORT

    @property
    def matters(self) -> bool:
        return self.in_rooms or self.in_tank

    @property
    def side(self) -> str:
        """On which side the zones mostly leave their bands, in words."""
        if self.cold >= 3 * self.warm:
            return "too cold"
        return "too warm" if self.warm >= 3 * self.cold else "too cold and too warm"

    @property
    def what(self) -> str:
        """What is left outside its band, in words."""
        return " and ".join([f"zones {self.side}"] * self.in_rooms + ["the tank outside its band"] * self.in_tank)

    @property
    def kelvin(self) -> str:
        """The amount of each thing that `what` names."""
        amounts = [max(self.cold + self.warm, self.worst_zone)] * self.in_rooms + [self.tank] * self.in_tank
        return " and ".join(map(formatting.kelvin, amounts))


def _kinds(periods: Sequence[Run], days: float) -> Floats:
    """What each part (rows) of a run of so many days contributes to each kind of discomfort (columns), in K.

    The kinds are all zones too cold, all zones too warm, the same two for the worst zone, and the tank.
    """
    names = ("days", "discomfort_k", "too_cold_kh", "too_warm_kh", "worst_zone_kh", "tank_discomfort_k")
    table = np.nan_to_num([[float(period.get(name, 0)) for name in names] for period in periods])
    length, rooms, cold, warm, worst, tank = table.T

    cold_part = np.divide(cold, cold + warm, out=np.zeros_like(cold), where=cold + warm > 0)
    sides = np.column_stack([cold_part, 1 - cold_part])
    kelvin_days = [sides * (rooms * length)[:, None], sides * (worst / 24)[:, None], tank * length]
    return np.column_stack(kelvin_days) / days


def _side_by_side(runs: Sequence[Run]) -> Floats:
    """The discomfort by run, week and kind. If the runs' weeks do not pair, the whole period stands for one week."""
    pair = all(run["week_days"] and run["week_days"] == runs[0]["week_days"] for run in runs)
    return np.array([_kinds(run["weeks"] if pair else [run], run["days"]) for run in runs])


def _excess(own: Floats, reference: Floats) -> Floats:
    """By how much one run's discomfort exceeds another's, by kind, from the discomfort of both by week and kind.

    Among the weeks whose discomfort both share, a better week makes up for a worse one. No other week does.
    """
    difference = own - reference
    is_shared = np.minimum(own, reference) >= SHARED_PART * np.maximum(own, reference)
    in_shared_weeks = np.maximum((difference * is_shared).sum(axis=0), 0)
    in_other_weeks = np.maximum(difference * ~is_shared, 0).sum(axis=0)
    return np.asarray(in_shared_weeks + in_other_weeks)


def _mean(kinds: Iterable[Floats], runs: Sequence[Run]) -> Discomfort:
    """The mean of each kind over the runs."""
    rows = list(kinds)
    cold, warm, *worst_zone, tank = np.mean(rows, axis=0).tolist() if rows else [0.0] * 5
    return Discomfort(cold, warm, sum(worst_zone), tank, mean(run["zones"] for run in runs) if runs else 1)


def whole(entry: ControllerResult) -> Discomfort:
    """All of a controller's discomfort."""
    return _mean((_kinds([run], run["days"])[0] for run in entry.runs), entry.runs)


def holds(entry: ControllerResult) -> bool:
    """Whether the controller keeps the zones, and the tank if there is one, within their bands."""
    return not whole(entry).matters


def _by_point(entry: ControllerResult | None) -> Mapping[int, Run]:
    return {run["point"]: run for run in entry.runs} if entry else {}


def _at_common_points(entries: Sequence[ControllerResult]) -> list[list[Run]]:
    """The controllers' runs at each point that all of them finished."""
    runs = [_by_point(entry) for entry in entries]
    return [[each[point] for each in runs] for point in runs[0] if all(point in each for each in runs)]


def added(entry: ControllerResult, other: ControllerResult | None) -> Discomfort:
    """The discomfort that a controller has beyond another's. Where the other has no run, that is all of it."""
    theirs = _by_point(other)
    excesses = []
    for run in entry.runs:
        if run["point"] in theirs:
            own, reference = _side_by_side([run, theirs[run["point"]]])
            excesses.append(_excess(own, reference))
        else:
            excesses.append(_kinds([run], run["days"])[0])
    return _mean(excesses, entry.runs)


def shared(entries: Sequence[ControllerResult]) -> Discomfort:
    """The discomfort that every one of these controllers has, in the same weeks and on the same side."""
    least = (_side_by_side(runs).min(axis=0).sum(axis=0) for runs in _at_common_points(entries))
    return _mean(least, entries[0].runs)


def _avoidable(entries: Sequence[ControllerResult], baseline: ControllerResult | None) -> list[Discomfort]:
    """The discomfort that counts against each controller.

    Where all controllers share the baseline's discomfort, as in a summer without cooling, only what exceeds the
    baseline's counts. Elsewhere, all counts that exceeds the most comfortable controller's.
    """
    common = _at_common_points(entries)
    if not common:
        return [whole(entry) for entry in entries]

    names = [entry.name for entry in entries]
    excesses = []
    for runs in common:
        kinds = _side_by_side(runs)
        least = kinds.min(axis=0)
        reference = kinds[names.index(baseline.name)] if baseline else least
        excused = np.where(least >= SHARED_PART * reference, reference, least)
        excesses.append([_excess(own, excused) for own in kinds])
    return [_mean((each[index] for each in excesses), entry.runs) for index, entry in enumerate(entries)]


def eligible(entries: Sequence[ControllerResult], baseline: ControllerResult | None) -> list[ControllerResult]:
    """The controllers that hold the bands or, if none does, those with the least discomfort that can be avoided.

    Against a real house's log, it is enough to add no discomfort, and to keep the house no colder.
    """
    if baseline and baseline.is_as_lived:
        coldest = baseline["room_bias_k"] - ALLOWED_DISCOMFORT
        return [
            entry
            for entry in entries
            if entry is baseline
            or holds(entry)
            or (not added(entry, baseline).matters and entry["room_bias_k"] >= coldest)
        ]
    if holding := [entry for entry in entries if holds(entry)]:
        return holding

    amounts = [each.total for each in _avoidable(entries, baseline)]
    most = min(amounts) + ALLOWED_DISCOMFORT
    return [entry for entry, amount in zip(entries, amounts, strict=True) if amount <= most]
