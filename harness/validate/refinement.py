"""The same inputs, exchanged more and less often, must give the same results."""

import numpy as np

from harness.units import Floats
from harness.validate.bench import MINUTE, Bench, Plans, Probe
from harness.validate.check import Check, Criterion, largest, percent
from harness.validate.rig import Record

_ADVICE = (
    "The FMU's results depend on how often it is exchanged with: it may take one Euler step for each exchange, or an "
    "input or output may lag. Export it with a solver that controls its error, or try `substep` or interface = "
    '"model-exchange".'
)
TEMPERATURE = Criterion("refinement.temperature", "Step refinement: temperatures", "K", most=1e-3, advice=_ADVICE)
ENERGY = Criterion("refinement.energy", "Step refinement: energy", "%", most=0.1)
COST = Criterion("refinement.cost", "Step refinement: cost", "%", most=0.1)


def is_metered(bench: Bench) -> bool:
    """Whether the FMU has a say in the electricity that is used."""
    wiring = bench.building.wiring
    return bool(wiring.energy or wiring.power or wiring.delivered_heat)


def plan(bench: Bench) -> Plans:
    if bench.fixed_step and (len(bench.exchanges) < 2 or not bench.building.stepping.interface.internal_step):
        for criterion in (TEMPERATURE, ENERGY, COST):
            yield criterion.skipped(f"The FMU takes a fixed step of {bench.fixed_step:g} s, which cannot be refined.")
    elif is_metered(bench):
        yield Probe((TEMPERATURE, ENERGY, COST), _refine, shares_records=True)
    else:
        yield Probe((TEMPERATURE,), _refine, shares_records=True)
        for criterion in (ENERGY, COST):
            yield criterion.skipped("Energy follows from the request by the scenario's `cop`, whatever the FMU does.")


def electricity(bench: Bench, record: Record) -> Floats:
    """J in each row. Without an energy output, the power at its end stands in: all exchange steps share that time."""
    wiring, cop = bench.building.wiring, bench.building.heat_pump.cop
    if wiring.energy:
        return record.counted
    power = (record.power if wiring.power else record.heat)[:, -1].sum(axis=1)
    efficiency = np.array([cop(each) for each in bench.script.outdoor_temperature[: len(power)]]) if cop else 1.0
    return power / efficiency * record.offsets[-1]


def _refine(bench: Bench) -> list[Check]:
    fine, price = bench.fine, bench.script.price
    used = electricity(bench, fine)
    if not (price * used).any():
        price = np.ones_like(price)
    temperature, energy, cost = [], [], []
    for index, exchange in enumerate(bench.exchanges[:-1]):
        record = bench.play(bench.script, exchange) if index else bench.coarse
        between = f"A step of {exchange / MINUTE:g} min against one of {bench.exchanges[-1] / MINUTE:g}."
        error, where = largest(record.temperatures - fine.temperatures, bench.script.hold)
        temperature.append((error, f"{between} {where}"))
        more = electricity(bench, record) - used
        between = between if used.any() else "the building used no electricity."
        energy.append((percent(abs(more).sum(), abs(used).sum()), between))
        cost.append((percent(abs(price @ more), abs(price) @ abs(used)), between))
    checks = [TEMPERATURE.measured(*max(temperature)), ENERGY.measured(*max(energy)), COST.measured(*max(cost))]
    return checks if is_metered(bench) else checks[:1]
