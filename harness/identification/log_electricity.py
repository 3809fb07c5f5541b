"""Fits the COP so that it reproduces a log's electricity, and checks it on the days that were held out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.core.curve import Curve
from harness.core.units import DAY, Floats
from harness.identification.dataset import Dataset
from harness.identification.heat_pump_curves import CopFit, fit_cop
from harness.identification.identified_model import ElectricityError
from harness.identification.zone_series import first_order_lag
from harness.model.heat_pump import HeatPumpPerformance
from harness.model.prediction_model import PredictionModel

_TRUSTED_SHARE = 0.99
"""The curve ends at the first knot whose COP is at least that of this share of the heat."""


def fit_logged_cop(segments: Sequence[Dataset], cooling: bool) -> CopFit | None:
    """Fits the COP of one mode to all the electricity but standby, so that defrosting and pumps count against it."""
    standby = standby_power(segments)
    working = []
    for each in segments:
        useful = _useful_heat(each)
        working.append(replace(each, delivered=useful[:, None], power=each.power - standby * (useful == 0)))

    found = fit_cop(working, cooling, conserve_energy=True)
    if found is None:
        return None

    # The mildest weather has too little heat to show the COP, and continuing the curve there gives absurd values.
    outdoor = np.concatenate([each.outdoor_temperature for each in working])
    heat = np.concatenate([each.heat[:, 0] * (each.cooling == cooling) for each in working])
    cops = found.cop(outdoor)
    order = np.argsort(cops)
    best = np.interp(_TRUSTED_SHARE * heat.sum(), np.cumsum(heat[order]), cops[order])
    values = found.cop.values
    highest = values[values >= best].min(initial=values.max())
    return found._replace(cop=Curve(found.cop.knots, np.minimum(values, highest)))


def standby_power(segments: Sequence[Dataset]) -> float:
    """Returns the usual electric power in W of the rows without heat."""
    at_rest = np.concatenate([each.power[_useful_heat(each) == 0] for each in segments])
    at_rest = at_rest[np.isfinite(at_rest)]
    return max(float(np.median(at_rest)), 0.0) if len(at_rest) else 0.0


def electricity_error(
    model: PredictionModel, trials: Sequence[tuple[Dataset, int]], standby: float
) -> ElectricityError | None:
    """Compares the electricity that the model gives for the measured heat with the measured electricity.

    Each trial is a stretch of the log with its first held-out row. The result is None if those have no electricity.
    """
    days = []
    for record, first in trials:
        both = np.column_stack([_predicted_power(model, record, standby), record.power])[first:]
        both = both[np.isfinite(both).all(axis=1)]
        size = round(DAY / record.step)
        days.append(both[: len(both) // size * size].reshape(-1, size, 2).mean(axis=1))

    predicted, measured = np.vstack(days).T
    if measured.sum() <= 0:
        return None

    errors = (predicted - measured) / measured.mean()
    return ElectricityError(
        bias=float(errors.mean()), daily_cv_rmse=float(np.sqrt(np.mean(errors**2))), standby=standby
    )


def seasonal_cop(segments: Sequence[Dataset]) -> float | None:
    """Returns the log's heat over its electricity, or None if it has no electricity."""
    heat, power = np.hstack([(_useful_heat(each), each.power) for each in segments])
    known = np.isfinite(power)
    return float(heat[known].sum() / power[known].sum()) if power[known].sum() > 0 else None


def _useful_heat(record: Dataset) -> Floats:
    """Returns the heat in W that is moved in the direction of each row's mode. Defrosting gives none."""
    total = record.heat.sum(axis=1)
    return np.maximum(np.where(record.cooling, -total, total), 0)


def _predicted_power(model: PredictionModel, record: Dataset, standby: float) -> Floats:
    heat = _useful_heat(record)
    heating = _inverse_cop(model.heating, record, heat)
    cooling = _inverse_cop(model.cooling or model.heating, record, heat)
    return np.where(heat > 0, heat * np.where(record.cooling, cooling, heating), standby)


def _inverse_cop(mode: HeatPumpPerformance, record: Dataset, heat: Floats) -> Floats:
    inverse = 1 / mode.cop(record.outdoor_temperature)
    if part_load := mode.part_load:
        load = first_order_lag(heat, record.step, part_load.lag)
        inverse += part_load.slope * (load - part_load.usual)
    return inverse
