"""Fits each zone, and joins the zones into one linear model in SI units."""

from collections.abc import Sequence

import numpy as np

from harness.core.units import HOUR, Floats
from harness.identification.dataset import Dataset
from harness.identification.heat_balance import HeatBalance
from harness.identification.rc_model import NEIGHBOUR_INPUTS, OWN_INPUTS, equations
from harness.identification.structure_selection import fit_zone
from harness.identification.zone_series import ROOM, SUN, ZoneSeries
from harness.model.state_space import MeasuredDisturbance, StateSpace


def fit_network(
    segments: Sequence[Dataset], may_saturate: bool, balance: HeatBalance | None = None
) -> tuple[StateSpace, Floats]:
    """Returns the continuous-time model, and each zone's emitter limit in W, which is infinite if none was found.

    Each zone is fitted on its own, with its neighbours' measured temperatures as inputs, so the work is proportional to
    the number of zones. A `balance` fixes the steady state of a building with one zone.
    """
    first = segments[0]
    count = segments[0].zones
    fits = []
    for zone in range(count):
        series = ZoneSeries(segments, zone)
        fits.append((fit_zone(series, may_saturate, balance), series.neighbours, series.scale))
    scaling = series.columns
    starts = np.cumsum([0, *(fit.shape.order for fit, _, _ in fits)])
    size = starts[-1]
    air = starts[:-1]
    state = np.zeros((size, size))
    weather = np.zeros((size, 2))
    offset = np.zeros(size)
    heat, gains = np.zeros((2, size, count))
    columns = {name: MeasuredDisturbance(float(mean), np.zeros(size)) for name, (mean, _) in scaling.items()}
    origin = np.full(size, ROOM)
    limit = np.zeros(count)
    for zone, (fit, neighbours, scale) in enumerate(fits):
        own = slice(starts[zone], starts[zone + 1])
        state[own, own], by_input = equations(fit.shape).matrices(fit.vector())
        by_heat, by_outdoor, by_sun, by_gains, constant = by_input.T[: len(OWN_INPUTS)]
        heat[own, slice(None) if first.shared else [zone]] = by_heat[:, None] / scale
        weather[own] = np.column_stack([by_outdoor, by_sun / SUN])
        offset[own] = constant - by_outdoor * ROOM
        for (name, (_, spread)), by_column in zip(scaling.items(), by_input.T[len(OWN_INPUTS) :], strict=False):
            columns[name].effect[own] = by_column / spread / HOUR
        gains[own, zone] = by_gains / scale
        if not by_gains.any():
            gains[air[zone], zone] = np.exp(-fit.values["log_capacity:0"]) / scale
        theirs = by_input.T[len(OWN_INPUTS) + len(columns) :].reshape(-1, len(NEIGHBOUR_INPUTS), fit.shape.order)
        for other, (by_temperature, _, by_their_heat) in zip(neighbours, theirs, strict=False):
            state[own, air[other]] = by_temperature
            heat[own, other] += by_their_heat * (not first.shared) / scale
        if fit.shape.lag:
            origin[own.stop - 1] = 0
        limit[zone] = fit.values.get("limit", np.inf) * scale
    offset -= state @ origin
    dynamics = StateSpace(
        state / HOUR, heat / HOUR, weather / HOUR, gains / HOUR, offset / HOUR, np.eye(size)[air], columns
    )
    return dynamics, np.full(count, limit.max() / count) if first.shared else limit
