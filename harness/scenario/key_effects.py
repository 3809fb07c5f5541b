"""The terms in which a check says whether a scenario's key has any effect on a run."""

from collections.abc import Iterator

from harness.scenario.base import Section

Verdicts = Iterator[tuple[bool, str]]
"""For each key that the scenario gives, whether it affects the run, and the warning for the case that it does not."""


def changed(section: Section, *keys: str) -> list[str]:
    """Those of the keys that differ from their defaults. A repeated study states every key, so stating is no sign."""
    fields = type(section).model_fields
    return [key for key in keys if getattr(section, key) != fields[key].get_default(call_default_factory=True)]


def without(key: str, needed: str) -> str:
    return f"{key} has no effect without {needed}. Add that, or remove this."


def beside(key: str, other: str) -> str:
    return f"{key} has no effect beside {other}. Remove one of the two."
