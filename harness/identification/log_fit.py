"""Fits MPC's model to a log, and checks it against the log's own heat balance and electricity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from harness.core.units import DAY, ZERO_CELSIUS
from harness.identification.dataset import Dataset
from harness.identification.fit import SHORTEST_STRETCH, KnownHeatPump, fit_model, split_off_trials
from harness.identification.heat_balance import fit_heat_balance, heat_loss_of
from harness.identification.identified_model import IdentifiedModel
from harness.identification.log_electricity import electricity_error, seasonal_cop, standby_power
from harness.model.state_space import StateSpace

_EXACT = 0.1
"""A model whose 16-hour error is below this many K knows the building better than a heat balance of daily means."""
_REFIT_RATIO = 1.25
"""If the model's heat loss and the heat balance's differ by this factor, a single zone is fitted again."""
_DOUBTFUL_RATIO = 1.5
"""If they differ by this factor, the model is implausible."""
_LONGEST_TIME_CONSTANT = 30 * DAY
"""Even a heavy, well-insulated house loses two thirds of its stored heat within this time."""
_USUAL_COPS = (0.8, 8.0)
_COLD = ZERO_CELSIUS + 10


def fit_log(record: Dataset, pumps: Mapping[bool, KnownHeatPump]) -> IdentifiedModel:
    """Identifies the model of a building in use.

    A thermostat answers the disturbances that a log does not show, so a free fit can predict the temperature well with
    a heat loss that is several times the true one. Such a model is fitted again, with its steady state held to the
    log's heat balance.
    """
    training, trials = split_off_trials(record.segments(SHORTEST_STRETCH))
    found = fit_model(record, pumps, "measurements")
    is_exact = found.quality.error < _EXACT
    balance = None if is_exact else fit_heat_balance(training)
    loss = heat_loss_of(found.model.dynamics, training)

    is_too_slow = _is_too_slow(found.model.dynamics)
    if balance and record.zones == 1 and (is_too_slow or _differ(loss, balance.loss, _REFIT_RATIO)):
        found = fit_model(record, pumps, "measurements", balance=balance)
        loss = heat_loss_of(found.model.dynamics, training)

    doubts = []
    if balance and _differ(loss, balance.loss, _DOUBTFUL_RATIO):
        doubts.append(f"its heat loss is {loss:.0f} W/K, where the log's heat balance gives {balance.loss:.0f} W/K")
    if not is_exact and _is_too_slow(found.model.dynamics):
        doubts.append("it would take more than a month to cool down, so it stores more heat than a building does")

    if True in pumps and _cools_in_the_cold(training):
        doubts.append(
            "its log has negative heat, which means cooling, mostly in cold weather, so check the heat's sign"
        )

    cop = seasonal_cop(training)
    if cop is not None and not _USUAL_COPS[0] <= cop <= _USUAL_COPS[1]:
        doubts.append(f"the log's heat is {cop:.2g} times its electricity, so check both columns and their units")

    electricity = electricity_error(found.model, trials, standby_power(training))
    if cop is not None and electricity is None:
        doubts.append("its COP could not be checked, because the last quarter of the log has no day of electricity")

    quality = replace(found.quality, heat_loss=loss, electricity=electricity, doubts=tuple(doubts))
    return replace(found, quality=quality)


def _differ(one: float, other: float, factor: float) -> bool:
    return not other / factor <= one <= other * factor


def _cools_in_the_cold(segments: Sequence[Dataset]) -> bool:
    outdoor = np.concatenate([each.outdoor_temperature[each.cooling & each.heat.any(axis=1)] for each in segments])
    return bool(np.median(outdoor) < _COLD)


def _is_too_slow(dynamics: StateSpace) -> bool:
    slowest_rate = -np.linalg.eigvals(dynamics.state).real.max()
    return bool(slowest_rate * _LONGEST_TIME_CONSTANT < 1)
