"""Fits what a heat pump draws merely for running, and how its COP depends on the supply temperature."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from harness.core.curve import Curve
from harness.core.units import Bools, Floats
from harness.identification.dataset import Dataset
from harness.identification.heat_pump_curves import BEST_COP, knots_over, regress
from harness.identification.modulation_curve import is_running
from harness.identification.prediction_error import SETTLING, filtered_states
from harness.model.heat_pump import SupplyDependence
from harness.model.prediction_model import PredictionModel
from harness.model.water import SupplyCircuit

_MATTERS = 0.02
"""A term is kept if it moves the power by this share of the mean power while running."""
_COLDEST_NODE = 150.0
"""A state below this is not a temperature in K, but a lag of the heat."""
_LEAST_SLOPE = 1e-3
_HOTTER = 10.0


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
    may each set S in turn, so there it must be measured.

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
    is_node = state.mean(axis=0) > _COLDEST_NODE
    drivers = np.column_stack([state, heat])
    mix = np.zeros(len(is_node) + 1)
    if record.supply_temperature is not None:
        mix = _supply_mix(drivers[running], is_node, record.supply_temperature[rows][running])
    elif record.shared or record.zones == 1:
        terms = heat[:, None] * (drivers - heat @ drivers / heat.sum())
        mix = regress(weights, heat, power, np.column_stack([running, terms]), non_negative=True)[2][1:]
        mix /= max(mix[:-1] @ is_node, _LEAST_SLOPE)
    reference = float(heat @ drivers @ mix / heat.sum())
    terms = np.column_stack([running, heat * (drivers @ mix - reference)])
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
    circuit = SupplyCircuit(mix[None, :-1], np.full((1, record.zones), mix[-1]))
    return PowerModel(error, Curve(knots, 1 / inverse), running_power, supply, circuit)


def _supply_mix(drivers: Floats, is_node: Bools, supply: Floats) -> Floats:
    """Returns the supply temperature's weights on the states and the heat. Those on temperatures add up to 1."""
    air = drivers[:, 0]
    above = (drivers - np.outer(air, np.r_[is_node, 0]))[:, 1:]
    scale = np.abs(above).max(axis=0) + 1e-9
    others = lsq_linear(above / scale, supply - air, (0, np.inf), "bvls").x / scale
    return np.r_[1 - others[:-1] @ is_node[1:], others]
