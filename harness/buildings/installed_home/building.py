"""The home whose heat pump runs its own control, as a kind of building."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from harness.buildings.home.building import Home
from harness.buildings.installed_home import setting_checks
from harness.buildings.installed_home import settings as installed_settings
from harness.buildings.installed_home.model import PARAMETERS, installed_home_model, own_control_of
from harness.core import channels
from harness.core.channels import Channel
from harness.core.errors import InputError
from harness.fmi.model_description import Port
from harness.model.own_control import OwnControl
from harness.plant.sampling import unconverted
from harness.scenario.building import BuildingSettings
from harness.scenario.home import HomeSettings
from harness.scenario.key_effects import Verdicts
from harness.scenario.runs import Run
from harness.scenario.settings import Settings

if TYPE_CHECKING:
    from harness.export import BuiltFmu
    from harness.model import PredictionModel

HEATER = Channel("heater", "W", "heater_w", "Back-up heater")
_TANK_SETPOINT = Channel("tank_setpoint", "K", "tank_setpoint_c", "Tank's set-point")
_IN_FORCE = {
    channels.IS_IDEAL: "use_heat_flow",
    channels.SUPPLY_SETPOINT: "TSupSet",
    Channel("setpoint_offset", "K", "setpoint_offset_k", "Set-point offset", is_si=False): "setpoint_offset",
    Channel("sg_ready", "", "sg_ready", "SG Ready, as sent", is_si=False): "sg_ready",
    Channel("sg_ready_followed", "", "sg_ready_followed", "SG Ready, as followed", is_si=False): "sgr.y",
}
_FLAGGED = ("supply_temperature", "tank_setpoint")


@dataclass(frozen=True, eq=False, kw_only=True)
class InstalledHome(Home):
    baseline = "native"
    own_control_heats_tank = True
    needs_openmodelica = True
    allows_trials = False  # Nothing responds before the control next acts.

    @classmethod
    def export(cls, settings: BuildingSettings, compiler: str) -> "BuiltFmu":
        from harness.export import available_compilers

        needs = "A home with `home.control` needs OpenModelica, because its control is sampled."
        if compiler == "embedded":
            raise InputError(f"{needs} Leave out `--compiler embedded`.")
        if "openmodelica" not in available_compilers():
            raise InputError(f"{needs} Get it with: harness install openmodelica")
        return super().export(installed_settings.expanded(settings), "openmodelica")

    @classmethod
    def prepare(cls, name: str, settings: BuildingSettings, built: "BuiltFmu", driven_by_name: bool) -> Self:
        building = super().prepare(name, installed_settings.expanded(settings), built, driven_by_name)
        if "sloCur" in building.settings.parameters:
            return building

        home = settings.home or HomeSettings()
        slope = installed_settings.computed_slope(building.values, home.design_outdoor_temperature)
        note = (
            f"The heating curve of '{name}' has a slope of {slope:g}, which was computed for the house. To use that of "
            "your heat pump, give it as home.control.curve_slope."
        )
        return replace(building.with_parameters(sloCur=slope), notes=(note,))

    @classmethod
    def check_values(cls, place: str, values: Mapping[str, Any]) -> None:
        installed_settings.check_values(place, values)

    def in_scenario(self, place: str, settings: Settings) -> Self:
        return self

    def key_effects(self, run: Run) -> Verdicts:
        yield from super().key_effects(run)
        yield from setting_checks.key_effects(run)

    @property
    def power_beyond_limit(self) -> tuple[float, float]:
        at_least_load = (
            self.least_modulation * self.values["QRat_flow"] * self.values["capTab"] / self.values["COPLowTab"]
        )
        return float(self.values["PSta"]), float(self.values["tSta"] * np.max(at_least_load))

    def prediction_model(self) -> "PredictionModel":
        return installed_home_model(self.values, has_tank=bool(self.mapping.tank_heat_flow))

    def own_control(self) -> OwnControl | None:
        return own_control_of(self.values)

    def with_own_control(self, control: OwnControl) -> Self:
        return self.with_parameters(**{parameter: getattr(control, name) for name, parameter in PARAMETERS.items()})

    def flags_of(self, name: str) -> list[str]:
        if name in _FLAGGED:
            return [f"use_{name}"]
        return ["use_heat_flow"] if name == "QTanReq_flow" else super().flags_of(name)

    def counted_outputs(self) -> dict[Channel, Port]:
        return super().counted_outputs() | {
            channels.NET_HEAT: self.mapping.delivered_energy,
            HEATER: unconverted(*self.description.find("EBac")),
        }

    def held_variables(self) -> dict[Channel, Port]:
        shown = _IN_FORCE | ({_TANK_SETPOINT: "con.TTanAim"} if self.mapping.tank_heat_flow else {})
        return {channel: unconverted(*self.description.find(name)) for channel, name in shown.items()}
