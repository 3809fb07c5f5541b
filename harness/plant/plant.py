"""A running building: set the weather, read the temperatures, ask for heat, read the energy. All in SI."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from harness.errors import RunError
from harness.plant.actuator import Actuator
from harness.plant.building import Building
from harness.plant.channel import Channel
from harness.plant.description import MODEL_EXCHANGE
from harness.plant.drives import Drive, Proportional, Response, choose_drive
from harness.plant.instance import Instance
from harness.plant.limiter import Limiter
from harness.plant.meter import Meter
from harness.units import ZERO_CELSIUS, Floats

_TICK = 60.0
_COLDEST, _HOTTEST = ZERO_CELSIUS - 60, ZERO_CELSIUS + 90
_LIMIT_MARGIN = 0.99
"""The share of a power limit that is aimed at, where the power cannot be foreseen exactly."""


def _open(building: Building, time: float) -> Instance:
    if building.stepping.interface.kind != MODEL_EXCHANGE:
        return Instance(building, time)
    from harness.plant.exchange import SolvedInstance

    return SolvedInstance(building, time)


def _ticks(building: Building, step: float) -> int:
    """Into how many equal parts a step is cut, where one exchange is not enough."""
    least = max(1, math.ceil(step / (building.stepping.substep or _TICK) - 1e-9))
    internal = building.stepping.interface.internal_step
    if not internal:
        return least
    inner_steps = round(step / internal)
    if abs(inner_steps * internal - step) > 1e-6 * step:
        raise RunError(f"The FMU steps by {internal:g} s, so the step must be a multiple of that, not {step:g} s.")
    return next(count for count in range(min(least, inner_steps), inner_steps + 1) if inner_steps % count == 0)


class Plant:
    """One instance of a building's FMU. The first `sense` initialises it, so that it starts in the real weather."""

    def __init__(self, building: Building, step: float, start_time: float = 0.0) -> None:
        self.building, self.zones, self.step = building, building.zones, step
        self.passed: Floats = np.zeros(self.zones)
        """The last request, after the limits that the plant itself applies."""
        self._start_time, self._steps, self._ticks = start_time, 0, _ticks(building, step)
        self._started = self._closed = self._cooling = self._has_gains = False
        self._instance = _open(building, start_time)
        try:
            self._connect()
        except BaseException:
            self.close()
            raise

    def _connect(self) -> None:
        wiring, instance, pump = self.building.wiring, self._instance, self.building.heat_pump
        fed = tuple(point for _, point in wiring.columns)
        self._weather = Channel(instance, wiring.outdoor_temperature, wiring.irradiance, wiring.gains, fed)
        self._outdoor, self._irradiance, self._gains, self._columns = self._weather.parts
        self._gains.fill(0)
        self._sensors = Channel(instance, wiring.zone_temperature, wiring.capacity, wiring.cooling_capacity)
        self._temperatures = self._sensors.parts[0]
        self._masses = Channel(instance, wiring.mass_temperature)
        self._actuator = Actuator(instance, wiring)
        self._meter = Meter(instance, wiring, self.step / self._ticks)
        self._capacity_curve, self._capacity_index, self._cop = pump.capacity, self.zones, pump.cop
        self._reports_heat = len(wiring.delivered_heat) == self.zones

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._started, self._closed = False, True
        self._instance.close()

    def sense(
        self,
        outdoor_temperature: float,
        irradiance: float,
        cooling: bool = False,
        gains: Floats | None = None,
        columns: Mapping[str, float] | None = None,
    ) -> tuple[Floats, float]:
        """Sets the weather of the coming step. Returns the zones' temperatures, and the capacity in that mode."""
        self._outdoor_temperature = outdoor_temperature
        self._outdoor.fill(outdoor_temperature)
        self._irradiance.fill(irradiance)
        if gains is not None or self._has_gains:
            self._set_gains(gains)
        if self.building.columns:
            self._set_columns(columns or {})
        if cooling != self._cooling:
            self._set_mode(bool(cooling))
        if not self._started:
            self._start()
        self._weather.write()
        capacity = self._read_capacity()
        return self._temperatures.copy(), capacity

    def _read_capacity(self) -> float:
        if self._instance.settle:
            self._instance.settle()
        numbers, curve = self._sensors.read(), self._capacity_curve
        self._capacity = curve(self._outdoor_temperature) if curve else abs(numbers[self._capacity_index])
        return self._capacity

    def _set_gains(self, gains: Floats | None) -> None:
        self._has_gains = gains is not None
        if self.building.takes_gains:
            self._gains[:] = 0 if gains is None else gains
        elif gains is not None and np.any(gains):
            raise RunError("The building has no input for internal gains. Map one with `gains`.")

    def _set_columns(self, columns: Mapping[str, float]) -> None:
        for index, (column, point) in enumerate(self.building.wiring.columns):
            if not math.isfinite(value := columns.get(column, math.nan)):
                raise RunError(f"The data has no value in the column '{column}', which feeds {point.variable.name}.")
            self._columns[index] = value

    def _set_mode(self, cooling: bool) -> None:
        if cooling and not self.building.can_cool:
            raise RunError("The building cannot cool. See `cooling_capacity`, `cooling_cop` and `cooling_input`.")
        pump = self.building.heat_pump
        self._cooling, self._actuator.sign = cooling, -1.0 if cooling else 1.0
        self._capacity_curve = pump.cooling_capacity if cooling else pump.capacity
        self._capacity_index = -1 if cooling else self.zones
        self._cop = pump.cooling_cop if cooling else pump.cop

    def _start(self) -> None:
        if self._closed:
            raise RunError("The plant is closed.")
        building, actuator = self.building, self._actuator

        def write_inputs() -> None:
            self._weather.write()
            actuator.channel.write()

        self._instance.initialize(write_inputs)
        response = self._find_response()
        self._check_temperatures()
        self._drive = choose_drive(actuator, self._meter, response, building.zone_capacity, self._read_capacity())
        self._limiter = Limiter(self._drive)
        actuator.write(actuator.off)
        self._meter.read()
        self._meter.zero()
        pump, wiring = building.heat_pump, building.wiring
        self._restricts = bool(pump.capacity or pump.cooling_capacity or pump.least_modulation)
        self._holds = type(self._drive) in (Drive, Proportional)
        needs_samples = bool(wiring.delivered_heat) if pump.cop else not wiring.energy
        may_leap = self._instance.interface.variable_step and not building.stepping.substep
        self._leaps = self._holds and may_leap and not needs_samples
        self._is_direct = self._leaps and actuator.is_plain and actuator.count == self.zones and not pump.cop
        self._started = True

    def _find_response(self) -> Response:
        """Turns the heat on and off without stepping. If nothing answers, the FMU may update only in a step."""
        instance = self._instance
        response = self._try_heat()
        if any(response) or instance.settle:
            return response
        if not instance.interface.variable_step:
            self._meter.stale = True
            return response
        instance.settle = instance.nudge
        response = self._try_heat()
        if not any(response) and not self._capacity_needs_a_step():
            instance.settle = None
        return response

    def _try_heat(self) -> Response:
        actuator, meter = self._actuator, self._meter
        capacity = max(self._read_capacity(), 1.0)
        actuator.write(actuator.off)
        idle_power, idle_heat = meter.read(), meter.heat.sum()
        actuator.write(capacity / actuator.count if actuator.kind == "heat_flow" else actuator.full)
        power, heat = meter.read(), meter.heat.sum()
        actuator.write(actuator.off)
        return Response(power - idle_power > 0.01 * capacity, abs(heat - idle_heat) > 0.01 * capacity)

    def _capacity_needs_a_step(self) -> bool:
        if self._capacity_curve:
            return False
        self._outdoor += 5
        self._weather.write()
        unstepped = abs(self._sensors.read()[self._capacity_index])
        stepped = self._read_capacity()
        self._outdoor.fill(self._outdoor_temperature)
        self._weather.write()
        return not math.isclose(unstepped, stepped, rel_tol=1e-4)

    def _check_temperatures(self) -> None:
        for point, kelvin in zip(self.building.wiring.zone_temperature, self._temperatures, strict=True):
            if not _COLDEST < kelvin < _HOTTEST:
                raise RunError(
                    f"{point.variable.name} starts at {(kelvin - point.unit.offset) / point.unit.scale:g} "
                    f"{point.unit.name}, which no room has. Check its unit in `zone_temperature`, and its start value."
                )

    def _check_started(self) -> None:
        if not self._started:
            raise RunError("The plant is closed." if self._closed else "The plant needs its weather: call sense first.")

    def mass_temperature(self) -> Floats | None:
        """None where the building does not report it, or is to be treated as a black box."""
        if not self.building.wiring.mass_temperature or self.building.settings.black_box:
            return None
        self._check_started()
        self._masses.read()
        return self._masses.values.copy()

    def advance(self, heat: Floats, power_limit: float = math.inf) -> tuple[float, Floats | None]:
        """Takes a step. Returns its electric energy in J, and the mean heat that each zone got, if that is known."""
        if not self._started:
            self._check_started()
        self._steps += 1
        end = self._start_time + self._steps * self.step
        if self._is_direct and power_limit == math.inf and not (self._meter.varies and self._reports_heat):
            self.passed = self._actuator.channel.values[:] = self._restricted(heat) if self._restricts else heat
            self._actuator.channel.write()
            energy, delivered = self._meter.leap_to(end)
            return energy, delivered if self._reports_heat else None
        heat = np.asarray(heat, dtype=float)
        if self._cop:
            return self._advance_by_table(heat, self._cop(self._outdoor_temperature), power_limit, end)
        energy, delivered = self._deliver(self._restricted(heat), power_limit, end)
        return energy, delivered if self._reports_heat else None

    def _restricted(self, heat: Floats, most: float = math.inf) -> Floats:
        """The request within the capacity and least modulation that the scenario gives."""
        total = abs(float(np.sum(heat)))
        if self._capacity_curve or self._cop:
            most = min(most, self._capacity)
        if min(total, most) < self.building.heat_pump.least_modulation * self._capacity * (1 - 1e-9):
            return np.zeros(self.zones)
        return heat * (most / total) if total > most else heat

    def _advance_by_table(self, heat: Floats, cop: float, limit: float, end: float) -> tuple[float, Floats | None]:
        heat = self._restricted(heat, limit * cop)
        _, delivered = self._deliver(heat, math.inf, end)
        if not delivered.size:
            delivered = self.passed
        energy = max(0.0, self._actuator.sign * float(delivered.sum())) * self.step / cop
        return energy, delivered if len(delivered) == self.zones else None

    def _deliver(self, heat: Floats, limit: float, end: float) -> tuple[float, Floats]:
        """The general step. Returns the electric energy that the FMU reports, and the mean of its delivered heat."""
        drive, meter = self._drive, self._meter
        wanted = np.maximum(self._actuator.fold(heat), 0)
        drive.begin(wanted, self._capacity, end)
        if self._leaps and limit == math.inf and not (meter.varies and meter.heat.size):
            drive.apply(wanted)
            self.passed = heat
            return meter.leap_to(end)
        self.passed = heat * self._in_slices(wanted, limit, end)
        energy, sums = meter.close_step()
        return energy, sums / self.step

    def _in_slices(self, wanted: Floats, limit: float, end: float) -> float:
        """Returns the mean share of the request that the limit let through."""
        drive, meter = self._drive, self._meter
        ticks = self._ticks if self._holds and limit == math.inf else drive.ticks
        passed = 0.0
        for first in range(0, self._ticks, ticks):
            left, length = (self._ticks - first) * meter.tick, min(ticks, self._ticks - first) * meter.tick
            used, share = meter.energy, 1.0
            if limit < math.inf:
                margin = 1.0 if self._limiter.is_exact and not meter.varies else _LIMIT_MARGIN
                share = self._limiter.scale(wanted, min(limit, (margin * limit * self.step - used) / left))
            drive.deliver(share * wanted, end - (left - length))
            self._limiter.observe(share * wanted.sum() * length, meter.energy - used, length)
            passed += share * length / self.step
        return passed
