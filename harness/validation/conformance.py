"""Checks that an FMU is valid FMI, that it runs, and that its variables are in the units that it declares."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from harness.core.action import CheckedAction
from harness.core.check import Check, Criterion
from harness.core.observation import Observation
from harness.core.units import DAY, ZERO_CELSIUS
from harness.plant import Building
from harness.validation.excitation import COLD
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

DESCRIPTION = Criterion("fmi.description", "FMI: faults in the description", "", most=0, advice="Export it again.")
RUNS = Criterion("fmi.runs", "FMI: errors, crashes or hangs", "", most=0)
MASTER = Criterion("fmi.master", "FMI: the same, as a study steps it", "", most=0)
UNITS = Criterion("units.declared", "Units: at odds with the mapping", "", most=0)
TEMPERATURE = Criterion(
    "units.temperature",
    "Units: plausible temperatures",
    "°C",
    -50,
    60,
    "A temperature or a heat flow is probably not in the unit that it is declared in.",
)
COP = Criterion(
    "units.cop",
    "Units: plausible COP",
    "",
    0.5,
    50,
    "Power or heat is probably not in the unit that it is declared in, or the COP is upside down.",
)
DELIVERED = Criterion(
    "units.delivered",
    "Units: heat delivered / asked for",
    "",
    0.02,
    1.02,
    "The building makes up heat, or one of the two is not in the unit that it is declared in.",
)

NO_HEAT_PUMP = "The building has no heat pump of its own."
_MAX_NAMES_PARSED = 2000
"""FMPy takes several milliseconds to parse a name."""
_INITIAL_UNKNOWNS = "ModelStructure/InitialUnknowns"


@lru_cache(maxsize=8)
def description(fmu: Path, _sha256: str) -> Check:
    """Has FMPy validate `modelDescription.xml`. The FMU's hash serves only as a key of the cache."""
    from fmpy import read_model_description
    from fmpy.model_description import ValidationError

    remarks = []
    problems = []
    try:
        names = len(read_model_description(fmu, validate=False).modelVariables) <= _MAX_NAMES_PARSED
        remarks += [] if names else ["The FMU has too many variables for the syntax of their names to be checked."]
        read_model_description(fmu, validate=True, validate_variable_names=names, validate_model_structure=True)
    except ValidationError as error:
        problems = list(error.problems)
    except Exception as error:  # FMPy raises plain Exception, and whatever a malformed file leads to
        problems = [str(error)]
    metered_energy = [" ".join(each.split())[:300] for each in problems if not each.startswith(_INITIAL_UNKNOWNS)]
    if len(metered_energy) < len(problems):
        remarks.append(f"{_INITIAL_UNKNOWNS} is not as FMI prescribes, which is common and changes no result here.")
    finding = " ".join(metered_energy[:5]) + (
        f" And {len(metered_energy) - 5} more." if len(metered_energy) > 5 else ""
    )
    return DESCRIPTION.measured(len(metered_energy), finding, " ".join(remarks))


def declared_units(building: Building) -> Check:
    """Lists the variables that declare no unit. A unit that contradicts the mapping is refused in the set-up."""
    ports = building.mapping.ports()
    silent = [port[0].variable.name for port in ports.values() if not all(point.variable.unit for point in port)]
    if len(silent) == len(ports):
        return UNITS.skipped("The FMU declares no units, so only their plausibility can be checked.")
    return UNITS.measured(0, remark=f"No unit is declared for {', '.join(silent)}." if silent else "")


def plan(testbed: Testbed) -> PlannedChecks:
    mapping = testbed.building.mapping
    yield Experiment((MASTER,), under_the_master)
    yield declared_units(testbed.building)
    yield Experiment((TEMPERATURE,), _temperature, shares_simulations=True)
    has_heat_pump = mapping.power or mapping.energy
    yield Experiment((COP,), _cop, shares_simulations=True) if has_heat_pump else COP.skipped(NO_HEAT_PUMP)
    if mapping.kind == "heat_flow" and mapping.delivered_heat:
        yield Experiment((DELIVERED,), _delivered, shares_simulations=True)
    else:
        yield DELIVERED.skipped("This needs a heat flow as the control input, and `delivered_heat` as an output.")


def _temperature(testbed: Testbed) -> list[Check]:
    """Checks the temperatures at the start, and their median over the last quarter of the period.

    The median is used because full heat may briefly take a light zone to an extreme temperature.
    """
    celsius = testbed.coarse.temperatures - ZERO_CELSIUS
    typical = np.array([celsius[0], np.median(celsius[-len(celsius) // 4 :], axis=0)])
    late, zone = divmod(int(abs(typical - 15).argmax()), testbed.building.zones)
    return [TEMPERATURE.measured(typical[late, zone], f"Zone {zone + 1} {'ends' if late else 'starts'} there.")]


def _cop(testbed: Testbed) -> list[Check]:
    """Checks the ratio of heat to electricity, without the standby power.

    Where the heat is unknown, the capacity is divided by the peak power instead.
    """
    record = testbed.fine
    excitation = testbed.excitation
    building = testbed.building
    power = record.integral(record.power.sum(axis=2)) if building.mapping.power else record.metered_energy
    power = power / excitation.hold
    power -= max(power.min(), 0)
    if power.max() <= 0:
        return [COP.unmeasured("the building draws no more electricity when heat is asked for.")]
    to_tank = (
        np.ptp(record.tank_heat) / excitation.hold if building.mapping.tank_energy else excitation.water[:, 0].sum()
    )
    if building.mapping.delivered_heat:
        return [COP.measured((record.integral(record.heat).sum() / excitation.hold + to_tank) / power.sum())]
    if building.mapping.kind == "heat_flow":
        return [COP.measured((excitation.levels.sum() + to_tank) / power.sum())]
    curve = building.heat_pump.capacity
    peak = power.argmax()
    capacity = curve(excitation.outdoor_temperature[peak]) if curve else abs(record.capacity[peak, -1, 0])
    return [COP.measured(capacity / power[peak])]


def _delivered(testbed: Testbed) -> list[Check]:
    asked = testbed.excitation.levels.sum() * testbed.excitation.hold
    if asked <= 0:
        return [DELIVERED.unmeasured("the building has no capacity, so no heat was asked for.")]
    return [DELIVERED.measured(testbed.fine.integral(testbed.fine.heat).sum() / asked)]


def under_the_master(testbed: Testbed) -> list[Check]:
    """Steps the FMU as a study does, with trial inputs and very short steps that the other checks do not use."""
    zones = testbed.building.zones
    first_hours = testbed.excitation.first(DAY / 4)
    rows = np.repeat(np.arange(len(first_hours)), round(first_hours.hold / testbed.step))
    excitation = replace(first_hours.rows(rows.tolist()), hold=testbed.step)

    def rule(observation: Observation) -> CheckedAction:
        is_cold = testbed.building.has_own_weather and (observation.temperature < COLD).any()
        share = (1.0 if is_cold else 0.6 * (excitation.levels[observation.index] > 0).any()) / zones
        return CheckedAction(np.full(zones, share * observation.capacity))

    testbed.through_master(excitation, rule)
    return [MASTER.measured(0)]
