"""A run's trace as the file under `series/`, in the units that people read."""

import io

import numpy as np

from harness.conditions import Conditions
from harness.trace import Trace
from harness.units import JOULES_PER_KWH, ZERO_CELSIUS, Floats

_CELLS_AT_ONCE = 200_000


def encode(trace: Trace, conditions: Conditions, step: float, kind: str) -> bytes:
    given = conditions.rows(0, len(trace))
    columns = _columns(trace, given, step)
    stamps = given.time.astype("datetime64[s]"), given.clock.astype("datetime64[s]")
    return _parquet(*stamps, columns) if kind == "parquet" else _csv(*stamps, columns)


def _columns(trace: Trace, given: Conditions, step: float) -> dict[str, Floats]:
    columns = {
        "price_per_kwh": given.price,
        "outdoor_temperature_c": given.outdoor_temperature - ZERO_CELSIUS,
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
        "temperature_{}_c": trace.temperature - ZERO_CELSIUS,
        "lower_{}_c": given.lower - ZERO_CELSIUS,
        "upper_{}_c": given.upper - ZERO_CELSIUS,
        "request_{}_w": trace.request,
        "heat_{}_w": None if np.isnan(trace.delivered).all() else trace.delivered,
        "gains_{}_w": given.gains,
    }.items():
        if values is not None:
            columns |= {pattern.format(zone): column for zone, column in enumerate(values.T, start=1)}
    return columns


def _csv(time: np.ndarray, clock: np.ndarray, columns: dict[str, Floats]) -> bytes:
    file = io.BytesIO()
    file.write(",".join(["time", "local_time", *columns]).encode() + b"\n")
    line, block = "%sZ,%s" + ",%.9g" * len(columns) + "\n", _CELLS_AT_ONCE // len(columns) + 1
    for first in range(0, len(time), block):
        rows = slice(first, first + block)
        cells = [np.datetime_as_string(stamps[rows]).tolist() for stamps in (time, clock)]
        cells += [(column[rows] + 0.0).tolist() for column in columns.values()]  # adding 0 turns -0 into 0
        file.write("".join([line % row for row in zip(*cells, strict=True)]).replace("nan", "").encode())
    return file.getvalue()


def _parquet(time: np.ndarray, clock: np.ndarray, columns: dict[str, Floats]) -> bytes:
    import pyarrow
    import pyarrow.parquet

    stamps = {"time": pyarrow.array(time, pyarrow.timestamp("s", "UTC")), "local_time": clock}
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(stamps | columns), file, compression="zstd")
    return file.getvalue()
