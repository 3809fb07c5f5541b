"""Passes a running test case's outputs to the calculation of BOPTEST's KPIs."""

from harness.boptest import EXCHANGE_STEP, KpiAccumulator
from harness.fmi.variable_buffer import VariableBuffer
from harness.plant.plant import Plant
from harness.plant.sampling import unconverted


def score_from_now(plant: Plant, kpis: KpiAccumulator) -> None:
    """Adds a sample now, or else when the plant starts, and then one after each exchange.

    Where exchanges are shorter than BOPTEST's and divide them, only those on its grid count.
    """
    instance, meter = plant.connection.instance, plant.connection.meter
    variables = plant.building.description.variables
    buffer = VariableBuffer(instance, unconverted(*(variables[name] for name in kpis.outputs)))
    is_finer = meter.tick < EXCHANGE_STEP and not EXCHANGE_STEP % meter.tick and not plant.step % EXCHANGE_STEP

    def sample() -> None:
        if not is_finer or not round(instance.time, 6) % EXCHANGE_STEP:
            kpis.add(instance.time, buffer.read())

    meter.samplers.append(sample)
    if plant.is_running:
        sample()
