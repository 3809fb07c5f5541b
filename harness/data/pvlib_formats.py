"""The solar weather formats that pvlib knows.

Of TMY3, SolarAnywhere and NSRDB files, pvlib reads the header. Their rows are an ordinary table, and go through the
common reader, which names the line of a fault and also reads a file that a spreadsheet has saved again.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from harness.core.time_zones import zone_of_offset
from harness.system.file_errors import FileOrigin

TMY2_HEADER = r"\A ?\d{5} .{22} \w\w +-?\d+ [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\s*\n"
_PVLIB_ERRORS = (ValueError, LookupError, AttributeError, TypeError)


def _read(reader: str, text: str) -> tuple[Any, dict[str, Any]]:
    from pvlib import iotools

    with TemporaryDirectory() as folder:  # some of the readers take only a path
        path = Path(folder, "weather")
        path.write_text(text, "ascii", "replace")
        return getattr(iotools, reader)(path)


def header_zone(reader: str, header: Sequence[list[str]]) -> str | None:
    """The time zone in a header, or None if the header is damaged. `reader` names a function of `pvlib.iotools`."""
    # pvlib takes the site from the first line, and splits that at every comma.
    lines = [",".join(re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell).replace(",", " ") for cell in row) for row in header]
    first = next((index for index, line in enumerate(lines) if re.match(r"\d+,|Source,", line)), 0)
    if reader != "read_nsrdb_psm4":  # the columns may have been renamed or moved, and are not needed here
        lines[first + 1 :] = ["Date (MM/DD/YYYY),Time (HH:MM),ObservationTime(LST)"]
    try:
        site = _read(reader, "\n".join(lines[first:]) + "\n")[1]
    except _PVLIB_ERRORS:
        return None
    return zone_of_offset(str(site.get("TZ", site.get("Time Zone"))))


def tmy2_rows(text: str, origin: FileOrigin) -> Iterator[tuple[int, list[str]]]:
    """Decode a TMY2 file, whose fields have fixed widths and no separator, into a plain table."""
    header, _, body = text.partition("\n")
    try:  # pvlib splits the header at spaces, also within the name of the town
        table, site = _read("read_tmy2", f"{header[:7]}town{header[29:]}\n{body.rstrip()}\n")
    except _PVLIB_ERRORS as error:
        raise origin.fault(f"this TMY2 file is damaged ({str(error)[:80]})", "Download it again") from None
    hour = f"hour ending ({zone_of_offset(str(site['TZ']))})"
    yield 1, ["month", "day", hour, "dry bulb temperature (0.1 °C)", "GHI (Wh/m²)"]
    for line, values in enumerate(table[["month", "day", "hour", "DryBulb", "GHI"]].to_numpy(int).tolist(), 2):
        yield line, list(map(str, values))
