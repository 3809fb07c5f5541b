"""The site's series: household load, PV and hot water, each from a column of the data or from a built-in model."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.conditions import Conditions
from harness.data import DataTable
from harness.errors import InputError
from harness.scenario.power_series import PowerSeries
from harness.scenario.settings import Settings
from harness.scenario.site import Pv, PvPlane, SiteSettings
from harness.schedule import metered, profiles
from harness.schedule.pv_model import pv_power
from harness.schedule.sunlight import Sunlight, sunlight
from harness.units import ZERO_CELSIUS, Floats

_TITLES = {"household": "Household load", "pv": "PV", "hot_water": "Hot water"}
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_MAX_IMPOSSIBLE_SHARE = 0.05
"""On its worst day, sound weather has about half of this share of its irradiation above the clear sky."""
_MAX_DARK_SHARE = 0.1
_LOW_SUN = 85
"""Beyond this zenith angle in degrees, an instrument may record no light."""


class _Series(NamedTuple):
    watts: Floats
    source: str
    """Where it comes from, in words."""
    warnings: tuple[str, ...] = ()


class SiteSeries:
    """The series that a run needs. `has_tank` says whether its building takes hot water."""

    def __init__(self, site: SiteSettings, has_tank: bool) -> None:
        wanted = {"household": site.household, "pv": site.pv, "hot_water": site.hot_water if has_tank else None}
        self._site = site
        self._series: dict[str, PowerSeries] = {name: each for name, each in wanted.items() if each}
        self.columns = metered.needed_columns(self._series.values())
        self.optional_columns = metered.optional_columns(self._series.values())

    def needs_irradiance(self, table: DataTable) -> bool:
        """Whether PV is modelled from the weather, since none of the table's columns gives it."""
        pv = self._site.pv
        return bool(pv and pv.planes and not metered.source(pv, table))

    def summary(self, table: DataTable) -> list[str]:
        """A line for each series, with its source and its size over the period, and then any warnings."""
        lines = []
        warnings: list[str] = []
        powers = {}
        for name in self._series:
            if series := self._find(name, table):
                powers[name] = series.watts[: table.steps]
                lines.append(f"{_TITLES[name]}: {series.source}; {metered.daily_energy_and_peak(powers[name])}")
                warnings += series.warnings

        warnings += self._import_warnings(powers)
        return lines + [f"Warning: {warning}" for warning in warnings]

    def added_to(self, conditions: Conditions, table: DataTable, settings: Settings) -> Conditions:
        site = self._site
        powers = {name: self.power(name, table) for name in self._series}
        feed_in = settings.tariff.feed_in
        sold = table.price if feed_in == "market" else np.full(len(table.time), feed_in or 0.0)
        band = site.hot_water.lower + ZERO_CELSIUS, site.hot_water.upper + ZERO_CELSIUS

        import_limit = _in_watts(site.import_limit_kw)
        # A heat pump that is alone behind the meter has the import limit as its own.
        power_limit = conditions.power_limit if site.devices else np.minimum(conditions.power_limit, import_limit)
        return replace(
            conditions,
            power_limit=power_limit,
            feed_in_price=sold if site.devices or feed_in is not None else None,
            household_power=powers.get("household"),
            pv_power=powers.get("pv"),
            hot_water=powers.get("hot_water"),
            export_limit=_in_watts(site.export_limit_kw),
            tank_band=band if "hot_water" in powers else None,
            import_limit=import_limit,
            inverter_limit=site.pv.inverter_limit if site.pv else math.inf,
            curtails=bool(site.pv and site.pv.curtail),
        )

    def power(self, name: str, table: DataTable) -> Floats:
        """The series of the table `site.<name>` in W."""
        if series := self._find(name, table):
            return series.watts
        if self.needs_irradiance(table):
            raise InputError("site.pv: PV from `kwp` needs the irradiance. Add a weather file that has it.")
        raise InputError(
            f"site.pv: the data has no column '{Pv.standard_column}'. Name another as `column`, or give `kwp` "
            "with site.latitude and site.longitude."
        )

    def _find(self, name: str, table: DataTable) -> _Series | None:
        """The series from its column, or else from its model. It is None for PV that has neither."""
        settings = self._series[name]
        if (measured := metered.power(name, settings, table)) is not None:
            source = f"{metered.source(settings, table)}{_unused_size(name, settings)}"
            if isinstance(settings, Pv):
                return _Series(np.minimum(measured, settings.inverter_limit), source + _inverter(settings))
            return _Series(measured, source)

        if isinstance(settings, Pv):
            return self._modelled_pv(settings, table)

        yearly_kwh = dict(settings)["yearly_kwh"]
        profile = profiles.HOUSEHOLD if name == "household" else profiles.HOT_WATER
        watts = profiles.mean_power(profile, yearly_kwh, table.clock, table.step)
        return _Series(watts, f"a built-in profile of {yearly_kwh:,.0f} kWh a year")

    def _modelled_pv(self, pv: Pv, table: DataTable) -> _Series | None:
        latitude = self._site.latitude
        longitude = self._site.longitude
        if not pv.planes or latitude is None or longitude is None or np.isnan(table.irradiance).any():
            return None

        sun = sunlight(table, latitude, longitude)
        warnings = _place_warnings(pv, sun, table, latitude, longitude)
        source = f"{' and '.join(map(_orientation, pv.planes))}, modelled from the weather{_inverter(pv)}"
        return _Series(pv_power(pv, sun, table.outdoor_temperature), source, tuple(warnings))

    def _import_warnings(self, powers: dict[str, Floats]) -> list[str]:
        limit_kw = self._site.import_limit_kw
        if limit_kw is None or "household" not in powers:
            return []

        needed = powers["household"] - powers.get("pv", 0)
        if not (steps := np.count_nonzero(needed > 1000 * limit_kw)):
            return []

        unless = ", unless the battery covers the rest" if self._site.battery else ""
        return [
            f"the household alone needs more than site.import_limit_kw = {limit_kw:g} in {steps:,} steps, with up to "
            f"{needed.max() / 1000:,.2f} kW. The meter then exceeds the limit{unless}. "
            "Raise the limit, or check the household's load."
        ]


def _place_warnings(pv: Pv, sun: Sunlight, table: DataTable, latitude: float, longitude: float) -> list[str]:
    """Warns where the weather or the modules' orientation does not fit the location."""
    place = f"latitude {latitude:g} and longitude {longitude:g}"
    advice = "Check site.latitude, site.longitude and the weather's time zone. Its rows should be hours or less"
    if table.synthetic:
        advice = "The synthetic seasons are Karlsruhe's, at 49° north and 8.4° east. Pass yours with --weather"

    warnings = []
    if sun.impossible_share > _MAX_IMPOSSIBLE_SHARE:
        warnings.append(
            f"{sun.impossible_share:.0%} of the weather's sunshine is more than a clear sky gives at {place} "
            f"at those times, so PV gets none of that part. {advice}."
        )
    elif not table.irradiance.any() and sun.zenith.min() < _LOW_SUN:
        warnings.append("the weather has no sunshine at all, so PV gives nothing. Check its irradiance.")
    elif sun.dark_share > _MAX_DARK_SHARE:
        warnings.append(f"the weather is dark for {sun.dark_share:.0%} of the daylight at {place}. {advice}.")

    faces_have_their_own = pv.faces and all(face.azimuth is not None for face in pv.faces)
    if latitude < 0 and "azimuth" not in pv.model_fields_set and not faces_have_their_own:
        warnings.append(
            "the modules face south by default, which is away from the sun in the southern hemisphere. "
            "Give site.pv.azimuth, which is 0 for north."
        )
    return warnings


def _in_watts(limit_kw: float | None) -> float:
    return math.inf if limit_kw is None else 1000 * limit_kw


def _unused_size(name: str, settings: PowerSeries) -> str:
    """Names the key that a column of the data takes the place of, if the scenario gives one."""
    unused = [key for key in ("yearly_kwh", "faces", "kwp") if key in settings.model_fields_set and dict(settings)[key]]
    return f", in place of `{unused[0]}` (site.{name}.column = false uses that)" if unused else ""


def _orientation(plane: PvPlane) -> str:
    return f"{plane.kwp:g} kWp facing {_COMPASS[round(plane.azimuth / 45) % 8]} at {plane.tilt:g}°"


def _inverter(pv: Pv) -> str:
    return "" if pv.inverter_kw is None else f", through an inverter of {pv.inverter_kw:g} kW"
