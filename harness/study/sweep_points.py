"""Sorts the points of a study's sweep into settings.

A seed, or a value that a Latin hypercube draws from a range, only repeats an experiment, so results may be averaged
over it. Every other varied value makes a different *setting*, and a mean over settings would be true of none of them.
"""

import json
from collections.abc import Callable, Iterator
from typing import Any

from harness.scenario import keys
from harness.scenario.portable import leaves, replaced
from harness.study import value_labels


def is_seed(key: str) -> bool:
    return key.rpartition(".")[2].rpartition("_")[2] == "seed"


def seeds(varied: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The key and the value of each seed among a point's varied values, also inside a varied table."""
    for place, value in leaves(varied):
        key = ".".join(map(str, place))
        if is_seed(key):
            yield key, value


def _without_seeds(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_seeds(inner) for key, inner in value.items() if not is_seed(key)}
    if isinstance(value, list):
        return [_without_seeds(inner) for inner in value]
    return value


class SweepPoints:
    """The labels of a sweep's points, which are known by their numbers. A study without a sweep has one point.

    Parameters
    ----------
    record : dict
        The content of `run.json`.
    shorten : callable, optional
        It is applied to each text in a value before that is shown.
    """

    def __init__(self, record: dict[str, Any], shorten: Callable[[str], str] = str) -> None:
        self._varied = {run["point"]: run["varied"] for run in record["runs"]}
        self._levels = {key: self._labelled(key, shorten) for key in record["varied"]}

        sweep = record["scenario"].get("sweep", {})
        ranges = [key for key, values in sweep.get("values", {}).items() if isinstance(values, dict)]
        self.sampled = [key for key in ranges if sweep.get("design") == "latin" and not is_seed(key)]
        """The keys whose values are drawn from a range."""

        changing = [key for key, levels in self._levels.items() if len(set(levels.values())) > 1]
        self.keys = [key for key in changing if not is_seed(key) and key not in self.sampled]
        """The keys whose values make the settings."""

        self.has_seeds = len({tuple(seeds(varied)) for varied in self._varied.values()}) > 1
        self._names = {key: _short_name(key, record["varied"]) for key in record["varied"]}

    def _labelled(self, key: str, shorten: Callable[[str], str]) -> dict[int, str]:
        values = {point: _without_seeds(varied[key]) for point, varied in self._varied.items()}
        identities = {point: json.dumps(value, sort_keys=True) for point, value in values.items()}
        distinct = {identities[point]: value for point, value in values.items()}

        listed = list(distinct.values())
        texts = {place: shorten(leaf) for place, leaf in leaves(listed) if isinstance(leaf, str) and "/" in leaf}
        labels = dict(zip(distinct, value_labels.labels(replaced(listed, texts)), strict=True))
        return {point: labels[identity] for point, identity in identities.items()}

    @property
    def repeats(self) -> str:
        """What the results of a setting are averaged over, in words, or nothing."""
        if self.sampled:
            return "the samples"
        return "the seeds" if self.has_seeds else ""

    def name(self, key: str) -> str:
        """The end of a dotted key, which is enough to tell it from the other varied keys."""
        return self._names[key]

    def levels(self, point: int) -> dict[str, str]:
        """The label of each varied key's value at a point."""
        return {key: levels[point] for key, levels in self._levels.items()}

    def setting(self, point: int, without: str = "") -> str:
        """The label of a point's setting, less one key if that is named. It is empty if there is only one setting."""
        return self._assignments(point, [key for key in self.keys if key != without])

    def label(self, point: int) -> str:
        """The label of a point, which also has its samples and seeds."""
        values = self._assignments(point, [key for key in self._levels if not is_seed(key)])
        seeded = [f"{key} = {value}" for key, value in seeds(self._varied[point])]
        return ", ".join(filter(None, [values, *seeded]))

    def _assignments(self, point: int, shown: list[str]) -> str:
        parts = [f"{self.name(key)} = {self._levels[key][point]}" for key in shown]
        separator = "; " if any("," in part for part in parts) else ", "
        return separator.join(parts)


def _short_name(key: str, varied: list[str]) -> str:
    parts = keys.split(key)
    others = [keys.split(other) for other in varied if other != key]
    for kept in range(1, len(parts)):
        end = parts[-kept:]
        is_name = not end[0].isdecimal() and end[0] not in ("*", "file")
        if is_name and all(other[-kept:] != end for other in others):
            return keys.join(end)
    return key
