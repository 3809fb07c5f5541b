"""The energy output against the power, and the heat that goes in against the heat that is stored and lost."""

import numpy as np

from harness.units import HOUR, Floats
from harness.validate.bench import Bench, Plans, Probe
from harness.validate.check import Check, Criterion, percent
from harness.validate.office import why_not_the_office
from harness.validate.rig import Record

INTEGRAL = Criterion(
    "energy.integral",
    "Energy: integral of the power",
    "%",
    most=0.5,
    advice="Cost comes from the energy output. Mend it and its unit, or write energy = false to use the power.",
)
BALANCE = Criterion(
    "energy.balance",
    "Energy: heat in = stored + lost",
    "%",
    most=0.1,
    advice="Heat appears or vanishes.",
)

_DENSE_TIME, _DENSE_STEP = 8 * HOUR, 5.0
_AFTER_A_CHANGE = (0.0, 0.01, 0.1, 0.3, 1.0, 2.0, 3.5)
"""Power may jump when an input does, and some FMUs show that only after a step."""


def plan(bench: Bench) -> Plans:
    wiring = bench.building.wiring
    if wiring.power and wiring.energy:
        yield Probe((INTEGRAL,), _integral, shares_records=True)
    else:
        yield INTEGRAL.skipped("This needs both `power` and `energy` as outputs.")
    if not why_not_the_office(bench.building):
        yield Probe((BALANCE,), _office_balance, shares_records=True)
    elif not bench.balance:
        yield BALANCE.skipped(
            "What this building stores and loses is unknown. A model can report them as ESto in J and QLos_flow in W."
        )
    elif not wiring.delivered_heat and wiring.kind != "heat_flow":
        yield BALANCE.skipped("The heat that this building gets is unknown. Map `delivered_heat`.")
    else:
        yield Probe((BALANCE,), _reported_balance, shares_records=True)


def _densely(bench: Bench) -> Record:
    """The first hours, sampled so often that the trapezoidal rule errs by far less than any limit here."""
    if not bench.building.stepping.interface.variable_step or bench.moment >= 1:
        return bench.fine
    script = bench.script.first(_DENSE_TIME)
    offsets = np.r_[_AFTER_A_CHANGE, np.arange(_DENSE_STEP, script.hold + 1, _DENSE_STEP)]
    return bench.play(script, offsets, watch=bench.balance)


def _integral(bench: Bench) -> list[Check]:
    dense = _densely(bench)
    counted, integral = dense.counted.sum(), dense.integral(dense.power.sum(axis=2)).sum()
    if integral == 0:
        return [INTEGRAL.unmeasured("the power output stays at 0 when heat is asked for.")]
    pairs = (dense, dense), (bench.fine, bench.fine), (bench.coarse, bench.fine)
    in_total = percent(abs(counted - integral), abs(integral))
    by_step = float(np.max([_beyond_sampling(counter.counted, samples) for counter, samples in pairs]))
    scaled = f"It counts {counted / integral:.5g} times as much."
    finding = scaled if 2 * in_total > by_step else "The two differ from step to step."
    return [INTEGRAL.measured(np.maximum(in_total, by_step), finding)]


def _beyond_sampling(counted: Floats, record: Record) -> float:
    """Row by row, so that errors cannot cancel, and less what the power may have done between two samples."""
    power = record.power.sum(axis=2)
    integral, doubt = record.integral(power), abs(np.diff(power, axis=1)) @ np.diff(record.offsets) / 2
    return percent(np.maximum(abs(counted - integral) - doubt, 0).sum(), abs(integral).sum())


def _office_balance(bench: Bench) -> list[Check]:
    """Each room by itself, from the parameters and the temperatures."""
    record, script, values = bench.fine, bench.script, bench.building.values
    air, mass, resistance, aperture = (values[name] * values["fac"] for name in ("CAir", "CMas", "ROut", "ASol"))
    entered = record.integral(record.heat) + (aperture * script.irradiance[:, None] + script.gains) * script.hold
    lost = record.integral(record.temperature - script.outdoor_temperature[:, None, None]) / resistance
    held = air * record.temperature + mass * record.mass
    missing = abs(np.cumsum(entered - lost, axis=0) - (held[:, -1] - held[0, 0])).max(axis=0)
    errors = [percent(*each) for each in zip(missing, abs(entered).sum(axis=0), strict=True)]
    return [BALANCE.measured(float(np.max(errors)), f"Largest in zone {np.argmax(errors) + 1}.")]


def _reported_balance(bench: Bench) -> list[Check]:
    record = _densely(bench)
    held, loss = (signal.sum(axis=2) for signal in record.watched)
    entered = bench.script.levels[: len(held)].sum(axis=1) * bench.script.hold
    if bench.building.wiring.delivered_heat:
        entered = record.integral(record.heat).sum(axis=1)
    missing = abs(np.cumsum(entered - record.integral(loss)) - (held[:, -1] - held[0, 0])).max()
    return [BALANCE.measured(percent(missing, abs(entered).sum()))]
