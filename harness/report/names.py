"""What the report calls controllers, buildings and comfort schedules."""

from collections.abc import Mapping
from typing import Any

_IN_THE_FIELD = {
    "mpc": "MPC",
    "psc": "PSC",
    "pc": "PC",
    "mpc-terminal": "terminal-value MPC",
    "psc-basic": "basic PSC",
    "pc-basic": "basic PC",
}
_TABLES = (("buildings", "building", "Building"), ("comfort", "comfort", "Schedule"))
_MAX_DESCRIBED = 24


def controller_titles(kinds: Mapping[str, str]) -> dict[str, str]:
    """Each controller's name as it is shown, given the kind of each.

    Only a built-in under its own name is written as the field does, and only if no other controller has that name.
    """
    return {
        name: title if name == kind and (title := _IN_THE_FIELD.get(name, name)) not in kinds else name
        for name, kind in kinds.items()
    }


def descriptions(record: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The noun, the name and the scenario's description of each building and schedule that was run and has one."""
    return [
        (noun, name, text)
        for table, key, noun in _TABLES
        for name in list(dict.fromkeys(run[key] for run in record["runs"]))[:_MAX_DESCRIBED]
        if (text := record["scenario"].get(table, {}).get(name, {}).get("description"))
    ]
