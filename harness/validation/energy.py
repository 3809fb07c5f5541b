"""Checks that the energy output is the integral of the power, and that the building conserves heat."""

from collections.abc import Callable
from functools import partial

import numpy as np

from harness.buildings.known_equations import BALANCE
from harness.core.check import Check, Criterion, percent
from harness.core.units import HOUR, Floats
from harness.plant.open_loop import OpenLoopResponse
from harness.validation.bundled import equations_of, why_unknown
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

INTEGRAL = Criterion(
    "energy.integral",
    "Energy: integral of the power",
    "%",
    most=0.5,
    advice="Cost comes from the energy output. Fix it and its unit, or write energy = false to use the power.",
)

_DENSE_TIME = 8 * HOUR
_DENSE_STEP = 5.0
_AFTER_A_CHANGE = (0.0, 0.01, 0.1, 0.3, 1.0, 2.0, 3.5)
"""Extra sample times in s. Power may jump when an input does, and some FMUs show the jump only after a step."""


def plan(testbed: Testbed) -> PlannedChecks:
    mapping = testbed.building.mapping
    if mapping.power and mapping.energy:
        yield Experiment((INTEGRAL,), _integral, shares_simulations=True)
    else:
        yield INTEGRAL.skipped("This needs both `power` and `energy` as outputs.")
    if not why_unknown(testbed.building):
        equations = equations_of(testbed.building)
        yield Experiment(
            equations.balances(testbed.building),
            partial(_known_balances, equations.check_balances),
            shares_simulations=True,
        )
    elif not testbed.balance:
        yield BALANCE.skipped(
            "What this building stores and loses is unknown. A model can report them as ESto in J and QLos_flow in W."
        )
    elif not mapping.delivered_heat and mapping.kind != "heat_flow":
        yield BALANCE.skipped("The heat that this building gets is unknown. Map `delivered_heat`.")
    elif mapping.tank_heat_flow and not mapping.tank_energy:
        yield BALANCE.skipped("The heat that this building's tank gets is unknown. Map `tank_energy`.")
    else:
        yield Experiment((BALANCE,), _reported_balance, shares_simulations=True)


def _known_balances(check_balances: Callable[..., list[Check]], testbed: Testbed) -> list[Check]:
    return check_balances(testbed.building, testbed.excitation, testbed.fine)


def _densely(testbed: Testbed) -> OpenLoopResponse:
    """Simulates the first hours with samples so dense that the trapezoidal rule's error is far below the limits."""
    if not testbed.building.stepping.interface.variable_step or testbed.shortest_step >= 1:
        return testbed.fine
    excitation = testbed.excitation.first(_DENSE_TIME)
    offsets = np.r_[_AFTER_A_CHANGE, np.arange(_DENSE_STEP, excitation.hold + 1, _DENSE_STEP)]
    return testbed.play(excitation, offsets, watch=testbed.balance)


def _integral(testbed: Testbed) -> list[Check]:
    dense = _densely(testbed)
    metered_energy = dense.metered_energy.sum()
    integral = dense.integral(dense.power.sum(axis=2)).sum()
    if integral == 0:
        return [INTEGRAL.unmeasured("the power output stays at 0 when heat is asked for.")]
    pairs = (dense, dense), (testbed.fine, testbed.fine), (testbed.coarse, testbed.fine)
    in_total = percent(abs(metered_energy - integral), abs(integral))
    by_step = float(np.max([_beyond_sampling(counter.metered_energy, samples) for counter, samples in pairs]))
    scaled = f"It counts {metered_energy / integral:.5g} times as much."
    finding = scaled if 2 * in_total > by_step else "The two differ from step to step."
    return [INTEGRAL.measured(np.maximum(in_total, by_step), finding)]


def _beyond_sampling(metered_energy: Floats, record: OpenLoopResponse) -> float:
    """The difference between the energy output and the integrated power, in %, that sampling cannot explain.

    It is summed row by row, so that errors cannot cancel. If the power is monotonic between two samples, the
    trapezoidal rule errs by at most |ΔP| Δt / 2, and that much is subtracted.
    """
    power = record.power.sum(axis=2)
    integral = record.integral(power)
    doubt = abs(np.diff(power, axis=1)) @ np.diff(record.offsets) / 2
    return percent(np.maximum(abs(metered_energy - integral) - doubt, 0).sum(), abs(integral).sum())


def _reported_balance(testbed: Testbed) -> list[Check]:
    """Checks the whole building's heat balance from its own variables: ΔESto = ∫ (heat − QLos_flow) dt."""
    record = _densely(testbed)
    held, loss = (quantity.sum(axis=2) for quantity in record.watched)
    entered = testbed.excitation.levels[: len(held)].sum(axis=1) * testbed.excitation.hold
    if testbed.building.mapping.delivered_heat:
        entered = record.integral(record.heat).sum(axis=1)
    entered = entered + (record.tank_heat[:, -1] - record.tank_heat[:, 0]).sum(axis=1)
    missing = abs(np.cumsum(entered - record.integral(loss)) - (held[:, -1] - held[0, 0])).max()
    return [BALANCE.measured(percent(missing, abs(entered).sum()))]
