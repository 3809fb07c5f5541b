"""Warns of tables and keys of a scenario that have no effect on the study."""

from collections.abc import Iterator, Sequence

from harness.data import DataTable
from harness.plant import Building
from harness.scenario.base import Section, format_duration
from harness.scenario.calendar import TimeWindow, seconds_of_day
from harness.scenario.runs import Run
from harness.schedule import metered
from harness.units import DAY

_Verdicts = Iterator[tuple[bool, str]]
"""For each key that the scenario gives, whether it affects the run, and the warning for the case that it does not."""
_TANK_PARAMETERS = ("VTan", "UATan", "GTan", "TAmb", "TCol", "TTap", "TTan_start", "TTanSupMax")
_FORMER_LOSSES = 0.14
"""The `run.json` of release 0.1.0 has this value where the scenario gave none."""
_REPLACED_BY = {
    "floor_areas": "A",
    "tank_litres": "VTan",
    "rated_heat_kw": "QRat_flow",
    "highest_supply_temperature": "TSupMax",
}
"""Keys of `home`, each with the parameter that takes precedence over it."""


class IdleKeys:
    """A key that affects any run is left alone, since a sweep or an override often makes it idle in the others."""

    def __init__(self) -> None:
        self._idle: dict[str, list[str]] = {}
        self._effective: set[str] = set()

    def add(self, runs: Sequence[Run], building: Building, table: DataTable) -> None:
        """Judges the keys of runs that share one simulation."""
        run = runs[0]
        verdicts = [*_site(run, building), *_series(run, table), *_study(run, building, table), *_windows(run)]
        verdicts += _home(run, building)

        self._effective.update(warning for has_effect, warning in verdicts if has_effect)
        idle = [warning for has_effect, warning in verdicts if not has_effect]
        self._idle |= {each.id: idle for each in runs}

    def warnings(self, run: Run) -> list[str]:
        """Call it once all runs are added."""
        return [warning for warning in self._idle[run.id] if warning not in self._effective]


def _changed(section: Section, *keys: str) -> list[str]:
    """Those of the keys that differ from their defaults. A repeated study states every key, so stating is no sign."""
    fields = type(section).model_fields
    return [key for key in keys if getattr(section, key) != fields[key].get_default(call_default_factory=True)]


def _site(run: Run, building: Building) -> _Verdicts:
    site = run.settings.site
    states_every_key = site.model_fields_set == set(type(site).model_fields)
    if _changed(site, "hot_water") or ("hot_water" in site.model_fields_set and not states_every_key):
        remedy = "give home.tank_litres" if building.settings.is_home else "map a tank's input as `hot_water`"
        cause = f"which has no tank. Remove the table, or {remedy}"
        yield building.has_tank, f"[site.hot_water] has no effect on '{run.building}', {cause}."

    if site.export_limit_kw is not None:
        yield bool(site.pv or site.battery), _without("site.export_limit_kw", "[site.pv] or [site.battery]")
    for key in _changed(site, "latitude", "longitude"):
        yield bool(site.pv or building.settings.identified), _without(f"site.{key}", "[site.pv]")
    if getattr(run.controller_settings, "tank_margin", None) is not None:
        yield building.has_tank, _without(f"controllers.{run.controller}.tank_margin", "a tank")


def _series(run: Run, table: DataTable) -> _Verdicts:
    """The data's summary tells where a standard column takes the place of a built-in model, which is no fault."""
    site = run.settings.site
    models = (
        ("household", site.household, ("yearly_kwh",)),
        ("pv", site.pv, ("kwp", "faces", "tilt", "azimuth", "losses")),
        ("hot_water", site.hot_water, ("yearly_kwh",)),
    )
    for name, series, keys in models:
        if series is None:
            continue

        for key in _changed(series, *keys):
            is_former_default = key == "losses" and getattr(series, key) == _FORMER_LOSSES
            yield not series.column or is_former_default, _beside(f"site.{name}.{key}", f"site.{name}.column")
        if series.unit:
            yield bool(metered.source(series, table)), _without(f"site.{name}.unit", "a `column` of the data")


def _study(run: Run, building: Building, table: DataTable) -> _Verdicts:
    settings = run.settings
    tariff = settings.tariff

    if _changed(settings.signal, "carbon_price"):
        yield settings.signal.carbon_weight > 0, _without("signal.carbon_price", "signal.carbon_weight")
    if settings.forecast.seed:
        yield settings.forecast.weather != "perfect", _without("forecast.seed", "errors in forecast.weather")
    if settings.sensor.seed:
        yield settings.sensor.noise > 0, _without("sensor.seed", "sensor.noise")
    if _changed(settings.data, "seed"):
        yield table.synthetic, _without("data.seed", "synthetic data")
    if _changed(settings, "boptest"):
        yield building.case is not None, _without("[boptest]", "a building that is a BOPTEST test case")
    if settings.data.has_files:
        yield building.case is None, "The files of [data] have no effect on a BOPTEST test case. Remove them."
    if settings.data.prices:
        yield tariff.price is None or tariff.feed_in == "market", _beside("data.prices", "tariff.price")


def _windows(run: Run) -> _Verdicts:
    """A step counts by its start, so a window that lies between two starts covers none."""
    settings = run.settings
    step = settings.period.step
    lists: dict[str, Sequence[TimeWindow]] = {
        "power_limits": settings.power_limits,
        "tariff.periods": settings.tariff.periods,
        f"comfort.{run.comfort}.rules": run.comfort_settings.rules,
    }

    for place, windows in lists.items():
        for index, window in enumerate(windows):
            begin = seconds_of_day(window.begin)
            length = (seconds_of_day(window.end) - begin) % DAY or DAY
            cause = f"no step of {format_duration(step)} starts from {window.begin} to before {window.end}"
            yield -begin % step < length, f"{place}.{index} has no effect, because {cause}. Shorten period.step."

    if settings.calendar.holidays:
        has_days = any(window.days for windows in lists.values() for window in windows)
        yield has_days, _without("calendar.holidays", "a rule, a tariff's period or a power limit that has `days`")


def _home(run: Run, building: Building) -> _Verdicts:
    place = f"buildings.{run.building}"
    parameters = run.building_settings.parameters
    home = run.building_settings.home
    if home is None:
        return

    for name in _TANK_PARAMETERS:
        if name in parameters:
            yield building.has_tank, _beside(f"{place}.parameters.{name}", "home.tank_litres = 0")
    for key, name in _REPLACED_BY.items():
        if getattr(home, key):
            yield name not in parameters, _beside(f"{place}.home.{key}", f"parameters.{name}")
    if _changed(home, "design_outdoor_temperature"):
        is_used = bool(home.design_heat_load_kw or home.design_supply_temperature)
        needed = "`design_heat_load_kw` or `design_supply_temperature`"
        yield is_used, _without(f"{place}.home.design_outdoor_temperature", needed)


def _without(key: str, needed: str) -> str:
    return f"{key} has no effect without {needed}. Add that, or remove this."


def _beside(key: str, other: str) -> str:
    return f"{key} has no effect beside {other}. Remove one of the two."
