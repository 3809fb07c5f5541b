"""Warns of tables and keys of a scenario that have no effect on the study."""

from collections.abc import Sequence

from harness.core.units import DAY
from harness.data import DataTable
from harness.plant import Building
from harness.scenario.base import format_duration
from harness.scenario.calendar import TimeWindow, seconds_of_day
from harness.scenario.key_effects import Verdicts, beside, changed, without
from harness.scenario.runs import Run
from harness.schedule import metered

_FORMER_LOSSES = 0.14
"""The `run.json` of release 0.1.0 has this value where the scenario gave none."""


class IdleKeys:
    """A key that affects any run is left alone, since a sweep or an override often makes it idle in the others."""

    def __init__(self) -> None:
        self._idle: dict[str, list[str]] = {}
        self._effective: set[str] = set()

    def add(self, runs: Sequence[Run], building: Building, table: DataTable) -> None:
        """Judges the keys of runs that share one simulation."""
        run = runs[0]
        verdicts = [*_site(run, building), *_series(run, table), *_study(run, building, table), *_windows(run)]
        verdicts += building.key_effects(run)

        self._effective.update(warning for has_effect, warning in verdicts if has_effect)
        idle = [warning for has_effect, warning in verdicts if not has_effect]
        self._idle |= {each.id: idle for each in runs}

    def warnings(self, run: Run) -> list[str]:
        """Call it once all runs are added."""
        return [warning for warning in self._idle[run.id] if warning not in self._effective]


def _site(run: Run, building: Building) -> Verdicts:
    site = run.settings.site
    has_tank = "hot_water" in building.roles
    states_every_key = site.model_fields_set == set(type(site).model_fields)
    if changed(site, "hot_water") or ("hot_water" in site.model_fields_set and not states_every_key):
        remedy = "give home.tank_litres" if run.building_settings.kind.roles else "map a tank's input as `hot_water`"
        cause = f"which has no tank. Remove the table unless another building needs it, or {remedy}"
        yield has_tank, f"[site.hot_water] has no effect on '{run.building}', {cause}."

    if site.export_limit_kw is not None:
        yield bool(site.pv or site.battery), without("site.export_limit_kw", "[site.pv] or [site.battery]")
    for key in changed(site, "latitude", "longitude"):
        yield (
            bool(site.pv or building.settings.identified or run.settings.log.file),
            without(f"site.{key}", "[site.pv]"),
        )
    if getattr(run.controller_settings, "tank_margin", None) is not None:
        yield has_tank, without(f"controllers.{run.controller}.tank_margin", "a tank")


def _series(run: Run, table: DataTable) -> Verdicts:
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

        for key in changed(series, *keys):
            is_former_default = key == "losses" and getattr(series, key) == _FORMER_LOSSES
            yield not series.column or is_former_default, beside(f"site.{name}.{key}", f"site.{name}.column")
        if series.unit:
            yield bool(metered.source(series, table)), without(f"site.{name}.unit", "a `column` of the data")


def _study(run: Run, building: Building, table: DataTable) -> Verdicts:
    settings = run.settings
    tariff = settings.tariff

    if changed(settings.signal, "carbon_price"):
        yield settings.signal.carbon_weight > 0, without("signal.carbon_price", "signal.carbon_weight")
    if settings.forecast.seed:
        yield settings.forecast.weather != "perfect", without("forecast.seed", "errors in forecast.weather")
    if settings.sensor.seed:
        yield settings.sensor.noise > 0, without("sensor.seed", "sensor.noise")
    if changed(settings.data, "seed"):
        yield table.synthetic, without("data.seed", "synthetic data")
    if changed(settings, "boptest"):
        yield building.has_own_tables, without("[boptest]", "a building that is a BOPTEST test case")
    if settings.data.has_files:
        yield not building.has_own_tables, "The files of [data] have no effect on a BOPTEST test case. Remove them."
    if settings.log.file:
        cause = f"[log] has no effect on '{run.building}', which brings its own weather."
        yield not building.has_internal_boundary_conditions, cause
    if settings.data.prices:
        yield tariff.price is None or tariff.feed_in == "market", beside("data.prices", "tariff.price")


def _windows(run: Run) -> Verdicts:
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
        yield has_days, without("calendar.holidays", "a rule, a tariff's period or a power limit that has `days`")
