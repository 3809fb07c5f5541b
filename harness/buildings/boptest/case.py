"""What a test case says about itself: its zones, meters, inputs, periods and tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness.buildings.boptest.signals import Overwrite
from harness.buildings.boptest.tables import YEAR, Tables
from harness.core.errors import InputError, suggest
from harness.core.units import DAY, WEEK, Floats

EXCHANGE_STEP = 30.0
"""The time in s between the samples from which BOPTEST computes its KPIs."""
PRICES = {
    "constant": "PriceElectricPowerConstant",
    "dynamic": "PriceElectricPowerDynamic",
    "highly_dynamic": "PriceElectricPowerHighlyDynamic",
}
"""The column of the electricity price in each price scenario."""
POWERS = ("GasPower", "DistrictHeatingPower", "BiomassPower", "ElectricPower", "SolarThermalPower")
"""The kinds of meter. Of those that a case has, the first is taken to be the one that heats it."""


class Period(NamedTuple):
    """A scored period, in s. The simulation begins at `start - warm_up`, under the model's own control."""

    start: float
    warm_up: float
    length: float

    @classmethod
    def starting(cls, start: float, warm_up: float | None = None, length: float | None = None) -> "Period":
        """By default it has BOPTEST's two weeks, after a week of warm-up.

        As in BOPTEST, the warm-up is cut short where it would begin before the year does.
        """
        return cls(start, min(WEEK if warm_up is None else warm_up, start), length or 2 * WEEK)


class Zone(NamedTuple):
    """A zone's air or operative temperature, as outputs of the FMU, and its comfort bounds, as columns."""

    name: str
    temperatures: tuple[str, ...]

    @property
    def lower_bound(self) -> str:
        return f"LowerSetp[{self.name}]"

    @property
    def upper_bound(self) -> str:
        return f"UpperSetp[{self.name}]"


@dataclass(frozen=True, eq=False)
class BoptestCase:
    path: Path
    """The FMU or the `models` folder."""
    name: str
    area: float
    """The floor area in m², by which the KPIs of energy are divided."""
    days: dict[str, float]
    """The day in the middle of each named period, where the year starts at 0."""
    kpi_outputs: dict[str, tuple[str, ...]]
    """The content of kpis.json: the outputs of each kind, such as "ElectricPower" or "AirZoneTemperature[1]"."""
    overwrites: dict[str, Overwrite]
    """By the name of the input that takes the value."""
    tables: Tables

    def by_zone(self, *kinds: str) -> list[tuple[str, tuple[str, ...]]]:
        """The zone and the outputs of each entry of kpis.json that is of one of these kinds."""
        matches = (re.fullmatch(r"(\w+)\[(.*)\]", key) for key in self.kpi_outputs)
        return [(match[2], self.kpi_outputs[match[0]]) for match in matches if match and match[1] in kinds]

    @property
    def zones(self) -> tuple[Zone, ...]:
        """The zones whose comfort is scored. One that reports both its air and operative temperature occurs twice."""
        return tuple(Zone(*entry) for entry in self.by_zone("AirZoneTemperature", "OperativeZoneTemperature"))

    @property
    def zone_outputs(self) -> dict[str, Zone]:
        """The zone of each temperature that is to be controlled. Where a zone has both, it is the operative one."""
        zones = dict(self.by_zone("AirZoneTemperature")) | dict(self.by_zone("OperativeZoneTemperature"))
        return {output: Zone(*entry) for entry in zones.items() for output in entry[1]}

    @property
    def meters(self) -> dict[str, tuple[str, ...]]:
        """The outputs of each kind of power that the case uses."""
        return {kind: self.kpi_outputs[kind] for kind in POWERS if self.kpi_outputs.get(kind)}

    @property
    def main_meter(self) -> str:
        """The kind of power whose price controllers follow: a fuel if the case burns one, and else electricity."""
        return next(iter(self.meters))

    @staticmethod
    def rate_columns(kind: str, prices: str) -> tuple[str, str]:
        """The columns of this kind of meter's price in a price scenario, and of its emission factor."""
        return price_column(prices) if kind == "ElectricPower" else f"Price{kind}", f"Emissions{kind}"

    def rates(self, kind: str, prices: str, start: float, step: float, steps: int) -> tuple[Floats, Floats]:
        """This kind of meter's mean price per kWh in each step, and its carbon intensity in g/kWh."""
        price, emissions = self.rate_columns(kind, prices)
        return self.tables.means(price, start, step, steps), 1000 * self.tables.means(emissions, start, step, steps)

    def gains(self, zones: Sequence[Zone], start: float, step: float, steps: int) -> Floats | None:
        """The mean convective and radiant internal gains in W, by step and zone. It is None if the case has none."""
        gains = np.zeros((steps, len(zones)))
        found = False
        for index, zone in enumerate(zones):
            for name in (f"InternalGains{part}[{zone.name}]" for part in ("Con", "Rad")):
                if name in self.tables:
                    gains[:, index] += self.tables.means(name, start, step, steps) / zones.count(zone)
                    found = True
        return gains if found else None

    def period(self, day: str | float) -> Period:
        """Returns the two weeks round a day, which is a number or a name from days.json."""
        if isinstance(day, str) and day not in self.days:
            raise InputError(f"{self.path}: days.json has no period '{day}'. {suggest(day, self.days)}")
        number = self.days[day] if isinstance(day, str) else day
        if not WEEK <= number * DAY <= YEAR:
            raise InputError(
                f"{self.path}: there is no period round day {number:g}, since a period starts a week before its day. "
                "Choose a day from 7 to 365."
            )
        return Period.starting(number * DAY - WEEK)


def price_column(scenario: str) -> str:
    if scenario not in PRICES:
        raise InputError(f"BOPTEST has no price scenario '{scenario}'. {suggest(scenario, PRICES)}")
    return PRICES[scenario]
