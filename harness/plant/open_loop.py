"""Drives a bare plant for validation. A study works around weak FMUs, which would hide their faults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from harness.core.physical_units import POWER
from harness.core.units import DAY, Bools, Floats
from harness.fmi.model_description import Port
from harness.plant.actuator import Actuator
from harness.plant.buffer import VariableBuffer
from harness.plant.building import Building
from harness.system.heartbeat import OUTSIDE_PLANT, STEP, Heartbeat

_ROLES = (
    *("zone_temperature", "mass_temperature", "power", "energy", "delivered_heat", "capacity"),
    *("emitter_temperature", "tank_temperature", "delivered_energy", "tank_energy"),
)


@dataclass(frozen=True)
class Excitation:
    """Piecewise constant inputs in SI units. Each row is held for `hold` seconds."""

    hold: float
    outdoor_temperature: Floats
    irradiance: Floats
    gains: Floats
    """The internal gains, with a column for each zone. [W]"""
    columns: Floats
    """A column for each further input that is fed from the data."""
    levels: Floats
    """A column for each control input, in the form that `Actuator` takes."""
    cooling: Bools
    price: Floats
    water: Floats
    """The tank's request and the demand for hot water, which are 0 for a building without those inputs. [W]"""

    def __len__(self) -> int:
        return len(self.levels)

    def rows(self, chosen: slice | list[int]) -> Self:
        """A copy of these rows, which the caller may change."""
        return replace(self, **{each.name: getattr(self, each.name)[chosen].copy() for each in fields(self)[1:]})

    def first(self, seconds: float) -> Self:
        return self.rows(slice(math.ceil(seconds / self.hold)))


@dataclass(frozen=True)
class OpenLoopResponse:
    """Outputs in SI units, indexed by (row, sample, variable). Sample 0 is read just after the row's inputs are set.

    If the plant defers its inputs, sample 0 does not show them yet, apart from the flows that `record` fills in.
    """

    offsets: Floats
    """The time of each sample since the start of its row. [s]"""
    temperature: Floats
    mass: Floats
    power: Floats
    energy: Floats
    heat: Floats
    capacity: Floats
    emitter: Floats
    tank: Floats
    zone_heat: Floats
    """The zones' heat meters. [J]"""
    tank_heat: Floats
    """The tank's heat meter. [J]"""
    watched: list[Floats]

    @property
    def temperatures(self) -> Floats:
        """The zone temperatures at the start and at the end of each row, with a column for each zone. [K]"""
        return np.vstack([self.temperature[0, 0], self.temperature[:, -1]])

    @property
    def metered_energy(self) -> Floats:
        """The increase of the energy output in each row, including any jump when the row's inputs are set. [J]"""
        total = self.energy.sum(axis=2)
        return np.diff(total[:, -1], prepend=total[0, 0])

    @property
    def outputs(self) -> Floats:
        """Every mapped output, side by side."""
        return np.concatenate([getattr(self, each.name) for each in fields(self)[1:-1]], axis=2)

    def integral(self, quantity: Floats) -> Floats:
        """The integral of a variable over each row, by the trapezoidal rule."""
        return np.asarray(np.trapezoid(quantity, self.offsets, axis=1))


class OpenLoopSimulation:
    """One FMU instance. It is sampled at `offsets` within each row, and takes steps no longer than `substep`."""

    def __init__(
        self,
        building: Building,
        heartbeat: Heartbeat,
        offsets: Floats,
        substep: float | None,
        start: float = 0.0,
        watch: Sequence[Port] = (),
    ) -> None:
        self._heartbeat = heartbeat
        self._offsets = offsets
        self._start = start
        self._parts = [math.ceil(length / (substep or math.inf) - 1e-9) or 1 for length in np.diff(offsets)]
        self._rows: list[Floats] = []
        self._watch = watch
        heartbeat[OUTSIDE_PLANT] = 0
        self._building = building
        self._plant = building.open_plant(start)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._heartbeat[OUTSIDE_PLANT] = 0
        self._plant.close()
        self._heartbeat[OUTSIDE_PLANT] = 1

    def begin(self, excitation: Excitation) -> None:
        """Initialises the FMU in the script's first weather, with the heat off."""
        plant = self._plant
        mapping = self._building.mapping
        fed = tuple(point for _, point in mapping.columns)
        self._weather = VariableBuffer(plant, mapping.outdoor_temperature, mapping.irradiance, mapping.gains, fed)
        self._water = VariableBuffer(plant, mapping.tank_heat_flow, mapping.hot_water)
        self._outputs = VariableBuffer(plant, *(getattr(mapping, name) for name in _ROLES), *self._watch)
        self.actuator = Actuator(plant, mapping)

        def write_inputs() -> None:
            self._write_weather(excitation, 0)
            self.write_water(np.zeros(2))
            self.actuator.buffer.write()

        plant.start(self._start + DAY * max(1, math.ceil(len(excitation) * excitation.hold / DAY)), write_inputs)

    def _write_weather(self, excitation: Excitation, row: int) -> None:
        outdoor, irradiance, gains, columns = self._weather.parts
        outdoor.fill(excitation.outdoor_temperature[row])
        irradiance.fill(excitation.irradiance[row])
        gains[:] = excitation.gains[row, : len(gains)]
        columns[:] = excitation.columns[row]
        self._weather.write()

    def write_water(self, flows: Floats) -> None:
        """Sets the tank's request and the demand for hot water, in W."""
        if self._water.values.size:
            self._water.parts[0][:], self._water.parts[1][:] = flows
            self._water.write()

    def _read(self) -> Floats:
        if self._plant.update_outputs:
            self._plant.update_outputs()
        self._outputs.read()
        return self._outputs.values

    def sense(self, excitation: Excitation, row: int) -> tuple[Floats, float]:
        """Sets the row's weather. Returns the zones' temperatures and the heating capacity."""
        self._write_weather(excitation, row)
        self._read()
        curve = self._building.heat_pump.capacity
        parts = self._outputs.parts
        capacity = curve(excitation.outdoor_temperature[row]) if curve else abs(parts[_ROLES.index("capacity")].item())
        return parts[0].copy(), float(capacity)

    @property
    def tank_temperature(self) -> float:
        """The tank's temperature in K when the outputs were last read, or 0 without a tank."""
        return float(self._outputs.parts[_ROLES.index("tank_temperature")].sum())

    def play(self, excitation: Excitation, row: int) -> None:
        """Sets the inputs of one row, and simulates that row."""
        self._write_weather(excitation, row)
        self.write_water(excitation.water[row])
        self.actuator.sign = -1.0 if excitation.cooling[row] else 1.0
        self.actuator.write(excitation.levels[row])
        self.advance()

    def advance(self) -> None:
        """Simulates one row with the inputs that are already set."""
        plant = self._plant
        heartbeat = self._heartbeat
        samples = np.empty((len(self._offsets), len(self._outputs.values)))
        samples[0] = self._read()
        times = (self._start + len(self._rows) * self._offsets[-1] + self._offsets).tolist()
        for sample, parts in enumerate(self._parts, start=1):
            begin = times[sample - 1]
            end = times[sample]
            for part in range(1, parts + 1):
                plant.step_to(end if part == parts else begin + (end - begin) * part / parts)
                heartbeat[STEP] += 1
            samples[sample] = self._read()
        self._rows.append(samples)

    def record(self) -> OpenLoopResponse:
        edges = np.cumsum([len(part) for part in self._outputs.parts[:-1]])
        parts = np.split(np.array(self._rows), edges, axis=2)
        if self._plant.defers_inputs:
            self._fill_in_first_flows(parts)
        names = [each.name for each in fields(OpenLoopResponse)[1:-1]]
        return OpenLoopResponse(self._offsets, **dict(zip(names, parts, strict=False)), watched=parts[len(names) :])

    def _fill_in_first_flows(self, parts: list[Floats]) -> None:
        """Gives heat flows their second sample in place of the first, which is from before they jumped with the inputs.

        The power is treated so only if its second sample follows at once. Otherwise the difference between the two is
        what bounds the error of its integral.
        """
        flows = [parts[_ROLES.index("delivered_heat")]]
        if self._offsets[1] < 1:
            flows.append(parts[_ROLES.index("power")])
        for port, part in zip(self._watch, parts[len(_ROLES) :], strict=True):
            if all(unit.quantity == POWER for _, unit in port):
                flows.append(part)
        for flow in flows:
            flow[:, 0] = flow[:, 1]
