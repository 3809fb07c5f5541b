"""A running building: set the weather, read the temperatures, ask for heat, read the energy. All in SI."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from harness.errors import RunError
from harness.fmi.channel import VariableBuffer
from harness.fmi.model_description import Memory
from harness.plant.actuation import DirectActuation, ProportionalActuation
from harness.plant.building import Building
from harness.plant.connection import Connection
from harness.plant.power_limiter import PowerLimiter
from harness.plant.probe import Prober, wrong_sign
from harness.units import DAY, HOUR, Floats


class Plant:
    """One instance of a building's FMU. The first `sense` initialises it, so that it starts in the real weather.

    The FMU is told that the run ends after `duration` seconds.
    """

    def __init__(self, building: Building, step: float, start_time: float = 0.0, duration: float = DAY) -> None:
        self.building, self.zones, self.step = building, building.zones, step
        self.passed: Floats = np.zeros(self.zones)
        """The last request, after the limits that the plant itself applies."""
        self.meters_heat = bool(building.mapping.delivered_heat) and not building.settings.is_office
        self._mean_heat: Floats = np.empty(0)
        self._start_time, self._stop_time = start_time, start_time + duration
        self._steps, self._ticks = 0, building.stepping.ticks(step)
        self._started = self._closed = self._cooling = self._has_gains = False
        self._connection = connection = Connection(building, step / self._ticks, start_time)
        self._instance, self._actuator, self._meter = connection.instance, connection.actuator, connection.meter
        self._weather, self._temperatures = connection.weather, connection.sensors.parts[0]
        self._outdoor, self._irradiance, self._gains, self._columns = self._weather.parts
        self._gains.fill(0)
        self._masses = VariableBuffer(self._instance, building.mapping.mass_temperature)
        # The bundled heat pump enforces the capacity that it reports. Another model may only report it.
        pump = building.heat_pump
        self._caps = bool(pump.capacity or pump.cooling_capacity or not building.settings.is_office)
        self._restricts = self._caps or bool(pump.least_modulation)
        self._reports_heat = len(building.mapping.delivered_heat) == self.zones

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
        self._connection.outdoor_temperature = outdoor_temperature
        self._outdoor.fill(outdoor_temperature)
        self._irradiance.fill(irradiance)
        if gains is not None or self._has_gains:
            self._set_gains(gains)
        if self.building.columns:
            self._set_columns(columns or {})
        if cooling != self._cooling or not self._started:
            self._enter_mode(bool(cooling))
        self._weather.write()
        self._capacity = self._connection.read_capacity()
        return self._temperatures.copy(), self._capacity

    def _set_gains(self, gains: Floats | None) -> None:
        self._has_gains = gains is not None
        if self.building.takes_gains:
            self._gains[:] = 0 if gains is None else gains
        elif gains is not None and np.any(gains):
            raise RunError("The building has no input for internal gains. Map one with `gains`.")

    def _set_columns(self, columns: Mapping[str, float]) -> None:
        for index, (column, point) in enumerate(self.building.mapping.columns):
            if not math.isfinite(value := columns.get(column, math.nan)):
                raise RunError(f"The data has no value in the column '{column}', which feeds {point.variable.name}.")
            self._columns[index] = value

    def _enter_mode(self, cooling: bool) -> None:
        if self._closed:
            raise RunError("The plant is closed.")
        if cooling and not self.building.can_cool:
            raise RunError("The building cannot cool. See `cooling_capacity`, `cooling_cop` and `cooling_input`.")
        pump, connection = self.building.heat_pump, self._connection
        self._cooling, self._cop = cooling, pump.cooling_cop if cooling else pump.cop
        connection.set_mode(cooling)
        self._meter.per_heat = 0.0
        if self._started:
            self._weather.write()
        elif self.building.memory is Memory.NONE:
            connection.start(self._stop_time)
        prober = Prober(connection, self._start_time, self._stop_time)
        if not self._started and self.building.memory is not Memory.NONE:
            connection.start(self._stop_time + prober.start_delay)
        prober.timing.apply_to(connection)
        self._choose_drive(prober)
        self._started = True

    def _choose_drive(self, prober: Prober) -> None:
        building, actuator, meter, instance = self.building, self._actuator, self._meter, self._instance
        response = prober.response
        # Heat that lags behind a heat flow is an emitter's, and the heat pump has run for the request by then.
        self._bills_heat = bool(self._cop and meter.heat.size and (response.heat or actuator.kind != "heat_flow"))
        if self._bills_heat:
            response = response._replace(power=response.heat)
        self._drive = prober.choose_drive(response)
        self._limiter, self._last_limited = PowerLimiter(self._drive, self.step), -1
        self._asked = self._billed = 0.0
        actuator.write(actuator.off)
        meter.read()
        meter.zero()
        self._holds = type(self._drive) in (DirectActuation, ProportionalActuation)
        needs_samples = bool(meter.heat.size) if self._cop else not building.mapping.energy
        needs_samples |= self._reports_heat and not response.heat
        may_leap = instance.interface.variable_step and not building.stepping.substep
        self._leaps = self._holds and may_leap and not needs_samples
        self._is_direct = self._leaps and actuator.is_plain and actuator.count == self.zones and not self._cop

    def _check_started(self) -> None:
        if not self._started:
            raise RunError("The plant is closed." if self._closed else "The plant needs its weather: call sense first.")

    @property
    def total_heat(self) -> float:
        """The mean heat in W that the building reported for the last step, whether by zone or as one sum."""
        return sum(self._mean_heat.tolist())

    def mass_temperature(self) -> Floats | None:
        """None where the building does not report it, or is to be treated as a black box."""
        if not self.building.mapping.mass_temperature or self.building.settings.black_box:
            return None
        self._check_started()
        self._masses.read()
        return self._masses.values.copy()

    def advance(self, heat: Floats, power_limit: float = math.inf) -> tuple[float, Floats | None]:
        """Takes a step. Returns its electric energy in J, and the mean heat that each zone got, if that is known."""
        if not self._started:
            self._check_started()
        self._steps += 1
        end = self._start_time + self._connection.start_delay + self._steps * self.step
        if self._is_direct and power_limit == math.inf and not (self._meter.varies and self._reports_heat):
            self.passed = self._actuator.channel.values[:] = self._restricted(heat) if self._restricts else heat
            self._actuator.channel.write()
            energy, delivered = self._meter.leap_to(end)
            self._mean_heat = delivered
            return energy, delivered if self._reports_heat else None
        if self._cop:
            return self._advance_by_table(heat, self._cop(self._connection.outdoor_temperature), power_limit, end)
        energy, delivered = self._deliver(self._restricted(heat), power_limit, end)
        return energy, delivered if self._reports_heat else None

    def _restricted(self, heat: Floats, most: float = math.inf) -> Floats:
        """The request within the capacity, and the least modulation that the scenario gives."""
        heat = np.asarray(heat, dtype=float)
        total = abs(sum(heat.tolist()))
        if self._caps:
            most = min(most, self._capacity)
        if min(total, most) < self.building.heat_pump.least_modulation * self._capacity * (1 - 1e-9):
            return np.zeros(self.zones)
        return heat * (most / total) if total > most else heat

    def _advance_by_table(self, heat: Floats, cop: float, limit: float, end: float) -> tuple[float, Floats | None]:
        heat, sign = self._restricted(heat, limit * cop), self._actuator.sign
        if not self._bills_heat:
            _, delivered = self._deliver(heat, math.inf, end)
            energy = sign * float(self.passed.sum()) * self.step / cop
            if not delivered.size and self._actuator.count == self.zones:
                delivered = self.passed
        else:
            self._meter.per_heat = sign / cop
            energy, delivered = self._deliver(heat, limit, end)
            self._asked += abs(float(self.passed.sum())) * self.step
            self._billed += energy
            # Heat that lags shows a wrong sign only now, and would make the heat pump's work free.
            if self._asked > HOUR * 6 * self._capacity and (self._billed < 0 or (self._cooling and not self._billed)):
                raise wrong_sign(self._instance, sign)
        return max(0.0, energy), delivered if len(delivered) == self.zones else None

    def _deliver(self, heat: Floats, limit: float, end: float) -> tuple[float, Floats]:
        """The general step. Returns the electric energy that the meter finds, and the mean of the delivered heat."""
        drive, meter = self._drive, self._meter
        asked = np.maximum(self._actuator.fold(heat), 0)
        drive.begin(asked, self._capacity, end)
        wanted = drive.possible(asked)
        heat = heat * (wanted / np.maximum(asked, 1e-300))
        if self._leaps and limit == math.inf and not (meter.varies and self._reports_heat):
            drive.apply(wanted)
            self.passed = heat
            energy, self._mean_heat = meter.leap_to(end)
        else:
            self.passed = heat * self._in_slices(wanted, limit, end)
            energy, sums = meter.close_step()
            self._mean_heat = sums / self.step
        return energy, self._mean_heat

    def _in_slices(self, wanted: Floats, limit: float, end: float) -> float:
        """Returns the mean share of the request that the limit let through."""
        drive, meter, limiter = self._drive, self._meter, self._limiter
        ticks = self._ticks if self._holds and limit == math.inf else drive.ticks
        if limit < math.inf:
            if self._last_limited != self._steps - 1:
                limiter.forecast.resume(abs(float(self.passed.sum())))
            self._last_limited = self._steps
        passed, total = 0.0, float(wanted.sum())
        least = min(total, self.building.least_modulation * self._capacity)
        for first in range(0, self._ticks, ticks):
            left, length = (self._ticks - first) * meter.tick, min(ticks, self._ticks - first) * meter.tick
            if limit == math.inf:
                drive.deliver(wanted, end - (left - length))
                continue
            used, share = meter.energy, limiter.scale(wanted, least, limit, left)
            drive.deliver(share * wanted, end - (left - length))
            limiter.forecast.observe(share * total, (meter.energy - used) / length, length)
            passed += share * length / self.step
        return 1.0 if limit == math.inf else passed
