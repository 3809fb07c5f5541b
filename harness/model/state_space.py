"""Linear state-space models, and their exact discretisation."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from harness.core.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class MeasuredDisturbance:
    """A value v of it adds `effect × (v − usual)` to the model's terms."""

    usual: float
    effect: Floats


@dataclass(frozen=True, eq=False)
class StateSpace:
    """`state @ x + heat @ q + weather @ [outdoor temperature, irradiance] + gains @ g + offset`, in SI units.

    That is the rate of change of x, or after `discretise` its value a step later. `output @ x` gives the zones' air
    temperatures. `q` is the heat from the heat pump and `g` the internal gains, each with an entry for each zone.
    """

    state: Floats
    heat: Floats
    weather: Floats
    gains: Floats
    offset: Floats
    output: Floats
    columns: Mapping[str, MeasuredDisturbance] = field(default_factory=dict)
    """The further measured disturbances, by their names in `Conditions.columns`."""

    @property
    def zones(self) -> int:
        return len(self.output)

    def disturbance(
        self,
        outdoor_temperature: Floats,
        irradiance: Floats,
        gains: Floats | None = None,
        columns: Mapping[str, Floats] | None = None,
    ) -> Floats:
        """Returns the terms that depend on neither the state nor the heat pump, with a row for each time step."""
        total = np.array([outdoor_temperature, irradiance]).T.dot(self.weather.T) + self.offset
        if columns is not None:  # without them, each has its usual value
            for name, each in self.columns.items():
                total += np.outer(columns[name] - each.usual, each.effect)
        return total if gains is None else total + gains @ self.gains.T

    def free_response(self, state: Floats, added: Floats) -> Floats:
        """The state of a discrete-time model at the end of each step, if only that step's row of `added` enters it."""
        states = np.empty((len(added), len(state)))
        for row, terms in enumerate(added):
            state = states[row] = self.state @ state + terms
        return states

    def groups(self) -> list[tuple[Ints, Ints]]:
        """Returns the indices of the states and zones of each part of the building that exchanges no heat with the
        rest.
        """
        size = len(self.state)
        first, second = np.nonzero(self.state)
        states, zones = np.nonzero((self.heat != 0) | (self.gains != 0) | (self.output.T != 0))
        labels = _components(size + self.zones, np.r_[first, states], np.r_[second, size + zones])
        members = (labels == each for each in sorted(set(labels.tolist())))
        return [(np.flatnonzero(member[:size]), np.flatnonzero(member[size:])) for member in members]

    def discretise(self, step: float) -> "StateSpace":
        """Returns the exact discrete-time model for inputs that are held through each step (zero-order hold).

        For dx/dt = A x + B u and the step h, the state a step later is

            x' = exp(A h) x + (∫₀ʰ exp(A t) dt) B u

        Each of the `groups` is discretised separately, so the work for uncoupled zones grows only with their number.

        Parameters
        ----------
        step : float
            The length h of a step. [s]

        References
        ----------
        K. J. Åström and B. Wittenmark (1997), Computer-Controlled Systems, 3rd edition, chapter 2.
        """
        state = np.zeros_like(self.state)
        integral = np.zeros_like(self.state)
        for states, _ in self.groups():
            block = np.ix_(states, states)
            state[block], integral[block] = _exponential(self.state[block], step)
        inputs = (integral @ matrix for matrix in (self.heat, self.weather, self.gains, self.offset))
        heat, weather, gains, offset = inputs
        columns = {name: MeasuredDisturbance(each.usual, integral @ each.effect) for name, each in self.columns.items()}
        return StateSpace(state, heat, weather, gains, offset, self.output, columns)


def matrix_powers(matrix: Floats, start: Floats, count: int) -> Floats:
    """`start`, `matrix @ start`, `matrix @ matrix @ start` and so on."""
    terms = start[None]
    while len(terms) < count:
        terms = np.concatenate([terms, matrix @ terms])
        matrix = matrix @ matrix
    return terms[:count]


def _components(size: int, first: Ints, second: Ints) -> Ints:
    """Labels each node of a graph with the lowest node of its connected component. Edges join `first` to `second`.

    SciPy's `connected_components` is not used, because importing it would make a short run about a quarter slower.
    """
    labels = np.arange(size)
    while (labels[first] != labels[second]).any():
        np.minimum.at(labels, first, labels[second])
        np.minimum.at(labels, second, labels[first])
        labels = labels[labels]
    return labels


def _exponential(matrix: Floats, time: float) -> tuple[Floats, Floats]:
    """Returns exp(matrix × time) and the integral of exp(matrix × t) from 0 to `time`, by scaling and squaring.

    A Taylor series gives both for a short time, which is then doubled until it is `time`. SciPy's `expm` is not used,
    because importing it would make a short run about a sixth slower.

    References
    ----------
    C. Moler and C. Van Loan (2003), "Nineteen dubious ways to compute the exponential of a matrix, twenty-five years
    later", SIAM Review 45.
    """
    halvings = int(np.ceil(np.log2(1 + 4 * time * np.abs(matrix).sum(axis=0).max(initial=0))))
    short = time / 2**halvings
    identity = np.eye(len(matrix))
    series = identity
    for order in range(13, 1, -1):  # The norm is below 1/4, so the first term left out is below 1e-18.
        series = identity + matrix @ series * (short / order)
    integral = series * short
    change = matrix @ integral  # The identity is added last, because rounding would otherwise lose slow modes.
    for _ in range(halvings):
        integral = 2 * integral + change @ integral
        change = 2 * change + change @ change
    return identity + change, integral
