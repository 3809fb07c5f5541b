"""Rewrites tables with other layouts so that each interval has one row with its date and time."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from harness.data.data_format import Row
from harness.data.numbers import is_blank, is_number
from harness.data.timestamps import date_part, is_stamp, is_time_of_day
from harness.system.file_errors import FileOrigin, quoted


def reshaped(head: list[Row], rest: Iterator[Row], origin: FileOrigin) -> Iterator[Row] | None:
    """The rewritten rows, or None if the table needs no change."""
    rows = [cells for _, cells in head]
    timed = [row for row in rows if is_time_of_day(row[0]) and not any(map(is_stamp, row))]
    if 2 * len(timed) > len(rows) - 10 and timed and any(map(_is_day, rows)):
        return _with_days(chain(head, rest))
    if rows and rows[0][0].upper() == "MARGINALPDBC":  # OMIE's short form has no names
        body = ((line, ["-".join(cells[:3]), *cells[3:6]]) for line, cells in chain(head[1:], rest))
        return chain([head[0], (head[0][0], ["date", "period", "Portugal", "Spain"])], body)
    if rows and (labels := _label_count(rows)):
        return _row_per_time(head[0], labels, chain(head[1:], rest))
    for index, row in enumerate(rows[:20]):
        if any(map(is_stamp, row)) and len(row) > 20:
            break
        if hours := _hour_columns(row):
            return chain(
                head[:index], _transposed(head[:index], head[index], hours, chain(head[index + 1 :], rest), origin)
            )
    return None


def _label_count(rows: list[list[str]]) -> int:
    """The number of columns before those whose names are all timestamps, or 0 if the table is not laid out so."""
    names = rows[0]
    labels = next((place for place, name in enumerate(names) if is_stamp(name)), 0)
    by_time = len(names) - labels > 2 and all(is_stamp(name) and not is_number(name) for name in names[labels:])

    return labels if by_time and not any(is_stamp(cell) for row in rows[1:] for cell in row[: labels + 1]) else 0


def _row_per_time(names: Row, labels: int, rows: Iterable[Row]) -> Iterator[Row]:
    """Rewrite a table with a row for each series and a column for each time, as Home Assistant's energy page gives."""
    line, headings = names
    yield line, ["time", *headings[:labels], "value"]
    for line, cells in rows:
        for time, cell in zip(headings[labels:], cells[labels:], strict=False):
            yield line, [time, *cells[:labels], cell]


def _is_day(row: list[str]) -> bool:
    return bool(row) and not any(map(str.strip, row[1:])) and date_part(row[0]) == row[0].strip() and is_stamp(row[0])


def _with_days(rows: Iterable[Row]) -> Iterator[Row]:
    """Add the date to each row of a table that has each day as a subheading, as ENTSO-E's older files do."""
    day = ""
    for line, cells in rows:
        if _is_day(cells):
            day = cells[0].strip()
        else:
            yield line, [f"{day} {cells[0]}", *cells[1:]] if cells and is_time_of_day(cells[0].strip()) else cells


def _hour_columns(names: list[str]) -> dict[int, str]:
    """The time of day or the period's number for each column, if the names run through a day.

    Such names look like 00:00, 1, H1, HE 1 or H1Q1.
    """
    times = {place: name for place, name in enumerate(names) if is_time_of_day(name)}
    found = (re.fullmatch(r"(?i)(?:h|he|hr|hour|hora|stunde)?[ _]?(\d+)(?:q([1-4]))?", name) for name in names)
    numbers = {i: int(m[1]) * 4 + int(m[2]) - 4 if m[2] else int(m[1]) for i, m in enumerate(found) if m}
    counts_up = list(numbers.values()) in (list(range(1, len(numbers) + 1)), list(range(24)))
    if counts_up and len(numbers) in (23, 24, 25, 46, 48, 50, 92, 96, 100):
        return {place: str(number) for place, number in numbers.items()}
    return times if len(times) >= 23 else {}


def _transposed(
    titles: list[Row], names: Row, hours: dict[int, str], rows: Iterable[Row], origin: FileOrigin
) -> Iterator[Row]:
    """Rewrite a table that has a column for each hour.

    Each row either begins with its date, or is one series for the single day that the title names.
    """
    days = [cell for _, cells in titles for cell in cells if is_stamp(cell) and date_part(cell) == cell]
    table: dict[tuple[str, int], tuple[int, dict[str, str]]] = {}
    for line, cells in rows:
        lead = [cell.strip() for cell in cells[: min(hours)]]
        day = next((cell for cell in lead if is_stamp(cell)), days[0] if len(days) == 1 else None)
        label = " ".join(cell for cell in lead if cell and cell != day and not is_number(cell)) or "value"
        for place in hours:
            if place < len(cells) and not is_blank(cell := cells[place].strip()):
                if day is None:
                    cause = "the table has a column for each hour, and this row has no date"
                    raise origin.fault(cause, "Begin the row with its date, or delete it", line=line)
                if table.setdefault((day, place), (line, {}))[1].setdefault(label, cell) != cell:
                    raise origin.fault(f"{quoted(day)} comes again, with other values", "Delete one row", line=line)
    labels = list(dict.fromkeys(label for _, values in table.values() for label in values))
    # With a 25th column, or with only 23, the hours are counted from midnight and are not those on the clock.
    count = "time" if is_time_of_day(hours[min(hours)]) else "hour" if len(hours) == 24 else "period"
    yield names[0], [" ".join(["date", *(name for name in names[1][: min(hours)] if "(" in name)]), count, *labels]
    for (day, place), (line, values) in table.items():
        yield line, [day, hours[place], *(values.get(label, "") for label in labels)]
