"""Checks that a building's variables are mapped rightly, from the heat and the electricity of a finished run.

A wrong mapping gives plausible costs and savings. A fault that makes every figure meaningless fails the run, and one
that may have an innocent cause gives a warning.
"""

from dataclasses import dataclass

import numpy as np

from harness.core.channels import CAPACITY, DELIVERED, DEVICE_REQUEST, END_TEMPERATURE, ENERGY, REQUEST, TOTAL_HEAT
from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.trace import Trace
from harness.core.units import HOUR, JOULES_PER_KWH, Bools, Floats
from harness.fmi.model_description import Port
from harness.plant import Building
from harness.plant.wiring import names_of

_PLAUSIBLE_COP = (0.7, 15.0)
_POSSIBLE_COP = (0.01, 100.0)
"""This range is so wide that only a wrong unit or a wrong variable can leave it."""
_HIGH_LOAD = 0.4
"""A request counts as high from this share of the capacity on."""
_SATURATED = 0.5
"""Heat counts as saturated below this share of the capacity."""
_SHORTFALL = 0.85
"""Heat falls short if less than this share of the request arrives."""
_BEST_COP_AT_HIGH_LOAD = 8.0
_STANDBY = 0.02
"""Without reported heat, electricity that could give less than this share of the request counts as standby."""


@dataclass(frozen=True)
class _Flows:
    """Totals over the zones in W, as magnitudes, with a value for each step."""

    asked: Floats
    delivered: Floats | None
    """None where the building reports no heat."""
    device_request: Floats
    power: Floats
    capacity: Floats
    is_high_load: Bools
    """True where the zones have asked for a high share of the capacity for an hour or more.

    One zone may ask for more than its emitter gives. So either each zone asks for that share of an equal part, or all
    ask for some heat, and those outside their band for that share of the whole.
    """


def check_flows(building: Building, trace: Trace, conditions: Conditions, step: float) -> list[str]:
    """Compares the heat and the electricity of a finished run. Returns warnings, or raises RunError."""
    asked = np.maximum(np.where(conditions.cooling[:, None], -trace[REQUEST], trace[REQUEST]), 0)
    asked = np.nan_to_num(asked)  # a model's own control may not tell what it asks for
    capacity = np.nan_to_num(trace[CAPACITY], nan=np.inf)  # a building that is driven by name need not state one
    device_request = trace.total(DEVICE_REQUEST)

    temperature = trace[END_TEMPERATURE]
    is_outside = np.where(conditions.cooling[:, None], temperature > conditions.upper, temperature < conditions.lower)
    high = asked.min(axis=1) >= _HIGH_LOAD * capacity / building.zones
    high |= asked.all(axis=1) & ((asked * is_outside).sum(axis=1) >= _HIGH_LOAD * capacity)
    high &= np.isinf(conditions.power_limit)
    held = int(np.ceil(HOUR / step)) + 1
    flows = _Flows(
        asked=np.minimum(asked.sum(axis=1), capacity),
        delivered=np.abs(trace[TOTAL_HEAT]) if building.mapping.delivered_heat else None,
        device_request=np.clip(0.0 if device_request is None else device_request, 0, capacity),
        power=trace[ENERGY] / step,
        capacity=capacity,
        is_high_load=(np.convolve(high, np.ones(held))[: len(high)] == held) & (capacity > 0),
    )
    meter = building.mapping.energy or building.mapping.power
    warnings = [_saturation(building, flows, step)]
    if meter:
        warnings += [_negative_power(meter, flows), _efficiency(building, meter, flows, step, warnings[0])]
    return [warning for warning in warnings if warning]


def check_stated_heat_pump(building: Building, trace: Trace, conditions: Conditions, step: float) -> list[str]:
    """Warns where inputs that were set by name gave heat that the scenario's `cop` and `capacity` do not cover."""
    if not building.heat_pump.cop or TOTAL_HEAT not in trace:
        return []

    heat = trace[DELIVERED] if np.isfinite(trace[DELIVERED]).all() else trace[TOTAL_HEAT][:, None]
    kwh = np.where(conditions.cooling[:, None], -heat, heat) * step / JOULES_PER_KWH
    noticeable = max(0.02 * np.abs(kwh).sum(), 0.1)

    warnings = []
    if (against_season := np.maximum(-kwh, 0).sum()) > noticeable:
        warnings.append(
            f"{against_season:,.1f} kWh of heat flowed against the season, and `cop` bills none of that. Cool only "
            "within calendar.cooling, or map the model's own `power`."
        )
    possible = np.nan_to_num(trace[CAPACITY], nan=np.inf) * step / JOULES_PER_KWH
    if (beyond := np.maximum(kwh.sum(axis=1) - possible, 0).sum()) > noticeable:
        warnings.append(
            f"The building got {beyond:,.1f} kWh more heat than its `capacity` allows. A controller that sets inputs "
            "by name must keep to the capacity by itself."
        )
    return warnings


def _negative_power(meter: Port, flows: _Flows) -> str | None:
    if flows.power.min() > -1:
        return None
    if flows.power.max() < 1:
        return (
            f"{names_of(meter)} gives a negative electric power throughout, so heating earns money. Its sign is "
            "probably wrong: consumption is positive. Give it `scale = -1`, or remove a negative `scale`."
        )
    return (
        f"{names_of(meter)} gives a negative electric power in some steps, which is credited at the full price. If the "
        "model subtracts its own generation, such as PV, map the heat pump's consumption alone."
    )


def _efficiency(building: Building, meter: Port, flows: _Flows, step: float, saturation: str | None) -> str | None:
    """The power that is drawn even when idle is left out, since the meter may include other consumers."""
    # A request below an unstated minimum part load gives no heat, so without reported heat only the highest count.
    heat = flows.asked * (flows.asked >= 0.9 * flows.asked.max()) if flows.delivered is None else flows.delivered
    if heat.sum() * step < JOULES_PER_KWH:
        return None
    key = "energy" if building.mapping.energy else "power"
    advice = f"Map the heat pump's electricity as `{key}` and check its unit, or write {key} = false and give `cop`."
    if not flows.power.any():
        raise RunError(f"{names_of(meter)} shows no electricity at all, though the building was heated. {advice}")
    if flows.power.min() < -1:
        return None
    total = (flows.asked if flows.delivered is None else flows.delivered).sum()
    total += flows.device_request.sum()
    ever_idles = flows.asked.min() <= 0.05 * flows.asked.max() and np.ptp(flows.power) > 0.5 * flows.power.max()
    running = flows.power - (flows.power.min() if ever_idles else 0)
    cop = total / max(running.sum(), 1e-9)
    if _PLAUSIBLE_COP[0] <= cop <= _PLAUSIBLE_COP[1] or (saturation and cop < _POSSIBLE_COP[1]):
        return None
    bounds = _PLAUSIBLE_COP if _POSSIBLE_COP[0] <= cop <= _POSSIBLE_COP[1] else _POSSIBLE_COP
    finding = (
        f"heat {'asked for' if flows.delivered is None else 'delivered'} over the electricity in {names_of(meter)} "
        f"gives a COP {f'below {bounds[0]:g}' if cop < 1 else f'above {bounds[1]:g}'}, which no heat pump has. {advice}"
    )
    if bounds is _POSSIBLE_COP and (flows.delivered is not None or cop < 1):
        raise RunError(f"the {finding}")
    return f"The {finding}"


def _saturation(building: Building, flows: _Flows, step: float) -> str | None:
    """Without reported heat, the electricity shows the most that can have arrived."""
    if flows.delivered is None and (building.heat_pump.cop or flows.power.min() < -1):
        return None
    arrived = _BEST_COP_AT_HIGH_LOAD * flows.power if flows.delivered is None else flows.delivered
    # None at all arrives below a minimum part load, but a request for most of the capacity is above that.
    least = _STANDBY * flows.asked if flows.delivered is None else 1.0
    high = flows.is_high_load & ((arrived > least) | (flows.asked >= 0.9 * flows.capacity))
    # An emitter that lags gives its heat later, so the whole run must fall short too.
    falls_short = all(arrived[steps].sum() < _SHORTFALL * flows.asked[steps].sum() for steps in (high, slice(None)))
    is_far_below = flows.delivered is None or arrived[high].sum() < _SATURATED * flows.capacity[high].sum()
    if high.sum() * step < 3 * HOUR or not falls_short or not is_far_below:
        return None
    cause = " A `setpoint` is put at most 10 K above the zone's temperature, so it must be a zone's set-point."
    cause += " The set-point of the supply water is mapped as `supply_temperature`."
    names = building.in_own_names(names_of(building.mapping.control))
    return (
        f"The heat saturates far below the stated capacity: through {names}, the building takes much less than is "
        "asked for. Check `capacity`, the size of the emitters, and the control input's `unit` and `scale`."
        + cause
        * (building.mapping.kind == "setpoint")
    )
