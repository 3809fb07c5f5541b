"""harness run --controller mpc --controller own_mpc.py:OwnMpc --days 7"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


class OwnMpc:
    """Economic MPC as a textbook states it, on the model that the harness supplies. Heat is planned in kW."""

    def __init__(self, horizon_hours: float = 16.0, comfort_price: float = 1000.0) -> None:
        self.horizon_hours = horizon_hours
        self.comfort_price = comfort_price

    def prepare(self, setup) -> None:
        self.model = setup.model
        self.zones = setup.zones
        self.steps = round(self.horizon_hours * 3600 / setup.step)
        self.minimum = setup.least_modulation

    def decide(self, observation) -> np.ndarray:
        model = self.model
        ahead = observation.forecast(self.steps + 1)
        n = len(ahead) - 1
        sign = -1.0 if observation.cooling else 1.0
        if n == 0:
            return np.zeros(self.zones)
        cop, capacity = (each[:n] for each in model.heat_pump(ahead))
        each_step = sparse.eye(n)
        step_before = sparse.eye(n, k=-1)
        slack = sparse.eye(n * self.zones)

        # The variables are the heat q, the violations s of the comfort band, and the states x, for every step.
        # x[k+1] - A x[k] - B q[k] = w[k]
        by_state = sparse.eye(n * len(model.A)) - sparse.kron(step_before, model.A)
        no_slack = sparse.coo_array((by_state.shape[0], n * self.zones))
        dynamics = sparse.hstack([sparse.kron(each_step, -1000 * sign * model.B), no_slack, by_state])
        known = model.disturbance(ahead)[:n].copy()
        known[0] += model.A @ model.state

        # lower - s <= C x <= upper + s, and the sum of q is at most the capacity
        air = sparse.kron(each_step, model.C)
        total = sparse.kron(each_step, np.ones((1, self.zones)))
        rows = sparse.bmat([[None, -slack, -air], [None, -slack, air], [total, None, None]])
        limits = np.concatenate([-ahead.lower[1:].ravel(), ahead.upper[1:].ravel(), capacity / 1000])

        cost = np.zeros(rows.shape[1])
        cost[: n * self.zones] = np.repeat(ahead.signal[:n] / cop, self.zones)
        cost[n * self.zones : 2 * n * self.zones] = self.comfort_price
        plan = linprog(cost, rows, limits, dynamics, known.ravel())  # every variable is at least 0, as kelvins are
        if not plan.success:
            raise RuntimeError(plan.message)

        # A total below the minimum part load would give no heat, so it is rounded up.
        heat = 1000 * plan.x[: self.zones]
        if heat.sum() < 1e-3:
            return np.zeros(self.zones)
        return sign * heat * max(1.0, self.minimum * observation.capacity / heat.sum())
