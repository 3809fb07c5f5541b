"""The results of a fit as a person reads them: each with its name, its unit, and how well it is determined."""

import math
from typing import NamedTuple

import numpy as np

from harness.buildings.home.parameters import DESIGN_INDOORS
from harness.calibration.estimation import Estimate
from harness.calibration.fit import KWH_A_YEAR, Fit
from harness.calibration.heat_pump import HIGH_SUPPLY, LOW_SUPPLY, MIDDLE
from harness.calibration.request import Known

_COVERAGE = 2.0
"""So many standard errors give an interval of 95 %."""
ASSUMED_COP_ERROR = 0.15
"""The standard error that is assumed for a COP that no heat meter has measured, as a share."""
_AS_THE_HEAT = "heat_loss", "thermal_mass", "air_mass", "internal_gains", "solar_aperture", "emitter_mass", "hot_water"
"""These figures are in proportion to the heat."""


class Figure(NamedTuple):
    title: str
    unit: str
    decimals: int
    estimate: Estimate

    @property
    def value(self) -> float:
        return round(self.estimate.value, self.decimals) + 0

    @property
    def margin(self) -> float:
        """Half of the 95 % interval, and at least the last decimal that is shown. It is NaN where none is known."""
        if self.estimate.source != "fitted" or math.isnan(self.estimate.error):
            return math.nan
        return max(round(_COVERAGE * self.estimate.error, self.decimals), 10.0**-self.decimals)

    def text(self, number: float) -> str:
        return f"{number:.{max(self.decimals, 0)}f}"

    @property
    def certainty(self) -> str:
        return self.estimate.source if math.isnan(self.margin) else f"± {self.text(self.margin)}"


def figures(fit: Fit, known: Known) -> dict[str, Figure]:
    house, found = fit.house, fit.estimates
    area = Estimate(house.area, "given" if known.home.floor_areas else "not determined")
    supply = found["resistance"].times(house.loss * known.design_difference)
    supply = supply._replace(value=DESIGN_INDOORS + supply.value)

    per_heat = fit.pump.per_heat(np.array([MIDDLE, MIDDLE, 2]), np.array([LOW_SUPPLY, HIGH_SUPPLY, LOW_SUPPLY]))
    cop = found["level"].times(1 / per_heat[0] / found["level"].value)
    rise = 100 * (per_heat[1] / per_heat[0] - 1) / (HIGH_SUPPLY - LOW_SUPPLY)
    gain = 100 * math.log(per_heat[2] / per_heat[0]) / (MIDDLE - 2)
    shown = {
        "floor_area": Figure("Floor area", "m²", 0, area),
        "heat_loss": Figure("Heat loss", "W/K", 0, found["loss"].times(house.area)),
        "thermal_mass": Figure("Thermal mass of the structure", "kWh/K", 1, found["cMas"].times(house.area / 3.6e6)),
        "air_mass": Figure("Thermal mass of air and furniture", "kWh/K", 2, found["cAir"].times(house.area / 3.6e6)),
        "internal_gains": Figure("Internal gains", "W", -1, found["gains"].times(house.area)),
        "solar_aperture": Figure("Solar aperture", "m²", 1, found["aSol"].times(house.area)),
        "design_supply_temperature": Figure(
            f"Supply that the emitters need at {known.home.design_outdoor_temperature:g} °C", "°C", 1, supply
        ),
        "emitter_mass": Figure("Thermal mass of the emitters", "kWh/K", 2, found["cEmi"].times(house.area / 3.6e6)),
        "rated_heat_kw": Figure("Capacity at -7 °C", "kW", 1, found["capacity"].times(1e-3)),
        "cop": Figure("COP at A7/W35", "", 2, cop),
        "cop_outdoor_slope": Figure("COP gained per K outdoors", "%", 1, found["tilt"].times(100)._replace(value=gain)),
        "cop_supply_slope": Figure(
            "Power added per K of supply", "%", 1, found["slope"].times(100)._replace(value=rise)
        ),
        "seasonal_cop": Figure("Seasonal COP over the log", "", 2, found["seasonal_cop"]),
        "standby_w": Figure("Standby", "W", 0, found["standby_w"]),
        "hot_water": Figure("Heat for hot water", "kWh a year", -1, found["tank_heat"].times(KWH_A_YEAR)),
        "tank_setpoint": Figure("Tank's set-point", "°C", 1, found["tank_setpoint"]),
        "room_setpoint": Figure("Room set-point", "°C", 1, found["room_setpoint"]),
        "curve_slope": Figure("Heating curve's slope", "K/K", 2, found["curve_slope"]),
        "curve_shift": Figure("Heating curve's shift", "K", 1, found["curve_shift"]),
        "night_setback": Figure("Night set-back", "K", 1, found["night_setback"]),
        "heating_limit": Figure("Heating limit", "°C", 1, found["heating_limit"]),
        "day_temperature": Figure("Rooms by day", "°C", 1, found["day_temperature"]),
        "night_temperature": Figure("Rooms by night", "°C", 1, found["night_temperature"]),
    }
    if found["seasonal_cop"].source != "fitted":
        for name in _AS_THE_HEAT:
            own = shown[name].estimate
            error = math.hypot(own.error, ASSUMED_COP_ERROR * own.value)
            shown[name] = shown[name]._replace(estimate=own._replace(error=error))
    return {name: each for name, each in shown.items() if fit.has_tank or name != "tank_setpoint"}
