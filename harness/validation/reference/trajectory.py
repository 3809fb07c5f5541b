"""Converts a user's reference trajectory to SI units and UTC, with a column for each of the building's zones."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harness.core.errors import InputError
from harness.core.physical_units import TEMPERATURE, unit_named
from harness.core.units import Floats
from harness.data.building_log import BuildingLog, LoggedQuantity
from harness.data.headings import HeadingMeaning
from harness.data.log_headings import LogColumn
from harness.data.log_series import LogSeries
from harness.plant import Building
from harness.plant.mapping import ROLES
from harness.scenario.log import LogSettings

PER_ZONE = ("zone_temperature", "mass_temperature", "heat_flow", "delivered_heat", "gains", "fraction", "setpoint")
RESULTS = ("zone_temperature", "mass_temperature", "power", "energy")
"""The roles that are compared with the simulation. Unlike inputs, they may have gaps."""
_CONTROLS = ("fraction", "setpoint", "heat_flow", "delivered_heat")
_WATER = {"tank_heat_flow": "tank_request_w", "hot_water": "hot_water_w"}
"""The tank's inputs, and their columns in a run's series."""
_USED = (*PER_ZONE, *RESULTS, *_WATER, "outdoor_temperature", "irradiance")


@dataclass(frozen=True)
class Trajectory:
    time: Floats
    quantities: dict[str, Floats]
    """For each role, an array with a row for each time. The column of a zone that the file lacks is NaN."""
    column_summary: str
    """A sentence for the user that says how the columns were understood."""

    @property
    def control(self) -> str | None:
        """The role of the columns that can drive the building."""
        return next((each for each in _CONTROLS if each in self.quantities), None)


def load(
    path: Path, building: Building, zone: str | None, origin: int, settings: LogSettings | None = None
) -> Trajectory:
    """Read a trajectory. Timestamps without an offset are in `zone`, and elapsed time counts from the UTC `origin`."""
    named, optional = (settings or LogSettings()).columns_for(path)
    log = BuildingLog(path, zone=zone, start=origin, variables=_variables(building), named=named, optional=optional)
    _add_loose_matches(log)
    series = LogSeries(log) if log.opened else None
    roles = dict.fromkeys(each.role for each in log.columns if each.role in _USED)
    if "zone_temperature" not in roles:
        example = building.mapping.zone_temperature[0].variable.name
        raise InputError(
            f"{path}: no column holds a zone's air temperature. Name them like temperature_1 or {example}. "
            f"The columns are {', '.join(log.headings[:20])}."
        )

    quantities = {}
    told = []
    for role in roles:
        places = _places(log, role, building)
        if not places:
            continue
        is_whole = role not in PER_ZONE or (_serves_all(role, building) and list(places) == [0])
        quantities[role] = np.full((len(log.time), len(places) if is_whole else building.zones), np.nan)
        for place, column in places.items():
            logged = _checked_quantity(log, series, column)
            quantities[role][:, place] = logged.values

        names = [places[place].heading for place in sorted(places)]
        span = f"{names[0]} to {names[-1]}" if len(names) > 1 else names[0]
        told.append(f"{span} as {role.replace('_', ' ')} in {logged.unit.name}")
        if role not in RESULTS and len(places) < quantities[role].shape[1]:
            raise InputError(f"{path}: {', '.join(names)}: the building has {building.zones} zones. Give one for each.")

    if np.isnan(quantities.get("zone_temperature", np.nan)).all():
        raise InputError(f"{path}: it has no temperature of a numbered zone. Name them like temperature_1.")
    lacking = [column for role, column in _WATER.items() if getattr(building.mapping, role) and role not in quantities]
    if lacking and quantities.keys() & set(_CONTROLS):
        raise InputError(f"{path}: the building has a tank, so its inputs are incomplete. Add the column {lacking[0]}.")
    ignored = log.unread()
    column_summary = f"Read {'; '.join(told)}."
    column_summary += f" The power is from {series.readings[0]}." if series and series.readings else ""
    column_summary += f" Ignored {', '.join(ignored[:8])}{' and more' * (len(ignored) > 8)}." if ignored else ""
    return Trajectory(log.time, quantities, column_summary)


def _add_loose_matches(log: BuildingLog) -> None:
    """Finds a measured room temperature and electricity by key words. An input of the building is never guessed."""
    known = {each.role for each in log.columns}
    for role, alike in (("zone_temperature", set()), ("power", {"energy"})):
        if log.opened and not known & {role, *alike} and len(found := log.candidates(role)) == 1:
            log.columns += found


def _variables(building: Building) -> dict[str, HeadingMeaning]:
    """What a column means if its heading is the name of one of the FMU's mapped variables."""
    variables: dict[str, HeadingMeaning] = {}
    for role, port in building.mapping.ports().items():
        if role in _USED:
            for number, point in enumerate(port, start=1):
                # Tools often show temperatures in °C whatever the model declares, so the values decide the unit.
                unit = None if point.unit.name in ("K", "degC") and point.unit.scale == 1 else point.unit
                variables.setdefault(point.variable.name, HeadingMeaning(role, number, unit))
        if role in _WATER:
            variables[_WATER[role]] = HeadingMeaning(role, 1, unit_named("W"))
    return variables


def _serves_all(role: str, building: Building) -> bool:
    """Whether one column may stand for all zones."""
    return building.zones == 1 or (role in _CONTROLS and len(building.mapping.control) == 1)


def _places(log: BuildingLog, role: str, building: Building) -> dict[int, LogColumn]:
    """The file's column for each zone, with zones counted from 0.

    A column without a number is taken for a total and ignored if numbered columns of the same role exist.
    """
    numbered = log.numbered(role)
    if not numbered:
        is_usable = role not in PER_ZONE or _serves_all(role, building)
        whole = log.column(role) if is_usable else None
        return {0: whole} if whole else {}

    first = 0 if 0 in numbered else 1
    for number, column in numbered.items():
        if number - first >= (building.zones if role in PER_ZONE else len(numbered)):
            cause = f"'{column.heading}' has a number that the building, with its {building.zones} zones, "
            raise log.origin.fault(f"{cause}has no signal for", "Check --building, or rename the column")
    return {number - first: column for number, column in numbered.items()}


def _checked_quantity(log: BuildingLog, series: LogSeries | None, column: LogColumn) -> LoggedQuantity:
    """Reads a column, and refuses a gap in an input and an impossible temperature."""
    quantity = ROLES[column.role].quantity
    # A short simulation's `power` may rise throughout, as a counter does.
    may_count = column.role == "power" and (column.unit or not column.is_plain)
    if series and may_count and (power := series.power_on_rows(column)) is not None:
        return LoggedQuantity(power, unit_named("W"), True, np.arange(len(power)))

    logged = log.read(column, quantity)
    if series and column.role not in ("zone_temperature", "mass_temperature", "energy"):
        logged = replace(logged, values=series.held(logged.values)[0])

    gaps = logged.rows[:-1][np.isnan(logged.values[:-1])]
    if column.role not in RESULTS and gaps.size:
        raise log.cell_fault(gaps[0], column, "leaves an input of the building without a value", "Fill it in")

    if quantity == TEMPERATURE and (odd := logged.rows[abs(logged.values - 290) > 110]).size:
        problem = f"is no temperature that air can have in {logged.unit.name}"
        raise log.cell_fault(odd[0], column, problem, "Check the unit, or empty the cell")
    return logged
