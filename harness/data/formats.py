"""The registry of data formats. One table reader reads them all, guided by these descriptions."""

import re
from dataclasses import replace
from functools import partial

from harness.core.errors import suggest
from harness.core.time_zones import CENTRAL_EUROPE, fixed_zone, zone_in, zone_of_offset
from harness.core.units import HOUR
from harness.data.data_format import DataFormat
from harness.data.pvlib_formats import TMY2_HEADER, tmy2_rows
from harness.system.file_errors import FileOrigin


def _figure(pattern: str, text: str) -> float | None:
    found = re.search(pattern + r"\s*(-?\d+(?:\.\d+)?)", text, re.IGNORECASE | re.MULTILINE)
    return float(found[1]) if found else None


_DELAY = r"irradiance.time.offset(?: \(h\))?:[,\s]*"


def _energyplus(publisher: DataFormat, above: str) -> DataFormat:
    """Take the time zone from the LOCATION line, and recognise the EPW files that PVGIS writes."""
    # Counted from the end, since a place's name may have a comma in it.
    location = re.search(r"(?im)^#?location,(.*)", above)
    fields = location[1].rstrip(", ").split(",") if location else []
    zone = zone_of_offset(fields[-2].strip()) if len(fields) > 3 else None
    delay = _figure(_DELAY, above)
    if delay is None and not re.search(r"(?i)location,unknown,.*ecmwf/era", above):
        return replace(publisher, zone=zone)
    # PVGIS writes its UTC rows under a local header, each with the readings of the hour's start.
    title = f"{publisher.title} from PVGIS"
    seconds = round((delay or 0) % 1 * HOUR)
    return replace(publisher, title=title, zone="UTC", clock=zone, stamps="start", instant=".", delay=seconds)


def _pvgis(publisher: DataFormat, above: str) -> DataFormat:
    """Recognise a typical year, and accept the irradiance on a plane only if its slope is 0."""
    typical = bool(re.search(r"(?im)^month,year|^inputs\.meteo_data\.year_min.*(?![\s\S]*slope)", above))
    publisher = replace(publisher, delay=round((_figure(_DELAY, above) or 0) * HOUR), typical=typical)
    if _figure(r"(?:^slope|fixed\.slope\.value):[,\s]*", above) == 0:
        columns = publisher.columns | {"irradiance": (r"^g\([hi]\)",)}
        return replace(publisher, columns=columns, parts=("Gb(i)", "Gd(i)", "Gr(i)"))
    return publisher


def _entsoe(publisher: DataFormat, above: str) -> DataFormat:
    return replace(publisher, zone=zone_in(above) or CENTRAL_EUROPE)


def _open_meteo(publisher: DataFormat, above: str) -> DataFormat:
    """Open-Meteo keeps one offset from UTC throughout, even across a clock change of the zone that it names."""
    places = re.split(r"(?im)^(?=location_id: )", above)  # the last entry names the site that is read
    place = next((each for each in places if each.split("\n")[0] == places[-1].split("\n")[0]), above)
    facts = dict(line.lower().split(": ", 1) for line in place.splitlines() if ": " in line)
    zone = zone_of_offset(facts.get("utc_offset_seconds", ""))
    clock = zone_in(facts.get("timezone", ""))
    return replace(publisher, zone=zone, clock=clock) if zone else publisher


def _nasa_power(publisher: DataFormat, above: str) -> DataFormat:
    """NASA POWER's "LST" is local solar time, rounded to a whole hour from UTC."""
    longitude = _figure(r"longitude", above)
    if longitude is None or not re.search(r"\bLST\b", above):
        return publisher
    return replace(publisher, zone=fixed_zone(round(longitude / 15) * HOUR))


def _tmy3(publisher: DataFormat, above: str) -> DataFormat:
    """A TMY3 file is a typical year, unless SolarAnywhere has written a measured year in this layout."""
    return replace(publisher, typical=not re.search(r"(?i)type: *time.?series", above))


# What most publishers of a kind have in common. Each format below states where it differs.
_weather_service = partial(DataFormat, units={"temperature": "°C", "irradiance": "W/m²"}, readings=True)
_weather_station = partial(_weather_service, zone="UTC", stamps="end")
_european_market = partial(DataFormat, units={"price": "EUR/MWh"})

_WEATHER_FIELDS = (
    *("dry bulb temperature", "dew point", "relative humidity", "pressure", "extraterrestrial horizontal radiation"),
    *("extraterrestrial normal radiation", "infrared radiation", "global horizontal radiation"),
    *("direct normal radiation", "diffuse horizontal radiation", "global illuminance", "direct illuminance"),
    *("diffuse illuminance", "zenith luminance", "wind direction", "wind speed", "total sky cover", "opaque sky cover"),
)
_EPW = DataFormat(
    "EPW",
    signatures=(r"(?m)^location,", r"(?m)^data periods,"),
    names=("year", "month", "day", "hour", "minute", "flags", *_WEATHER_FIELDS),
    columns={"temperature": ("^dry bulb",), "irradiance": ("^global horizontal",)},
    # The format says Wh/m², which in an hour is the mean in W/m²; files of shorter rows give that mean too.
    units={"temperature": "°C", "irradiance": "W/m²"},
    missing={"bulb|dew": 99.9, "radiation": 9999, "humidity|wind": 999, "pressure|illuminance": 999999, "cover": 99},
    stamps="end",
    readings=True,
    typical=True,
    refine=_energyplus,
)
_TMY3 = DataFormat(
    "TMY3",
    signatures=(r"date \(mm/dd/yyyy\)|observation.?time ?\(", r"\bghi\b|dry.bulb", r"(?m)^\d+,[^,]*[a-z]"),
    columns={"temperature": ("^dry.bulb", "^ambient.?temp"), "irradiance": (r"^ghi \(", "^global horizontal irr")},
    missing={".": -9900, "ghi|temp|bulb": -999},
    month_first=True,
    stamps="end",
    readings=True,
    pvlib_reader="read_tmy3",
    refine=_tmy3,
)
_NORD_POOL_AREAS = (
    r"(?:^| )(se[1-4]|no[1-5]|dk[12]|fi|ee|lv|lt|oslo|at|be|fr|ger|nl|pl|bg|tel|uk)\b(?!.*(buy|sell|vol))"
)

FORMATS = {
    "mos": replace(
        _EPW,
        title="Modelica weather table",
        signatures=(r"(?m)^(double|float)[ ,]\w+\(\d+, ?\d+\)",),
        names=("time", *_WEATHER_FIELDS),
        counts_seconds=True,
    ),
    "epw": _EPW,
    "solaranywhere": replace(
        _TMY3,
        title="SolarAnywhere",
        signatures=("latlon resolution", r"observationtime\(lst\)"),
        pvlib_reader="read_solaranywhere",
    ),
    "tmy3": _TMY3,
    "tmy2": replace(_TMY3, title="TMY2", signatures=(TMY2_HEADER,), decode=tmy2_rows, pvlib_reader=None),
    "nsrdb": _weather_service(
        "NSRDB",
        signatures=(r"(?m)^source,location id,.*time zone", r"(?m)^year,month,day,hour,minute,"),
        columns={"temperature": ("^temperature$", "^tdry$"), "irradiance": ("^ghi$",)},
        instant=".",
        pvlib_reader="read_nsrdb_psm4",
    ),
    "nasa-power": DataFormat("NASA POWER", signatures=("nasa/power",), refine=_nasa_power),
    "pvgis": _weather_service(
        "PVGIS",
        signatures=(r"\bt2m\b", r"\bg[bd]?\([hi]\)", r"\d{8}:\d{4}|time\(utc\)|latitude"),
        columns={"temperature": ("^t2m",), "irradiance": (r"^g\(h\)",)},
        zone="UTC",
        instant=".",
        refine=_pvgis,
    ),
    "open-meteo": DataFormat(
        "Open-Meteo",
        signatures=(
            r"utc_offset_seconds|\A(?![\s\S]*(price|preis|[km]wh))[\s\S]*\btemperature.2m\b[\s\S]*shortwave.rad",
        ),
        columns={
            "temperature": (r"^temperature.2m(?!.m(in|ax|ean)\b)",),
            "irradiance": (r"^shortwave.radiation(?!.(instant|sum|clear))", "^shortwave.radiation.instant"),
        },
        rows={"^location.id$": "^0$"},
        stamps="end",
        readings=True,
        instant=".instant",
        refine=_open_meteo,
    ),
    "dwd": _weather_station(
        "DWD",
        signatures=("mess.datum", "stations.id"),
        columns={"temperature": ("^tt.tu$", "^tt.10$", "^tt$"), "irradiance": ("^gs.10$", "^fg.lberg$")},
        units={"temperature": "°C", "irradiance": "J/cm²"},
        missing={".": -999},
        clock=CENTRAL_EUROPE,
    ),
    "dwd-try": _weather_station(
        "DWD test reference year",
        signatures=(r",mm,dd,hh,.*\bt,.*,b,d,",),
        columns={"temperature": ("^t$",)},
        parts=("B", "D"),
        zone="UTC+01:00",
        clock=CENTRAL_EUROPE,
    ),
    "knmi": _weather_station(
        "KNMI",
        signatures=(r"stn,yyyymmdd,hh?,",),
        columns={"temperature": ("^t$",), "irradiance": ("^q$",)},
        units={"temperature": "0.1 °C", "irradiance": "J/cm²"},
        clock="Europe/Amsterdam",
    ),
    "meteoswiss": _weather_station(
        "MeteoSwiss",
        signatures=(r"\b(tre200[sh]|gre000[zh])0\b",),
        columns={"temperature": ("^tre200[sh]0$",), "irradiance": ("^gre000[zh]0$",)},
        clock="Europe/Zurich",
        readings=False,
    ),
    "aemo": DataFormat(
        "AEMO",
        signatures=("settlementdate", r"\brrp\b"),
        columns={"price": ("^rrp$",)},
        units={"price": "AUD/MWh"},
        zone="UTC+10:00",
        stamps="end",
    ),
    "omie": _european_market(
        "OMIE",
        signatures=(r"(?m)^omie - mercado|^omel - mercado|^marginalpdbc",),
        columns={"price": ("^precio marginal.*espa|^spain", "^precio marginal|^portugal")},
        zone="Europe/Madrid",
        day_first=r"\d\d/\d\d/\d{4}",
    ),
    "entsoe": _european_market(
        "ENTSO-E",
        signatures=(r"\bmtu\b", "day.ahead"),
        columns={"price": (r"sequence 1\b.*day.ahead", "day.ahead.*price", "day.ahead")},
        rows={"^area$": "de-(at-)?lu", "^sequence$": r"without|\b1$"},
        day_first=r"\d\d/\d\d/\d{4}",
        refine=_entsoe,
    ),
    "energy-charts": _european_market(
        "Energy-Charts",
        signatures=(r"unix.seconds|\bdat(e|um) \((gmt|utc|mez|mesz)", r"unix.seconds|day.ahead.au[ck]tion"),
        columns={"price": ("^price$", "day.ahead.*de-lu", "de-at-lu", r"day.ahead.au[ck]tion(?!.*exaa)", "day.ahead")},
        clock=CENTRAL_EUROPE,
        former_market="de-at-lu",
        stray_offsets=True,  # these occur a month before each clock change
    ),
    "smard": _european_market(
        "SMARD",
        signatures=(
            r"datum von|start date|(?m:^|,)(datum|date),(anfang|uhrzeit|start|time of day),",
            r"\[.{0,4}/mwh\] \w+ ?(aufl|resol)|(deutschland|germany)/luxemb|originalaufl|smard\.de",
        ),
        columns={
            "price": (
                "^(deutschland|germany)/luxemb",
                "^de/at/lu|^(deutschland|germany)/",
                r"^(?!.*(anrainer|neighbo)).*/mwh",
            )
        },
        former_market="^de/at/lu|^(deutschland/österreich|germany/austria)/",
        zone=CENTRAL_EUROPE,
    ),
    "awattar": _european_market(
        "aWATTar",
        signatures=("start.timestamp", "marketprice"),
        columns={"price": ("^marketprice",)},
        clock=CENTRAL_EUROPE,
    ),
    "nord-pool": _european_market(
        "Nord Pool",
        signatures=(r"elspot prices|entryperarea|delivery (start|period) \((cet|eet|utc)|,hours,sys,",),
        columns={"price": (r"\bsys(tem)?\b", r"\bprice\b", _NORD_POOL_AREAS, r"^entryperarea \S+$")},
        zone=CENTRAL_EUROPE,
        clock=CENTRAL_EUROPE,
        day_first=r"\d\d-\d\d-\d{4}",
    ),
    "electricity-maps": DataFormat(
        "Electricity Maps",
        signatures=(r"carbon.?intensity", r"zone.(id|name)|carbonintensity"),
        columns={"carbon": ("carbon.intensity.*(lca|life.?cycle|avg)", "carbon.?intensity")},
        units={"carbon": "g/kWh"},
        rows={"^zone.id$": "^de$"},
    ),
    # The only names that need no unit are those in the data of Frahm et al. (2023).
    "plain": DataFormat(
        "plain table",
        columns={
            "price": ("^electricity.price$",),
            "temperature": ("^ambient.temperature$",),
            "irradiance": ("^solar.radiation$",),
        },
        units={"price": "EUR/kWh", "temperature": "°C", "irradiance": "W/m²"},
    ),
}


def recognise(head: str, stated: str | None, origin: FileOrigin) -> DataFormat:
    """The format that is `stated`, or else the first whose marks are in the `head` of the file, or the plain table."""
    if stated is None:
        marked = (each for each in FORMATS.values() if not each.decode and each.has_signatures_in(head))
        return next(marked, FORMATS["plain"])
    for name, publisher in FORMATS.items():
        if name.replace("-", "") == re.sub(r"[\W_]", "", stated.lower()):
            return publisher
    raise origin.fault(f"{stated!r} is not a format", suggest(stated, FORMATS))
