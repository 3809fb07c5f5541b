"""Warns where a long step weakens the baseline, and so inflates every saving.

A rule reacts only once in a step, while MPC plans for the step's length. So the baseline is simulated again on the
same data, with a step of at most a quarter of an hour, and the two runs are compared.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harness.core.channels import TEMPERATURE
from harness.core.conditions import Conditions
from harness.core.errors import InputError, RunError
from harness.core.trace import Trace
from harness.core.units import TUNED_STEP
from harness.scenario.base import format_duration
from harness.scenario.controllers import ControllerSettings, NativeSettings, UserControllerSettings
from harness.scenario.mpc import MpcOptions, OptimumOptions
from harness.study.kpis import Kpis

_COST_SHARE = 0.02
"""A rise in cost matters above this share of what the heat pump's electricity is worth."""
_DAILY_DISCOMFORT = 0.5
"""A rise in the rooms' discomfort matters above this many K·h a day."""
_TANK_DISCOMFORT = 0.1
"""A rise in the tank's mean distance from its band matters above this many K."""
_MAX_CELLS = 10_000_000
"""The most steps × zones of the second run."""


def parts_of_step(controller: ControllerSettings, step: int) -> int | None:
    """Into how many parts a step is divided for the comparison. It is None unless a built-in rule has a long step."""
    is_rule = not isinstance(controller, NativeSettings | UserControllerSettings | MpcOptions | OptimumOptions)
    return math.ceil(step / TUNED_STEP) if is_rule and step > TUNED_STEP else None


def divided(conditions: Conditions, parts: int, short_step: int) -> Conditions:
    """The same conditions with each row held for so many shorter steps."""
    held = conditions.transformed(lambda values: values.repeat(parts, axis=0))
    elapsed = np.tile(np.arange(parts) * short_step, len(conditions))
    return replace(held, time=held.time + elapsed, clock=held.clock + elapsed)


def warnings(trace: Trace, total: Kpis, step: int, parts: int, run_again: Callable[[], Kpis]) -> list[str]:
    """`trace` and `total` are the baseline's at the scenario's step. `run_again` gives its KPIs at the shorter one."""
    long = format_duration(step)
    short = format_duration(step // parts)
    unchecked = f"A step of {long} can weaken the baseline and inflate savings, and this could not be checked"
    if trace[TEMPERATURE].size * parts > _MAX_CELLS:
        return [f"{unchecked} on so large a run. Check it on a shorter period, with --days."]

    try:
        losses = _losses(total, run_again())
    except (InputError, RunError) as error:
        return [f"{unchecked}, because the run fails at {short}: {error}"]
    if not losses:
        return []

    return [
        f"The step of {long} weakens the baseline, which flatters the other controllers. Against a step of {short}, "
        f'{" and ".join(losses)}. Set period.step = "{short}".'
    ]


def _losses(long: Kpis, short: Kpis) -> list[str]:
    losses = []

    extra_cost = long["cost_eur"] - short["cost_eur"]
    worth = max(short["energy_kwh"] * abs(short["mean_price_per_kwh"]), 0.01)
    if extra_cost > _COST_SHARE * worth:
        losses.append(f"its cost rises from {short['cost_eur']:,.2f} to {long['cost_eur']:,.2f}")

    if long["discomfort_kh"] - short["discomfort_kh"] > _DAILY_DISCOMFORT * long["days"]:
        losses.append(f"its discomfort rises from {short['discomfort_kh']:,.1f} to {long['discomfort_kh']:,.1f} K·h")

    tank_before = short.get("tank_discomfort_k", 0.0)
    tank_after = long.get("tank_discomfort_k", 0.0)
    if tank_after - tank_before > _TANK_DISCOMFORT:
        losses.append(f"the tank's discomfort rises from {tank_before:.2f} to {tank_after:.2f} K")

    return losses
