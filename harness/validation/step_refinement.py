"""Checks that the same inputs give the same results with longer and shorter communication steps."""

from dataclasses import replace

import numpy as np

from harness.core.check import Check, Criterion, largest, percent
from harness.core.units import Floats
from harness.plant.open_loop import OpenLoopResponse
from harness.validation.accuracy import for_solver, remedies, sees_events_late
from harness.validation.testbed import MINUTE, Experiment, PlannedChecks, Testbed

TEMPERATURE = Criterion("refinement.temperature", "Step refinement: temperatures", "K", most=1e-3)
ENERGY = Criterion("refinement.energy", "Step refinement: energy", "%", most=0.1)
COST = Criterion("refinement.cost", "Step refinement: cost", "%", most=0.1)


def is_metered(testbed: Testbed) -> bool:
    """Whether the electricity that is used depends on any output of the FMU."""
    mapping = testbed.building.mapping
    return bool(mapping.energy or mapping.power or mapping.delivered_heat)


def _criteria(testbed: Testbed) -> tuple[Criterion, ...]:
    """The criteria that apply to this building, with the limit and the advice that suit its solver."""
    building = testbed.building
    advice = f"The results depend on the step. {remedies(building)} If that does not help, an input or output lags."
    criteria = (for_solver(TEMPERATURE, building), *((ENERGY, COST) if is_metered(testbed) else ()))
    return tuple(replace(each, advice=advice) for each in criteria)


def plan(testbed: Testbed) -> PlannedChecks:
    if testbed.fixed_step and (
        len(testbed.communication_steps) < 2 or not testbed.building.stepping.interface.internal_step
    ):
        for criterion in (TEMPERATURE, ENERGY, COST):
            yield criterion.skipped(f"The FMU takes a fixed step of {testbed.fixed_step:g} s, which cannot be refined.")
    else:
        yield Experiment(_criteria(testbed), _refine, shares_simulations=True)
        for criterion in () if is_metered(testbed) else (ENERGY, COST):
            yield criterion.skipped("Energy follows from the request by the scenario's `cop`, whatever the FMU does.")


def electricity(testbed: Testbed, record: OpenLoopResponse) -> Floats:
    """The electricity used in each row. [J]

    Without an energy output, it is estimated from the power at the row's end, which all step sizes sample.
    """
    mapping = testbed.building.mapping
    cop = testbed.building.heat_pump.cop
    if mapping.energy:
        return record.metered_energy
    power = (record.power if mapping.power else record.heat)[:, -1].sum(axis=1)
    efficiency = np.array([cop(each) for each in testbed.excitation.outdoor_temperature[: len(power)]]) if cop else 1.0
    return power / efficiency * record.offsets[-1]


def _refine(testbed: Testbed) -> list[Check]:
    """Compares each longer step size with the shortest. The cost error is the energy error weighted by the price.

    Where switches wait for the end of an exchange, each leaves a brief difference that no result shows. Then the mean
    difference in temperature and the total energy are judged, since discomfort and the bill are sums over time too.
    """
    fine = testbed.fine
    price = testbed.excitation.price
    used = electricity(testbed, fine)
    if not (price * used).any():
        price = np.ones_like(price)
    in_sum = sees_events_late(testbed.building)
    temperature = []
    energy = []
    cost = []
    for index, exchange in enumerate(testbed.communication_steps[:-1]):
        record = testbed.play(testbed.excitation, exchange) if index else testbed.coarse
        between = f"A step of {exchange / MINUTE:g} min against one of {testbed.communication_steps[-1] / MINUTE:g}."
        difference = record.temperatures - fine.temperatures
        error, where = largest(difference, testbed.excitation.hold)
        if in_sum:
            remark = f"Its switches wait for the end of an exchange, so this is the mean. The peak is {error:.2g} K."
            temperature.append((float(abs(difference).mean(axis=0).max()), between, remark))
        else:
            temperature.append((error, f"{between} {where}", ""))
        more = electricity(testbed, record) - used
        between = between if used.any() else "the building used no electricity."
        energy.append((percent(abs(more.sum()) if in_sum else abs(more).sum(), abs(used).sum()), between))
        cost.append((percent(abs(price @ more), abs(price) @ abs(used)), between))
    worst = max(temperature), (*max(energy), ""), (*max(cost), "")
    return [each.measured(*found) for each, found in zip(_criteria(testbed), worst, strict=False)]
