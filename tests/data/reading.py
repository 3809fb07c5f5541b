"""Writes small data files, and reads them back by UTC time."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from harness import data
from harness.core.errors import InputError
from harness.scenario.data import DataSettings

KELVIN = 273.15
BERLIN = ZoneInfo("Europe/Berlin")
WEATHER = "time,temperature (°C),irradiance (W/m²)"
ALL = "time,price (EUR/kWh),temperature (°C),irradiance (W/m²)"


def saved(folder, *parts, name="table.csv", encoding="utf-8"):
    """Each part is a line or a list of lines."""
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    (folder / name).write_bytes(("\n".join(lines) + "\n").encode(encoding))
    return folder / name


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def instants(first, count, minutes=60, zone=UTC):
    """Evenly spaced from a UTC time, as the standard library shows them in a zone."""
    begin = datetime.fromisoformat(first).replace(tzinfo=UTC)
    return [(begin + timedelta(minutes=minutes * index)).astimezone(zone) for index in range(count)]


def rows(first, count, cells, minutes=60, zone=UTC):
    """Lines of a wall time and `cells`, in which {n} is the row's number."""
    return [
        f"{time:%Y-%m-%d %H:%M},{cells.format(n=n)}" for n, time in enumerate(instants(first, count, minutes, zone))
    ]


class Shown:
    def __init__(self, step=3600, start=None, days=None, **settings):
        found = data.preview(DataSettings(**settings), step=step, start=start and date.fromisoformat(start), days=days)
        self.time = np.datetime_as_string(found.time.astype("datetime64[s]"), "m").tolist()
        self.values = {name: each - KELVIN * (name == "temperature") for name, each in found.values.items()}
        self.summary = "\n".join(found.summary)

    def __getitem__(self, name):
        return self.values[name]

    def at(self, time, name):
        return self.values[name][self.time.index(time)]


def loaded(step=3600, start=None, days=None, need=("price",), columns=(), **settings):
    start = start and date.fromisoformat(start)
    return data.load(DataSettings(**settings), step=step, start=start, days=days, need=need, columns=columns)


def refusal(read=Shown, **arguments):
    with pytest.raises(InputError) as caught:
        read(**arguments)
    return str(caught.value)
