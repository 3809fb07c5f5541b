"""Weather, price and signal files to one table on a UTC grid."""

import csv
from collections.abc import Collection
from datetime import date

import numpy as np

from harness.data import synthetic, zones
from harness.data.encoding import decode
from harness.data.plain import read_plain
from harness.data.series import Series
from harness.data.table import Table
from harness.files import sha256
from harness.scenario.data import Data
from harness.units import ZERO_CELSIUS

__all__ = ["Table", "decode", "load", "read_plain"]


def load(
    settings: Data,
    *,
    step: int,
    start: date | None = None,
    days: int | None = None,
    need: Collection[str] = ("price", "outdoor_temperature", "irradiance"),
    columns: Collection[str] = (),
) -> Table:
    from harness.data.download import fetch

    path = settings.file.file if settings.file else fetch(settings.download) if settings.download else None
    zone = None if path else settings.timezone
    if path:
        rows = list(csv.reader(path.read_text().splitlines()))[1:]
        time = np.array([row[0] for row in rows], "datetime64[s]").astype(np.int64)
        price, celsius, sun = np.array([[float(cell) for cell in row[1:]] for row in rows]).T
        series = {
            "price": Series(time, time + 900, time, price, "held"),
            "temperature": Series(time, time + 900, time, celsius + ZERO_CELSIUS, "rows"),
            "irradiance": Series(time, time + 900, time, sun, "energy"),
        }
        first = zones.day_number(start) if start else int(time[0]) // 86400
        days = days or int(time[-1] + 900) // 86400 - first
    else:
        season = synthetic.SEASONS[settings.synthetic]
        first, days = zones.day_number(start or season.first_day), days or synthetic.DAYS
        series = synthetic.generate(season, settings.seed, first, days + 8, zone)
    bounds = zones.midnights(first, days, zone)
    edges = np.arange(bounds[0], min(bounds[-1] + 7 * 86400, series["price"].end[-1]) + 1, step)
    means = {name: each.means(edges, 0) for name, each in series.items()}
    time = edges[:-1]
    return Table(
        step, time, time + zones.offsets(time, zone), int(bounds[-1] - bounds[0]) // step, days, means["price"],
        means["temperature"], means["irradiance"], means.get("carbon") if "carbon" in need else None, {}, "EUR", zone,
        not path, (str(path or "synthetic data"),), {str(path): sha256(path)} if path else {},
    )  # fmt: skip
