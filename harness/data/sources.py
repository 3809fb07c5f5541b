"""Collects a scenario's data files into one series in UTC for each quantity, and finds the building's time zone."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import numpy as np

from harness.core import time_zones
from harness.core.errors import InputError
from harness.core.units import DAY
from harness.data import columns, synthetic, typical_year
from harness.data.download import fetch
from harness.data.frames import FrameOrigin
from harness.data.further_columns import FurtherColumns
from harness.data.power_request import PowerRequest
from harness.data.quantities import QUANTITIES
from harness.data.quantity_series import QuantitySeries, read_quantities
from harness.data.reader import OpenedTable, open_table
from harness.data.series import join
from harness.scenario.data import DataSettings, DataSource
from harness.system.file_errors import FileOrigin, listing, quoted

_log = logging.getLogger(__name__)
AHEAD = 7 * DAY
"""How far past the end of the period controllers may look, in s."""
_WEATHER = ("temperature", "irradiance")
_OPTIONS = {
    "price": "--prices FILE, or give the scenario a tariff.price",
    "temperature": "--weather FILE, which may be repeated",
    "irradiance": "--weather FILE, which may be repeated; it must be global, on the horizontal, and not clear-sky",
    "carbon": "--carbon FILE",
}


@dataclass(frozen=True)
class CollectedData:
    quantities: dict[str, QuantitySeries]
    columns: dict[str, QuantitySeries]
    clock: str | None
    clock_from: str
    """Where the building's time zone, `clock`, was taken from, in words for the summary."""
    summary: list[str]
    hashes: dict[str, str] = field(default_factory=dict)
    bounds: tuple[int, int] | None = None
    """The default period for data that has no end, such as a typical year."""
    synthetic: bool = False

    @property
    def tracks(self) -> list[QuantitySeries]:
        return [*self.quantities.values(), *self.columns.values()]


@dataclass(frozen=True)
class _DataFile:
    opened: OpenedTable
    chosen: dict[str, list[int]]
    role: str

    @property
    def kind(self) -> str:
        return "DataFrame" if isinstance(self.opened.origin, FrameOrigin) else "file"


def collect_data(
    settings: DataSettings,
    need: Collection[str] | None,
    further: Collection[str | PowerRequest],
    start: date | None,
    days: int | None,
    named_elsewhere: Collection[str] = (),
) -> CollectedData:
    """Read all files, or generate a synthetic season if there are none.

    `need` names the quantities that must be present, and None accepts whichever there are. `further` names other
    columns and the site's powers to read. `start` and `days` decide on which dates typical years and synthetic seasons
    are placed. A file that has one of the columns `named_elsewhere` need not give anything.
    """
    if not settings.has_files:
        if needed := [str(each) for each in further if isinstance(each, str) or each.columns]:
            cause = f"The scenario needs the column {quoted(needed[0])} of the data, and there is no file"
            raise InputError(f"{cause}. Pass one that has it with --data FILE or --weather FILE.")
        return _synthetic_data(settings, "carbon" in (need or ()), start, days)
    files = _open_all(settings, need)
    for name in QUANTITIES:
        if name in (need or ()) and not any(name in file.chosen for file in files):
            raise _lacking(name, files)
    for file in files:
        if (said := file.opened.times.unclear_zone) and not settings.timezone:
            cause = f"{quoted(said)} does not say clearly in which time zone the timestamps are"
            advice = "Name the zone in the time column, as in 'time (America/Chicago)' or 'time (UTC-6)'"
            raise file.opened.origin.fault(cause, advice, "timezone=America/Chicago or the like")
    # A carbon file's zone says nothing of where the building is.
    clocks = [
        (file.opened.times.clock, f"the {word} {file.kind}")
        for word, names in (("price", ("price",)), ("weather", _WEATHER))
        for file in files
        if any(name in file.chosen for name in names)
    ]
    clock, clock_from = next((pair for pair in [(settings.timezone, "the scenario"), *clocks] if pair[0]), (None, ""))
    if not clocks:
        clock = clock or files[0].opened.times.clock
        clock_from = clock_from or "the file"

    _log.info("The building's time zone is %s", f"{clock}, from {clock_from}" if clock else "not given")
    extra = [place for place, file in enumerate(files) if file.role == "extra"]
    finder = FurtherColumns([file.opened for file in files], extra)
    named = {name: finder.places(name) for name in further if isinstance(name, str)}
    requests = [each for each in further if isinstance(each, PowerRequest)]
    powers = [each for request in requests for each in finder.power(request, clock, settings.longest_gap)]
    warnings = finder.unused_warnings(named_elsewhere)

    quantities = []
    summary = []
    others = [track for _, track, _ in powers]
    for place, file in enumerate(files):
        indices = {name: found[place] for name, found in named.items() if place in found}
        own, more, lines = read_quantities(file.opened, file.chosen, indices, clock)
        quantities += own
        others += more
        summary += lines
        summary += [f"  {fact}" for source, _, facts in powers if source == place for fact in facts]
        for part in file.opened.continued:
            places = [part.sheet.names.index(name) for name in file.opened.sheet.names]
            chosen = {name: [places[index] for index in found] for name, found in file.chosen.items()}
            chosen = {name: found for name, found in chosen.items() if part.sheet.is_numeric(found[0])}
            own, more, lines = read_quantities(part, chosen, {name: places[at] for name, at in indices.items()}, clock)
            quantities += own
            others += more
            summary.append(f"  continued by {quoted(part.sheet.part)}: {lines[1].strip()}")
            summary += [line for line in lines if "Warning" in line]
    window, bounds = _window(quantities + others, clock, start, days)
    merged = [_merged([_laid(track, window, clock) for track in tracks]) for tracks in (quantities, others)]
    hashes = {str(file.opened.source.file): file.opened.sha256 for file in files}
    return CollectedData(merged[0], merged[1], clock, clock_from, summary + warnings, hashes, bounds)


def _synthetic_data(settings: DataSettings, with_carbon: bool, start: date | None, days: int | None) -> CollectedData:
    season = synthetic.SEASONS[settings.synthetic]
    zone = settings.timezone
    first = time_zones.day_number(start or season.first_day)
    days = days or synthetic.DAYS
    made = synthetic.generate(season, settings.seed, first, days + AHEAD // DAY + 1, zone)
    origin = FileOrigin(f"The synthetic {settings.synthetic}")
    tracks = {
        name: QuantitySeries(name, series, origin) for name, series in made.items() if with_carbon or name != "carbon"
    }
    midnights = time_zones.midnights(first, days, zone)
    summary = [f"Data: a synthetic {settings.synthetic} (seed {settings.seed}), not measured weather or real prices"]
    return CollectedData(tracks, {}, zone, "the scenario", summary, {}, (midnights[0], midnights[-1]), True)


def _open_all(settings: DataSettings, need: Collection[str] | None) -> list[_DataFile]:
    """Open the specific files first, and then search the general file for the quantities that are still missing."""
    plan: list[tuple[DataSource, str, Sequence[str]]] = (
        [(settings.prices, "prices", ["price"])] if settings.prices else []
    )
    plan += [(source, f"weather.{index}", _WEATHER) for index, source in enumerate(settings.weather)]
    plan += [(settings.carbon, "carbon", ["carbon"])] if settings.carbon else []
    files = [
        _DataFile(*open_table(source, f"data.{role}", partial(_search, wanted=wanted)), role)
        for source, role, wanted in plan
    ]
    left = [name for name in QUANTITIES if not any(name in file.chosen for file in files)]
    left = [name for name in left if need is None or name in need or name == "carbon"]
    general = settings.file
    if general is None and settings.download and set(left) - {"carbon"}:
        general = DataSource(file=fetch(settings.download))
    if general:
        search = partial(_search if set(left) - {"carbon"} else columns.choose, wanted=left)
        files.append(_DataFile(*open_table(general, "data.file", search), "file"))
    for index, source in enumerate(settings.extra):
        files.append(_DataFile(*open_table(source, f"data.extra.{index}", lambda _: {}), "extra"))
    return files


def _search(opened: OpenedTable, wanted: Sequence[str]) -> dict[str, list[int]]:
    if chosen := columns.choose(opened, wanted):
        return chosen
    cause = f"read as {opened.publisher.title}, it has no {' or '.join(wanted)} with values in it"
    names = listing(opened.sheet.names)
    raise opened.origin.unsuitable(f"{cause}. Its columns are {names}", setting=f"columns.{wanted[0]}=NAME to name one")


def _lacking(name: str, files: list[_DataFile]) -> InputError:
    roles = ("file", "weather") if name in _WEATHER else ("file",)
    if not (searched := [file.opened for file in files if file.role.startswith(roles)]):
        return InputError(f"The data has no {name}, and real data is not mixed with synthetic. Add {_OPTIONS[name]}.")
    cause = f"no column holds the {name}, among {listing(searched[-1].sheet.names)}"
    return searched[-1].origin.fault(cause, f"Add {_OPTIONS[name]}", f"columns.{name}=NAME")


def _window(
    tracks: list[QuantitySeries], clock: str | None, start: date | None, days: int | None
) -> tuple[tuple[int, int], tuple[int, int] | None]:
    """The span over which typical years are repeated, and the default period if no dated file gives one."""
    if dated := [track.series for track in tracks if not track.typical]:
        begin = min(int(series.start[0]) for series in dated)
        end = max(int(series.end[-1]) for series in dated)
        return (begin - DAY, end + DAY), None
    leap = any(typical_year.has_leap_day(track.series) for track in tracks)
    first = start or date(typical_year.LEAP_YEAR if leap else typical_year.YEAR, 1, 1)
    year = (np.datetime64(first, "M") + 12).astype("datetime64[D]") - np.datetime64(first.replace(day=1))
    midnights = time_zones.midnights(time_zones.day_number(first), days or int(year.astype(int)), clock)
    begin = int(midnights[0])
    end = int(midnights[-1])
    return (begin - DAY * bool(start), end + AHEAD), (begin, end)


def _laid(track: QuantitySeries, window: tuple[int, int], clock: str | None) -> QuantitySeries:
    """Repeat a typical year over the window. Any other series is returned unchanged."""
    if not track.typical:
        return track
    series = typical_year.repeat_over(track.series, track.zone, *window)
    if not len(series.start):
        own = " to ".join(
            time_zones.format_time(time, None)[5:] for time in (track.series.start[0], track.series.end[-1])
        )
        wanted = " to ".join(time_zones.format_time(time, clock)[:10] for time in window)
        cause = f"this part of a typical year, {own}, does not overlap the time from {wanted}"
        raise track.origin.fault(cause, "Use a whole year, or another period")
    return replace(track, series=series, lines=None)


def _merged(tracks: list[QuantitySeries]) -> dict[str, QuantitySeries]:
    """Join the series of each quantity. Each file fills only the times that the files before it leave open."""
    merged = {}
    for name in dict.fromkeys(track.name for track in tracks):
        parts = [track for track in tracks if track.name == name]
        merged[name] = parts[0]
        if len(parts) > 1:
            files = list(dict.fromkeys(part.origin.name for part in parts))
            origin = FileOrigin(" and ".join(files if len(files) < 4 else [files[0], f"{len(files) - 1} more"]))
            if len(currencies := {part.currency or "EUR" for part in parts}) > 1:
                cause = f"the parts have different currencies: {listing(sorted(currencies))}"
                raise parts[0].origin.fault(cause, "Keep one currency", "sheet=NAME to read one part")
            ends = [time for part in parts for time in part.extent or ()]
            series = join([part.series for part in parts])
            extent = (min(ends), max(ends)) if ends else None
            spread = tuple(span for part in parts for span in part.spread)
            merged[name] = replace(parts[0], series=series, origin=origin, lines=None, extent=extent, spread=spread)
    return merged
