"""What happened in a run, as named signals with a row for each step.

The master, the plant and each device add the signals that they have. KPIs, the series and the report look them up by
name, so a new signal needs no change to any of those.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.units import Floats


@dataclass(frozen=True)
class Signal:
    """The description of one signal in a trace."""

    name: str
    unit: str
    column: str | None = None
    """Its column in the series, if it is an additional one."""
    title: str = ""
    """What the report's plot calls it."""
    is_mean: bool = True
    """True if a value is the mean over its step, and False if it is a sample at the step's start."""
    is_si: bool = True
    """Whether its values are in SI, and so are written in °C and kWh. An FMU's own variables are left alone."""

    @property
    def written_unit(self) -> str:
        return {"K": "°C", "J": "kWh"}.get(self.unit, self.unit) if self.is_si else self.unit


TEMPERATURE = Signal("temperature", "K", is_mean=False)
"""The true air temperature of each zone at the start of the step."""
END_TEMPERATURE = Signal("end_temperature", "K", is_mean=False)
REQUEST = Signal("request", "W")
"""The heat flow that the controller asked for, for each zone."""
DELIVERED = Signal("delivered", "W")
"""The heat flow that arrived in each zone. It is NaN where the building does not report it."""
TOTAL_HEAT = Signal("total_heat", "W")
"""The same for all zones together, which is all that some buildings report."""
CAPACITY = Signal("capacity", "W", is_mean=False)
ENERGY = Signal("energy", "J")
"""The electricity that the heat pump used in the step."""
GRID_POWER = Signal("grid_power", "W", "grid_w", "Grid power")
"""What crossed the meter, positive when buying. Only a site with devices has it."""
HOUSEHOLD_POWER = Signal("household_power", "W", "household_w", "Household")
PV_POWER = Signal("pv_power", "W", "pv_w", "PV")
"""What the PV array gave, after any curtailment."""
CURTAILED_POWER = Signal("curtailed_power", "W", "curtailed_w", "Curtailed PV")
BATTERY_POWER = Signal("battery_power", "W", "battery_w", "Battery power")
"""The power at the meter, positive when charging."""
BATTERY_CHARGE = Signal("battery_charge", "J", "battery_charge_kwh", "Battery charge", is_mean=False)
BATTERY_CYCLES = Signal("battery_cycles", "1")
"""The energy that went into and out of the battery in the step, over twice its capacity."""
TANK_REQUEST = Signal("tank_request", "W", "tank_request_w", "Tank request")
TANK_HEAT = Signal("tank_heat", "W", "tank_heat_w", "Tank heat")
TANK_TEMPERATURE = Signal("tank_temperature", "K", "tank_temperature_c", "Tank", is_mean=False)
HOT_WATER = Signal("hot_water", "W", "hot_water_w", "Hot water")
SUPPLY_TEMPERATURE = Signal("supply_temperature", "K", "supply_temperature_c", "Supply")
STORED_VALUE = Signal("stored_value", "currency")
"""The worth of what the step added to the stored heat and charge. Only the bundled buildings have it."""
CONTROLLER_TIME = Signal("controller_time", "s")


def meter_signal(kind: str) -> Signal:
    """The mean power at one of a building's several kinds of meter, such as "GasPower"."""
    words = re.findall("[A-Z][a-z]*", kind)
    name = "_".join(words).lower()
    return Signal(name, "W", f"{name}_w", " ".join(words).capitalize())


class Trace:
    """`trace[ENERGY]` is the array of a signal. Look it up once, before a loop over the steps."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.signals: dict[Signal, Floats] = {}

    def add(self, signal: Signal, zones: int | None = None, fill: float = 0.0) -> Floats:
        """Adds a signal with one value in each step, or with one for each zone. Returns the array to write into."""
        self.signals[signal] = np.full(self.steps if zones is None else (self.steps, zones), fill)
        return self.signals[signal]

    def __getitem__(self, signal: Signal) -> Floats:
        return self.signals[signal]

    def __contains__(self, signal: Signal) -> bool:
        return signal in self.signals

    def __len__(self) -> int:
        return self.steps

    @property
    def additional(self) -> list[Signal]:
        """The signals that get a column and a plot beyond those that every run has."""
        return [signal for signal in self.signals if signal.column]

    def after(self, steps: int) -> "Trace":
        """The trace without its first steps."""
        rest = Trace(self.steps - steps)
        rest.signals = {signal: values[steps:] for signal, values in self.signals.items()}
        return rest

    @classmethod
    def joined(cls, parts: Sequence["Trace"]) -> "Trace":
        """The traces of consecutive episodes as one."""
        if len(parts) == 1:
            return parts[0]
        whole = cls(sum(map(len, parts)))
        whole.signals = {signal: np.concatenate([part[signal] for part in parts]) for signal in parts[0].signals}
        return whole
