"""Compares the installed home's FMU with the CasADi model of its control, and checks its heat balances."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.buildings import known_equations as known
from harness.buildings.home import checks as home_checks
from harness.buildings.installed_home.model import installed_home_model
from harness.buildings.installed_home.settings import IDLE_INPUTS, OWN_PARAMETERS
from harness.buildings.run_log import RunLog
from harness.core.action import CheckedAction
from harness.core.check import Check, Criterion, percent
from harness.core.observation import Observation
from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Floats
from harness.fmi.model_description import Port
from harness.model import PredictionModel, own_control
from harness.model.own_control import ControlInputs
from harness.model.own_control_equations import ControlState
from harness.model.own_control_simulator import OwnControlSimulator
from harness.plant import Building
from harness.plant.open_loop import Excitation, OpenLoopResponse
from harness.plant.sampling import unconverted

_CONTROL_STATE = ControlState(
    "TTan", "con.TSmo", "con.deg", "con.on", "con.tSwi", "con.hotWater", "sgr.tBlo", "sgr.tRel", "sgr.tSum", "tClo"
)
_COUNTERS = ("ETan", "EBac", "nSta", "TSupInt")
_FLAGS = ("use_supply_temperature", "use_tank_setpoint", "use_heat_flow", "PLim")
_CASADI_MODEL = replace(known.CASADI_MODEL, most=0.005)
"""This FMU is compiled at a tolerance of 1e-8, not 1e-12, and its solver starts afresh every minute.

That leaves up to 0.002 K in a radiator after a step. The difference falls with the tolerance, so it is the solver's.
"""
_MINUTE = 60
_EXACT_PARTS = 20
"""With so many integration steps in a minute, the CasADi model's own error is far below the limit."""
_SPELL = 12
_SCALED = (
    *("sloCur", "kRoo", "tauOut", "dTTan", "dTRooRai", "dTTanRai", "degSta", "degMax", "yTan", "QBacRat_flow"),
    *("PSta", "tSta", "uWin", "qInt_flow", "tOnMin", "tOffMin", "tBloMax", "tDayMax"),
)
_SHIFTED = ("TRooSet", "dTCur", "THeaLim", "dTNig", "TTanSet", "TVal", "TWin")


def _model(building: Building) -> PredictionModel:
    return installed_home_model(building.values, has_tank=bool(building.mapping.hot_water))


def _watch(building: Building) -> list[Port]:
    find = building.description.find
    groups = ("TZon", "TMas", "TEmi", *_CONTROL_STATE), _COUNTERS, ControlInputs._fields, _FLAGS
    return [unconverted(*(each for name in names for each in find(name))) for names in groups]


@dataclass(frozen=True)
class _RandomNudges(known.RandomInputs):
    sent: tuple[ControlInputs, ...] = ()

    def decide(self, observation: Observation) -> CheckedAction:
        return CheckedAction(None, inputs=self.sent[observation.index].by_name())


def _random_inputs(building: Building, random: np.random.Generator, steps: int, step: int) -> known.RandomInputs:
    """Takes turns among spells that each reach another part of the control.

    They are the control left alone, a block beyond its limits, deep frost with a supply that needs the back-up heater,
    power limits, a hot and sunny spell that closes the valves and opens the windows, and each input at random.
    """
    base = home_checks.EQUATIONS.random_inputs(building, random, steps, step)
    given = base.conditions
    outdoor = ZERO_CELSIUS + random.uniform(-10, 15, steps)
    gains = np.array(given.gains)
    limit = np.full(steps, np.inf)
    full_power = float(building.values["QRat_flow"]) / 2
    sent = []
    for row in range(steps):
        spell = row // _SPELL % 8
        tank = random.uniform(*own_control.TANK_SETPOINTS)
        hottest = ControlInputs(supply_temperature=ZERO_CELSIUS + 90, tank_setpoint=own_control.TANK_SETPOINTS[0])
        choices = [
            ControlInputs(),
            ControlInputs(sg_ready=own_control.BLOCKED),
            hottest,
            hottest._replace(tank_setpoint=tank),
            ControlInputs(setpoint_offset=random.uniform(-3, 3), tank_setpoint=tank),
            ControlInputs(sg_ready=float(random.integers(1, 5))),
            ControlInputs(supply_temperature=ZERO_CELSIUS + random.uniform(10, 50)),
            ControlInputs(sg_ready=own_control.RAISED_FURTHER),
        ]
        sent.append(choices[spell])
        if spell in (2, 3):
            outdoor[row] = ZERO_CELSIUS - 22
        if spell == 3:
            limit[row] = random.uniform(0, 2 * full_power)
        if spell == 7:
            outdoor[row] = ZERO_CELSIUS + random.uniform(18, 30)
            gains[row] = 60 * building.values["A"]

    hot_water = given.loads["hot_water"] * random.uniform(0, 0.3, steps)
    conditions = replace(
        given, outdoor_temperature=outdoor, gains=gains, power_limit=limit, loads={"hot_water": hot_water}
    )
    return _RandomNudges(conditions, base.shares, sent=tuple(sent))


def _perturbed(building: Building, random: np.random.Generator) -> Building:
    building = home_checks.EQUATIONS.perturbed(building, random)
    values = building.values
    moved: dict[str, Any]
    moved = {name: values[name] * random.uniform(0.8, 0.95, np.shape(values[name])) for name in _SCALED}
    moved |= {name: values[name] + random.uniform(0.2, 0.4) for name in _SHIFTED}
    moved |= {"tauOut": max(moved["tauOut"], _MINUTE), "tNig": [0.8 * DAY, 0.1 * DAY]}
    if building.mapping.hot_water:
        moved |= {"tTanBeg": [0.9 * DAY, 0.2 * DAY, 0.5 * DAY], "tTanEnd": [0.05 * DAY, 0.3 * DAY, 0.7 * DAY]}
    return building.with_parameters(**moved)


def _compare(criteria: tuple[Criterion, ...], building: Building, log: RunLog) -> list[Check]:
    """Simulates each step from the FMU's state at its start, and compares what follows.

    Over a whole run, a rounding error that moved one start by a minute would grow into a difference.
    """
    states, counters, inputs, flags = (np.vstack(both) for both in zip(log.start, log.watched, strict=True))
    uses_supply, uses_tank, uses_heat_flow, power_limit = flags[1:].T
    rows = np.flatnonzero(uses_heat_flow == 0)
    if not rows.size or log.step % _MINUTE:
        why = (
            "The step is not a whole number of minutes." if rows.size else "Heat flows replace the control in this run."
        )
        return [criterion.skipped(why) for criterion in criteria]

    model = _model(building)
    size = len(model.dynamics.state)
    simulator = OwnControlSimulator(model, log.step, parts=_EXACT_PARTS)
    given = simulator.rows(replace(log.conditions, power_limit=power_limit))
    sent = inputs[1:] * np.column_stack([uses_supply, np.ones((len(uses_tank), 2)), uses_tank])
    states[0, size + 1] = log.conditions.outdoor_temperature[0]  # the smoothed temperature starts as the first one
    courses = [simulator.run(states[row], given[row : row + 1], sent[row]) for row in rows]

    expected = np.vstack([course.states for course in courses])
    errors = abs(expected - states[rows + 1])[:, : size + bool(model.tank)]
    row, column = divmod(int(errors.argmax()), errors.shape[1])
    places = [f"the {part} of zone {zone + 1}" for part in ("air", "mass", "emitter") for zone in range(building.zones)]
    where = f"Largest in {[*places, 'the tank'][column]}, after {(rows[row] + 1) * log.step / HOUR:.4g} h."

    power, heater, _, tank_heat, supply, starts = np.hstack([course.flows for course in courses])
    own_tank, own_heater, own_starts, own_supply = np.diff(counters, axis=0)[rows].T
    pairs = {
        "energy": (log.energy[rows], power * log.step),
        "delivered heat": (log.heat[rows], np.vstack([course.zone_heat for course in courses])),
        "heat of the tank and the heater": (np.r_[own_tank, own_heater], np.r_[tank_heat, heater] * log.step),
        "number of starts": (own_starts, starts),
        "supply temperature": (own_supply / log.step - ZERO_CELSIUS, supply - ZERO_CELSIUS),
    }
    shares = {name: percent(abs(own - other).sum(), max(abs(other).sum(), 1.0)) for name, (own, other) in pairs.items()}
    worst = max(shares, key=lambda name: shares[name])
    return [
        criteria[0].measured(errors.max(), where),
        criteria[1].measured(shares[worst], f"The {worst} differs most."),
    ]


def _balances(building: Building, given: Excitation, record: OpenLoopResponse) -> list[Check]:
    """The home's balances, with the internal gains and with what the open windows lose."""
    values = building.values
    above_outdoors = np.maximum(record.temperature - given.outdoor_temperature[:, None, None], 0)
    opened: Floats = np.clip(record.temperature - values["TWin"], 0, 1)
    further_loss = values["A"] * (values["uWin"] * opened * above_outdoors - values["qInt_flow"])
    return home_checks.balances(building, given, record, further_loss)


EQUATIONS = replace(
    home_checks.EQUATIONS,
    parameters=home_checks.EQUATIONS.parameters | OWN_PARAMETERS,
    criteria=(_CASADI_MODEL, known.HEAT_PUMP),
    watch=_watch,
    random_inputs=_random_inputs,
    perturbed=_perturbed,
    compare=_compare,
    prediction_model=_model,
    check_balances=_balances,
    has_steady_limit=True,
    idle_inputs={**home_checks.EQUATIONS.idle_inputs, **IDLE_INPUTS},
)
