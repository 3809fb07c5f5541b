"""The `data` command: the table on standard output, and how it was read on standard error."""

import sys
from datetime import date

import numpy as np

from harness.cli.terminal import console, tell
from harness.data import preview
from harness.scenario.data import DataSettings
from harness.units import ZERO_CELSIUS

_COLUMNS = {
    "price": ("price_per_kwh", 0.0),
    "temperature": ("temperature_c", ZERO_CELSIUS),
    "irradiance": ("irradiance_w_m2", 0.0),
    "carbon": ("carbon_g_per_kwh", 0.0),
}
_BLOCK = 10_000


def show(settings: DataSettings, step: int, start: date | None, days: int | None) -> None:
    found = preview(settings, step=step, start=start, days=days)
    # Rounding removes the error of the conversion through kelvin, and adding zero turns -0 into 0.
    columns = {
        title: (found.values[name] - zero).round(10) + 0.0
        for name, (title, zero) in _COLUMNS.items()
        if name in found.values
    }
    time = found.time.astype("datetime64[s]")
    try:
        print("time", *columns, sep=",")
        for first in range(0, len(time), _BLOCK):
            rows = slice(first, first + _BLOCK)
            stamps = np.datetime_as_string(time[rows], timezone="UTC").tolist()
            cells = [map(repr, values[rows].tolist()) for values in columns.values()]
            print("\n".join(map(",".join, zip(stamps, *cells, strict=True))))
        sys.stdout.flush()
    finally:  # last, so that it is seen on a terminal, and also if the table's reader has left
        errors = console(stderr=True)
        for line in found.summary:
            tell(line, on=errors)
