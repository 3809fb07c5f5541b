"""Checks that the same inputs give the same results with longer and shorter communication steps."""

import numpy as np

from harness.core.check import Check, Criterion, largest, percent
from harness.core.units import Floats
from harness.plant.open_loop import OpenLoopResponse
from harness.validation.testbed import MINUTE, Experiment, PlannedChecks, Testbed

_ADVICE = (
    "The FMU's results depend on the communication step size: it may take one Euler step for each exchange, or an "
    "input or output may lag. Export it with a solver that controls its error, or try `substep` or interface = "
    '"model-exchange".'
)
TEMPERATURE = Criterion("refinement.temperature", "Step refinement: temperatures", "K", most=1e-3, advice=_ADVICE)
ENERGY = Criterion("refinement.energy", "Step refinement: energy", "%", most=0.1)
COST = Criterion("refinement.cost", "Step refinement: cost", "%", most=0.1)


def is_metered(testbed: Testbed) -> bool:
    """Whether the electricity that is used depends on any output of the FMU."""
    mapping = testbed.building.mapping
    return bool(mapping.energy or mapping.power or mapping.delivered_heat)


def plan(testbed: Testbed) -> PlannedChecks:
    if testbed.fixed_step and (
        len(testbed.communication_steps) < 2 or not testbed.building.stepping.interface.internal_step
    ):
        for criterion in (TEMPERATURE, ENERGY, COST):
            yield criterion.skipped(f"The FMU takes a fixed step of {testbed.fixed_step:g} s, which cannot be refined.")
    elif is_metered(testbed):
        yield Experiment((TEMPERATURE, ENERGY, COST), _refine, shares_simulations=True)
    else:
        yield Experiment((TEMPERATURE,), _refine, shares_simulations=True)
        for criterion in (ENERGY, COST):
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
    """Compares each longer step size with the shortest. The cost error is the energy error weighted by the price."""
    fine = testbed.fine
    price = testbed.excitation.price
    used = electricity(testbed, fine)
    if not (price * used).any():
        price = np.ones_like(price)
    temperature = []
    energy = []
    cost = []
    for index, exchange in enumerate(testbed.communication_steps[:-1]):
        record = testbed.play(testbed.excitation, exchange) if index else testbed.coarse
        between = f"A step of {exchange / MINUTE:g} min against one of {testbed.communication_steps[-1] / MINUTE:g}."
        error, where = largest(record.temperatures - fine.temperatures, testbed.excitation.hold)
        temperature.append((error, f"{between} {where}"))
        more = electricity(testbed, record) - used
        between = between if used.any() else "the building used no electricity."
        energy.append((percent(abs(more).sum(), abs(used).sum()), between))
        cost.append((percent(abs(price @ more), abs(price) @ abs(used)), between))
    checks = [TEMPERATURE.measured(*max(temperature)), ENERGY.measured(*max(energy)), COST.measured(*max(cost))]
    return checks if is_metered(testbed) else checks[:1]
