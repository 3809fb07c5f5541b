"""Fits MPC's model to a dataset, and validates it on days that were held out of the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from harness.core.curve import Curve
from harness.core.errors import RunError
from harness.core.units import DAY, HOUR, Floats
from harness.identification import heat_pump_curves
from harness.identification.dataset import Dataset
from harness.identification.heat_balance import HeatBalance
from harness.identification.heat_pump_curves import CopFit
from harness.identification.identified_model import FitQuality, IdentifiedModel
from harness.identification.log_electricity import fit_logged_cop
from harness.identification.modulation_curve import fit_modulation
from harness.identification.power_model import fit_power
from harness.identification.prediction_error import HORIZON, SETTLING, prediction_errors, tune_filter
from harness.identification.thermal_network import fit_network
from harness.model.heat_pump import HeatPumpPerformance, PartLoad
from harness.model.prediction_model import PredictionModel

SHORTEST_STRETCH = HORIZON + SETTLING + 2 * HOUR
MIN_DAYS = 4
_HELD_OUT = 0.25
_REACTION = 1.5 * HOUR
"""MPC's margin covers the errors that build up in this time, before a correction of the heat can undo them."""
_MARGIN_DEVIATIONS = 1.5
_WIDEST_MARGIN = 0.4


@dataclass(frozen=True)
class KnownHeatPump:
    """What is known of the heat pump in one mode. Without a `cop`, it is fitted."""

    capacity: Curve
    cop: Curve | None = None


def fit_model(
    record: Dataset,
    pumps: Mapping[bool, KnownHeatPump],
    source: str,
    may_saturate: bool = True,
    balance: HeatBalance | None = None,
) -> IdentifiedModel:
    """Identifies a building's prediction model.

    The last quarter of the data is held out. The rest gives the thermal network, the COP and the Kalman filter's noise
    levels. The prediction errors on the held-out days give the quality of the fit, and MPC's comfort margin.

    Parameters
    ----------
    record : Dataset
    pumps : mapping
        What is known of the heat pump in each mode, with the key True for cooling.
    source : str
        "experiment" or "measurements".
    may_saturate : bool
        If False, every emitter is known to have delivered all the heat that was requested.
    balance : HeatBalance, optional
        The steady state that the model of a single zone must have.
    """
    is_experiment = source == "experiment"
    heater = pumps.get(False)
    by_request = not heat_pump_curves.follows_request(record)
    modulated = None
    if by_request and is_experiment and heater and len(pumps) == 1:
        modulated = fit_modulation(record, heater.capacity)
        by_request = modulated is None
    if by_request and record.delivered is not None:
        record = replace(record, delivered=None)
    segments = record.segments(SHORTEST_STRETCH)
    training, trials = split_off_trials(segments)
    dynamics, limit = fit_network(training, by_request and may_saturate, balance)
    if by_request:
        training = [_clipped(each, limit) for each in training]
        trials = [(_clipped(each, limit), first) for each, first in trials]
    elif not modulated:
        limit = heat_pump_curves.reported_limit(record)
    cops = {cooling: _cop(pump, training, cooling, is_experiment) for cooling, pump in pumps.items()}
    modes = {cooling: _performance(pumps[cooling].capacity, *found[:2]) for cooling, found in cops.items()}
    heating = modes.get(False) or modes[True]
    zone_limit = limit if np.isfinite(limit).any() else None
    model = PredictionModel(dynamics, heating, modes.get(True), zone_limit, by_request=by_request)
    model = tune_filter(model, training)
    if is_experiment and heater:
        modulation, capacity = modulated or (None, heater.capacity)
        heating = _performance(capacity, *cops[False][:2])
        power = None if heater.cop else fit_power(model, _clipped(record, limit), capacity.knots)
        # With a supply set-point, the error is that of smoothed series, and the COP is known to depend on the supply.
        if power and (record.supply_setpoint is not None or power.error < cops[False].error):
            heating = replace(_performance(capacity, power.cop), supply=power.supply, running_power=power.running_power)
            model = replace(model, supply=power.circuit)
        most_heat = capacity if modulation else None
        model = replace(model, heating=replace(heating, modulation=modulation, most_heat=most_heat))
    missed = np.concatenate([prediction_errors(model, *trial, HORIZON) for trial in trials], axis=1)
    by_zone = np.sqrt(np.mean(missed**2, axis=1))
    soon = np.mean(by_zone[: max(1, round(_REACTION / record.step))][-1] ** 2)
    margin = _MARGIN_DEVIATIONS * np.sqrt(max(soon - record.sensor_deviation**2, 0))
    quality = FitQuality(
        source=source,
        fitted_days=sum(map(len, training)) * record.step / DAY,
        held_out_days=sum(len(each) - first for each, first in trials) * record.step / DAY,
        errors=by_zone[-1].tolist(),
        errors_in_an_hour=by_zone[max(1, round(HOUR / record.step)) - 1].tolist(),
        variation=np.concatenate([each.temperature for each in training]).std(axis=0).tolist(),
    )
    return IdentifiedModel(replace(model, margin=float(min(margin, _WIDEST_MARGIN))), quality, False in modes)


def split_off_trials(segments: list[Dataset]) -> tuple[list[Dataset], list[tuple[Dataset, int]]]:
    """Splits off the last quarter of the time for validation.

    Returns the stretches to fit to, and the stretches to validate on, each with the index of its first held-out row.
    """
    least = round(SHORTEST_STRETCH / segments[0].step)
    wanted = max(least, round(_HELD_OUT * sum(map(len, segments))))
    training = list(segments)
    trials = []
    while wanted > 0:
        last = training.pop()
        first = len(last) - max(wanted, least)
        if first >= least:
            training.append(last.rows(0, first))
        else:
            first = 0
        trials.append((last, first))
        wanted -= len(last) - first
    return training, trials


def _clipped(record: Dataset, limit: Floats) -> Dataset:
    return replace(record, request=np.clip(record.request, -limit, limit))


def _cop(pump: KnownHeatPump, training: list[Dataset], cooling: bool, is_experiment: bool) -> CopFit:
    if pump.cop:
        return CopFit(pump.cop, None, 0.0)

    if is_experiment:
        found = heat_pump_curves.fit_cop(training, cooling, pump.capacity.knots)
    else:
        found = fit_logged_cop(training, cooling)
    if found is None:
        raise RunError(
            f"the electric power does not rise with the {'cooling' if cooling else 'heat'}, so there is no COP to fit. "
            "Check the signals of power and heat, and their units."
        )
    return found


def _performance(capacity: Curve, cop: Curve, part_load: PartLoad | None = None) -> HeatPumpPerformance:
    knots = np.unique(np.r_[cop.knots, capacity.knots].round(6))
    power = Curve(knots, capacity(knots) / cop(knots))
    return HeatPumpPerformance(Curve(knots, cop(knots)), power, part_load=part_load)
