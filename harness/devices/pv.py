"""A PV array, whose inverter keeps the site within the export that is allowed."""

import math
from dataclasses import replace

import numpy as np

from harness.core.channels import CONSUMPTION, GRID_POWER, Channel
from harness.core.conditions import Conditions
from harness.core.errors import InputError
from harness.core.trace import Trace
from harness.core.units import HOUR, Floats
from harness.data import DataTable
from harness.devices.device import Episode
from harness.devices.figures import Flow, Kpi, Plot, kwh, ratio
from harness.devices.measured import MeasuredDevice, Series
from harness.scenario.site import Pv, PvPlane
from harness.schedule import metered
from harness.schedule.pv_model import pv_power
from harness.schedule.sunlight import Sunlight, sunlight

POWER = Channel("pv_power", "W", "pv_w", "PV")
"""What the array gave, after any curtailment."""
CURTAILED = Channel("curtailed_power", "W", "curtailed_w", "Curtailed PV")

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_MAX_IMPOSSIBLE_SHARE = 0.05
"""On its worst day, sound weather has about half of this share of its irradiation above the clear sky."""
_MAX_DARK_SHARE = 0.1
_LOW_SUN = 85
"""Beyond this zenith angle in degrees, an instrument may record no light."""


def _curtailed(trace: Trace, step: float) -> float:
    return kwh(trace[CURTAILED], step) if CURTAILED in trace else 0.0


def _self_consumption(trace: Trace, step: float) -> float:
    """1 − export / generation, in %. A store that trades with the grid lowers it, to no less than 0."""
    generated = trace[POWER].sum()
    sold = np.maximum(-trace[GRID_POWER], 0).sum()
    return 100 * ratio(max(generated - sold, 0), generated)


def _self_sufficiency(trace: Trace, step: float) -> float:
    """1 − import / consumption, in %, and likewise at least 0."""
    consumed = trace[CONSUMPTION].sum()
    bought = np.maximum(trace[GRID_POWER], 0).sum()
    return 100 * ratio(max(consumed - bought, 0), consumed)


class PvArray(MeasuredDevice):
    settings: Pv

    title = "PV"
    series_name = POWER.name
    size_keys = ("faces", "kwp")
    drawn_share = -1.0
    is_load = False
    horizon = 36 * HOUR  # A plan must see all of tomorrow's sun.

    kpis = (
        Kpi("pv_kwh", "PV yield", "kWh", POWER),
        Kpi("curtailed_kwh", "Curtailed PV", "kWh", POWER, _curtailed),
        Kpi("self_consumption_percent", "Self-consumption", "%", POWER, _self_consumption),
        Kpi("self_sufficiency_percent", "Self-sufficiency", "%", POWER, _self_sufficiency),
    )
    plots = (Plot(POWER, "site's row", colour="#eebb33"), Plot(CURTAILED, "nowhere"))
    flows = (
        Flow("PV", "#eebb33", "source", ("pv_kwh", "curtailed_kwh")),
        Flow("Curtailed", "#f7e8b5", "lost", ("curtailed_kwh",), "PV includes what was curtailed."),
    )

    def series(self, table: DataTable) -> Series | None:
        found = super().series(table)
        if found is None or self.settings.inverter_kw is None:
            return found
        source = f"{found.source}, through an inverter of {self.settings.inverter_kw:g} kW"
        return Series(np.minimum(found.watts, self.settings.inverter_limit), source, found.warnings)

    def modelled(self, table: DataTable) -> Series | None:
        latitude = self.site.latitude
        longitude = self.site.longitude
        if not self.settings.planes or latitude is None or longitude is None or np.isnan(table.irradiance).any():
            return None

        sun = sunlight(table, latitude, longitude)
        warnings = _place_warnings(self.settings, sun, table, latitude, longitude)
        source = f"{' and '.join(map(_orientation, self.settings.planes))}, modelled from the weather"
        return Series(pv_power(self.settings, sun, table.outdoor_temperature), source, tuple(warnings))

    def needs_irradiance(self, table: DataTable) -> bool:
        return bool(self.settings.planes and not metered.source(self.settings, table))

    def power(self, table: DataTable) -> Floats:
        if series := self.series(table):
            return series.watts
        if self.needs_irradiance(table):
            raise InputError("site.pv: PV from `kwp` needs the irradiance. Add a weather file that has it.")
        raise InputError(
            f"site.pv: the data has no column '{Pv.standard_column}'. Name another as `column`, or give `kwp` "
            "with site.latitude and site.longitude."
        )

    def added_to(self, conditions: Conditions, table: DataTable) -> Conditions:
        return replace(
            conditions,
            generation=conditions.generation | {POWER.name: self.power(table)},
            limits=conditions.limits | {POWER.name: (0.0, self.settings.inverter_limit)},
            curtails=self.settings.curtail,
        )

    def start(self, episode: Episode) -> None:
        self._available = episode.conditions.series(POWER.name)
        self._power = episode.trace.add(POWER)
        may_curtail = episode.conditions.curtails or episode.conditions.export_limit < math.inf
        self._curtailed = episode.trace.add(CURTAILED) if may_curtail else np.zeros(len(episode.trace))

    def readings(self, index: int) -> dict[str, float]:
        return {POWER.name: self._available.item(index)}

    def least_power(self, index: int) -> float:
        return -self._available.item(index)

    def advance(self, index: int, command: float | None, net_power: float, headroom: float) -> float:
        self._power[index] = self._available[index]
        return -self._available.item(index)

    def curtail(self, index: int, excess: float) -> float:
        lost = min(excess, self._power.item(index))
        self._curtailed[index] = lost
        self._power[index] -= lost
        return lost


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


def _orientation(plane: PvPlane) -> str:
    return f"{plane.kwp:g} kWp facing {_COMPASS[round(plane.azimuth / 45) % 8]} at {plane.tilt:g}°"
