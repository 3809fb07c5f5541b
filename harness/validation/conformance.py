"""Whether an FMU is what it claims to be: valid FMI, able to run, and in the units that it declares."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from harness.heartbeat import OUTSIDE_PLANT, STEP
from harness.plant import Building, Plant
from harness.units import DAY, ZERO_CELSIUS, Floats
from harness.validation.check import Check, Criterion
from harness.validation.open_loop import ExcitationSignal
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

_MOST_NAMES_PARSED = 2000
"""FMPy takes several milliseconds to parse a name."""
_INITIAL_UNKNOWNS = "ModelStructure/InitialUnknowns"


@lru_cache(maxsize=8)
def description(fmu: Path, _sha256: str) -> Check:
    from fmpy import read_model_description
    from fmpy.model_description import ValidationError

    remarks, problems = [], []
    try:
        names = len(read_model_description(fmu, validate=False).modelVariables) <= _MOST_NAMES_PARSED
        remarks += [] if names else ["The FMU has too many variables for the syntax of their names to be checked."]
        read_model_description(fmu, validate=True, validate_variable_names=names, validate_model_structure=True)
    except ValidationError as error:
        problems = list(error.problems)
    except Exception as error:  # FMPy raises plain Exception, and whatever a malformed file leads to
        problems = [str(error)]
    counted = [" ".join(each.split())[:300] for each in problems if not each.startswith(_INITIAL_UNKNOWNS)]
    if len(counted) < len(problems):
        remarks.append(f"{_INITIAL_UNKNOWNS} is not as FMI prescribes, which is common and changes no result here.")
    finding = " ".join(counted[:5]) + (f" And {len(counted) - 5} more." if len(counted) > 5 else "")
    return DESCRIPTION.measured(len(counted), finding, " ".join(remarks))


def declared_units(building: Building) -> Check:
    """A contradiction is refused before there is a building, so this says what was taken on trust."""
    ports = building.mapping.ports()
    silent = [port[0].variable.name for port in ports.values() if not all(point.variable.unit for point in port)]
    if len(silent) == len(ports):
        return UNITS.skipped("The FMU declares no units, so only their plausibility can be checked.")
    return UNITS.measured(0, remark=f"No unit is declared for {', '.join(silent)}." if silent else "")


def plan(testbed: Testbed) -> PlannedChecks:
    mapping = testbed.building.mapping
    yield Experiment((TEMPERATURE,), _temperature, shares_records=True)
    if mapping.power or mapping.energy:
        yield Experiment((COP,), _cop, shares_records=True)
    else:
        yield COP.skipped("The building has no heat pump of its own.")
    if mapping.kind == "heat_flow" and mapping.delivered_heat:
        yield Experiment((DELIVERED,), _delivered, shares_records=True)
    else:
        yield DELIVERED.skipped("This needs a heat flow as the control input, and `delivered_heat` as an output.")


def _temperature(testbed: Testbed) -> list[Check]:
    """A median, since full heat may take a light zone far for a moment."""
    celsius = testbed.coarse.temperatures - ZERO_CELSIUS
    typical = np.array([celsius[0], np.median(celsius[-len(celsius) // 4 :], axis=0)])
    late, zone = divmod(int(abs(typical - 15).argmax()), testbed.building.zones)
    return [TEMPERATURE.measured(typical[late, zone], f"Zone {zone + 1} {'ends' if late else 'starts'} there.")]


def _cop(testbed: Testbed) -> list[Check]:
    """What is drawn even when idle is left out. Where the heat is unknown, capacity is set against peak power."""
    record, script, building = testbed.fine, testbed.script, testbed.building
    power = record.integral(record.power.sum(axis=2)) if building.mapping.power else record.counted
    power = power / script.hold
    power -= max(power.min(), 0)
    if power.max() <= 0:
        return [COP.unmeasured("the building draws no more electricity when heat is asked for.")]
    if building.mapping.delivered_heat:
        return [COP.measured(record.integral(record.heat).sum() / script.hold / power.sum())]
    if building.mapping.kind == "heat_flow":
        return [COP.measured(script.levels.sum() / power.sum())]
    curve, peak = building.heat_pump.capacity, power.argmax()
    capacity = curve(script.outdoor_temperature[peak]) if curve else abs(record.capacity[peak, -1, 0])
    return [COP.measured(capacity / power[peak])]


def _delivered(testbed: Testbed) -> list[Check]:
    asked = testbed.script.levels.sum() * testbed.script.hold
    if asked <= 0:
        return [DELIVERED.unmeasured("the building has no capacity, so no heat was asked for.")]
    return [DELIVERED.measured(testbed.fine.integral(testbed.fine.heat).sum() / asked)]


def sense(plant: Plant, script: ExcitationSignal, row: int) -> tuple[Floats, float]:
    """Gives a plant the script's weather, and returns what a controller would be told."""
    building = plant.building
    columns = dict(zip((name for name, _ in building.mapping.columns), script.columns[row].tolist(), strict=True))
    weather = script.outdoor_temperature.item(row), script.irradiance.item(row)
    return plant.sense(*weather, bool(script.cooling[row]), script.gains[row], columns)


def under_the_master(testbed: Testbed) -> list[Check]:
    """The plant tries inputs out, and takes very short steps, which the rig does not."""
    script, building, heartbeat = testbed.script.first(DAY / 4), testbed.building, testbed.heartbeat
    heartbeat[OUTSIDE_PLANT] = 0
    with Plant(building, testbed.step) as plant:
        for row in np.repeat(np.arange(len(script)), round(script.hold / testbed.step)).tolist():
            share = 0.6 * (script.levels[row] > 0).any() / building.zones
            plant.advance(np.full(building.zones, share * sense(plant, script, row)[1]))
            heartbeat[STEP] += 1
    return [MASTER.measured(0)]
