"""`[log]` and `[calibration]`: a real house's log, and how well the simulated house reproduced it."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from harness.core.errors import suggest
from harness.scenario.base import Location, Number, Section, listed
from harness.scenario.data import PathOrSource, Text, ZoneName

LOG_ROLES = {
    "outdoor_temperature": "outdoor_temperature",
    "room_temperature": "zone_temperature",
    "electricity": "power",
    "heat": "delivered_heat",
    "supply_temperature": "measured_supply_temperature",
    "return_temperature": "return_temperature",
    "flow_rate": "flow_rate",
    "hot_water": "heats_tank",
    "tank_temperature": "tank_temperature",
    "irradiance": "irradiance",
}
"""What a user can name a column as, and the role under which the reader knows it."""


def _known_roles(columns: dict[str, str]) -> dict[str, str]:
    for role in columns:
        if role not in LOG_ROLES:
            raise ValueError(f"'{role}' is not a quantity of a log. {suggest(role, LOG_ROLES)}")
    return columns


class LogSettings(Section):
    file: Location | None = None
    """Without it, the table only says how to read the log that a command is given."""
    columns: Annotated[dict[str, Text], AfterValidator(_known_roles)] = Field(default_factory=dict)
    """The heading for each of `LOG_ROLES` that is not recognised. It may end in a unit, and "" leaves the role out."""
    weather: Annotated[tuple[PathOrSource, ...], BeforeValidator(listed)] = ()
    """Files that give the sun, for a log without it."""
    timezone: ZoneName | None = None
    """The house's time zone, which is also that of timestamps without an offset."""

    def columns_for(self, path: Path) -> tuple[dict[str, str], set[str]]:
        """The `columns` for a log that a command is given, and those of their keys whose column it may lack.

        In another file than the scenario's own log, a heading counts if it is there, and no quantity is left out.
        """
        if self.file is None or self.file.resolve() == path.resolve():
            return self.columns, set()
        return {key: heading for key, heading in self.columns.items() if heading}, set(self.columns)


class CalibrationSettings(Section):
    """The check of a calibration on the days that were held back. Every report repeats it."""

    bias_percent: Number | None = None
    daily_cv_rmse_percent: Annotated[Number, Field(ge=0)] | None = None
    room_error_k: Annotated[Number, Field(ge=0)] | None = None
    warnings: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
