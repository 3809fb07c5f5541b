"""Compares the home's FMU with the CasADi model, and with the heat balances of its rooms and its tank."""

from typing import Any

import numpy as np

from harness.buildings import known_equations as known
from harness.buildings.home.model import WATER, home_equations, home_model
from harness.buildings.run_log import RunLog
from harness.core.check import Check, Criterion
from harness.core.conditions import Conditions
from harness.core.units import HOUR, ZERO_CELSIUS, Floats
from harness.fmi.model_description import Port
from harness.plant import Building
from harness.plant.open_loop import Excitation, OpenLoopResponse
from harness.plant.sampling import unconverted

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


def _has_tank(building: Building) -> bool:
    return bool(building.mapping.hot_water)


def _roles(building: Building) -> tuple[str, ...]:
    tank = ("tank_heat_flow", "hot_water", "tank_temperature", "tank_energy") if _has_tank(building) else ()
    return "emitter_temperature", "delivered_energy", *tank


def _watch(building: Building) -> list[Port]:
    """The states in the CasADi model's order, and the integrals of the tank's heat and of the supply temperature."""
    find = building.description.find
    groups = ("TZon", "TMas", "TEmi", "TTan"), ("ETan", "TSupInt")
    return [unconverted(*(each for name in names for each in find(name))) for names in groups]


def _random_inputs(building: Building, random: np.random.Generator, steps: int, step: int) -> known.RandomInputs:
    """Alternates between spells of little heat and of too much.

    In a lean spell, the requests lie around the minimum part load or exactly on it, and heavy draws cool the tank to
    nearly the cold water's temperature, so that both circuits fall below the lowest supply temperature. In a rich one,
    they exceed the capacity and what the highest supply temperatures allow, and the cold tank alone asks for more
    than the capacity. A few requests are negative, and the weather goes past both ends of the map.
    """
    zones = building.zones
    has_tank = _has_tank(building)
    least = float(building.values["yMin"])
    outdoor, irradiance, hot_water = np.zeros((3, steps))
    gains = np.empty((steps, zones))
    shares = np.empty((steps, zones + has_tank))
    for row in range(steps):
        outdoor[row] = ZERO_CELSIUS + random.uniform(-25, 25)
        irradiance[row] = random.uniform(0, 300)
        gains[row] = random.uniform(0, 200, zones)

        is_lean = row // _SPELL % 2 == 0
        usual_range = (0, 2 * least + 0.05) if is_lean else (0.5, 3)
        modulation = least if row % 7 == 0 else random.uniform(*usual_range)
        weights = np.append(np.full(zones, 3.0 if is_lean else 0.5), 1.0)[: zones + has_tank]
        shares[row] = modulation * random.dirichlet(weights)
        if row % 7 == 3:
            shares[row, random.integers(zones)] *= -1
        if has_tank:
            if row % _SPELL == 0 and not is_lean:
                shares[row, zones] = 1.5
            most_drawn = WATER * float(building.values["VTan"]) * (40 if is_lean else 2) / HOUR
            hot_water[row] = random.uniform(0, most_drawn)

    conditions = Conditions.of_weather(step, zones, outdoor, irradiance, gains=gains, loads={"hot_water": hot_water})
    return known.RandomInputs(conditions, shares[:, :zones], {"tank": shares[:, zones]} if has_tank else {})


def _perturbed(building: Building, random: np.random.Generator) -> Building:
    values = building.values
    zones = building.zones
    moved: dict[str, Any]
    moved = {name: values[name] * random.uniform(0.8, 0.95, np.shape(values[name])) for name in _SCALED}
    moved |= {name: values[name] + random.uniform(0.5, 2) for name in _SHIFTED}
    share = random.uniform(0.8, 0.95, np.shape(values["TTab"]))
    moved |= {"COPLowTab": share * values["COPLowTab"], "COPHigTab": 0.97 * share * values["COPHigTab"], "yMin": 0.3}
    links = np.reshape(values["GZon"], (zones, zones)) + np.triu(random.uniform(5, 20, (zones, zones)), 1)
    return building.with_parameters(**moved, GZon=links)


def _compare(criteria: tuple[Criterion, ...], building: Building, log: RunLog) -> list[Check]:
    """Integrates the CasADi model with its outputs, which vary within a step, and compares their means."""
    import casadi

    zones = building.zones
    equations = home_equations(building.values)
    start = np.append(np.full(3 * zones, building.values["T_start"]), building.values["TTan_start"])
    weather = log.conditions.outdoor_temperature, log.conditions.irradiance
    hot_water = log.conditions.loads.get("hot_water", np.zeros(len(log.energy)))
    rows = np.column_stack([log.request, log.priority_request, *weather, log.gains, hot_water])
    edges = np.cumsum([0, zones, 1, 1, 1, zones, 1]).tolist()

    def rate(change: Any, given: Any) -> Any:
        rates, *outputs = equations(start + change[: len(start)], *casadi.vertsplit(given, edges))
        return casadi.vertcat(rates, *outputs[:-1], outputs[-1] - ZERO_CELSIUS)

    changes, means = known.integrate(rate, len(start), rows, log.step)
    heat = means[:, :zones]
    tank_heat, power, capacity, supply = means[:, zones:].T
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
    asked = abs(log.request).sum(axis=1) + log.priority_request
    return [criteria[0].measured(errors.max(), where), known.heat_pump_check(criteria[1], log, capacity, asked, flows)]


def balances(
    building: Building, given: Excitation, record: OpenLoopResponse, further_loss: Floats | float = 0.0
) -> list[Check]:
    """Checks the heat balances from the home's parameters, its heat meters and its simulated temperatures.

    A zone stores heat in its air, mass and emitter, and loses it to outdoors and to the other zones. The tank loses
    heat to its surroundings and to the taps. `further_loss` is what else each zone loses at each sample, in W.
    """
    values = building.values
    area = values["A"]
    zones = building.zones
    links = np.reshape(values["GZon"], (zones, zones))
    links = links + links.T
    outdoor = given.outdoor_temperature[:, None, None]
    loss = area * (values["uAir"] * (record.temperature - outdoor) + values["uMas"] * (record.mass - outdoor))
    loss += record.temperature @ (np.diag(links.sum(axis=1)) - links) + further_loss
    gains = values["aSol"] * area * given.irradiance[:, None] + given.gains
    entered = record.zone_heat[:, -1] - record.zone_heat[:, 0] + gains * given.hold
    held = values["cAir"] * record.temperature + values["cMas"] * record.mass + values["cEmi"] * record.emitter
    checks = [known.worst_zone(known.imbalance(entered, record.integral(loss), area * held))]
    if _has_tank(building):
        share = np.clip((record.tank - values["TCol"]) / (values["TTap"] - values["TCol"]), 0, 1)
        loss = share * given.water[:, 1, None, None] + values["UATan"] * (record.tank - values["TAmb"])
        entered = record.tank_heat[:, -1] - record.tank_heat[:, 0]
        held = WATER * values["VTan"] * record.tank
        checks.append(TANK_BALANCE.measured(known.imbalance(entered, record.integral(loss), held).item()))
    return checks


EQUATIONS = known.KnownEquations(
    parameters=frozenset((*_SCALED, *_SHIFTED, "GZon", "yMin", "COPLowTab", "COPHigTab")),
    roles=_roles,
    criteria=(known.CASADI_MODEL, known.HEAT_PUMP),
    watch=_watch,
    random_inputs=_random_inputs,
    perturbed=_perturbed,
    compare=_compare,
    prediction_model=lambda building: home_model(building.values, _has_tank(building)),
    balances=lambda building: (known.BALANCE, TANK_BALANCE)[: 1 + _has_tank(building)],
    check_balances=balances,
    has_steady_limit=False,
    idle_inputs={"QTanReq_flow": 0, "QHotWat_flow": 0},
)
