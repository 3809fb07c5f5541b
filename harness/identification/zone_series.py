"""One zone's share of a dataset: its inputs in the units of `RcEquations`, and the errors of simulating it."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter

from harness.core.units import HOUR, ZERO_CELSIUS, Floats
from harness.identification.dataset import Dataset
from harness.identification.rc_model import RcEquations

ROOM = ZERO_CELSIUS + 22
SUN = 300.0
"""The irradiance in W/m² that is scaled to 1."""
MAX_NEIGHBOURS = 6
_SLOW_ERROR_TIME = 6 * HOUR
"""An error that lasts longer than this many seconds is slow, and the Kalman filter corrects it."""
_SLOW_ERROR_DISCOUNT = 0.8
"""The share by which slow errors are therefore reduced in the fit."""


def first_order_lag(values: Floats, step: float, time_constant: float) -> Floats:
    """Filters each row by a first-order lag that starts at 0. Times are in s. A time constant of 0 is no lag."""
    decay = np.exp(-step / time_constant) if time_constant else 0.0
    return lfilter([1 - decay], [1, -decay], values)


class ZoneSeries:
    def __init__(self, segments: Sequence[Dataset], zone: int) -> None:
        self._stretches = segments
        self.zone = zone
        self._step = segments[0].step
        self._shared = segments[0].shared
        self.rows = sum(map(len, segments))
        heat = np.concatenate([self._heat(each, zone) for each in segments])
        usual = np.sqrt(np.mean(np.concatenate([each.heat for each in segments]) ** 2))
        self.scale = float(max(np.sqrt(np.mean(heat**2)), 0.05 * usual))
        """The heat flow in W that is scaled to 1."""
        self.heat = heat / self.scale
        whole = {name: np.concatenate([each.columns[name] for each in segments]) for name in segments[0].columns}
        self.columns = {
            name: (each.mean(), each.std()) for name, each in whole.items() if np.ptp(each) > 1e-9 * np.abs(each).max()
        }
        """The mean and the standard deviation of each further disturbance that varies. They are scaled to 0 and 1."""
        self.neighbours = self._neighbours()
        self._raw = [self._inputs(each) for each in segments]
        self._weighted = [self._weigh(each) for each in self._raw]
        self._targets = [self._weigh(each.temperature[:, zone] - ROOM) for each in segments]
        self.active = [row.any() for row in np.concatenate(self._raw, axis=1)]
        """For each input, whether it is ever other than 0."""

    def _heat(self, record: Dataset, zone: int) -> Floats:
        return record.heat.sum(axis=1) if self._shared else record.heat[:, zone]

    def _own_inputs(self, record: Dataset) -> list[Floats]:
        gains = np.zeros(len(record)) if record.gains is None else record.gains[:, self.zone]
        heat = self._heat(record, self.zone) / self.scale
        outdoor = record.outdoor_temperature - ROOM
        further = [(record.columns[name] - mean) / spread for name, (mean, spread) in self.columns.items()]
        return [heat, outdoor, record.irradiance / SUN, gains / self.scale, np.ones(len(record)), *further]

    def _inputs(self, record: Dataset) -> Floats:
        rows = self._own_inputs(record)
        for other in self.neighbours:
            start = record.temperature[:, other] - ROOM
            end = np.r_[start[1:], start[-1]]
            rows += [end, end - start, record.heat[:, other] * (not self._shared) / self.scale]
        return np.array(rows)

    def _weigh(self, values: Floats) -> Floats:
        """Applies the prefilter, which reduces the weight of slow errors in the fit."""
        return values - _SLOW_ERROR_DISCOUNT * first_order_lag(values, self._step, _SLOW_ERROR_TIME)

    def _neighbours(self) -> list[int]:
        """Returns the zones whose temperatures best explain what this zone's own inputs leave unexplained."""
        others = [zone for zone in range(self._stretches[0].zones) if zone != self.zone]
        if len(others) <= MAX_NEIGHBOURS:
            return others
        own_parts = []
        their_parts = []
        for each in self._stretches:
            air = first_order_lag(each.temperature.T - ROOM, self._step, HOUR)
            known = np.vstack([first_order_lag(np.array(self._own_inputs(each)), self._step, HOUR), air[self.zone]])
            lagged = (first_order_lag(known, self._step, hours * HOUR) for hours in (0.5, 3, 15))
            own_parts.append(np.vstack([known, *lagged])[:, :-1])
            their_parts.append(np.vstack([air[self.zone, 1:], (air[others, :-1] + air[others, 1:]) / 2]))
        own = np.hstack(own_parts).T
        theirs = np.hstack(their_parts).T
        left = theirs - own @ np.linalg.lstsq(own, theirs, rcond=1e-9)[0]
        weight = nnls(left[:, 1:], left[:, 0], maxiter=100 * len(others))[0] * left[:, 1:].std(axis=0)
        return sorted(others[each] for each in np.argsort(-weight, kind="stable")[:MAX_NEIGHBOURS])

    def errors(self, system: RcEquations, values: Floats, limit: float) -> tuple[Floats, Callable[[], Floats]]:
        """Returns the prefiltered simulation errors of the air temperature, which the fit minimises.

        This is the output-error form of prediction-error identification. With the model's transfer function B/A from
        the inputs u, the measured temperature y and the prefilter L, the errors are

            e = L (B/A u - y) + the response to the initial state

        The model is linear, so the best initial state of each stretch is found by an orthogonal projection.

        Parameters
        ----------
        system : RcEquations
        values : ndarray
            The parameters, in the order of `system.names`.
        limit : float
            The most heat that the emitter takes, in multiples of `scale`.

        Returns
        -------
        errors : ndarray
            The error in each row of each stretch. They are infinite if the simulation diverges. [K]
        jacobian : callable
            A function that returns their derivatives with respect to the parameters and the limit.

        References
        ----------
        L. Ljung (1999), System Identification: Theory for the User, 2nd edition, chapters 4 and 7.
        """
        order = system.shape.order
        own, driven = system.response(values, self._step / HOUR)
        denominator = np.r_[1, own[:, 0]]
        width = system.shape.inputs
        parts = []
        for raw, weighted, target in zip(self._raw, self._weighted, self._targets, strict=True):
            heat = self._weigh(np.array([np.clip(raw[0], -limit, limit), np.sign(raw[0]) * (np.abs(raw[0]) > limit)]))
            impulse = np.arange(len(target)) == 0
            passed = lfilter([1], denominator, np.vstack([heat[0], weighted[1:width], heat[1], impulse]))
            past = _delayed(passed[:-1], order)
            fading = np.exp(-self._step / _SLOW_ERROR_TIME * np.arange(len(target)))
            free = np.vstack([passed[-1], _delayed(passed[-1:], order - 1), fading])
            forced = driven[:, 0] @ past[:-order]
            if not np.isfinite(forced + free[0]).all() or np.abs(free[0]).max() > 1e15:
                return np.full(self.rows, np.inf), lambda: np.zeros((self.rows, len(values) + 1))
            basis = np.linalg.qr(free.T)[0]
            error = forced - target
            error -= basis @ (error @ basis)
            parts.append((error, target + error, past, basis))

        def jacobian() -> Floats:
            blocks = []
            for _, simulated, past, basis in parts:
                echo = _delayed(lfilter([1], denominator, simulated)[None], order)
                by_values = past[:-order].T @ driven[:, 1:] - echo.T @ own[:, 1:]
                slope = np.column_stack([by_values, driven[:order, 0] @ past[-order:]])
                blocks.append(slope - basis @ (basis.T @ slope))
            return np.vstack(blocks)

        return np.concatenate([part[0] for part in parts]), jacobian


def _delayed(rows: Floats, count: int) -> Floats:
    """Returns each row delayed by 1 to `count` steps."""
    result = np.zeros((len(rows), count, rows.shape[1]))
    for delay in range(1, count + 1):
        result[:, delay - 1, delay:] = rows[:, :-delay]
    return result.reshape(-1, rows.shape[1])
