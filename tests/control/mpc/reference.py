"""The planning problem as a textbook writes it, in EUR and with a state for every step. It shares no code with MPC."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.optimize import linprog

from tests.model.office import heat_pump

COMFORT_PRICE = 100.0


@dataclass
class Reference:
    """Variables: all the heat in kW, then all the states, the K too cold, and the K too warm."""

    values: dict
    model: object
    step: int = 900
    move_penalty: float = 0.0

    def __post_init__(self):
        system = self.model.dynamics
        rates = np.column_stack([system.state, system.heat * 1000, system.weather, system.gains, system.offset])
        size, zones = system.heat.shape
        exact = expm(np.vstack([rates, np.zeros((rates.shape[1] - size, rates.shape[1]))]) * self.step)[:size]
        self.transition, self.by_heat, self.by_rest = np.split(exact, [size, size + zones], axis=1)

    def cost(self, state, ahead, steps, first=None, total=None, last_heat=None):
        """The least objective, if need be with the first step's heat or its total fixed, in W."""
        size, zones = self.by_heat.shape
        rows = ahead.rows(0, steps)
        banded = min(steps, len(ahead) - 1)
        modes = [heat_pump(self.values, rows.outdoor_temperature, cooling) for cooling in (False, True)]
        cop, full = np.where(rows.cooling, modes[1], modes[0])
        capacity = np.minimum(full, cop * rows.power_limit)
        capacity = np.where(capacity < self.values["yMin"] * full, 0, capacity) / 1000
        sign = np.where(rows.cooling, -1.0, 1.0)
        each = sparse.eye(steps)
        gains = np.zeros((steps, zones)) if rows.gains is None else rows.gains
        drive = np.column_stack([rows.outdoor_temperature, rows.irradiance, gains, np.ones(steps)]) @ self.by_rest.T
        drive[0] += self.transition @ state
        recursion = sparse.eye(steps * size) - sparse.kron(sparse.eye(steps, k=-1), self.transition)
        air = sparse.kron(sparse.eye(banded, steps), self.model.dynamics.output)
        slack = sparse.eye(banded * zones, steps * zones)
        matrix = sparse.bmat(
            [
                [sparse.kron(each, -self.by_heat), recursion, None, None],
                [sparse.kron(sparse.diags(sign), np.ones((1, zones))), None, None, None],
                [None, air, slack, -slack],
            ],
            format="csr",
        )
        low = np.r_[drive.ravel(), np.zeros(steps), ahead.lower[1 : banded + 1].ravel()]
        high = np.r_[drive.ravel(), capacity, ahead.upper[1 : banded + 1].ravel()]
        limit = np.full(zones, 1e9) if self.model.zone_limit is None else self.model.zone_limit / 1000
        most = np.outer(sign, limit).ravel()
        lower = np.r_[np.minimum(most, 0), np.full(steps * size, -np.inf), np.zeros(2 * steps * zones)]
        upper = np.r_[np.maximum(most, 0), np.full(steps * (size + 2 * zones), np.inf)]
        if first is not None:
            lower[:zones] = upper[:zones] = first / 1000
        if total is not None:
            low[steps * size] = total / 1000
            high[steps * size] = capacity[0] if total else 0
        by_heat = (sign * rows.signal / cop * self.step / 3600).repeat(zones)
        cost = np.r_[by_heat, np.zeros(steps * size), np.full(2 * steps * zones, COMFORT_PRICE * self.step / 900)]
        if self.move_penalty:
            return self._quadratic(cost, matrix, low, high, lower, upper, last_heat / 1000, steps)
        fixed = matrix[: steps * size]
        rest = matrix[steps * size :]
        limits = np.r_[high[steps * size :], -low[steps * size :]]
        found = linprog(cost, sparse.vstack([rest, -rest]), limits, fixed, drive.ravel(), np.c_[lower, upper])
        assert found.status in (0, 2), found.message
        return found.fun if found.success else np.inf

    def _quadratic(self, cost, matrix, low, high, lower, upper, last_heat, steps):
        import casadi

        x = casadi.SX.sym("x", len(cost))
        heat = casadi.vertcat(casadi.DM(last_heat), x[: steps * len(last_heat)])
        moves = heat[len(last_heat) :] - heat[: steps * len(last_heat)]
        objective = casadi.dot(casadi.DM(cost), x) + self.move_penalty * casadi.sumsqr(moves)
        options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "bound_relax_factor": 1e-12}}
        problem = {"x": x, "f": objective, "g": casadi.DM(sparse.csc_matrix(matrix)) @ x}
        solver = casadi.nlpsol("reference", "ipopt", problem, options)
        found = solver(lbx=lower, ubx=upper, lbg=low, ubg=high)
        assert solver.stats()["success"], solver.stats()["return_status"]
        return float(found["f"])

    def regret(self, seen, heat, steps):
        """What this decision costs above the best that keeps the minimum part load."""
        ahead = seen.forecast(steps + 1)
        state = np.r_[seen.temperature, seen.mass_temperature]
        steps = min(steps, len(ahead))
        least = self.values["yMin"] * seen.capacity
        allowed = heat_pump(self.values, seen.outdoor_temperature, seen.cooling)[0] * seen.power_limit >= least
        totals = (0, least)[: 1 + int(allowed)] if least else (None,)
        best = min(self.cost(state, ahead, steps, total=total, last_heat=seen.last_heat) for total in totals)
        return self.cost(state, ahead, steps, first=heat, last_heat=seen.last_heat) - best, best
