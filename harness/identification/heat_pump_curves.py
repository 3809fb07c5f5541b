"""Fits the heat pump's COP against the outdoor temperature, and finds the emitters' limits, from a dataset."""

from collections.abc import Sequence
from itertools import product
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import lsq_linear

from harness.core.curve import Curve
from harness.core.units import HOUR, ZERO_CELSIUS, Floats
from harness.identification.dataset import Dataset
from harness.identification.zone_series import first_order_lag
from harness.model.heat_pump import PartLoad

_SPACING = 2.5
"""The distance in K between the knots of a fitted curve."""
_LAGS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
"""The candidate time constants in hours, for the lag of the electric power and for that of the load."""
BEST_COP = 20.0
_REQUIRED_ERROR_RATIO = 0.7
"""The COP is made to depend on the load only if that cuts the squared error to this share."""
_LEAST_LOAD_SLOPE = 0.1
"""Twice the usual load must also make heat dearer by this share. A weaker dependence would only slow MPC down."""


class CopFit(NamedTuple):
    cop: Curve
    part_load: PartLoad | None
    error: float
    """The mean squared error of the electric power. [W²]"""


def fit_cop(
    segments: Sequence[Dataset], cooling: bool, span: ArrayLike = (), conserve_energy: bool = False
) -> CopFit | None:
    """Fits the COP of one mode by least squares, or returns None if the power does not rise with the heat.

    The model of the electric power P, for the lagged heat Q and the outdoor temperature T, is

        P = Q (1/COP(T) + slope × (load - usual)) + standby

    where 1/COP is linear between knots. Every candidate lag is tried. The load term is returned only if it clearly
    improves the fit. The curve is continued to the outdoor temperatures in `span`.

    With `conserve_energy` there is no standby term, and the curve gives the same electricity in total as the data.
    """
    outdoor, power, mode = np.hstack([(each.outdoor_temperature, each.power, each.cooling) for each in segments])
    rows = (mode == cooling) & np.isfinite(power)
    if not rows.any():
        return None
    knots = knots_over(np.r_[outdoor[rows], span])
    power = power[rows]
    weights = np.column_stack([np.interp(outdoor[rows], knots, unit) for unit in np.eye(len(knots))])
    lagged = {hours: _lagged(segments, hours)[rows] for hours in _LAGS}
    if not lagged[0].any():
        return None
    solve = _regress_ratio if conserve_energy else regress
    error, inverse, _ = min((solve(weights, heat, power) for heat in lagged.values()), key=itemgetter(0))
    part_load = None
    to_beat = _REQUIRED_ERROR_RATIO * error
    for heat, (hours, load) in product(lagged.values(), lagged.items()):
        usual = float(heat @ load / heat.sum())
        missed, at_usual, (slope,) = solve(weights, heat, power, (heat * (load / usual - 1))[:, None])
        if missed < min(error, to_beat) and _LEAST_LOAD_SLOPE < slope / np.median(at_usual) < 1:
            error = missed
            inverse = at_usual
            part_load = PartLoad(float(slope) / usual, usual, hours * HOUR)
    if np.median(inverse) <= 1 / BEST_COP:
        return None

    inverse = np.maximum(inverse, 1 / BEST_COP)
    if conserve_energy:
        for_load = 0.0
        if part_load:
            load = _lagged(segments, part_load.lag / HOUR)[rows]
            for_load = part_load.slope * float(lagged[0] @ (load - part_load.usual))
        inverse *= (power.sum() - for_load) / (lagged[0] @ weights @ inverse)
    return CopFit(Curve(knots, 1 / inverse), part_load, error)


def _regress_ratio(
    weights: Floats, heat: Floats, power: Floats, terms: Floats | None = None
) -> tuple[float, Floats, Floats]:
    """Regresses through the origin, with errors whose variance grows with the heat.

    The result at each temperature is then close to the electricity over the heat. Unweighted, the few rows of the
    highest power, which often make hot water, would decide it.
    """
    spread = np.sqrt(heat / heat.mean() + 0.5)
    scaled_terms = None if terms is None else terms / spread[:, None]
    return regress(weights, heat / spread, power / spread, scaled_terms, with_standby=False)


def _lagged(segments: Sequence[Dataset], hours: float) -> Floats:
    return np.hstack([first_order_lag(np.abs(each.heat.sum(axis=1)), each.step, hours * HOUR) for each in segments])


def knots_over(outdoor_temperature: Floats) -> Floats:
    marks = (outdoor_temperature - ZERO_CELSIUS) / _SPACING
    first = np.floor(marks.min() + 1e-9)
    return ZERO_CELSIUS + _SPACING * np.arange(first, max(np.ceil(marks.max() - 1e-9), first + 1) + 1)


def regress(
    weights: Floats,
    heat: Floats,
    power: Floats,
    terms: Floats | None = None,
    non_negative: bool = False,
    with_standby: bool = True,
) -> tuple[float, Floats, Floats]:
    """Returns the mean squared error, 1/COP at each knot, and the power for a unit of each column of `terms`.

    The curve is regularised in proportion to the residuals, so noisier data gives a smoother curve. With
    `non_negative`, no term lowers the power.
    """
    unit = np.sqrt(np.mean(heat**2))
    count = weights.shape[1]
    terms = np.zeros((len(heat), 0)) if terms is None else terms
    scale = np.sqrt(np.mean(terms**2, axis=0)) + 1e-12
    design = np.column_stack([weights * (heat / unit)[:, None], terms / scale, np.ones(len(heat))])
    target = power / unit
    plain = np.eye(count, design.shape[1])
    least = np.r_[np.full(count, -np.inf), np.full(len(scale), 0 if non_negative else -np.inf), -np.inf]
    # Priors on 1/COP: from knot to knot it bends by about 0.005, and moves by about 0.05.
    priors = np.vstack([np.diff(plain, 2, axis=0) / 0.005, np.diff(plain, axis=0) / 0.05])
    # If the heat pump never rests, standby power cannot be separated from the COP.
    if not with_standby or heat.min() > 0.2 * unit:
        design[:, -1] = 0
    scatter = 0.01
    for _ in range(2):
        problem = np.vstack([design, scatter * priors]), np.r_[target, np.zeros(len(priors))]
        solution = lsq_linear(*problem, (least, np.inf), "bvls").x
        error = np.mean((design @ solution - target) ** 2)
        scatter = max(3 * np.sqrt(error), 1e-4)  # Errors are correlated, so a row counts for less than one sample.
    return error * unit**2, solution[:count], solution[count:-1] * unit / scale


def follows_request(record: Dataset) -> bool:
    """Whether the reported heat equals the request, apart from limits. If not, MPC must plan with requests."""
    if record.delivered is None:
        return False
    asked = _folded(record, record.request)
    got = _folded(record, record.delivered)
    if not asked.any() or np.maximum(got - asked, 0).sum() > 0.03 * got.sum():
        return False
    return bool(np.mean(np.abs(got[asked > 0] / asked[asked > 0] - 1) < 0.03) > 0.1)


def reported_limit(record: Dataset) -> Floats:
    """Returns the heat in W that each zone reliably takes, from the steps in which it got less than requested."""
    assert record.delivered is not None
    asked = _folded(record, record.request)
    got = _folded(record, record.delivered)
    limits = []
    for wanted, taken in zip(asked.T, got.T, strict=True):
        short = (taken < 0.9 * wanted) & (taken > 0)
        limits.append(np.quantile(taken[short], 0.25) if short.sum() >= 5 else np.inf)
    return np.full(record.zones, limits[0] / record.zones) if record.shared else np.array(limits)


def _folded(record: Dataset, heat: Floats) -> Floats:
    """Returns the size of the heat for each control input, which is the zones' sum if they share one input."""
    return np.abs(heat.sum(axis=1, keepdims=True) if record.shared else heat)
