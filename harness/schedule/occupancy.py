"""Reads the number of people in each room from a user's table."""

import re

import numpy as np

from harness import data
from harness.core.errors import InputError
from harness.core.units import Floats
from harness.scenario.comfort import Occupancy

_CODES = (999, 9999, 99999)
"""Numbers that data loggers write for a missing value."""


def head_count(occupancy: Occupancy, zones: int, table: data.DataTable) -> Floats:
    """The number of people, of shape (steps, zones). It is 0 past the file's end, which only forecasts reach."""
    found = data.read_plain(occupancy.file, table, timezone=occupancy.timezone, columns=occupancy.columns)
    if len(found) not in (1, zones):
        raise InputError(
            f"{occupancy.file}: has {len(found)} columns of people ({', '.join(found)}), and the building has "
            f"{zones} rooms. Give one column for all rooms or one for each, or choose them with `columns`."
        )
    for name, people in found.items():
        if (wrong := (people < 0) | np.isin(people, _CODES)).any():
            when = np.datetime64(int(table.clock[wrong.argmax()]), "s")
            cause = f"column '{name}' counts {people[wrong.argmax()]:g} people at {when}, which cannot be right"
            raise InputError(f"{occupancy.file}: {cause}. Write the number of people, 0 or more.")
    numbers = {name: tuple(map(int, re.findall(r"\d+", name))) for name in found}
    if not occupancy.columns and sorted(numbers.values()) == [(room,) for room in range(1, zones + 1)]:
        found = {name: found[name] for name in sorted(found, key=numbers.__getitem__)}
    return np.broadcast_to(np.nan_to_num(np.column_stack(list(found.values()))), (len(table.time), zones))
