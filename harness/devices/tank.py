"""A hot-water tank. Its physics is in the building's model, and the heat pump serves it before the zones."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.core.channels import DEVICE_HEAT, DEVICE_REQUEST, Channel
from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import DAY, TUNED_STEP, ZERO_CELSIUS, Floats
from harness.data import DataTable
from harness.devices.device import Episode
from harness.devices.figures import Flow, Kpi, Plot
from harness.devices.measured import MeasuredDevice
from harness.devices.planner import KILO, Block, Horizon, Market, PlannedRun, Planner
from harness.scenario.site import HotWater

if TYPE_CHECKING:
    from harness.model import PredictionModel
    from harness.model.optimal_control import OptimalControlProblem

TEMPERATURE = Channel("tank_temperature", "K", "tank_temperature_c", "Tank", is_mean=False)
REQUEST = Channel("tank_request", "W", "tank_request_w", "Tank request", part_of=DEVICE_REQUEST)
HEAT = Channel("tank_heat", "W", "tank_heat_w", "Tank heat", part_of=DEVICE_HEAT)
HOT_WATER = Channel("hot_water", "W", "hot_water_w", "Hot water")
DISCOMFORT = Channel("tank_discomfort", "K", is_mean=False)
"""The tank's distance from its band."""

_DRAWS = {6.5: 17, 6.75: 17, 7.5: 6, 10.0: 3, 12.75: 8, 15.5: 3, 18.5: 6, 19.25: 10, 21.0: 15, 21.25: 12, 22.25: 3}
"""The percentage of the day's hot water that is drawn in the quarter of an hour that begins at each of these hours.

It is illustrative, and follows no standard.
"""
_PROPORTIONAL_BAND = 15.0
"""The shortfall in K at which the tank gets the whole capacity. It widens with steps above a quarter of an hour."""


class TankThermostat:
    """The default rule. It reheats whenever the tank is below its set-point, and gently, which keeps the supply cool.

    A real thermostat notices a shower long before an hour is over. So a long step's request also replaces a part
    of the step's hot water: half of what is drawn after its first quarter of an hour. That is about what this rule
    replaces in the same time when it acts every quarter of an hour.
    """

    def __init__(self, settings: HotWater, least_modulation: float, step: float) -> None:
        quarters = max(1, step / TUNED_STEP)
        self._setpoint = settings.lower + settings.reserve + ZERO_CELSIUS
        self._least_modulation = least_modulation
        self._band = _PROPORTIONAL_BAND * quarters
        self._noticed_share = (1 - 1 / quarters) / 2

    def request(self, temperature: float, capacity: float, room_heat: float, hot_water: float) -> float:
        """The heat in W to ask for. Together with the rooms' `room_heat`, it reaches the minimum part load.

        `hot_water` is the heat in W that is drawn in this step.
        """
        if temperature >= self._setpoint:
            return 0.0

        share = (self._setpoint - temperature) / self._band
        wanted = min(share * capacity + self._noticed_share * hot_water, capacity)
        return max(wanted, self._least_modulation * capacity - room_heat)


class TankPlanner(Planner):
    takes_heat = True
    stored = "tank_temperature"

    @classmethod
    def applies(cls, device: Any, model: "PredictionModel") -> bool:
        return model.tank is not None and device.command_name is not None

    def __init__(self, device: Any, run: PlannedRun) -> None:
        super().__init__(device, run)
        assert run.model.tank is not None
        self.model = run.model.tank
        self.decay, rise = self.model.discretise(run.step)
        """The share of its excess temperature that the tank keeps for a step."""
        self.rise = KILO * rise
        """Its rise in K from 1 kW for a step."""
        self._largest_draw = 0.0
        self._limit_shares: Floats | None = None

    def update(self, horizon: Horizon) -> None:
        ahead = horizon.ahead
        building = self.run.model
        assert building.heating.supply is not None
        lower, upper = ahead.limits[TEMPERATURE.name]
        margin = min(self._margin(horizon.observation), (upper - lower) / 2)

        self.temperature = horizon.observation.readings[TEMPERATURE.name]
        self.hot_water = ahead.series(HOT_WATER.name) / KILO
        self.band = np.tile([lower + margin, upper], (len(ahead), 1))
        supply = np.where(horizon.earns_by_consuming, upper, building.heating.supply.reference)
        self._power_per_heat = building.power_per_heat(ahead, supply)

        if self.model.charging_share:
            self._charging_heat = self.model.charging_share * building.heating.capacity(ahead.outdoor_temperature)

        if self._limit_shares is not None or np.isfinite(ahead.power_limit).any():
            limit = np.maximum(ahead.power_limit, 1.0)
            hottest = np.minimum(
                upper + limit * horizon.cop_at_limit / self.model.conductance, self.model.highest_supply
            )
            per_heat = np.column_stack([1 / horizon.cop_at_limit, building.power_per_heat(ahead, hottest)])
            self._limit_shares = per_heat * (KILO / limit[:, None])

    def _margin(self, observation: Observation) -> float:
        """With forecast errors, the tank must at any time survive yesterday's largest draw of one step. [K]"""
        given = getattr(self.run.options, "tank_margin", None)
        if given is not None or not self.run.has_forecast_errors:
            return given or 0.0

        day = round(DAY / observation.step)
        if observation.index < day:  # until a day has been seen, the tank is kept no cooler than its thermostat would
            return self.settings.reserve
        if observation.index % day == 0:
            self._largest_draw = float(observation.forecast(day).series(HOT_WATER.name).max()) / KILO
        return self._largest_draw * self.rise

    def blocks(self) -> list[Block]:
        return [self.add_block] if self._limit_shares is None else [self.add_block, self._add_shared_power_limit]

    def add_block(self, problem: "OptimalControlProblem") -> None:
        """T[k+1] = ambient + a × (T[k] − ambient) + b × (heat[k] − hot water[k]), within the tank's band.

        The coil needs a supply of T + heat / conductance. Its mean over a step sets the COP, and its
        value at the step's end is limited.
        """
        model = self.model
        heat = problem.variable("tank_heat", lower=0)
        hot_water = problem.per_step(lambda _: self.hot_water, beyond=0)
        inputs = (1 - self.decay) * model.ambient + self.rise * (heat - hot_water)
        mean = problem.state("tank_temperature", problem.parameter(lambda _: self.temperature), self.decay, inputs)
        problem.keep_within("tank_temperature", lambda _: self.band[:, 0], lambda _: self.band[:, 1])

        if model.charging_share:
            self._add_charging_in_turns(problem, heat, mean, model.charging_share)
            return

        coil = KILO / model.conductance
        highest = problem.parameter(lambda _: max(model.highest_supply, self.temperature, model.ambient))
        problem.constrain(-np.inf, problem["tank_temperature"] + coil * heat, highest)

        supply = mean + coil * heat - problem.example.supply.reference
        product = problem.product(heat, supply, coil + self.rise / 2, problem.example.supply.greatest_heat)
        problem["power"] += problem.per_step(lambda _: self._power_per_heat) * heat
        problem["power"] += problem.per_step(lambda data: data.supply.slope) * product
        problem["all_heat"] += heat

    def _add_charging_in_turns(self, problem: "OptimalControlProblem", heat: Any, mean: Any, share: float) -> None:
        """The tank's heat comes at a fixed rate for a part of the step, and that part is lost to the rooms."""
        rise_in_coil = problem.per_step(lambda _: self._charging_heat / self.model.conductance)
        supply = mean + rise_in_coil - problem.example.supply.reference
        product = problem.product(heat, supply, self.rise / 2, problem.example.supply.greatest_heat)
        problem["power"] += problem.per_step(lambda _: self._power_per_heat) * heat
        problem["power"] += problem.per_step(lambda data: data.supply.slope) * product
        problem["all_heat"] += heat / share
        problem.constrain(-np.inf, heat, problem.per_step(lambda _: self._charging_heat / KILO))

    def _add_shared_power_limit(self, problem: "OptimalControlProblem") -> None:
        """Under a power limit, the zones and the tank each use up a share of it for each kW of heat."""
        shares = problem.per_step(lambda _: self._limit_shares)  # type: ignore[arg-type,return-value]
        problem.constrain(-np.inf, shares[:, 0] * problem["room_heat"] + shares[:, 1] * problem["tank_heat"], 1)

    def commands(self, plan: Mapping[str, Floats]) -> Floats:
        return plan["tank_heat"]

    def terminal_value(self, market: Market) -> float:
        return market.heat / self.rise


class Tank(MeasuredDevice):
    """A building may map only some of its roles: a sensor, the demand, an input for heat, and a heat meter."""

    settings: HotWater

    title = "Hot water"
    series_name = HOT_WATER.name
    profile = np.array([_DRAWS.get(quarter / 4, 0) for quarter in range(96)])
    drawn_share = 0.0
    is_electric = False
    planner = TankPlanner

    kpis = (
        Kpi(
            "tank_discomfort_k", "Discomfort of the tank", "K", DISCOMFORT, lambda trace, _: trace[DISCOMFORT].mean(), 3
        ),
        Kpi("tank_heat_kwh", "Heat for hot water", "kWh", HEAT),
    )
    plots = (
        Plot(TEMPERATURE, "own row with band"),
        Plot(REQUEST, "nowhere"),
        Plot(HEAT, "nowhere"),
        Plot(HOT_WATER, "nowhere"),
    )
    flows = (
        Flow(
            "Hot water",
            "#77bbee",
            "heat",
            ("tank_heat_kwh",),
            "The heat pump's electricity is divided between rooms and hot water in proportion to their heat. That "
            "understates the share of whichever needs the higher supply temperature, usually the hot water.",
        ),
    )

    @property
    def command_name(self) -> str | None:
        return "tank" if "tank_heat_flow" in self.roles else None

    @property
    def has_series(self) -> bool:
        return "hot_water" in self.roles

    def band(self) -> tuple[float, float]:
        return self.settings.lower, self.settings.upper

    @cached_property
    def _band_in_kelvin(self) -> tuple[float, float]:
        return self.settings.lower + ZERO_CELSIUS, self.settings.upper + ZERO_CELSIUS

    def _distance_from_band(self, temperature: float) -> float:
        """This is `band_violation` for one number, for which NumPy would take a twentieth of a whole step."""
        lower, upper = self._band_in_kelvin
        return max(lower - temperature, temperature - upper, 0.0)

    def added_to(self, conditions: Conditions, table: DataTable) -> Conditions:
        with_demand = super().added_to(conditions, table)
        return replace(with_demand, limits=conditions.limits | {TEMPERATURE.name: self._band_in_kelvin})

    def start(self, episode: Episode) -> None:
        building, conditions, step, trace = episode
        self._building = building
        self._thermostat = TankThermostat(self.settings, building.least_modulation, step)
        self._has_sensor = "tank_temperature" in self.roles

        self._temperatures = trace.add(TEMPERATURE) if self._has_sensor else None
        self._discomfort = trace.add(DISCOMFORT) if self._has_sensor and self.has_series else None
        self._hot_water = conditions.series(HOT_WATER.name)[: len(trace)] if self.has_series else None
        if self._hot_water is not None:
            trace.channels[HOT_WATER] = self._hot_water
        self._requests = trace.add(REQUEST) if self.command_name else None
        if "tank_energy" in self.roles:
            building.record_rate(HEAT, "tank_energy")

    def readings(self, index: int) -> dict[str, float]:
        if not self._has_sensor:
            return {}
        self._temperature = self._building.read("tank_temperature")
        return {TEMPERATURE.name: self._temperature}

    def request_heat(self, index: int, command: float | None, capacity: float, room_heat: float | None) -> None:
        if self._temperatures is not None:
            self._temperatures[index] = self._temperature
        if self._discomfort is not None:
            self._discomfort[index] = self._distance_from_band(self._temperature)
        if self._hot_water is None:
            return

        hot_water = self._hot_water.item(index)
        self._building.write("hot_water", hot_water)
        if self._requests is not None and room_heat is None and self._building.own_control_heats_tank:
            if command is not None:
                raise RunError(
                    "the controller set `tank` and asked for no heat, so the heat pump's own control heats the tank. "
                    "Send the input `tank_setpoint` instead."
                )
            self._requests[index] = np.nan
        elif self._requests is not None:
            request = self._request(command, capacity, room_heat or 0.0, hot_water)
            self._requests[index] = request
            self._building.serve_first("tank_heat_flow", max(request, 0.0))

    def _request(self, command: float | None, capacity: float, room_heat: float, hot_water: float) -> float:
        by_name = self._building.held_by_name("tank_heat_flow")
        if by_name is not None and command is not None:
            raise RunError(
                "the controller set the tank's input by its name, and also as `tank`. Keep to one of the two."
            )
        if by_name is not None:
            return by_name
        if command is not None:
            return command
        if np.isnan(capacity):
            raise RunError("the tank's thermostat needs the heat pump's capacity. Give `capacity`, or set the tank.")
        return self._thermostat.request(self._temperature, capacity, room_heat, hot_water)

    def command_range(self, observation: Observation | None) -> tuple[float, float]:
        return 0.0, observation.capacity if observation else 0.0

    @property
    def agent_readings(self) -> tuple[Channel, ...]:
        return (TEMPERATURE,) if "tank_temperature" in self.roles else ()

    def discomfort(self, observation: Observation) -> float:
        temperature = observation.readings.get(TEMPERATURE.name)
        if temperature is None or not self.has_series:
            return 0.0
        return self._distance_from_band(temperature)

    def stored_value(self, trace: Trace, given: Conditions, model: "PredictionModel", step: float) -> Floats | float:
        """Heat above the band has no value."""
        if not model.tank or not model.heating.supply or TEMPERATURE not in trace:
            return 0.0
        last_rise = (trace[HEAT][-1] - trace[HOT_WATER][-1]) * step / model.tank.capacity
        temperature = np.append(trace[TEMPERATURE], trace[TEMPERATURE][-1] + last_rise)
        change = np.diff(np.minimum(temperature, self._band_in_kelvin[1])) * model.tank.capacity
        return change * (given.price / model.heating.supply.cop(given.outdoor_temperature)).mean()
