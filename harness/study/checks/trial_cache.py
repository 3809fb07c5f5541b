"""Keeps the warnings that trials on spare instances have given, so that the runs of one building share the trials."""

import hashlib
from collections.abc import Callable

from harness.core.conditions import Conditions
from harness.plant import Building

_found: dict[str, list[str]] = {}
"""What this process has found so far, by `_key`."""


def warnings(building: Building, given: Conditions, settings: object, try_out: Callable[[], list[str]]) -> list[str]:
    """The result of `try_out`. The `repr` of `settings` must show whatever else that depends on."""
    if not building.sha256:  # a plant in Python has no digest to tell it by
        return try_out()
    if (key := _key(building, given, settings)) not in _found:
        _found[key] = try_out()
    return list(_found[key])


def _key(building: Building, given: Conditions, settings: object) -> str:
    facts = building.sha256, building.settings, building.start_time, settings, given.import_limit
    digest = hashlib.sha256(repr(facts).encode())
    inputs = given.outdoor_temperature, given.irradiance, given.cooling, given.power_limit, given.gains
    bounds = given.lower.max(axis=0), given.lower.min(axis=0)
    for array in (*inputs, *bounds, *given.columns.values(), *given.loads.values()):
        digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()
