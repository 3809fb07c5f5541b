"""Warns where the identified model that a controller uses predicts the simulated building badly.

The fit's own errors cannot show this: they are those on the data that it came from, which may be another house's.
So the model is given the run's true heat and weather, and is compared with the run's temperatures and electricity.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from harness.core import channels
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import DAY, HOUR, Floats
from harness.model import PredictionModel
from harness.model.kalman import KalmanFilter
from harness.plant import Building
from harness.scenario.controllers import ControllerSettings, HeatingCurveSettings

_HORIZON = 16 * HOUR
_SETTLING = DAY
"""The Kalman filter is given this long, or half of a shorter episode, before its predictions count."""
_MAX_PREDICTIONS = 500
"""So many predictions are spread over an episode."""
_LOW_LOAD = 0.1
"""Errors are taken as shares of at least this share of the capacity, so that a run that hardly heats has none."""
_IDLE = 0.01
"""Less heat than this share of the run's greatest is left over from before, and the heat pump is off."""
_DEVICE_COP = (1.0, 6.0)


class ModelErrors(NamedTuple):
    temperature: float
    """The root mean square error in K at the end of the horizon, in the worst zone."""
    heat: float
    """By what share the model overstates the heat that the run's temperatures take."""
    electricity: float
    """By what share it overstates the electricity for the heat that the rooms got."""


_TOLERATED = ModelErrors(temperature=0.5, heat=0.2, electricity=0.15)


def warnings(
    model: PredictionModel,
    building: Building,
    controller: ControllerSettings,
    trace: Trace,
    conditions: Conditions,
    step: float,
    episodes: Sequence[tuple[int, int]],
) -> list[str]:
    """The electricity is not judged for a heating curve, which never asks the model about it."""
    errors = model_errors(model, building.least_modulation, trace, conditions, step, episodes)

    faults = []
    if errors.temperature > _TOLERATED.temperature:
        faults.append(f"misses a zone's temperature by {errors.temperature:.1f} K")
    if abs(errors.heat) > _TOLERATED.heat:
        faults.append(f"expects the rooms to take {_deviation(errors.heat)} heat")
    if abs(errors.electricity) > _TOLERATED.electricity and not isinstance(controller, HeatingCurveSettings):
        faults.append(f"expects the heat pump to use {_deviation(errors.electricity)} electricity")
    if not faults:
        return []

    if file := building.settings.identified:
        advice = (
            f"The results are those of the simulated building, and not of the one behind {file.name}. Make "
            f"buildings.{building.name} describe that one, or remove `identified` to get a model of the simulated one."
        )
    else:
        advice = "The controller may do worse than it could. See docs/identification.md."
    return [
        f"The controller's model predicts '{building.name}' badly in this run: it {', and '.join(faults)}. {advice}"
    ]


def _deviation(share: float) -> str:
    return f"{100 * abs(share):.0f} % {'more' if share > 0 else 'less'}"


def model_errors(
    model: PredictionModel,
    least_modulation: float,
    trace: Trace,
    conditions: Conditions,
    step: float,
    episodes: Sequence[tuple[int, int]],
) -> ModelErrors:
    """`conditions` has the trace's rows, and `episodes` are the ranges of rows that each start from a new building."""
    heat = _heat_input(model, least_modulation, trace, conditions)
    replays = [_replay(model, trace, heat, conditions, step, slice(*episode)) for episode in episodes]
    states, unexplained, misses = map(np.concatenate, zip(*replays, strict=True))

    low_load = max(_LOW_LOAD * trace[channels.CAPACITY].mean(), 1.0)
    load = max(np.abs(heat).sum(axis=1).mean(), low_load)
    heating_sign = -1 if heat.sum() < 0 else 1

    predicted = _predicted_power(model, states, heat, conditions, step)
    actual = _rooms_power(trace, predicted, step).mean()
    low_power = low_load / model.heat_pump(conditions)[0].mean()

    return ModelErrors(
        temperature=float(np.sqrt(np.mean(misses**2, axis=0)).max()),
        heat=float(heating_sign * unexplained.mean() / load),
        electricity=float((predicted.mean() - actual) / max(actual, low_power)),
    )


def _heat_input(model: PredictionModel, least_modulation: float, trace: Trace, conditions: Conditions) -> Floats:
    """Each zone's heat in W as the model defines it: what arrived, or else the request within the known limits."""
    delivered = trace[channels.DELIVERED]
    if not model.by_request and np.isfinite(delivered).all():
        return delivered

    sign = np.where(conditions.cooling, -1, 1)[:, None]
    capacity = trace[channels.CAPACITY]
    asked = np.maximum(sign * trace[channels.REQUEST], 0)
    least = max(least_modulation, model.least_modulation) * capacity
    asked[asked.sum(axis=1) < 0.999 * least] = 0

    if model.zone_limit is not None:
        asked = np.minimum(asked, np.outer(model.emitter_share(conditions), model.zone_limit))
    most = np.minimum(capacity, model.heat_pump(conditions)[0] * conditions.power_limit)
    possible_share = np.minimum(most / np.maximum(asked.sum(axis=1), 1.0), 1)
    return sign * asked * possible_share[:, None]


def _replay(
    model: PredictionModel, trace: Trace, heat: Floats, conditions: Conditions, step: float, episode: slice
) -> tuple[Floats, Floats, Floats]:
    """Runs the Kalman filter through an episode, and predicts from its estimates, as MPC does.

    Returns the mean state in each step, and for each prediction the total heat in W that the filter has to add to the
    model and each zone's error in K at the horizon's end.
    """
    given = conditions.rows(episode.start, episode.stop)
    heat = heat[episode]
    reached = trace[channels.END_TEMPERATURE][episode]
    system = model.dynamics.discretise(step)
    known = system.disturbance(given.outdoor_temperature, given.irradiance, given.gains, given.columns)

    estimate = KalmanFilter(model, step)
    estimate.start(trace[channels.TEMPERATURE][episode.start], given.outdoor_temperature[0])
    states = np.tile(estimate.state, (len(given) + 1, 1))
    unexplained = np.zeros((len(given) + 1, system.zones))
    for row in range(len(given)):
        estimate.update(heat[row], known[row], reached[row])
        states[row + 1] = estimate.state
        unexplained[row + 1] = estimate.disturbance

    settled = min(round(_SETTLING / step), len(given) // 2)
    ahead = max(min(round(_HORIZON / step), (len(given) - settled) // 2), 1)
    starts = np.unique(np.linspace(settled, len(given) - ahead, _MAX_PREDICTIONS).astype(int))
    state = states[starts]
    correction = unexplained[starts] @ system.gains.T
    for offset in range(ahead):
        state = state @ system.state.T + heat[starts + offset] @ system.heat.T + known[starts + offset] + correction

    misses = state @ system.output.T - reached[starts + ahead - 1]
    return (states[:-1] + states[1:]) / 2, unexplained[starts].sum(axis=1), misses


def _predicted_power(
    model: PredictionModel, states: Floats, heat: Floats, conditions: Conditions, step: float
) -> Floats:
    """The electric power in W that the model expects for the rooms' heat, in each step."""
    total = np.abs(heat).sum(axis=1)
    per_heat = 1 / model.heat_pump(conditions)[0]
    heating = model.heating
    heats = ~conditions.cooling

    for rows, mode in ((heats, heating), (conditions.cooling, model.cooling)):
        if mode and mode.part_load:
            per_heat += (
                rows * mode.part_load.slope * (_lagged(total, mode.part_load.decay(step)) - mode.part_load.usual)
            )

    if heating.supply and (circuit := model.supply):
        supply = np.maximum((states @ circuit.node.T + heat @ circuit.resistance.T).max(axis=1), circuit.lowest)
        per_heat += heats * heating.supply_slope(conditions.outdoor_temperature) * (supply - heating.supply.reference)

    is_running = heats & (total > _IDLE * total.max())
    return total * per_heat + heating.running_power * is_running


def _lagged(heat: Floats, decay: float) -> Floats:
    """The heat after a first-order lag, of which each step keeps this share."""
    return np.fromiter(accumulate(heat, lambda load, now: decay * load + (1 - decay) * now), float)


def _rooms_power(trace: Trace, predicted: Floats, step: float) -> Floats:
    """The run's electric power without that for the devices' heat, which an identified model does not have.

    Their COP is found by regressing the power on that heat and the `predicted` power for the rooms.
    """
    power = trace[channels.ENERGY] / step
    device_heat = trace.total(channels.DEVICE_HEAT)
    if device_heat is None:
        device_heat = trace.total(channels.DEVICE_REQUEST)
    if device_heat is None:
        return power

    per_heat = np.linalg.lstsq(np.column_stack([device_heat, predicted]), power)[0][0]
    return power - device_heat * np.clip(per_heat, 1 / _DEVICE_COP[1], 1 / _DEVICE_COP[0])
