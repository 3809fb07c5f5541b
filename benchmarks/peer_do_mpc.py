"""The peer for MPC's speed: do-mpc with IPOPT on the same problem, behind the same protocol.

It is set up to be quick: the discretised model with sparse matrices, heat in kW and temperatures in °C, IPOPT told that
the problem is a linear or quadratic programme, warm starts of both primal and dual values, and nothing printed or
stored that can be switched off.
"""

import math
import time
import warnings

import casadi
import numpy as np

from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.mpc.problem_data import ProblemData
from harness.control.protocol import Setup
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.units import ZERO_CELSIUS, Floats
from harness.devices.planner import KILO
from harness.scenario.mpc import MpcOptions

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # It warns of each optional feature that is not installed.
    import do_mpc

IPOPT = {
    "print_time": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.hessian_constant": "yes",
    "ipopt.jac_c_constant": "yes",
    "ipopt.jac_d_constant": "yes",
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mu_strategy": "adaptive",
}
_NOTHING = 1e-6
"""kW that count as no heat, as in our MPC. At the comfort price, even a tenth of a watt can decide a step."""
FAR = 100.0
"""°C that stand for no bound of the band."""


class DoMpc:
    """`seconds` is the CPU time inside `make_step` so far, over `solves` calls: the first of each step."""

    def __init__(self, options: MpcOptions, setup: Setup) -> None:
        self.seconds = 0.0
        self.solves = 0
        self._least = setup.least_modulation if options.least_modulation is None else options.least_modulation
        horizon = options.horizon or setup.default_horizon
        self._steps = math.ceil(horizon / setup.step)
        self._move_penalty = options.move_penalty
        self._builder = ProblemBuilder(setup, options, self._least)
        self._mpc: do_mpc.controller.MPC | None = None

    def _pose(self, observation: Observation) -> ProblemData:
        ahead = observation.forecast(self._steps + 1)
        self._builder.observe(observation, ahead)
        problem = self._builder.build(observation.capacity, ahead, min(self._steps, len(ahead)))
        if self._mpc is None:
            with warnings.catch_warnings(action="ignore", category=FutureWarning):  # CasADi's, of do-mpc's calls
                self._mpc = self._build(problem)
        return problem

    def worth(self, observation: Observation, heat: Floats) -> float:
        """What the best plan that begins with these heat flows costs, its discomfort included."""
        problem = self._pose(observation)
        assert self._mpc is not None
        self._mpc.lb_opt_x["_u", 0, 0] = self._mpc.ub_opt_x["_u", 0, 0] = np.abs(heat) / KILO
        objective, _ = self._solve(problem, np.abs(observation.last_heat) / KILO, 0.0, problem.capacity[0] + _NOTHING)
        return objective * problem.unit

    def decide(self, observation: Observation) -> Floats:
        problem = self._pose(observation)
        least = self._least * observation.capacity / KILO
        most = problem.capacity[0]
        sign = -1.0 if observation.cooling else 1.0
        last = sign * observation.last_heat / KILO
        _, heat = self._solve(problem, last, 0.0, most)
        if _NOTHING < heat.sum() < least - _NOTHING:
            counted = self.seconds, self.solves
            choices = self._solve(problem, last, 0.0, 0.0), self._solve(problem, last, least, most)
            self.seconds, self.solves = counted
            _, heat = min(choices, key=lambda choice: choice[0])
        total = heat.sum()
        return heat * (sign * KILO * np.clip(total, least, most) / total if total > _NOTHING else 0.0)

    def _build(self, problem: ProblemData) -> "do_mpc.controller.MPC":
        """The comfort price is fixed here, at the first step's price level."""
        system = problem.system
        size, zones = system.heat.shape
        model = do_mpc.model.Model("discrete", "SX")
        state = model.set_variable("_x", "state", (size, 1))
        heat = model.set_variable("_u", "heat", (zones, 1))
        drive = model.set_variable("_tvp", "drive", (size, 1))
        lower, upper = (model.set_variable("_tvp", name, (zones, 1)) for name in ("lower", "upper"))
        cost, sign, most = (model.set_variable("_tvp", name) for name in ("cost", "sign", "most"))
        by_state, by_heat, output = (casadi.sparsify(casadi.DM(m)) for m in (system.state, system.heat, system.output))
        following = by_state @ state + by_heat @ heat * (KILO * sign) + drive
        model.set_rhs("state", following)
        model.setup()

        # Setting a model up replaces its symbols.
        heat = model.u["heat"]
        lower = model.tvp["lower"]
        upper = model.tvp["upper"]
        following = by_state @ model.x["state"] + by_heat @ heat * (KILO * model.tvp["sign"]) + model.tvp["drive"]
        cost = model.tvp["cost"]
        most = model.tvp["most"]
        mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon = self._steps
        mpc.settings.t_step = 1.0
        mpc.settings.store_full_solution = mpc.settings.store_lagr_multiplier = False
        mpc.settings.store_solver_stats = []
        mpc.settings.nlpsol_opts = dict(IPOPT)
        mpc.set_objective(lterm=cost * casadi.sum1(heat), mterm=casadi.DM(0))
        mpc.set_rterm(heat=self._move_penalty / problem.unit)
        mpc.bounds["lower", "_u", "heat"] = 0
        if self._builder.model.zone_limit is not None:
            mpc.bounds["upper", "_u", "heat"] = self._builder.model.zone_limit / KILO
        air = output @ following
        for name, outside in (("cold", lower - air), ("warm", air - upper)):
            mpc.set_nl_cons(name, outside, ub=0, soft_constraint=True, penalty_term_cons=problem.comfort_price)
        mpc.set_nl_cons("capacity", casadi.sum1(heat) - most, ub=0)
        self._parameters = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self._parameters)
        mpc.setup()
        mpc.x0 = problem.state - ZERO_CELSIUS
        mpc.set_initial_guess()
        return mpc

    def _solve(self, problem: ProblemData, last_heat: Floats, least: float, most: float) -> tuple[float, Floats]:
        """The objective and the first step's heat, whose sum is held between `least` and `most`."""
        assert self._mpc is not None
        mpc = self._mpc
        system = problem.system
        count = len(problem.cost)
        size, zones = system.heat.shape
        rows = np.zeros((self._steps + 1, size + 2 * zones + 3))
        rows[:, size : size + 2 * zones] = np.repeat([-FAR, FAR], zones)
        rows[:count] = np.column_stack(
            [
                problem.disturbance + (system.state.sum(axis=1) - 1) * ZERO_CELSIUS,
                np.maximum(problem.bounds[:, :zones] - ZERO_CELSIUS, -FAR),
                np.minimum(-problem.bounds[:, zones:] - ZERO_CELSIUS, FAR),
                problem.cost,
                problem.signed(np.ones((count, 1))),
                problem.capacity,
            ]
        )
        rows[0, -1] = most
        self._parameters.master = casadi.DM(rows.ravel())
        # do-mpc bounds its constraints from above only, so the first step's least heat goes straight to the solver.
        mpc.nlp_cons_lb[2 * size + 2 * zones] = least - most if least else -np.inf
        mpc.u0 = last_heat
        started = time.process_time()
        heat = mpc.make_step((problem.state - ZERO_CELSIUS)[:, None])
        self.seconds += time.process_time() - started
        self.solves += 1
        if not mpc.solver_stats["success"]:
            raise RunError(f"IPOPT found no plan: {mpc.solver_stats['return_status']}.")
        objective = mpc.S.get_function("nlp_f")(mpc.opt_x_num, mpc.opt_p_num)
        return float(objective), np.maximum(heat.ravel(), 0)
