"""The home as a kind of building."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from harness.buildings.home import setting_checks
from harness.buildings.home import settings as home_settings
from harness.core.channels import SUPPLY_TEMPERATURE, Channel
from harness.core.errors import InputError
from harness.core.units import DAY, ZERO_CELSIUS
from harness.fmi.model_description import Port
from harness.plant import Building
from harness.plant.sampling import unconverted
from harness.scenario.building import BuildingSettings
from harness.scenario.key_effects import Verdicts
from harness.scenario.runs import Run
from harness.scenario.settings import Settings

if TYPE_CHECKING:
    from harness.export import BuiltFmu
    from harness.model import PredictionModel

_MISJUDGED = {"uAir": 1.1, "uMas": 1.1, "cMas": 0.75, "aSol": 0.7, "hEmi": 0.85}
"""The factors by which a controller's model of a logged house is wrong."""


class Home(Building):
    is_trusted = True
    has_convex_problem = False
    baseline = "heating-curve"
    horizon = DAY  # Its floor and its tank carry heat through a whole day.
    misjudgement = "10 % more heat loss, 25 % less thermal mass, 30 % less sun and 15 % weaker emitters"
    sizes = setting_checks.SIZES

    @classmethod
    def export(cls, settings: BuildingSettings, compiler: str) -> "BuiltFmu":
        return super().export(home_settings.expanded(settings), compiler)

    @classmethod
    def prepare(cls, name: str, settings: BuildingSettings, built: "BuiltFmu", driven_by_name: bool) -> Self:
        return super().prepare(name, home_settings.expanded(settings), built, driven_by_name)

    @classmethod
    def check_values(cls, place: str, values: Mapping[str, Any]) -> None:
        home_settings.check_values(place, values)

    def in_scenario(self, place: str, settings: Settings) -> Self:
        hot_water = settings.site.hot_water
        setpoint = hot_water.lower + hot_water.reserve
        if self.mapping.hot_water and ZERO_CELSIUS + setpoint >= self.values["TTanSupMax"]:
            raise InputError(
                f"{place}: the heat pump cannot reach the tank's set-point of {setpoint:g} °C. "
                "Lower site.hot_water, or raise the building's parameter TTanSupMax, which is in K."
            )
        return self

    @property
    def heat_load(self) -> float:
        return setting_checks.heat_load(self.values)

    def setting_warnings(self, run: Run) -> list[str]:
        return list(setting_checks.floor_area_warnings(run, self))

    def key_effects(self, run: Run) -> Verdicts:
        return setting_checks.key_effects(run, self)

    def prediction_model(self) -> "PredictionModel":
        from harness.buildings.home.model import home_model

        return home_model(self.values, has_tank=bool(self.mapping.tank_heat_flow))

    def in_real_house(self, temperature: float) -> Self:
        return self if "T_start" in self.settings.parameters else self.with_parameters(T_start=temperature)

    def misjudged(self) -> Self:
        return self.with_parameters(**{name: factor * self.values[name] for name, factor in _MISJUDGED.items()})

    def counted_outputs(self) -> dict[Channel, Port]:
        return {SUPPLY_TEMPERATURE: unconverted(*self.description.find("TSupInt"))}
