"""What the user knows of the house, in the form of a scenario's `home` table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from harness.buildings.home.parameters import DESIGN_INDOORS, home_parameters
from harness.scenario.home import ControlSettings, HomeSettings


@dataclass(frozen=True)
class Known:
    """`table` has only the keys that were given."""

    table: Mapping[str, Any]
    home: HomeSettings

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "Known":
        """It raises ValueError if no home can have these values."""
        stand_ins = {} if "highest_supply_temperature" in table else {"highest_supply_temperature": 95}
        return cls(table, HomeSettings.model_validate({**table, **stand_ins}))

    @property
    def control(self) -> dict[str, Any]:
        control = self.home.control or ControlSettings()
        return {name: getattr(control, name) for name in control.model_fields_set}

    @property
    def design_difference(self) -> float:
        return DESIGN_INDOORS - self.home.design_outdoor_temperature

    @property
    def heat_loss(self) -> float | None:
        """[W/K]"""
        if self.home.yearly_demand_kwh:
            return 1000 * self.home.yearly_demand_kwh / (24 * self.home.degree_days)
        return 1000 * self.home.design_heat_load_kw / self.design_difference if self.home.design_heat_load_kw else None

    @property
    def has_map(self) -> bool:
        return bool(self.home.data_sheet or self.home.heat_pump)

    @property
    def has_capacity(self) -> bool:
        home = self.home
        return bool(home.rated_heat_kw or home.heat_pump or any(point.heat_kw for point in home.data_sheet))

    @property
    def parameters(self) -> dict[str, Any]:
        return home_parameters(self.home)
