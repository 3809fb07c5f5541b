"""One zone's grey-box equations in CasADi, and from them its response to each input, with exact derivatives.

Time is in hours, temperatures in K above a room temperature, and heat in multiples of the zone's usual heat flow.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import casadi
import numpy as np

from harness.core.units import Floats

OWN_INPUTS = ("heat", "outdoor", "sun", "gains", "one")
NEIGHBOUR_INPUTS = ("temperature", "rise", "heat")
"""A neighbour's air temperature at the step's end, its rise over the step, and its heat."""
_HALVINGS = 14


@dataclass(frozen=True)
class RcStructure:
    """The structure of a zone's RC network: an air node (0), and `masses` thermal masses that are joined to it.

    A mass stands for a floor, a radiator, walls or furniture. With `lag`, a part of the heat first passes through a
    first-order lag, such as the water in the pipes. `neighbours` is the number of zones that it is coupled to.
    """

    masses: int
    lag: bool
    neighbours: int
    columns: int = 0
    """The number of further measured disturbances. Their inputs lie between the zone's own and its neighbours'."""

    @property
    def inputs(self) -> int:
        return len(OWN_INPUTS) + self.columns + len(NEIGHBOUR_INPUTS) * self.neighbours

    @property
    def order(self) -> int:
        return 1 + self.masses + self.lag


class RcEquations:
    """The equations of one structure, as CasADi functions of its parameters.

    Parameters are named `kind:node` or `kind:node:neighbour`. Those that begin with `log` are logarithms.
    """

    def __init__(self, shape: RcStructure) -> None:
        self.shape = shape
        self._symbols: dict[str, casadi.SX] = {}
        state = casadi.SX.sym("state", shape.order)
        inputs = casadi.SX.sym("inputs", shape.inputs)
        rate = self._rate(state, inputs)
        self.names = list(self._symbols)
        parameters = casadi.vertcat(*self._symbols.values())
        hours = casadi.SX.sym("hours")
        by_state = casadi.jacobian(rate, state)
        by_input = casadi.jacobian(rate, inputs)
        self._matrices = casadi.Function("matrices", [parameters], [by_state, by_input])
        # The discretisation depends only on the state matrix's few entries, so applying the chain rule here is faster.
        entries = casadi.SX.sym("entries", by_state.sparsity())
        numerator, denominator = _transfer(entries, hours)
        terms = casadi.vertcat(denominator, casadi.vec(numerator @ by_input))
        slope = casadi.jacobian(terms, entries.nz[:]) @ casadi.jacobian(by_state.nz[:], parameters)
        both = casadi.horzcat(terms, slope + casadi.jacobian(terms, parameters))
        both = casadi.densify(casadi.substitute(both, entries, by_state))
        self._response = casadi.Function("response", [parameters, hours], [both])

    def _parameter(self, *name: object) -> casadi.SX:
        key = ":".join(map(str, name))
        return self._symbols.setdefault(key, casadi.SX.sym(key))

    def _rate(self, state: casadi.SX, inputs: casadi.SX) -> casadi.SX:
        """Returns each node's heat balance. No coefficient is negative, so the model is stable and heat never cools."""
        shape = self.shape
        p = self._parameter
        heat, outdoor, sun, gains, one = casadi.vertsplit(inputs[: len(OWN_INPUTS)])
        nodes = range(1 + shape.masses)
        flows = [
            p("heat", node) * heat
            + (p("lagged", node) * state[-1] if shape.lag else 0)
            + p("outdoor", node) * (outdoor - state[node])
            - p("ground", node) * state[node]
            + p("sun", node) * sun
            + p("gains", node) * gains
            for node in nodes
        ]
        flows[0] += p("constant", 0) * one
        for column, node in product(range(shape.columns), nodes):
            flows[node] += p("column", node, column) * inputs[len(OWN_INPUTS) + column]
        for other in range(shape.neighbours):
            first = len(OWN_INPUTS) + shape.columns + len(NEIGHBOUR_INPUTS) * other
            temperature, rise, their_heat = casadi.vertsplit(inputs[first : first + len(NEIGHBOUR_INPUTS)])
            # A fast neighbour acts with its temperature at the step's end (hold = 0), a slow one with its mean (0.5).
            effective = temperature - p("hold", 0) * rise
            for node in nodes:
                flows[node] += p("wall", node, other) * (effective - state[node])
                if node:
                    flows[node] += p("spill", node, other) * their_heat
        rates = []
        for node in nodes[1:]:
            conductance = casadi.exp(p("log_conductance", node))
            flows[0] += conductance * (state[node] - state[0])
            rates.append((state[0] - state[node] + flows[node] / conductance) / casadi.exp(p("log_time", node)))
        lag = [(heat - state[-1]) / casadi.exp(p("log_lag", 0))] if shape.lag else []
        return casadi.vertcat(flows[0] / casadi.exp(p("log_capacity", 0)), *rates, *lag)

    def matrices(self, values: Floats) -> tuple[Floats, Floats]:
        """Returns the continuous-time state matrix and input matrix for these parameter values."""
        by_state, by_input = self._matrices(values)
        return by_state.full(), by_input.full()

    def response(self, values: Floats, hours: float) -> tuple[Floats, Floats]:
        """The difference equation of the air temperature, for inputs that are held over steps of so many hours.

        Returns the coefficients of its own past values and those of each input's, latest first. The first column has
        the coefficients, and the others their derivatives by each parameter.
        """
        both = self._response(values, hours)
        table = np.array(both.nonzeros()).reshape(both.shape, order="F")
        return table[: self.shape.order], table[self.shape.order :]


equations = cache(RcEquations)


def _transfer(matrix: casadi.SX, hours: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
    """Returns the numerator and denominator of the discrete transfer function from each state's rate to the air.

    The model is discretised by scaling and squaring, and the Faddeev-LeVerrier recursion gives the polynomials. This is
    written in CasADi because the fit needs its derivatives, which SciPy's functions do not give.
    """
    order = matrix.shape[0]
    identity = casadi.SX.eye(order)
    short = hours / 2**_HALVINGS
    series = identity
    for term in range(5, 1, -1):
        series = identity + matrix @ series * (short / term)
    integral = series * short
    for _ in range(_HALVINGS):
        integral = integral @ (2 * identity + matrix @ integral)
    transition = identity + matrix @ integral
    adjugate = identity
    rows = []
    coefficients = []
    for power in range(1, order + 1):
        rows.append(adjugate[0, :] @ integral)
        moved = transition @ adjugate
        coefficients.append(-casadi.trace(moved) / power)
        adjugate = moved + coefficients[-1] * identity
    return casadi.vertcat(*rows), casadi.vertcat(*coefficients)
