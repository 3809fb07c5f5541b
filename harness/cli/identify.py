"""`identify`: fits MPC's model, and tells how good it is."""

from pathlib import Path

import numpy as np
from rich import box
from rich.table import Table

from harness.cli.terminal import Terminal, console, tell
from harness.core.units import ZERO_CELSIUS
from harness.identification.identified_model import FitQuality, IdentifiedModel
from harness.model import HeatPumpPerformance, PredictionModel
from harness.scenario.loading import Scenario
from harness.study.scenario_identification import failure_message, identify_scenario
from harness.study.worker_process import TaskResult


def identify(scenario: Scenario, measurements: Path | None, out: Path | None, jobs: int | None) -> int:
    with Terminal() as progress:
        found = identify_scenario(scenario, measurements, out, jobs, progress)
    for name, each in found:
        if isinstance(each, TaskResult):
            tell(failure_message(name, each), "error", "bold red")
            continue
        _show(name, each)
        for warning in each.warnings(name):
            tell(warning, "warning", "bold yellow")
        if out is not None:
            print(f"The model is in {out}. To use it, name that file as `identified` in the building's table.")
    return int(any(isinstance(each, TaskResult) for _, each in found))


def _show(name: str, found: IdentifiedModel) -> None:
    model = found.model
    quality = found.quality
    terminal = console()
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    columns = {
        "error after\n1 h, K": [f"{each:.3f}" for each in quality.errors_in_an_hour],
        "error after\n16 h, K": [f"{each:.3f}" for each in quality.errors],
    }
    if model.zone_limit is not None:
        columns["most heat\nW"] = [f"{each:.0f}" if np.isfinite(each) else "" for each in model.zone_limit]
    for heading in ("zone", *columns):
        table.add_column(heading, justify="right")
    for zone, cells in enumerate(zip(*columns.values(), strict=True), start=1):
        table.add_row(str(zone), *cells)
    terminal.print()
    tell(f"{name}: fitted to {quality.fitted_days:.3g} days of {quality.source}", style="bold", on=terminal)
    terminal.print()
    terminal.print(table)
    terminal.print()
    lines = [
        f"16-hour prediction error: {quality.error:.3f} K (root mean square), "
        f"on {quality.held_out_days:.3g} days that it was not fitted to",
        *_heat_pump("Heating", model.heating if found.heats else None, (-7, 2, 7)),
        *_heat_pump("Cooling", model.cooling, (25, 30, 35)),
        *_checks_of_a_log(quality),
        _summary(model),
    ]
    for line in lines:
        tell(line, on=terminal)


def _heat_pump(label: str, mode: HeatPumpPerformance | None, points: tuple[int, ...]) -> list[str]:
    if mode is None:
        return []
    at = np.array(points) + ZERO_CELSIUS
    capacity = mode.capacity(at)
    values = zip(points, mode.cop(at), capacity, strict=True)
    lines = [f"{label}: " + "; ".join(f"at {t} °C COP {cop:.2f}, {heat / 1000:.3g} kW" for t, cop, heat in values)]
    if mode.running_power:
        overall = 1 / (1 / mode.cop(at[1]) + mode.running_power / max(capacity[1], 1e-9))
        lines.append(
            f"  Running draws another {mode.running_power:.0f} W; with that, "
            f"the COP at full load and {points[1]} °C is {overall:.2f}"
        )
    if supply := mode.supply:
        lines.append(
            f"  With a supply {supply.hotter - supply.reference:.0f} K hotter than usual, "
            f"the COP at {points[1]} °C is {supply.cop(at[1]):.2f}"
        )
    if curve := mode.modulation:
        share = np.interp(0.5, curve.request, curve.heat)
        lines.append(f"  Half of the stated capacity as the request gives {share:.0%} of these heat flows")
    if load := mode.part_load:
        half = 1 / (1 / mode.cop(at[1]) - load.slope * load.usual / 2)
        lines.append(
            f"  These COPs are at a load of {load.usual / 1000:.2g} kW; at half of it and {points[1]} °C, {half:.2f}"
        )
    return lines


def _checks_of_a_log(quality: FitQuality) -> list[str]:
    lines = []
    if missed := quality.electricity:
        lines.append(f"Electricity on the held-out days, from the COP and {missed.standby:.0f} W of standby: {missed}")
    if quality.heat_loss is not None:
        lines.append(f"Heat loss: {quality.heat_loss:.0f} W/K")
    return lines


def _summary(model: PredictionModel) -> str:
    least = f"; minimum part load {model.least_modulation:.2f}" if model.least_modulation else ""
    return f"{len(model.dynamics.state)} states{least}; MPC keeps {model.margin:.2f} K from the comfort bounds"
