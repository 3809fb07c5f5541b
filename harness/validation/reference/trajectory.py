"""Converts a user's reference trajectory to SI units and UTC, with a column for each of the building's zones."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.data.headings import HeadingMeaning, meaning_of
from harness.errors import InputError
from harness.physical_units import TEMPERATURE, Unit, unit_named, units_of
from harness.plant import Building
from harness.plant.signal_mapping import ROLES
from harness.units import Floats
from harness.validation.reference import table as reading
from harness.validation.reference.table import TrajectoryTable

PER_ZONE = ("zone_temperature", "mass_temperature", "heat_flow", "delivered_heat", "gains", "fraction", "setpoint")
RESULTS = ("zone_temperature", "mass_temperature", "power", "energy")
"""The roles that are compared with the simulation. Unlike inputs, they may have gaps."""
_CONTROLS = ("fraction", "setpoint", "heat_flow", "delivered_heat")
_WATER = {"tank_heat_flow": "tank_request_w", "hot_water": "hot_water_w"}
"""The tank's inputs, and their columns in a run's series."""


@dataclass(frozen=True)
class Trajectory:
    time: Floats
    signals: dict[str, Floats]
    """For each role, an array with a row for each time. The column of a zone that the file lacks is NaN."""
    column_summary: str
    """A sentence for the user that says how the columns were understood."""

    @property
    def control(self) -> str | None:
        """The role of the columns that can drive the building."""
        return next((each for each in _CONTROLS if each in self.signals), None)


def load(path: Path, building: Building, zone: str | None, origin: int) -> Trajectory:
    """Read a trajectory for a building. `zone` and `origin` place its times, as in `table.read`."""
    cells, variables = reading.read(path, zone, origin), _variables(building)
    found: dict[str, dict[int, HeadingMeaning]] = {}
    for column, heading in enumerate(cells.sheet.names):
        if column not in cells.time_columns and (meant := meaning_of(heading, variables)):
            found.setdefault(meant.role, {})[column] = meant
    if "zone_temperature" not in found:
        example = building.mapping.zone_temperature[0].variable.name
        raise InputError(
            f"{path}: no column holds a zone's air temperature. Name them like temperature_1 or {example}. "
            f"The columns are {', '.join(cells.sheet.names[:20])}."
        )
    time, signals, told, used = cells.time, {}, [], set(cells.time_columns)
    for role, meanings in found.items():
        places = _places(cells, role, meanings, building)
        if not places:
            continue
        is_whole = role not in PER_ZONE or (_serves_all(role, building) and list(places) == [0])
        signals[role] = np.full((len(time), len(places) if is_whole else building.zones), np.nan)
        for place, column in places.items():
            signals[role][:, place], unit = _in_si(cells, column, meanings[column])
        names = [cells.sheet.names[places[place]] for place in sorted(places)]
        told.append(f"{names[0]}{f' to {names[-1]}' * (len(names) > 1)} as {role.replace('_', ' ')} in {unit.name}")
        used |= set(places.values())
        if role not in RESULTS and len(places) < signals[role].shape[1]:
            raise InputError(f"{path}: {', '.join(names)}: the building has {building.zones} zones. Give one for each.")
    if np.isnan(signals.get("zone_temperature", np.nan)).all():
        raise InputError(f"{path}: it has no temperature of a numbered zone. Name them like temperature_1.")
    lacking = [column for role, column in _WATER.items() if getattr(building.mapping, role) and role not in signals]
    if lacking and signals.keys() & set(_CONTROLS):
        raise InputError(f"{path}: the building has a tank, so its inputs are incomplete. Add the column {lacking[0]}.")
    ignored = [heading for column, heading in enumerate(cells.sheet.names) if column not in used and heading]
    column_summary = f"Read {'; '.join(told)}."
    column_summary += f" Ignored {', '.join(ignored[:8])}{' and more' * (len(ignored) > 8)}." if ignored else ""
    return Trajectory(time, signals, column_summary)


def _variables(building: Building) -> dict[str, HeadingMeaning]:
    """What a column means if its heading is the name of one of the FMU's mapped variables."""
    variables: dict[str, HeadingMeaning] = {}
    for role, port in building.mapping.ports().items():
        if role in (*PER_ZONE, *RESULTS, *_WATER, "outdoor_temperature", "irradiance"):
            for number, point in enumerate(port, start=1):
                # Tools often show temperatures in °C whatever the model declares, so the values decide the unit.
                unit = None if point.unit.name in ("K", "degC") else point.unit
                variables.setdefault(point.variable.name, HeadingMeaning(role, number, unit))
        if role in _WATER:
            variables[_WATER[role]] = HeadingMeaning(role, 1, unit_named("W"))
    return variables


def _serves_all(role: str, building: Building) -> bool:
    """Whether one column may stand for all zones."""
    return building.zones == 1 or (role in _CONTROLS and len(building.mapping.control) == 1)


def _places(
    cells: TrajectoryTable, role: str, meanings: dict[int, HeadingMeaning], building: Building
) -> dict[int, int]:
    """The file's column for each zone, with zones counted from 0.

    A column without a number is taken for a total and ignored if numbered columns of the same role exist.
    """
    numbers = {column: each.number for column, each in meanings.items() if each.number is not None}
    if not numbers:
        if role in PER_ZONE and not _serves_all(role, building):
            return {}
        numbers = dict.fromkeys(meanings, 1)
    places: dict[int, int] = {}
    for column, number in numbers.items():
        place, heading = number - (0 not in numbers.values()), cells.sheet.names[column]
        if place >= (building.zones if role in PER_ZONE else len(numbers)):
            cause = f"'{heading}' has a number that the building, with its {building.zones} zones, has no signal for"
            raise cells.sheet.origin.fault(cause, "Check --building, or rename the column")
        if places.setdefault(place, column) != column:
            cause = f"'{cells.sheet.names[places[place]]}' and '{heading}' both seem to be the {role.replace('_', ' ')}"
            raise cells.sheet.origin.fault(cause, "Rename one")
    return places


def _in_si(cells: TrajectoryTable, column: int, meant: HeadingMeaning) -> tuple[Floats, Unit]:
    """A column's values in SI, and its unit. Temperatures without a unit are in K if any is above 150, else in °C."""
    (values, beside), quantity = cells.numbers(column), ROLES[meant.role].quantity
    unit = unit_named(beside) if beside else meant.unit
    if meant.role not in RESULTS and (gaps := np.flatnonzero(np.isnan(values[:-1]))).size:
        raise cells.fault(gaps[0], column, "leaves an input of the building without a value", "Fill it in")
    if unit is None:
        in_celsius = quantity == TEMPERATURE and not (values > 150).any()
        unit = unit_named("degC") if in_celsius else units_of(quantity)[0]
    if unit.quantity != quantity:
        choices = ", ".join(each.name for each in units_of(quantity))
        place = f"{cells.sheet.origin.name}, column '{cells.sheet.names[column]}'"
        raise InputError(f"{place}: {unit.name} is not one of {choices}.")
    values = unit.to_si(values)
    if quantity == TEMPERATURE and (odd := np.flatnonzero(abs(values - 290) > 110)).size:
        problem = f"is no temperature that air can have in {unit.name}"
        raise cells.fault(odd[0], column, problem, "Check the unit, or empty the cell")
    return values, unit
