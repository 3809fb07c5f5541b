"""The peer for MPC's speed on the home: do-mpc with IPOPT on the same nonlinear problem, with no minimum part load.

It is set up to be quick, as `peer_do_mpc` is. The supply temperature is an input that is bounded from below by what
each emitter needs, which keeps the problem smooth.
"""

import math
import time
import warnings

import casadi
import numpy as np

from benchmarks.peer_do_mpc import FAR, IPOPT, do_mpc
from harness import Action
from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.mpc.problem_data import ProblemData
from harness.control.protocol import Setup
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.units import ZERO_CELSIUS
from harness.devices.planner import KILO, TIE_BREAK
from harness.devices.tank import TankPlanner
from harness.scenario.mpc import MpcOptions

_NONLINEAR = {name: value for name, value in IPOPT.items() if name != "ipopt.hessian_constant"}
_SCALARS = ("price", "per_heat", "slope", "capacity", "hot_water", "tank_lower", "tank_upper")


class DoMpcHome:
    """`seconds` is the CPU time inside `make_step` so far, over `solves` calls."""

    def __init__(self, options: MpcOptions, setup: Setup) -> None:
        self.seconds = 0.0
        self.solves = 0
        horizon = options.horizon or setup.default_horizon
        self._steps = math.ceil(horizon / setup.step)
        self._builder = ProblemBuilder(setup, options, 0.0)
        self._mpc: do_mpc.controller.MPC | None = None

    def decide(self, observation: Observation) -> Action:
        ahead = observation.forecast(self._steps + 1)
        self._builder.observe(observation, ahead)
        data = self._builder.build(observation.capacity, ahead, self._steps)
        (planner,) = data.planners
        assert data.supply and isinstance(planner, TankPlanner)
        state = np.append(data.state, planner.temperature) - ZERO_CELSIUS
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # CasADi's, of do-mpc's calls
            mpc = self._mpc = self._mpc or self._build(data, planner, state)
        rows = np.column_stack(
            [
                data.disturbance + (data.system.state.sum(axis=1) - 1) * ZERO_CELSIUS,
                np.maximum(data.bounds[:, : data.zones] - ZERO_CELSIUS, -FAR),
                np.minimum(-data.bounds[:, data.zones :] - ZERO_CELSIUS, FAR),
                *(data.price, data.power_per_heat, data.supply.slope, data.capacity, planner.hot_water),
                planner.band - ZERO_CELSIUS,
            ]
        )
        self._parameters.master = casadi.DM(np.vstack([rows, rows[-1]]).ravel())
        started = time.process_time()
        inputs = KILO * np.maximum(mpc.make_step(state[:, None]).ravel(), 0)
        self.seconds += time.process_time() - started
        self.solves += 1
        if not mpc.solver_stats["success"]:
            raise RunError(f"IPOPT found no plan: {mpc.solver_stats['return_status']}.")
        return Action(inputs[: data.zones], tank=inputs[data.zones])

    def _build(self, data: ProblemData, planner: TankPlanner, start: np.ndarray) -> "do_mpc.controller.MPC":
        assert data.supply
        system = data.system
        circuit = data.supply.circuit
        tank = planner.model
        matrices = system.state, KILO * system.heat, system.output, circuit.node, KILO * circuit.resistance
        by_state, by_heat, output, node, resistance = (casadi.sparsify(casadi.DM(each)) for each in matrices)
        size, zones = system.heat.shape
        ambient = tank.ambient - ZERO_CELSIUS
        model = do_mpc.model.Model("discrete", "SX")
        sizes = {
            "_x": {"rooms": size, "tank": 1},
            "_u": {"heat": zones, "tank_heat": 1, "supply": 1},
            "_tvp": {"drive": size, "lower": zones, "upper": zones} | dict.fromkeys(_SCALARS, 1),
        }
        symbols = {name: model.set_variable(kind, name, (n, 1)) for kind in sizes for name, n in sizes[kind].items()}

        def following(v: dict[str, casadi.SX]) -> tuple[casadi.SX, casadi.SX]:
            rooms = by_state @ v["rooms"] + by_heat @ v["heat"] + v["drive"]
            rise = planner.rise * (v["tank_heat"] - v["hot_water"])
            return rooms, ambient + planner.decay * (v["tank"] - ambient) + rise

        for name, expression in zip(sizes["_x"], following(symbols), strict=True):
            model.set_rhs(name, expression)
        model.setup()

        # Setting a model up replaces its symbols.
        v = {name: model[kind.lstrip("_")][name] for kind in sizes for name in sizes[kind]}
        rooms, water = following(v)
        reference = data.supply.reference - ZERO_CELSIUS
        heat = casadi.sum1(v["heat"])
        coil = KILO / tank.conductance * v["tank_heat"]
        lift = heat * (v["supply"] - reference) + v["tank_heat"] * ((v["tank"] + water) / 2 + coil - reference)
        mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon = self._steps
        mpc.settings.t_step = 1.0
        mpc.settings.store_full_solution = mpc.settings.store_lagr_multiplier = False
        mpc.settings.store_solver_stats = []
        mpc.settings.nlpsol_opts = dict(_NONLINEAR)
        power = v["per_heat"] * (heat + v["tank_heat"]) + v["slope"] * lift
        mpc.set_objective(lterm=v["price"] * power + TIE_BREAK * v["supply"], mterm=casadi.DM(0))
        mpc.set_rterm(heat=0)
        mpc.bounds["lower", "_u", "heat"] = mpc.bounds["lower", "_u", "tank_heat"] = 0
        mpc.bounds["lower", "_u", "supply"] = circuit.lowest - ZERO_CELSIUS
        mpc.bounds["upper", "_u", "supply"] = circuit.highest - ZERO_CELSIUS
        temperatures = casadi.vertcat(output @ rooms, water)
        cold = casadi.vertcat(v["lower"], v["tank_lower"]) - temperatures
        for name, outside in (("cold", cold), ("warm", temperatures - casadi.vertcat(v["upper"], v["tank_upper"]))):
            mpc.set_nl_cons(name, outside, ub=0, soft_constraint=True, penalty_term_cons=data.comfort_price)
        mpc.set_nl_cons("supply", node @ (v["rooms"] + rooms) / 2 + resistance @ v["heat"] - v["supply"], ub=0)
        mpc.set_nl_cons("coil", water + coil, ub=tank.highest_supply - ZERO_CELSIUS)
        mpc.set_nl_cons("capacity", heat + v["tank_heat"] - v["capacity"], ub=0)
        self._parameters = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self._parameters)
        mpc.setup()
        mpc.x0 = start
        mpc.set_initial_guess()
        return mpc
