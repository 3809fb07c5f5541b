"""Model predictive control: plan the horizon, apply the first step, and plan again."""

import math
from typing import TYPE_CHECKING

import numpy as np

from harness.control.mpc.condensed import CondensedProblem
from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.mpc.problem_data import ProblemData
from harness.control.mpc.terminal_value import TerminalValue
from harness.control.protocol import Setup
from harness.core.action import Action
from harness.core.observation import Observation
from harness.core.units import HOUR, Floats
from harness.devices.planner import KILO
from harness.model.stages import Stages
from harness.scenario.mpc import MpcOptions, TerminalMpcOptions

if TYPE_CHECKING:
    from harness.control.mpc.block_problem import BlockProblem

_STRIDE = 2 * HOUR
"""With a terminal value, the horizon's end moves on only this often. In between, the last plan often stays optimal."""
FINE_STEPS = 8
"""With a home or a site, the steps after these are planned in stages of up to an hour."""
_NEGLIGIBLE = 1e-6
"""A heat flow below this many kW is the solver's rounding."""
_CLEARLY_COLD = 0.1
"""A zone that is less than this many K below its band may be there by rounding, or by a small error of the model."""


class Mpc:
    """Economic MPC with soft comfort bounds, as in Frahm et al. (2023), Applied Energy 347, 121454.

    In each step it chooses the heat q[k,z] ≥ 0 for each step k of the horizon and each zone z that minimises

        Σk price[k] / COP[k] × Σz q[k,z]  +  comfort price × Σk,z violation[k,z]  +  R × Σk,z (q[k,z] − q[k−1,z])²

    within the heat pump's capacity. `harness.control.mpc.blocks` states the problem in full, with the supply
    temperature, the devices and the grid where there are such.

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
        modulation = setup.model.heating.modulation if setup.model else None
        least = options.least_modulation
        if least is None:
            least = max(setup.least_modulation, setup.model.least_modulation if setup.model else 0)
        if modulation:  # The share of the stated capacity becomes one of the true capacity.
            least = float(np.interp(least, modulation.request, modulation.heat))
        self._least_modulation = least
        self._has_stated_limits = setup.zone_limits is not None
        self._builder = ProblemBuilder(setup, options, least)
        is_condensed = options.solver == "condensed" and not self._builder.needs_blocks

        self._steps = math.ceil((options.horizon or setup.default_horizon) / setup.step)
        self._terminal: TerminalValue | None = None
        self._stride = 1
        if isinstance(options, TerminalMpcOptions):
            self._steps = max(self._steps - 1, 1)  # The band at a horizon's end is in the row after its last step.
            self._terminal = TerminalValue(options, setup, self._builder.estimator.system, self._steps)
            if is_condensed:
                self._stride = max(1, min(int(_STRIDE // setup.step), self._steps // 8))

        self._problem: CondensedProblem | BlockProblem
        if is_condensed:
            self._problem = CondensedProblem(self._builder.estimator.system, self._steps)
        else:
            from harness.control.mpc import block_problem

            is_exact = options.solver == "general"
            stages = Stages(self._steps, setup.step, None if is_exact else FINE_STEPS)
            self._problem = block_problem.BlockProblem(stages, is_exact)

    def decide(self, observation: Observation) -> Floats | Action:
        heat = self._first_step(observation)
        zones = len(observation.temperature)
        self._builder.estimator.last_request = heat[:zones].copy()
        model = self._builder.model
        if model.heating.modulation:  # The plan's share of the capacity holds in the weather that was forecast.
            outdoor = observation.forecast(1).outdoor_temperature.item(0)
            heat[:zones] = model.request_for(heat[:zones], outdoor, observation.capacity)
        if isinstance(self._problem, CondensedProblem) or not self._builder.needs_blocks:
            return heat
        return self._problem.action(heat, 0)

    def _first_step(self, observation: Observation) -> Floats:
        elapsed = observation.index % self._stride
        steps = self._steps - elapsed
        ahead = observation.forecast(steps + 1)
        self._builder.observe(observation, ahead)
        data = self._builder.build(observation.capacity, ahead, min(steps, len(ahead)))
        if self._terminal:
            data = self._terminal.added_to(data, ahead, is_new=not elapsed, is_cut=len(ahead) <= steps)
        heat = self._problem.advance(data)
        minimum = self._least_modulation * self._builder.true_capacity / KILO
        total = sum(heat.tolist())
        if _NEGLIGIBLE < total < minimum - _NEGLIGIBLE:
            # Emitters that take less than the minimum are still asked for it, or the heat pump would never start.
            on = minimum if data.zone_limit is None else min(minimum, data.zone_limit[0].sum())
            heat = self._problem.choose(data, [0.0, on] if total < on / 2 else [on, 0.0])
            total = sum(heat.tolist())
        if total <= _NEGLIGIBLE:
            return np.zeros(len(heat))
        # The heat is scaled so that no rounding takes it below the minimum part load or past the power limit.
        heat = np.maximum(heat, 0)
        if (starved := self._starved(heat, data, observation)).size:
            heat[starved] += max(data.capacity.item(0) - total, 0) * heat[starved] / heat[starved].sum()
            total = sum(heat.tolist())
        watts = KILO * min(max(total, minimum), data.capacity.item(0))
        return heat * ((-watts if observation.cooling else watts) / sum(heat.tolist()))

    def _starved(self, heat: Floats, data: ProblemData, observation: Observation) -> np.ndarray:
        """The zones that are below their band, although the plan has them at their limit. They get the spare capacity.

        An identified limit is what a zone reliably takes, and a cold zone takes more. The request may exceed it only if
        the building reports its heat, because the estimator would otherwise take all of it to be delivered.
        """
        if data.zone_limit is None or self._has_stated_limits or self._builder.model.by_request or observation.cooling:
            return np.empty(0, int)
        limit = data.zone_limit[0]
        is_at_limit = heat[: len(limit)] > np.maximum(limit - _NEGLIGIBLE, 0)
        return np.flatnonzero(is_at_limit & (observation.temperature < observation.lower - _CLEARLY_COLD))
