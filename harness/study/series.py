"""A run's trace as the file under `series/`, in the units that people read."""

import io

import numpy as np

from harness.conditions import Conditions
from harness.trace import Trace
from harness.units import JOULES_PER_KWH, ZERO_CELSIUS, Floats

_CELLS_AT_ONCE = 50_000


def encode(trace: Trace, conditions: Conditions, step: float, kind: str) -> bytes:
    given = conditions.rows(0, len(trace))
    columns = _columns(trace, given, step)
    time, clock = (each.astype(np.int64, copy=False).view("datetime64[s]") for each in (given.time, given.clock))
    return _parquet(time, clock, columns) if kind == "parquet" else _csv(time, clock, columns)


def _columns(trace: Trace, given: Conditions, step: float) -> dict[str, Floats]:
    """Temperatures are still in K, as views that take no memory."""
    columns = {
        "price_per_kwh": given.price,
        "outdoor_temperature_c": given.outdoor_temperature,
        "irradiance_w_m2": given.irradiance,
        "power_w": trace.energy / step,
        "cost_eur": given.price * trace.energy / JOULES_PER_KWH,
        "capacity_w": trace.capacity,
    }
    if given.carbon is not None:
        columns |= {"carbon_g_per_kwh": given.carbon, "signal_per_kwh": given.signal}
    if np.isfinite(given.power_limit).any():
        columns["power_limit_w"] = np.where(np.isfinite(given.power_limit), given.power_limit, np.nan)
    for pattern, values in {
        "temperature_{}_c": trace.temperature,
        "lower_{}_c": given.lower,
        "upper_{}_c": given.upper,
        "request_{}_w": trace.request,
        "heat_{}_w": None if np.isnan(trace.delivered).all() else trace.delivered,
        "gains_{}_w": given.gains,
    }.items():
        if values is not None:
            columns |= {pattern.format(zone): column for zone, column in enumerate(values.T, start=1)}
    return columns


def _shown(name: str, values: Floats) -> Floats:
    return values - ZERO_CELSIUS if name.endswith("_c") else values + 0.0  # adding 0 turns -0 into 0


def _csv(time: np.ndarray, clock: np.ndarray, columns: dict[str, Floats]) -> bytes:
    file = io.BytesIO()
    file.write(",".join(["time", "local_time", *columns]).encode() + b"\n")
    line, block = "%sZ,%s" + ",%.9g" * len(columns) + "\n", _CELLS_AT_ONCE // len(columns) + 1
    for first in range(0, len(time), block):
        rows = slice(first, first + block)
        cells = [np.datetime_as_string(stamps[rows]).tolist() for stamps in (time, clock)]
        cells += [_shown(name, column[rows]).tolist() for name, column in columns.items()]
        file.write("".join([line % row for row in zip(*cells, strict=True)]).replace("nan", "").encode())
    return file.getvalue()


def _parquet(time: np.ndarray, clock: np.ndarray, columns: dict[str, Floats]) -> bytes:
    import pyarrow
    import pyarrow.parquet

    stamps = {"time": pyarrow.array(time, pyarrow.timestamp("s", "UTC")), "local_time": clock}
    file = io.BytesIO()
    shown = {name: _shown(name, column) for name, column in columns.items()}
    pyarrow.parquet.write_table(pyarrow.table(stamps | shown), file, compression="zstd")
    return file.getvalue()
