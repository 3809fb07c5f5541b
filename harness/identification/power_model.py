"""Fits what a heat pump draws merely for running, and how its COP depends on the supply temperature."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from harness.core.curve import Curve
from harness.core.units import HOUR, Bools, Floats
from harness.identification.dataset import Dataset
from harness.identification.heat_pump_curves import BEST_COP, knots_over, regress
from harness.identification.modulation_curve import is_running
from harness.identification.prediction_error import SETTLING, filtered_states
from harness.identification.zone_series import first_order_lag
from harness.model.heat_pump import SupplyDependence
from harness.model.prediction_model import PredictionModel
from harness.model.water import SupplyCircuit

_MATTERS = 0.02
"""A term is kept if it moves the power by this share of the mean power while running."""
_COLDEST_NODE = 150.0
"""A state below this is not a temperature in K, but a lag of the heat."""
_LEAST_SLOPE = 1e-3
_HOTTER = 10.0
_LOWER_EDGE = 0.2
"""The quantile that stands for the lower edge of scattered values."""
_WATER_SETTLES = 4 * HOUR


class PowerModel(NamedTuple):
    error: float
    """The mean squared error of the electric power. [W²]"""
    cop: Curve
    running_power: float
    supply: SupplyDependence | None
    circuit: SupplyCircuit | None


def fit_power(model: PredictionModel, record: Dataset, span: Floats) -> PowerModel | None:
    """Fits the electric power P in heating, or returns None if neither running nor the supply temperature matters.

    With the heat Q, the outdoor temperature T and the supply temperature S,

        P = Q (1/COP(T) + slope × (S − reference)) + running power × (1 if it runs, else 0) + standby
        S = node @ x + resistance × Q

    where x is the Kalman filter's estimate of the state. If S is measured, `node` and `resistance` are fitted to it.
    If not, they are fitted to the power, and S only stands for the supply temperature. Zones with inputs of their own
    may each set S in turn, so there it must be measured. Where a supply set-point is driven together with the zones'
    valves, S is that set-point, and the highest of what the zones need.

    Parameters
    ----------
    model : PredictionModel
        Its dynamics and its Kalman filter give x.
    record : Dataset
        An experiment without gaps.
    span : ndarray
        Outdoor temperatures that the COP's curve must cover. It is continued straight beyond the data. [K]
    """
    states = filtered_states(model, record)[0]
    rows = np.flatnonzero(~record.cooling[:-1])
    rows = rows[rows * record.step >= SETTLING]
    state = (states[rows] + states[rows + 1]) / 2
    heat = record.heat.sum(axis=1)[rows]
    power = record.power[rows]
    running = is_running(record)[rows]
    outdoor = record.outdoor_temperature[rows]
    if not running.any() or heat.sum() <= 0:
        return None
    knots = knots_over(np.r_[outdoor, span])
    weights = np.column_stack([np.interp(outdoor, knots, unit) for unit in np.eye(len(knots))])
    if record.supply_setpoint is None:
        circuit = _one_circuit(record, rows, state, weights)
    else:
        circuit = _circuit_of_valves(model, record, rows)
    needed = (state @ circuit.node.T + record.heat[rows] @ circuit.resistance.T).max(axis=1)
    reference = float(heat @ needed / heat.sum())
    terms = np.column_stack([running, heat * (needed - reference)])
    if record.supply_setpoint is not None:
        terms[:, 0] = 0  # Over hours, running cannot be told from standby.
        weights, heat, power, terms = _smoothed(weights, heat, power, terms, record.step)

    found = regress(weights, heat, power, terms, non_negative=True)[2]
    matters = found * np.sqrt(np.mean(terms[running] ** 2, axis=0)) > _MATTERS * power[running].mean()
    error, inverse, found = regress(weights, heat, power, terms * matters, non_negative=True)
    if not matters.any() or np.median(inverse) <= 1 / BEST_COP:
        return None
    inverse = np.maximum(inverse, 1 / BEST_COP)
    running_power, slope = (found * matters).tolist()
    if not slope:
        return PowerModel(error, Curve(knots, 1 / inverse), running_power, None, None)
    supply = SupplyDependence(reference, reference + _HOTTER, Curve(knots, 1 / (inverse + _HOTTER * slope)))
    return PowerModel(error, Curve(knots, 1 / inverse), running_power, supply, circuit)


def _one_circuit(record: Dataset, rows: NDArray[np.intp], state: Floats, weights: Floats) -> SupplyCircuit:
    """The supply temperature as a function of the state and the total heat. It is zero if nothing shows it."""
    heat = record.heat.sum(axis=1)[rows]
    running = is_running(record)[rows]
    is_node = state.mean(axis=0) > _COLDEST_NODE
    drivers = np.column_stack([state, heat])
    mix = np.zeros(len(is_node) + 1)
    if record.supply_temperature is not None:
        mix = _supply_mix(drivers[running], is_node, record.supply_temperature[rows][running])
    elif record.shared or record.zones == 1:
        terms = np.column_stack([running, heat[:, None] * (drivers - heat @ drivers / heat.sum())])
        mix = regress(weights, heat, record.power[rows], terms, non_negative=True)[2][1:]
        mix /= max(mix[:-1] @ is_node, _LEAST_SLOPE)
    return SupplyCircuit(mix[None, :-1], np.full((1, record.zones), mix[-1]))


def _circuit_of_valves(model: PredictionModel, record: Dataset, rows: NDArray[np.intp]) -> SupplyCircuit:
    """Each valve needs a set-point of its zone's air temperature + resistance × heat.

    The set-point is never below that, and equals it while that zone is the neediest. So the resistance is the lower
    edge of (set-point − air temperature) / heat, over the steps with much heat.
    """
    assert record.supply_setpoint is not None
    served = np.ones((1, record.zones)) if record.shared else np.eye(record.zones)
    mean_of = served / served.sum(axis=1, keepdims=True)
    heats = record.heat[rows] @ served.T
    differences = record.supply_setpoint[rows, None] - record.temperature[rows] @ mean_of.T

    resistance = np.zeros(len(served))
    for valve, (heat, difference) in enumerate(zip(heats.T, differences.T, strict=True)):
        if (heat > 0).any():
            much = heat >= np.median(heat[heat > 0])
            resistance[valve] = max(np.quantile(difference[much] / heat[much], _LOWER_EDGE), 0)
    return SupplyCircuit(mean_of @ model.dynamics.output, resistance[:, None] * served)


def _smoothed(
    weights: Floats, heat: Floats, power: Floats, terms: Floats, step: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Filters both sides of the regression alike, which leaves its coefficients as they are.

    Each change of the set-point moves heat into or out of the water, so power and heat agree only over hours.
    """

    def smooth(values: Floats) -> Floats:
        return first_order_lag(values.T, step, _WATER_SETTLES).T

    smooth_heat = np.maximum(smooth(heat), 1e-9)
    return smooth(weights * heat[:, None]) / smooth_heat[:, None], smooth_heat, smooth(power), smooth(terms)


def _supply_mix(drivers: Floats, is_node: Bools, supply: Floats) -> Floats:
    """Returns the supply temperature's weights on the states and the heat. Those on temperatures add up to 1."""
    air = drivers[:, 0]
    above = (drivers - np.outer(air, np.r_[is_node, 0]))[:, 1:]
    scale = np.abs(above).max(axis=0) + 1e-9
    others = lsq_linear(above / scale, supply - air, (0, np.inf), "bvls").x / scale
    return np.r_[1 - others[:-1] @ is_node[1:], others]
