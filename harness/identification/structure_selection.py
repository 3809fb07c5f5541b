"""Selects and fits one zone's RC network, starting from the simplest and adding only parts that improve the fit."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from math import log

import numpy as np

from harness.core.units import Floats
from harness.identification.heat_balance import HeatBalance
from harness.identification.levenberg_marquardt import bounded_least_squares
from harness.identification.rc_model import OWN_INPUTS, RcStructure, equations
from harness.identification.zone_series import SUN, ZoneSeries

_EXACT = 2e-3
"""An error in K that is small enough to count as an exact fit."""
_REQUIRED_COST_RATIO = 0.93
"""A larger network must cut the squared error to this share."""
_SPARE = 0.02
"""The share by which the squared error may grow for the sake of fewer coefficients."""
_BOUNDS = {
    "log_capacity": (log(1e-3), log(1e3)),
    "log_conductance": (log(2e-3), log(50)),
    "log_time": (log(0.05), log(500)),
    "log_lag": (log(0.05), log(24)),
    "constant": (-50, 50),
    "column": (-50, 50),
    "hold": (0, 0.5),
    "limit": (0.05, 100),
}
_SHARES = ("heat", "lagged")
_SLOWEST_BALANCED_MASS = log(48)
"""Under a given heat balance, a slower mass would act as a constant temperature, and so undo the balance."""
_SCREENING_ITERATIONS = 12
"""The number of Levenberg-Marquardt iterations for each starting point."""
_FINAL_ITERATIONS = 60
"""The number of Levenberg-Marquardt iterations for the best starting point."""


@dataclass(frozen=True, eq=False)
class CandidateModel:
    """A network structure with its parameters. After a fit, it also has the squared error `cost`, and JᵀJ."""

    shape: RcStructure
    values: dict[str, float]
    """The parameters by their names in `RcEquations`; a missing one is 0. `limit` is the emitter's most heat."""
    cost: float = np.inf
    curvature: Floats | None = None

    def vector(self) -> Floats:
        return np.array([self.values.get(name, 0.0) for name in equations(self.shape).names])

    def changed(self, values: dict[str, float], **shape: int | bool) -> "CandidateModel":
        return CandidateModel(replace(self.shape, **shape), self.values | values)  # type: ignore[arg-type]


def fit_zone(series: ZoneSeries, may_saturate: bool, balance: HeatBalance | None = None) -> CandidateModel:
    """Fits one zone by forward selection.

    The search starts with an air node and one thermal mass. It then tries in turn to add the coupling to the
    neighbours, an emitter limit, further masses and a lag. Each candidate is fitted from several starting points by
    minimising its simulation error, and is kept if

        cost < 0.93 × the best cost so far

    At the end, links to neighbours that hardly affect the cost are removed.

    Parameters
    ----------
    series : ZoneSeries
    may_saturate : bool
        Whether an emitter limit is among the parts to try.
    balance : HeatBalance, optional
        The steady state that the zone must have.

    References
    ----------
    P. Bacher and H. Madsen (2011), "Identifying suitable models for the heat dynamics of buildings", Energy and
    Buildings 43, select RC networks in this way, but by likelihood-ratio tests.
    """
    return _ForwardSelection(series, may_saturate, balance).best()


class _ForwardSelection:
    def __init__(self, series: ZoneSeries, may_saturate: bool, balance: HeatBalance | None = None) -> None:
        self._series = series
        self._may_saturate = may_saturate
        self._balance = balance
        self._guesses = [each.changed({}, columns=len(series.columns)) for each in _first_guesses()]
        self._floor = _EXACT**2 * series.rows
        self._unseen = {kind for kind, active in zip(OWN_INPUTS, series.active, strict=False) if not active}

    def best(self) -> CandidateModel:
        best = self._best_of(self._guesses)
        # Weak links to the neighbours show only once the zone's own larger errors are gone, so they are tried again.
        parts = _with_another_mass, self._linked, _with_lag, self._linked, _with_another_mass
        for grow in (self._coupled, self._limited, *parts, self._limited):
            if best.cost < 2 * self._floor:
                break
            if starts := grow(best):
                larger = self._best_of(starts)
                best = larger if larger.cost < _REQUIRED_COST_RATIO * best.cost else best
        return self._pruned(best)

    def _coupled(self, alone: CandidateModel) -> list[CandidateModel]:
        # Fitted alone, a zone can end far from the truth, so the first guesses are tried again with neighbours.
        return [start for each in (alone, *self._guesses) for start in self._linked(each)]

    def _linked(self, best: CandidateModel) -> list[CandidateModel]:
        """Returns a starting point with links to all the neighbours, unless the model has them already."""
        count = len(self._series.neighbours)
        return [best.changed({"hold:0": 0.4}, neighbours=count)] if count > best.shape.neighbours else []

    def _limited(self, best: CandidateModel) -> list[CandidateModel]:
        """Returns starting points with an emitter limit, unless the model has one or may not have one."""
        heat = np.abs(self._series.heat)
        if not self._may_saturate or not heat.any() or best.values.get("limit", np.inf) < heat.max():
            return []
        return [best.changed({"limit": limit}) for limit in np.quantile(heat[heat > 0], [0.6, 0.95])]

    def _best_of(self, starts: list[CandidateModel]) -> CandidateModel:
        tried = [self._fit_candidate(start, _SCREENING_ITERATIONS) for start in starts] if len(starts) > 1 else starts
        return self._fit_candidate(min(tried, key=lambda each: each.cost), _FINAL_ITERATIONS)

    def _fit_candidate(self, start: CandidateModel, steps: int, zero: Collection[str] = ()) -> CandidateModel:
        """Fits the parameters in at most so many iterations. Those that are named in `zero` are held at 0."""
        system = equations(start.shape)
        series = self._series
        names = [*system.names, "limit"]
        kinds = [name.partition(":")[0] for name in names]
        lower, upper = np.array([_BOUNDS.get(kind, (0, 1e3)) for kind in kinds], float).T
        upper[[name in zero or kind in self._unseen for name, kind in zip(names, kinds, strict=True)]] = 0
        if "limit" not in start.values:
            lower[-1] = upper[-1] = 1e9
        # Scaling every coefficient alike changes nothing, so one more residual makes the shares of heat add up to 1.
        sums = np.isin(kinds, _SHARES).astype(float)[None]
        totals = np.ones(1)
        if self._balance:
            sums, totals = self._hold_to_balance(self._balance, names, lower, upper)

        def residuals(values: Floats) -> tuple[Floats, Callable[[], Floats]]:
            errors, jacobian = series.errors(system, values[:-1], values[-1])
            return np.r_[errors, sums @ values - totals], lambda: np.vstack([jacobian(), sums])

        with np.errstate(all="ignore"):
            first = np.r_[start.vector(), start.values.get("limit", 0)]
            values, cost, curvature = bounded_least_squares(residuals, first, lower, upper, self._floor, steps)
        found = dict(zip(names, values.tolist(), strict=True))
        if found["limit"] >= np.abs(series.heat).max():
            del found["limit"]
        return CandidateModel(start.shape, found, cost, curvature)

    def _hold_to_balance(
        self, balance: HeatBalance, names: list[str], lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        """Narrows the bounds in place, and returns the weighted sums of parameters with the totals that they must have.

        Only the air loses heat, so in the steady state all that enters any node passes through the air.
        """
        scale = self._series.scale
        kinds = np.array([name.partition(":")[0] for name in names])
        upper[np.isin(kinds, ("outdoor", "ground"))] = 0
        upper[kinds == "log_time"] = _SLOWEST_BALANCED_MASS
        for name, value in (("outdoor:0", balance.loss), ("constant:0", balance.gain)):
            lower[names.index(name)] = upper[names.index(name)] = value / scale

        sums = np.array([np.isin(kinds, _SHARES), kinds == "sun", kinds == "gains"])
        totals = np.array([1, balance.aperture * SUN / scale, "gains" not in self._unseen])
        weight = 10 * np.sqrt(self._series.rows)  # Missing a total by 1 % costs as much as an error of 0.1 K.
        return weight * sums, weight * totals

    def _pruned(self, best: CandidateModel) -> CandidateModel:
        """Removes the links to neighbours that the data does not support, because they slow MPC and fit only noise.

        With H = JᵀJ, setting the parameter θᵢ to 0 raises the cost by about θᵢ² / (H⁻¹)ᵢᵢ. The links are removed in the
        order of that rise until it adds up to the share `_SPARE`, and the remaining parameters are fitted again.
        """
        names = equations(best.shape).names
        links = {name for name in names if name.startswith(("wall", "spill"))}
        zero = {name for name in links if not best.values[name]}
        if zero == links or best.curvature is None:
            return best
        free = [index for index, name in enumerate(names) if best.values[name]]
        curvature = best.curvature[np.ix_(free, free)]
        inverse = np.linalg.inv(curvature + np.diag(1e-9 * np.diag(curvature) + 1e-12))
        values = best.vector()[free]
        spent = 0.0
        while left := [place for place, index in enumerate(free) if names[index] in links - zero]:
            losses = values[left] ** 2 / np.diag(inverse)[left]
            if (spent := spent + losses.min()) > _SPARE * best.cost:
                break
            place = left[losses.argmin()]
            zero.add(names[free[place]])
            column = inverse[place] / inverse[place, place]
            values = values - column * values[place]
            inverse = inverse - np.outer(column, inverse[place])
        lean = self._fit_candidate(best, _FINAL_ITERATIONS, zero)
        return lean if lean.cost < best.cost / _REQUIRED_COST_RATIO else best


def _first_guesses() -> list[CandidateModel]:
    """Returns two starting points: a zone whose heat goes to the air, and one whose heat goes to a floor."""
    common = {"log_capacity:0": log(0.5), "log_conductance:1": log(0.4), "log_time:1": log(5), "outdoor:0": 0.04}
    return [CandidateModel(RcStructure(1, False, 0), common | {"heat:0": air, "heat:1": 1 - air}) for air in (0.9, 0.1)]


def _with_another_mass(best: CandidateModel) -> list[CandidateModel]:
    """Returns starting points with one more thermal mass: a slow one, a fast emitter, and one in between."""
    new = best.shape.masses + 1
    values = best.values
    times = [values[f"log_time:{node}"] for node in range(1, new)]
    weak = values["log_conductance:1"] - 1.5
    starts = [
        {f"log_time:{new}": time, f"log_conductance:{new}": weak}
        for time in (max(times) + 1.5, min(times) - 1.5, float(np.mean(times)) + 0.3)
    ]
    starts[1] |= {f"heat:{new}": values["heat:0"] / 2, "heat:0": values["heat:0"] / 2}
    starts[2] |= {f"heat:{new}": values["heat:1"] / 2, "heat:1": values["heat:1"] / 2}
    return [best.changed(start, masses=new) for start in starts]


def _with_lag(best: CandidateModel) -> list[CandidateModel]:
    """Returns starting points in which half of the heat passes through a short or a long lag."""
    nodes = range(1 + best.shape.masses)
    halves = {f"{kind}:{node}": best.values[f"heat:{node}"] / 2 for kind in _SHARES for node in nodes}
    return [best.changed(halves | {"log_lag:0": log(hours)}, lag=True) for hours in (0.3, 2)]
