"""The steps of a calibration, from hourly means to the figures of a scenario."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from harness.buildings.home.parameters import DESIGN_INDOORS, PRESETS, TANK_LOSS
from harness.calibration import heat_pump, household
from harness.calibration.estimation import Estimate, Solution
from harness.calibration.heat_pump import HeatPump
from harness.calibration.hot_water import HotWater, split_hot_water
from harness.calibration.hours import Hours, daily, hours_of, interpolated
from harness.calibration.house import House, RoomHeat, fit_house, rough_heat_loss
from harness.calibration.request import Known
from harness.core.errors import InputError
from harness.core.units import Bools, Floats
from harness.scenario.home import ControlSettings
from harness.scenario.site import HotWater as HotWaterSettings

KWH_A_YEAR = 8.76
"""The energy of 1 W."""
_TANK_AMBIENT = 18.0
_LEAST_HOT_WATER = 25.0
"""With less heat than this in W, which no tank loses by itself, the heat pump makes no hot water."""
_CLEARLY_BETTER = 0.85
"""A floor must fit this much better than radiators, since its slow response also smooths away errors in the heat."""
_PRESET_AREA = 150.0
_LEAST_HEAT_LOSS = 15.0
_MOST_HEAT_LOSS = 15_000.0


@dataclass(frozen=True, eq=False)
class Fit:
    house: House
    pump: HeatPump
    night: household.Night
    estimates: dict[str, Estimate]
    """By the names of `House`'s fields, of the keys of `home.control`, and of the other figures in `figures.py`."""

    @property
    def has_tank(self) -> bool:
        return self.estimates["tank_heat"].value > 0


def fit(hours: Hours, days: Bools, known: Known) -> Fit:
    """Fits all that is not known to the chosen days, which must be complete."""
    control = ControlSettings().model_copy(update=known.control)
    standby = Estimate(control.standby_w, "given") if "standby_w" in known.control else heat_pump.standby(hours, days)
    setpoint = _tank_setpoint(hours, days, known, control)
    pump = HeatPump.of(known.parameters, standby.value, setpoint.value - control.tank_hysteresis / 2)

    house = None
    for _ in range(1 if hours.heat is not None else 3):  # Heat from electricity depends on the emitters.
        heat, hot_water = _heat(hours, days, known, pump, house)
        house, solution = _house(hours, days, known, heat)
        capacity = _capacity(hours, days, known, house, pump, heat.hourly + hot_water.hourly)
        pump = replace(pump, capacities=pump.capacities * capacity.value / _rated(pump))

    assert house
    level = Estimate(1.0, "given" if known.has_map else "not determined")
    performance = {"level": level, "tilt": level._replace(value=0.0), "slope": level}
    if hours.heat is not None and not known.has_map:
        is_open = setpoint.source == "not determined" and hot_water.mean.value
        given = {} if is_open else {"tank_mean": pump.tank_mean}
        pump, performance = heat_pump.fit_map(hours, days, house, heat, hot_water.daily, pump, given)
        if is_open:
            # It makes the electricity for hot water right, but the meters cannot tell it from the COP in summer.
            setpoint = setpoint._replace(value=pump.tank_mean + control.tank_hysteresis / 2)

    night, habits = _habits(hours, days, known, house, heat, hot_water)
    others = {"standby_w": standby, "tank_setpoint": setpoint, "tank_heat": hot_water.mean, "capacity": capacity}
    others["seasonal_cop"] = _seasonal_cop(hours, heat.hourly + hot_water.hourly, level)
    return Fit(house, pump, night, solution.estimates | performance | habits | others)


def tank_loss(pump: HeatPump, conductance: float) -> float:
    """The standing loss in W."""
    return conductance * (pump.tank_mean - _TANK_AMBIENT)


def _rated(pump: HeatPump) -> float:
    return float(pump.capacity(np.array(-7.0)))


def _seasonal_cop(hours: Hours, heat: Floats, level: Estimate) -> Estimate:
    """The heat over the electricity in all complete days."""
    chosen = hours_of(hours.complete_days)
    cop = float(heat[chosen].sum() / interpolated(hours.electricity)[chosen].sum())
    return Estimate(cop, level.source if hours.heat is None else "fitted")


def _tank_setpoint(hours: Hours, days: Bools, known: Known, control: ControlSettings) -> Estimate:
    if "tank_setpoint" in known.control:
        return Estimate(control.tank_setpoint, "given")
    if hours.tank is None or np.isnan(tank := hours.tank[hours_of(days)]).all():
        return Estimate(control.tank_setpoint, "not determined")
    return Estimate(float(np.clip(np.nanmedian(tank) + control.tank_hysteresis / 2, 35, 62)), "fitted")


def _heat(hours: Hours, days: Bools, known: Known, pump: HeatPump, house: House | None) -> tuple[RoomHeat, HotWater]:
    """The heat for the rooms and for the tank, from the heat meter or else from the electricity."""
    usual = HotWaterSettings().yearly_kwh / KWH_A_YEAR + tank_loss(pump, known.parameters.get("UATan", TANK_LOSS))
    no_tank = Estimate(0.0, "given")
    outdoor = interpolated(hours.outdoor)
    if hours.heat is None:
        load = np.maximum(interpolated(hours.electricity) - pump.standby, 0)
        per_tank_heat = pump.per_tank_heat(outdoor)
    else:
        load = interpolated(hours.heat)
        per_tank_heat = np.ones(len(load))

    assumed = Estimate(usual * per_tank_heat.mean(), "not determined")
    water = split_hot_water(hours, days, load, no_tank if known.home.tank_litres == 0 else assumed)
    in_summer = float(np.quantile(per_tank_heat, 0.15)) if water.mean.source == "fitted" else per_tank_heat.mean()
    mean = water.mean.times(1 / in_summer)
    if mean.value < _LEAST_HOT_WATER and not known.home.tank_litres:
        water = split_hot_water(hours, days, load, no_tank)
        mean = mean._replace(value=0.0)

    rooms = load - water.hourly
    if hours.heat is None:
        rooms = _heat_from_power(hours, pump, house, rooms)
    tank = water.hourly / per_tank_heat
    tank_daily = daily(tank) if hours.hot_water_share is not None else np.full(len(days), mean.value)

    running = (rooms > 0.4 * np.quantile(rooms[hours_of(days & hours.heating_days)], 0.75)) & (tank <= 0)
    is_steady = minimum_filter1d(running & np.isfinite(hours.electricity), 3)
    return RoomHeat(rooms, daily(rooms + tank) - tank_daily, is_steady), HotWater(mean, tank, tank_daily)


def _heat_from_power(hours: Hours, pump: HeatPump, house: House | None, power: Floats) -> Floats:
    """`power` is that above standby. The supply temperature depends on the heat, so the two are iterated."""
    room, outdoor = interpolated(hours.room), interpolated(hours.outdoor)
    heat = power / pump.per_heat(outdoor, np.array(heat_pump.LOW_SUPPLY))
    for _ in range(8 if house else 0):
        assert house
        running = power + pump.standby * (1 - pump.idle_share(outdoor, heat, 0 * heat))
        heat = (heat + running / pump.per_room_heat(house, room, outdoor, heat)) / 2
    return heat


def _house(hours: Hours, days: Bools, known: Known, heat: RoomHeat) -> tuple[House, Solution]:
    """Fits the house with each kind of emitter that it may have, and takes the better."""
    loss = known.heat_loss or rough_heat_loss(hours, days, heat.daily)
    if not _LEAST_HEAT_LOSS <= loss <= _MOST_HEAT_LOSS:
        raise InputError(
            f"The log gives a heat loss of about {max(loss, 0):.3g} W/K, which no home has. Check that the heat pump "
            "heated the rooms in this period, and that the electricity and the heat are read in the right unit."
        )

    kinds = [known.home.emitters] if "emitters" in known.table else ["radiators", "floor"]
    loss = known.heat_loss or _with_emitters(kinds[0], loss, hours, days, known, heat)[0].heat_loss
    fits = [_with_emitters(emitters, loss, hours, days, known, heat) for emitters in kinds]
    return fits[-1] if fits[-1][1].noise < _CLEARLY_BETTER * fits[0][1].noise else fits[0]


def _with_emitters(
    emitters: str, loss: float, hours: Hours, days: Bools, known: Known, heat: RoomHeat
) -> tuple[House, Solution]:
    """Unless it is known, the floor area is that at which the preset has about this heat loss in W/K."""
    area = sum(known.home.floor_areas or [max(round(loss / PRESETS[emitters].loss, -1), 20.0)])
    usual = House.usual(emitters, area, loss / area)
    given = {"loss": usual.loss} if known.heat_loss else {}
    if "internal_gains" in known.control:
        given["gains"] = known.control["internal_gains"]
    if supply := known.home.design_supply_temperature:
        given["resistance"] = (supply - DESIGN_INDOORS) / (usual.loss * known.design_difference)

    solution = fit_house(hours, days, heat, usual, given)
    return House(emitters, area, **solution.values), solution


def _capacity(hours: Hours, days: Bools, known: Known, house: House, pump: HeatPump, heat: Floats) -> Estimate:
    """The heat output at −7 °C. A log only shows what it is at least."""
    if known.has_capacity:
        return Estimate(_rated(pump), "given")
    preset = PRESETS["radiators"]
    usual = preset.QRat_flow * house.loss * house.area / (preset.loss * _PRESET_AREA)
    shares = (heat / pump.capacity(interpolated(hours.outdoor)))[hours_of(days)]
    return Estimate(max(usual, _rated(pump) * float(np.quantile(shares, 0.999))), "not determined")


def _habits(
    hours: Hours, days: Bools, known: Known, house: House, heat: RoomHeat, hot_water: HotWater
) -> tuple[household.Night, dict[str, Estimate]]:
    given = known.control
    load = np.quantile(heat.daily[days & hours.heating_days], 0.9)
    is_heated = hours_of(days & (heat.daily > 0.15 * load)) & (heat.hourly > 0.15 * load)
    limit = household.heating_limit(hours, days, is_heated)

    days = days & (heat.daily >= 0.4 * load)  # On milder days, the sun and the pauses hide the settings.
    night = household.quiet_night(hours, days, heat.hourly)
    if "night" in given:
        night = household.Night(*(seconds / 3600 for seconds in given["night"].seconds))

    found = household.kept_temperatures(hours, days, night)
    by_day = found["day_temperature"]
    found["room_setpoint"] = by_day._replace(value=round(float(np.clip(by_day.value, 5, 30)), 1))
    found["heating_limit"] = limit
    found |= {name: Estimate(given[name], "given") for name in found if name in given}

    supply = np.where(hot_water.hourly > 0, np.nan, house.supply(interpolated(hours.room), heat.hourly))
    return night, found | household.fit_curve(hours, days, supply, night, found["room_setpoint"].value, given)
