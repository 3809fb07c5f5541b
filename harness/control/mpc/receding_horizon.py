"""Model predictive control: plan the horizon, apply the first step, and plan again."""

import math
from typing import TYPE_CHECKING

import numpy as np

from harness.control.action import Action
from harness.control.mpc.condensed import CondensedProblem
from harness.control.mpc.problem_data import KILO, ProblemBuilder
from harness.control.mpc.stages import Stages
from harness.control.mpc.terminal_value import TerminalValue
from harness.control.protocol import Observation, Setup
from harness.scenario.mpc import MpcOptions, TerminalMpcOptions, default_horizon
from harness.units import HOUR, Floats

if TYPE_CHECKING:
    from harness.control.mpc.block_problem import BlockProblem

_STRIDE = 2 * HOUR
"""With a terminal value, the horizon's end moves on only this often. In between, the last plan often stays optimal."""
_FINE_STEPS = 8
"""With a home or a site, the steps after these are planned in stages of up to an hour."""
_NEGLIGIBLE = 1e-6
"""A heat flow below this many kW is the solver's rounding."""


class Mpc:
    """Economic MPC with soft comfort bounds, as in Frahm et al. (2023), Applied Energy 347, 121454.

    In each step it chooses the heat q[k,z] ≥ 0 for each step k of the horizon and each zone z that minimises

        Σk price[k] / COP[k] × Σz q[k,z]  +  comfort price × Σk,z violation[k,z]  +  R × Σk,z (q[k,z] − q[k−1,z])²

    within the heat pump's capacity. `harness.control.mpc.blocks` states the problem in full, with the supply
    temperature, the tank, the battery and the grid where there are such.

    The minimum part load is kept in the first step only. If that step's total lies between zero and the minimum, the
    problem is solved again with each of the two, and the cheaper is taken. No larger total can be better, because the
    cost is convex in it.

    Parameters
    ----------
    options : MpcOptions
        The horizon, the move penalty R, the comfort price and the solver.
    setup : Setup
        The step and the building's model.
    """

    def __init__(self, options: MpcOptions, setup: Setup) -> None:
        known = max(setup.least_modulation, setup.model.least_modulation if setup.model else 0)
        self._least_modulation = known if options.least_modulation is None else options.least_modulation
        self._modulation = setup.model.heating.modulation if setup.model else None
        if curve := self._modulation:  # The share of the stated capacity becomes one of the true capacity.
            self._least_modulation = float(np.interp(self._least_modulation, curve.request, curve.heat))
        horizon = options.horizon or default_horizon(setup.is_home, setup.site)
        self._steps = math.ceil(horizon / setup.step)
        if isinstance(options, TerminalMpcOptions):  # The band at a horizon's end is in the row after its last step.
            self._steps = max(self._steps - 1, 1)
        self._builder = ProblemBuilder(
            setup, options.comfort_price, self._least_modulation, options.move_penalty, options.tank_margin
        )
        self._terminal, self._stride = None, 1
        if isinstance(options, TerminalMpcOptions):
            self._terminal = TerminalValue(options, setup, self._builder.estimator.system, self._steps)
            if options.solver == "condensed" and not self._builder.devices:
                self._stride = max(1, min(int(_STRIDE // setup.step), self._steps // 8))
        self._problem: CondensedProblem | BlockProblem
        if options.solver == "condensed" and not self._builder.devices:
            self._problem = CondensedProblem(self._builder.estimator.system, self._steps)
        else:
            from harness.control.mpc import block_problem

            is_exact = options.solver == "general"
            stages = Stages(self._steps, setup.step, None if is_exact else _FINE_STEPS)
            self._problem = block_problem.BlockProblem(stages, is_exact)

    def decide(self, observation: Observation) -> Floats | Action:
        heat, zones = self._first_step(observation), len(observation.temperature)
        self._builder.estimator.last_request = heat[:zones].copy()
        if self._modulation:
            heat[:zones] = self._builder.request_for(heat[:zones])
        if isinstance(self._problem, CondensedProblem) or not self._builder.devices:
            return heat
        return as_action(heat, zones, self._problem.battery[0])

    def _first_step(self, observation: Observation) -> Floats:
        elapsed = observation.index % self._stride
        steps = self._steps - elapsed
        ahead = observation.forecast(steps + 1)
        self._builder.observe(observation, ahead)
        data = self._builder.build(observation.capacity, ahead, min(steps, len(ahead)))
        if self._terminal:
            data = self._terminal.added_to(data, ahead, is_new=not elapsed, is_cut=len(ahead) <= steps)
        heat = self._problem.advance(data)
        full = self._builder.model.heat_pump(ahead)[1].item(0) if self._modulation else observation.capacity
        minimum, total = self._least_modulation * full / KILO, sum(heat.tolist())
        if _NEGLIGIBLE < total < minimum - _NEGLIGIBLE:
            # Emitters that take less than the minimum are still asked for it, or the heat pump would never start.
            on = minimum if data.zone_limit is None else min(minimum, data.zone_limit[0].sum())
            heat = self._problem.choose(data, [0.0, on] if total < on / 2 else [on, 0.0])
            total = sum(heat.tolist())
        if total <= _NEGLIGIBLE:
            return np.zeros(len(heat))
        # The heat is scaled so that no rounding takes it below the minimum part load or past the power limit.
        heat, watts = np.maximum(heat, 0), KILO * min(max(total, minimum), data.capacity.item(0))
        return heat * ((-watts if observation.cooling else watts) / sum(heat.tolist()))


def as_action(heat: Floats, zones: int, battery: float) -> Action:
    """From the heat in W for the zones and any tank, and the battery's power in kW, which is NaN for its own rule."""
    return Action(
        heat[:zones], heat.item(zones) if len(heat) > zones else None, None if math.isnan(battery) else KILO * battery
    )
