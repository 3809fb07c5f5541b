"""The numbers of the problem's blocks for the supply temperature, the tank, the battery and the grid.

Heat and power are in kW, and arrays have a row for each step of the horizon.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.conditions import Conditions
from harness.control.protocol import Observation, Setup
from harness.model import PredictionModel
from harness.model.water import SupplyCircuit, TankModel
from harness.units import DAY, HOUR, JOULES_PER_KWH, Bools, Floats

KILO = 1000.0
"""Heat is planned in kW, which gives the variables of the linear programme a similar scale."""
_RESPONSE_TIME = HOUR


class SupplyData(NamedTuple):
    circuit: SupplyCircuit
    reference: float
    """The supply temperature of the COP's own curve. [K]"""
    slope: Floats
    """The rise of 1/COP for each K above that."""
    response: float
    """Roughly how far 1 kW more heat raises the supply temperature. [K]"""
    reach: float
    """The heat pump's greatest capacity."""


class RunningData(NamedTuple):
    power: Floats
    """What the heat pump draws merely for running."""
    steepness: Floats
    """The rise of 1/COP for each kW of heat while it runs, since more heat needs a hotter supply."""
    least: Floats
    full: Floats
    """The least and the most heat while it runs."""

    @property
    def per_heat(self) -> Floats:
        """What these add to 1/COP at the full load."""
        return self.power / np.maximum(self.full, 1e-9) + self.steepness * self.full


class TankData(NamedTuple):
    model: TankModel
    response: tuple[float, float]
    """The share of its excess temperature that the tank keeps for a step, and its rise in K from 1 kW for a step."""
    temperature: float
    hot_water: Floats
    band: Floats
    """The lower and the upper bound at the end of each step. [K]"""
    power_per_heat: Floats
    shares: Floats | None
    """The share of the power limit that 1 kW for the zones uses, and 1 kW for the tank. It is None without limits."""


class BatteryData(NamedTuple):
    charge: float
    capacity: float
    """Both are in kW × steps."""
    power: float
    efficiency: float


class GridData(NamedTuple):
    household: Floats
    pv: Floats
    feed_in: Floats
    """What selling 1 kW for a step earns, on the scale of the problem's price. It is 0 where nothing may be sold."""
    most_sold: Floats
    most_bought: Floats | None = None
    """The import limit, or what the household needs in any case if that is more. It is None without a limit."""


def has_devices(setup: Setup) -> bool:
    """Whether the problem has any of these blocks, which the condensed solvers lack."""
    return bool(setup.site.devices or (setup.model and (setup.model.supply or setup.model.heating.running_power)))


class DeviceDataBuilder:
    """Builds that data for one run. `tank_margin` is in K, and None chooses it from the forecast's errors."""

    def __init__(self, setup: Setup, model: PredictionModel, tank_margin: float | None) -> None:
        self._setup, self._model, self._tank_margin = setup, model, tank_margin
        self._largest_draw, self._has_limit = 0.0, False
        if circuit := model.supply:
            system, even = model.dynamics.discretise(_RESPONSE_TIME), np.full(setup.zones, KILO / setup.zones)
            self._response = float(((circuit.node @ system.heat + circuit.resistance) @ even).mean())
            self._reach = float(model.heating.capacity(model.heating.cop.knots).max()) / KILO

    def supply(self, ahead: Conditions, is_paid: Bools) -> SupplyData | None:
        """Where using power earns money, the COP is taken as fixed, since a plan would otherwise seek the worst."""
        circuit, heating = self._model.supply, self._model.heating
        if not circuit or not heating.supply:
            return None
        slope = heating.supply_slope(ahead.outdoor_temperature) * ~(is_paid | ahead.cooling)
        response = self._response
        if heating.running_power:  # The running block then has what the step's own heat adds to the supply.
            response = max(response - KILO * float(circuit.resistance.mean()), 0)
            circuit = replace(circuit, resistance=0 * circuit.resistance)
        return SupplyData(circuit, heating.supply.reference, slope, response, self._reach)

    def running(self, ahead: Conditions, is_paid: Bools, least: Floats, full: Floats) -> RunningData | None:
        """`least` and `full` are the least and the most heat in kW."""
        circuit, heating, heats = self._model.supply, self._model.heating, ~ahead.cooling
        if not heating.running_power:
            return None
        resistance = KILO * circuit.resistance.mean() if circuit else 0.0
        steepness = heating.supply_slope(ahead.outdoor_temperature) * resistance * (heats & ~is_paid)
        return RunningData(
            np.where(heats & (full > 0), heating.running_power / KILO, 0.0), steepness, np.minimum(least, full), full
        )

    def power_per_heat(self, ahead: Conditions, supply: Floats | float) -> Floats:
        """1/COP at a supply temperature in K."""
        heating, circuit, outdoor = self._model.heating, self._model.supply, ahead.outdoor_temperature
        assert heating.supply and circuit
        rise = np.maximum(supply, circuit.lowest) - heating.supply.reference
        return 1 / heating.cop(outdoor) + heating.supply_slope(outdoor) * rise

    def cop_at_limit(self, ahead: Conditions, state: Floats, cop: Floats, capacity: Floats) -> Floats:
        """The zones' COP when the heat pump draws all that a power limit allows, with the emitters as they are now."""
        if np.isinf(ahead.power_limit).all():
            return cop
        return self.cop_at_heat(ahead, state, cop, np.minimum(cop * ahead.power_limit, capacity))

    def cop_at_heat(self, ahead: Conditions, state: Floats, cop: Floats, heat: Floats) -> Floats:
        """The zones' COP when they get this heat in W, with the emitters as they are now."""
        if not (circuit := self._model.supply):
            return cop
        supply = (circuit.node @ state).max() + self._response * (heat / KILO)
        return np.where(ahead.cooling, cop, 1 / self.power_per_heat(ahead, supply))

    def tank(self, observation: Observation, ahead: Conditions, is_paid: Bools, cop: Floats) -> TankData | None:
        """`cop` is the result of `cop_at_limit`."""
        model, temperature = self._model.tank, observation.tank_temperature
        if not model or temperature is None or ahead.hot_water is None or not ahead.tank_band:
            return None
        assert self._model.heating.supply
        (kept, rise), (lower, upper) = model.discretise(self._setup.step), ahead.tank_band
        margin = min(self._margin(observation, rise), (upper - lower) / 2)
        band = np.tile([lower + margin, upper], (len(ahead), 1))
        per_heat = self.power_per_heat(ahead, np.where(is_paid, upper, self._model.heating.supply.reference))
        self._has_limit = self._has_limit or bool(np.isfinite(ahead.power_limit).any())
        shares = None
        if self._has_limit:
            limit = np.maximum(ahead.power_limit, 1.0)
            warm = self.power_per_heat(ahead, np.minimum(upper + limit * cop / model.conductance, model.highest_supply))
            shares = np.column_stack([1 / cop, warm]) * (KILO / limit[:, None])
        return TankData(model, (kept, KILO * rise), temperature, ahead.hot_water / KILO, band, per_heat, shares)

    def _margin(self, observation: Observation, rise: float) -> float:
        """With forecast errors, the tank must survive the largest draw of one step that it has seen, at any time."""
        if self._tank_margin is not None or not self._setup.has_forecast_errors:
            return self._tank_margin or 0.0
        day = round(DAY / observation.step)
        if observation.index < day:  # until a day has been seen, the tank is kept no cooler than its thermostat would
            return self._setup.site.hot_water.reserve
        if observation.index % day == 0:
            yesterday = observation.forecast(day).hot_water
            self._largest_draw = 0.0 if yesterday is None else float(yesterday.max())
        return self._largest_draw * rise

    def battery(self, observation: Observation) -> BatteryData | None:
        if not (settings := self._setup.site.battery) or observation.battery_charge is None:
            return None
        per_kwh = HOUR / self._setup.step
        capacity = settings.capacity_kwh * per_kwh
        charge = min(observation.battery_charge / JOULES_PER_KWH * per_kwh, capacity)
        return BatteryData(charge, capacity, settings.power_kw, settings.efficiency)

    def grid(self, observation: Observation, ahead: Conditions, level: float) -> GridData | None:
        """The present step's household load and PV are measured, and the later ones are forecast."""
        if not self._setup.site.devices or ahead.feed_in_price is None:
            return None
        household, pv = (
            np.zeros(len(ahead)) if forecast is None else np.r_[now or 0, forecast[1:]] / KILO
            for now, forecast in (
                (observation.household_power, ahead.household_power),
                (observation.pv_power, ahead.pv_power),
            )
        )
        battery = self._setup.site.battery
        least_bought = household - pv - (battery.power_kw if battery else 0)

        allowed_export = ahead.allowed_export() / KILO
        feed_in = np.where(allowed_export > 0, ahead.feed_in_price / level, 0.0)
        most_sold = np.clip(-least_bought, 0, allowed_export)
        most_bought = np.maximum(least_bought, ahead.import_limit / KILO) if ahead.import_limit < np.inf else None
        return GridData(household, pv, feed_in, most_sold, most_bought)

    def import_headroom(self, observation: Observation, ahead: Conditions) -> Floats:
        """The most power in W that the import limit can leave for the heat pump, which takes a charged battery."""
        battery = self._setup.site.battery
        headroom = np.full(len(ahead), ahead.import_limit + KILO * (battery.power_kw if battery else 0))
        if ahead.household_power is not None:
            headroom -= ahead.household_power
        if ahead.pv_power is not None:
            headroom += ahead.pv_power

        headroom[0] = observation.power_limit
        return headroom
