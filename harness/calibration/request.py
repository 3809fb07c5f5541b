"""What the user asks of a calibration: the log, how to read it, and what is known of the house."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

from harness.buildings.home.parameters import DESIGN_INDOORS, home_parameters
from harness.core.errors import InputError
from harness.scenario import keys
from harness.scenario.document import validate
from harness.scenario.home import ControlSettings, HomeSettings
from harness.scenario.settings import Settings

BUILDING = "house"
_HOME = f"buildings.{BUILDING}.home."
_OTHER_KEYS = ("log.columns", "log.timezone", "log.weather", "site.latitude", "site.longitude")


@dataclass(frozen=True)
class Known:
    """What the user knows of the house. `table` has the keys of a scenario's `home` table that were given."""

    table: Mapping[str, Any]
    home: HomeSettings

    @property
    def control(self) -> dict[str, Any]:
        control = self.home.control or ControlSettings()
        return {name: getattr(control, name) for name in self.table.get("control", ())}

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


@dataclass(frozen=True)
class Request:
    settings: Settings
    """Only its `log`, its `site` and its `period` count."""
    known: Known

    @classmethod
    def of(
        cls,
        log: Path,
        *,
        weather: Sequence[Path] = (),
        location: str | Sequence[float] | None = None,
        start: date | str | None = None,
        days: int | None = None,
        changes: Mapping[str, Any] | None = None,
    ) -> Self:
        """Raises `InputError` for an argument that has a mistake. `changes` are the values of `--set`."""
        document: dict[str, Any] = {
            "format": 1,
            "log": {"file": str(log.expanduser()), "weather": [str(each.expanduser()) for each in weather]},
            "site": {} if location is None else _location(location),
            "period": {key: value for key, value in {"start": start, "days": days}.items() if value is not None},
            "buildings": {BUILDING: {"home": {}}},
            "controllers": {"native": {}},
            "comfort": {"any": {}},
        }
        for key, value in (changes or {}).items():
            full = f"buildings.{BUILDING}.{key}" if key.startswith("home.") else key
            if not full.startswith((_HOME, *_OTHER_KEYS)):
                raise InputError(
                    f"--set {key}: a calibration takes the keys of `home`, such as home.floor_areas, "
                    "log.columns.ROLE and log.timezone. Write anything else into the scenario afterwards."
                )
            with keys.blamed_on(f"--set {key}"):
                keys.assign(document, full, value, may_add=True)

        building = document["buildings"][BUILDING]
        table = building["home"]
        # The emitters are not fitted yet, so the usual ones must not be found too small for a given heat load.
        building["home"] = {"highest_supply_temperature": 95, "control": {}} | table
        settings = validate(document, Path.cwd(), "the options")
        if (settings.site.latitude is None) != (settings.site.longitude is None):
            raise InputError("The location needs both a latitude and a longitude, as in --location 51.5,-1.")
        home = settings.buildings[BUILDING].home
        assert home
        return cls(settings, Known(table, home))


def _location(location: str | Sequence[float]) -> dict[str, float]:
    try:
        latitude, longitude = map(float, location.split(",") if isinstance(location, str) else location)
    except (TypeError, ValueError):
        raise InputError(
            f"--location {location}: give the degrees north and east with a comma between them, such as 51.5,-1."
        ) from None
    return {"latitude": latitude, "longitude": longitude}
