"""Compares the home's FMU with the CasADi model, and with the heat balances of its rooms and its tank."""

from typing import Any

import numpy as np

from harness.fmi.model_description import MappedVariable, Port
from harness.model import home_equations, home_model
from harness.model.home import WATER
from harness.physical_units import Unit
from harness.plant import Building, Plant
from harness.units import HOUR, ZERO_CELSIUS
from harness.validation import known_equations as known
from harness.validation.check import Check, Criterion
from harness.validation.recording_plant import PlantLog
from harness.validation.testbed import Testbed

TANK_BALANCE = known.BALANCE.named("tank", "in the tank")
_SCALED = (
    *("A", "cAir", "cMas", "cEmi", "hMas", "hEmi", "hWat", "uAir", "uMas", "aSol"),
    *("VTan", "UATan", "GTan", "QRat_flow", "capTab"),
)
_SHIFTED = (
    *("T_start", "TAmb", "TCol", "TTap", "TTan_start"),
    *("TSupMax", "TTanSupMax", "TSupMin", "TSupLow", "TSupHig", "TTab"),
)
_SPELL = 24


def _roles(building: Building) -> tuple[str, ...]:
    tank = ("tank_heat_flow", "hot_water", "tank_temperature", "tank_energy") if building.has_tank else ()
    return "emitter_temperature", "delivered_energy", *tank


def _watch(building: Building) -> list[Port]:
    """The states in the CasADi model's order, and the integrals of the tank's heat and of the supply temperature."""
    find, raw = building.description.find, Unit("", None)
    groups = ("TZon", "TMas", "TEmi", "TTan"), ("ETan", "TSupInt")
    return [tuple(MappedVariable(each, raw) for name in names for each in find(name)) for names in groups]


def _random_step(plant: Plant, random: np.random.Generator, row: int) -> None:
    """Alternates between spells of little heat and of too much.

    In a lean spell, the requests lie around the minimum part load or exactly on it, and heavy draws cool the tank to
    nearly the cold water's temperature, so that both circuits fall below the lowest supply temperature. In a rich one,
    they exceed the capacity and what the highest supply temperatures allow, and the cold tank alone asks for more
    than the capacity. A few requests are negative, and the weather goes past both ends of the map.
    """
    values, zones, has_tank = plant.building.values, plant.zones, plant.building.has_tank
    outdoor = ZERO_CELSIUS + random.uniform(-25, 25)
    _, capacity = plant.sense(outdoor, random.uniform(0, 300), False, random.uniform(0, 200, zones))
    is_lean, least = row // _SPELL % 2 == 0, float(values["yMin"])
    modulation = least if row % 7 == 0 else random.uniform(0, 2 * least + 0.05) if is_lean else random.uniform(0.5, 3)
    weights = np.append(np.full(zones, 3.0 if is_lean else 0.5), 1.0)[: zones + has_tank]
    request = modulation * capacity * random.dirichlet(weights)
    if row % 7 == 3:
        request[random.integers(zones)] *= -1
    if has_tank:
        if row % _SPELL == 0 and not is_lean:
            request[zones] = 1.5 * capacity
        most_drawn = WATER * float(values["VTan"]) * (40 if is_lean else 2) / HOUR
        plant.water.tank_request, plant.water.hot_water = request[zones], random.uniform(0, most_drawn)
    plant.advance(request[:zones])


def _perturbed(building: Building, random: np.random.Generator) -> Building:
    values, zones = building.values, building.zones
    moved: dict[str, Any]
    moved = {name: values[name] * random.uniform(0.8, 0.95, np.shape(values[name])) for name in _SCALED}
    moved |= {name: values[name] + random.uniform(0.5, 2) for name in _SHIFTED}
    share = random.uniform(0.8, 0.95, np.shape(values["TTab"]))
    moved |= {"COPLowTab": share * values["COPLowTab"], "COPHigTab": 0.97 * share * values["COPHigTab"], "yMin": 0.3}
    links = np.reshape(values["GZon"], (zones, zones)) + np.triu(random.uniform(5, 20, (zones, zones)), 1)
    return building.with_parameters(**moved, GZon=links)


def _compare(criteria: tuple[Criterion, ...], building: Building, log: PlantLog) -> list[Check]:
    """Integrates the CasADi model with its outputs, which vary within a step, and compares their means."""
    import casadi

    zones, equations = building.zones, home_equations(building.values)
    start = np.append(np.full(3 * zones, building.values["T_start"]), building.values["TTan_start"])
    rows = np.column_stack(
        [log.request, log.water[:, 0], log.outdoor_temperature, log.irradiance, log.gains, log.water[:, 1]]
    )
    edges = np.cumsum([0, zones, 1, 1, 1, zones, 1]).tolist()

    def rate(change: Any, given: Any) -> Any:
        rates, *outputs = equations(start + change[: len(start)], *casadi.vertsplit(given, edges))
        return casadi.vertcat(rates, *outputs[:-1], outputs[-1] - ZERO_CELSIUS)

    changes, means = known.integrate(rate, len(start), rows, log.step)
    heat, (tank_heat, power, capacity, supply) = means[:, :zones], means[:, zones:].T
    own_tank_heat, own_supply = np.diff(np.vstack([log.start[1], log.watched[1]]), axis=0).T / log.step
    errors = abs(np.vstack([log.start[0], log.watched[0]]) - start - changes)
    places = [f"the {part} of zone {zone + 1}" for part in ("air", "mass", "emitter") for zone in range(zones)]
    row, column = divmod(int(errors.argmax()), errors.shape[1])
    where = f"Largest in {[*places, 'the tank'][column]}, after {row * log.step / HOUR:.4g} h."
    flows = {
        "energy": (log.energy, power * log.step),
        "delivered heat": (log.heat, heat),
        "tank's heat": (own_tank_heat, tank_heat),
        "supply temperature": (own_supply - ZERO_CELSIUS, supply),
    }
    asked = abs(log.request).sum(axis=1) + log.water[:, 0]
    return [criteria[0].measured(errors.max(), where), known.heat_pump_check(criteria[1], log, capacity, asked, flows)]


def _balances(testbed: Testbed) -> list[Check]:
    """Checks the heat balances from the home's parameters, its heat meters and its simulated temperatures.

    A zone stores heat in its air, mass and emitter, and loses it to outdoors and to the other zones. The tank loses
    heat to its surroundings and to the taps.
    """
    record, given, values = testbed.fine, testbed.test_signal, testbed.building.values
    area, zones = values["A"], testbed.building.zones
    links = np.reshape(values["GZon"], (zones, zones))
    links, outdoor = links + links.T, given.outdoor_temperature[:, None, None]
    loss = area * (values["uAir"] * (record.temperature - outdoor) + values["uMas"] * (record.mass - outdoor))
    loss += record.temperature @ (np.diag(links.sum(axis=1)) - links)
    gains = values["aSol"] * area * given.irradiance[:, None] + given.gains
    entered = record.zone_heat[:, -1] - record.zone_heat[:, 0] + gains * given.hold
    held = values["cAir"] * record.temperature + values["cMas"] * record.mass + values["cEmi"] * record.emitter
    checks = [known.worst_zone(known.imbalance(entered, record.integral(loss), area * held))]
    if testbed.building.has_tank:
        share = np.clip((record.tank - values["TCol"]) / (values["TTap"] - values["TCol"]), 0, 1)
        loss = share * given.water[:, 1, None, None] + values["UATan"] * (record.tank - values["TAmb"])
        entered, held = record.tank_heat[:, -1] - record.tank_heat[:, 0], WATER * values["VTan"] * record.tank
        checks.append(TANK_BALANCE.measured(known.imbalance(entered, record.integral(loss), held).item()))
    return checks


HOME = known.KnownEquations(
    parameters=frozenset((*_SCALED, *_SHIFTED, "GZon", "yMin", "COPLowTab", "COPHigTab")),
    roles=_roles,
    criteria=(known.CASADI_MODEL, known.HEAT_PUMP),
    watch=_watch,
    random_step=_random_step,
    perturbed=_perturbed,
    compare=_compare,
    prediction_model=lambda building: home_model(building.values, building.has_tank),
    balances=lambda building: (known.BALANCE, TANK_BALANCE)[: 1 + building.has_tank],
    check_balances=_balances,
    has_steady_limit=False,
)
