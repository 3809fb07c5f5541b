"""A user's table of numbers, such as people in rooms, on the grid of a run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harness.data import zones
from harness.data.origin import quoted
from harness.data.reader import Opened, open_table
from harness.data.series import Series
from harness.data.table import Table
from harness.data.timeline import lay_out
from harness.scenario.data import Source
from harness.units import Floats


def read_plain(
    path: Path, table: Table, *, timezone: str | None = None, columns: Sequence[str] | None = None
) -> dict[str, Floats]:
    """Each column of numbers, or those named, held from stamp to stamp and averaged over the table's steps.

    Stamps with no zone are in `timezone`, or else on the table's clock. Past the period, NaN marks the file's end.
    """

    def search(opened: Opened) -> list[tuple[str, int]]:
        names = opened.sheet.names
        if columns:
            return [(name, opened.sheet.named(name)) for name in columns]
        # An empty column is kept, to be refused: dropping it would move the others. One without a name is the row
        # number that pandas and R write.
        empty = [index for index in range(len(names)) if not opened.sheet.first_cells(index)]
        found = [(names[index], index) for index in sorted({*opened.numeric_columns(), *empty}) if names[index]]
        if not found:
            raise opened.origin.unsuitable("no column beside the time holds numbers")
        return found

    opened, chosen = open_table(Source(file=path, format="plain", timezone=timezone, typical=False), None, search)
    zone = opened.times.zone or table.timezone
    timeline = lay_out(opened.times, zone)
    start, end = timeline.start, timeline.end
    if opened.times.marks_end:
        start = np.append(start[0], end[:-1])
    else:
        end = np.append(start[1:], end[-1])
    edges = np.append(table.time, table.time[-1] + table.step)
    found: dict[str, Floats] = {}
    for name, index in chosen:
        if name in found:
            raise opened.origin.fault(f"the column {quoted(name)} comes twice", "Give each its own name")
        values = opened.bare_numbers(index)
        places, rows = opened.placed(values, timeline, zone)
        if len(places) < len(start) or not len(places):
            line = int(opened.sheet.lines[np.argmax(~np.isin(timeline.slot, [-1, *places]))])
            raise opened.origin.fault(f"there is no number under {quoted(name)}", "Write one, such as 0", line=line)
        found[name] = Series(start, end, start, values[rows], "held").means(edges, 0)
    if start[0] > edges[0] or end[-1] < edges[table.steps]:
        covered, period = (
            " to ".join(zones.spell(time, table.timezone) for time in pair)
            for pair in ((start[0], end[-1]), (edges[0], edges[table.steps]))
        )
        mend = "Add rows at both ends of the period, or change it with --start and --days"
        raise opened.origin.fault(f"covers {covered}, and the period is {period}", mend)
    return found
