"""The people in each room, from a user's table."""

import numpy as np

from harness import data
from harness.errors import InputError
from harness.scenario.comfort import Occupancy
from harness.units import Floats


def head_count(occupancy: Occupancy, zones: int, table: data.Table) -> Floats:
    """For each row of the table and each zone. Past the file's end, which only a forecast reaches, nobody is in."""
    found = data.read_plain(occupancy.file, table, timezone=occupancy.timezone, columns=occupancy.columns)
    if len(found) not in (1, zones):
        raise InputError(
            f"{occupancy.file}: has {len(found)} columns of people ({', '.join(found)}), and the building has "
            f"{zones} rooms. Give one column for all rooms or one for each, or choose them with `columns`."
        )
    for name, people in found.items():
        if (people < 0).any():
            when = np.datetime64(int(table.clock[np.argmax(people < 0)]), "s")
            raise InputError(f"{occupancy.file}: column '{name}' counts fewer than no people at {when}. Use 0 or more.")
    return np.broadcast_to(np.nan_to_num(np.column_stack(list(found.values()))), (len(table.time), zones))
