"""A device with a power over time, which comes from a column of the data or else from a built-in model."""

from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.data import DataTable
from harness.devices.device import Device
from harness.schedule import metered, profiles


class Series(NamedTuple):
    watts: Floats
    source: str
    """Where it comes from, in words."""
    warnings: tuple[str, ...] = ()


class MeasuredDevice(Device):
    """Its settings are a `PowerSeries`. By default the series is a load, and its model a daily profile."""

    title: ClassVar[str]
    series_name: ClassVar[str]
    """The name of the series in the conditions, and of its present value among the readings."""
    profile: ClassVar[Floats]
    """The relative power in each quarter of an hour from midnight on."""
    size_keys: ClassVar[tuple[str, ...]] = ("yearly_kwh",)
    """The keys that a column of the data takes the place of."""
    drawn_share: ClassVar[float] = 1.0
    """What the meter sees of the series: 1 for an electric load, -1 for a generator, and 0 for heat."""

    @property
    def command_name(self) -> str | None:
        return None

    @property
    def has_series(self) -> bool:
        return True

    def series(self, table: DataTable) -> Series | None:
        """The series from its column, or else from its model. It is None if neither gives it."""
        measured = metered.power(self.name, self.settings, table)
        if measured is None:
            return self.modelled(table)

        source = str(metered.source(self.settings, table))
        given = (key for key in self.size_keys if key in self.settings.model_fields_set and getattr(self.settings, key))
        if unused := next(given, None):
            source += f", in place of `{unused}` (site.{self.name}.column = false uses that)"
        return Series(measured, source)

    def modelled(self, table: DataTable) -> Series | None:
        yearly_kwh = self.settings.yearly_kwh
        watts = profiles.mean_power(self.profile, yearly_kwh, table.clock, table.step)
        return Series(watts, f"a built-in profile of {yearly_kwh:,.0f} kWh a year")

    def needs_irradiance(self, table: DataTable) -> bool:
        """Whether the series is modelled from the sun, since none of the table's columns gives it."""
        return False

    def power(self, table: DataTable) -> Floats:
        """The series in W. Raises InputError if nothing gives it."""
        series = self.series(table)
        assert series is not None
        return series.watts

    def added_to(self, conditions: Conditions, table: DataTable) -> Conditions:
        return replace(conditions, loads=conditions.loads | {self.series_name: self.power(table)})

    def forecast(self, observation: Observation, ahead: Conditions) -> Floats:
        """The series in W for each row of a forecast. The present step's value is measured, if it has a sensor."""
        forecast = ahead.series(self.series_name)
        return np.r_[observation.readings.get(self.series_name, forecast[0]), forecast[1:]]

    def expected_power(self, observation: Observation, ahead: Conditions) -> Floats | float:
        return self.drawn_share * self.forecast(observation, ahead) if self.drawn_share else 0.0
