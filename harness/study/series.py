"""A run's trace as the file under `series/`, in the units that people read."""

import csv
import io
from typing import Any

import numpy as np

from harness.core.channels import CAPACITY, DELIVERED, ENERGY, REQUEST, TEMPERATURE, Channel
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import JOULES_PER_KWH, ZERO_CELSIUS, Floats
from harness.devices import cost_of_steps, device_classes
from harness.study.tables import as_text

_CELLS_AT_ONCE = 50_000
_Columns = dict[str, tuple[Floats, str | None]]
"""For each column its values, and the unit into which they are to be converted from SI, if any."""


def encode(trace: Trace, conditions: Conditions, step: float, kind: str) -> bytes:
    given = conditions.rows(0, len(trace))
    standard = _standard_columns(trace, given, step)
    columns: _Columns = {name: (values, "°C" if name.endswith("_c") else None) for name, values in standard.items()}
    for name, channel in _additional_columns(trace).items():
        columns[name] = (trace[channel], channel.written_unit if channel.is_si else None)

    time, clock = (each.astype(np.int64, copy=False).view("datetime64[s]") for each in (given.time, given.clock))
    return _parquet(time, clock, columns) if kind == "parquet" else _csv(time, clock, columns)


def _standard_columns(trace: Trace, given: Conditions, step: float) -> dict[str, Floats]:
    """The columns that every run has. The temperatures are still in K, so that no array has to be copied."""
    columns = {
        "price_per_kwh": given.price,
        "outdoor_temperature_c": given.outdoor_temperature,
        "irradiance_w_m2": given.irradiance,
        "power_w": trace[ENERGY] / step,
        "cost_eur": cost_of_steps(trace, given, step),
        "capacity_w": trace[CAPACITY],
    }
    if given.carbon is not None:
        columns |= {"carbon_g_per_kwh": given.carbon, "signal_per_kwh": given.signal}
    if given.feed_in_price is not None:
        columns["feed_in_per_kwh"] = given.feed_in_price
    if np.isfinite(given.power_limit).any():
        columns["power_limit_w"] = np.where(np.isfinite(given.power_limit), given.power_limit, np.nan)
    for pattern, values in {
        "temperature_{}_c": trace[TEMPERATURE],
        "lower_{}_c": given.lower,
        "upper_{}_c": given.upper,
        "request_{}_w": trace[REQUEST],
        "heat_{}_w": None if np.isnan(trace[DELIVERED]).all() else trace[DELIVERED],
        "gains_{}_w": given.gains,
    }.items():
        if values is not None:
            columns |= {pattern.format(zone): column for zone, column in enumerate(values.T, start=1)}
    return columns


def _shown(values: Floats, unit: str | None) -> Floats:
    if unit == "kWh":
        return values / JOULES_PER_KWH
    return values - ZERO_CELSIUS if unit == "°C" else values + 0.0  # adding 0 turns -0 into 0


def _csv(time: np.ndarray, clock: np.ndarray, columns: _Columns) -> bytes:
    file = io.BytesIO()
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(["time", "local_time", *map(as_text, columns)])
    file.write(header.getvalue().encode())
    line = "%sZ,%s" + ",%.9g" * len(columns) + "\n"
    block = _CELLS_AT_ONCE // len(columns) + 1
    for first in range(0, len(time), block):
        rows = slice(first, first + block)
        cells = [np.datetime_as_string(stamps[rows]).tolist() for stamps in (time, clock)]
        cells += [_shown(values[rows], unit).tolist() for values, unit in columns.values()]
        file.write("".join([line % row for row in zip(*cells, strict=True)]).replace("nan", "").encode())
    return file.getvalue()


def _parquet(time: np.ndarray, clock: np.ndarray, columns: _Columns) -> bytes:
    import pyarrow
    import pyarrow.parquet

    stamps = {"time": pyarrow.array(time, pyarrow.timestamp("s", "UTC")), "local_time": clock}
    file = io.BytesIO()
    shown = {name: _shown(*column) for name, column in columns.items()}
    pyarrow.parquet.write_table(pyarrow.table(stamps | shown), file, compression="zstd")
    return file.getvalue()


def _additional_columns(trace: Trace) -> dict[str, Channel]:
    """The further channels by their columns. An FMU's variable gets a prefix if it is named like a device's column."""
    reserved = {plot.channel.column for device in device_classes().values() for plot in device.plots}
    reserved |= {channel.column for channel in trace.additional if channel.is_si}

    columns = {}
    for channel in trace.additional:
        prefix = "fmu." if not channel.is_si and channel.column in reserved else ""
        columns[f"{prefix}{channel.column}"] = channel
    return columns


def describe(trace: Trace) -> list[dict[str, Any]]:
    """What `run.json` says of each additional column."""
    return [
        {"column": name, "title": channel.title, "unit": channel.written_unit, "is_mean": channel.is_mean}
        for name, channel in _additional_columns(trace).items()
    ]
