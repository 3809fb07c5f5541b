"""The fast solver of MPC's problem: a small linear programme, warm-started from one step to the next.

It finds the same optimum as the problem that `blocks` states, with three standard techniques:

- Condensing. The states are eliminated, so that each temperature is a linear function of the heat flows alone.
- Constraint generation. A comfort bound becomes a row of the programme only when a plan comes near it. Each plan is
  then simulated and checked against all bounds, and the programme is solved again if it violates one that was left out.
- Warm start. The simplex method starts from the last step's basis, shifted by one step. Often that basis is still
  optimal, and the solver is not called at all.

See Frison and Jørgensen (2013), "A fast condensing method for solution of linear-quadratic control problems", on the
first, and Bertsimas and Tsitsiklis (1997), Introduction to Linear Optimization, sections 5.1 and 6.3, on the others.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.control.mpc.impulse_response import ImpulseResponse, MarginPredictor, worst_violations
from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.move_penalty import CHORDS, PiecewiseMovePenalty
from harness.control.mpc.part_load import PIECES, add_part_load_cost
from harness.control.mpc.problem_data import ProblemData
from harness.core.units import Bools, Floats
from harness.model import StateSpace

COMFORT_TOLERANCE = 1e-6
"""A plan may violate a comfort bound by this many K. It is just above the rounding of the plant and the solver."""
_BOUND_MARGIN = 0.01
"""A comfort bound gets a row when a plan is within this many K of it.

It affects only the speed, because every plan is checked against all bounds.
"""
_BOUND_MARGIN_AT_NEGATIVE_PRICE = 2.0
"""The same margin in K for a bound towards which a negative price pushes the plan."""
_ROUNDING = 1e-9
"""Two capacities, or two objectives, count as equal if their relative difference is below this."""


class HeatPlan(NamedTuple):
    """A plan. Each array has a row for each step of the horizon."""

    heat: Floats
    """The heat in kW that the heat pump moves for each zone. It is positive when cooling, too."""
    margins: Floats
    """The margin of each comfort bound in K, as `ProblemData` defines it."""
    basis: Bools
    """The simplex basis: True for basic variables and for active constraints. A newly appended step is all False."""


class CondensedProblem:
    """The linear programme of a horizon of `steps` steps.

    Its variables (columns) are the heat flows, followed by the violation of each comfort bound that is included. Its
    constraints (rows) are the heat pump's capacity in each step, followed by those comfort bounds. A COP that falls
    with the load, and a move penalty, append their own columns and rows.
    """

    def __init__(self, system: StateSpace, steps: int) -> None:
        zones = self._zones = system.zones
        self._predictor = MarginPredictor(system, steps)
        self._impulse_response = ImpulseResponse(system, steps)
        self._program = LinearProgram()
        self._move_penalty = PiecewiseMovePenalty()
        # A row of `HeatPlan.basis` has these parts, each for one kind of variable or constraint.
        widths = np.cumsum([zones, 2 * zones, 1, 2 * zones, zones, zones, PIECES, 1])
        parts = (np.s_[:, start:stop] for start, stop in zip([0, *widths], widths, strict=False))
        self._heat_part, self._violation, self._at_capacity, self._at_bound, *optional = parts
        self._chord, self._move, self._load_chord, self._load_lag = optional
        self._positions = np.arange(steps * widths[-1]).reshape(steps, -1)
        self._basis_index = self._positions[0]
        """For each of the solver's columns and rows, its position in the flattened `HeatPlan.basis`."""
        self._plan = self._blank = HeatPlan(
            np.zeros((steps, zones)), np.zeros(0), np.zeros(self._positions.shape, bool)
        )
        self._data: ProblemData | None = None
        self._included: Bools | None = None
        """Which comfort bounds are rows of the solver's programme. It is None until this step's has been loaded."""
        self._capacity_rows = capacity_rows(steps, zones)
        self._sides = np.repeat([-1.0, 1.0], zones)

    def advance(self, data: ProblemData) -> Floats:
        """Solves the problem that starts one step after the last one, and returns its first step's heat in kW."""
        before = self._data
        old = self._plan
        count = len(data.cost)
        heat = _shifted(old.heat, self._blank.heat, count)
        basis = _shifted(old.basis, self._blank.basis, count)
        self._data = data
        self._included = None
        self._plan = HeatPlan(heat, self._predictor.margins(data, heat), basis)
        is_optimal = before is not None and self._is_still_optimal(before, data)
        if is_optimal and before is not None and data.move_penalty:
            as_planned = np.abs(before.signed(old.heat)[0] - data.last_heat).max() < COMFORT_TOLERANCE
            is_optimal = as_planned and not old.heat[-1].any()
        if not is_optimal:
            self._improve(data, -np.inf, data.capacity.item(0), np.inf)
        return self._plan.heat[0]

    def choose(self, data: ProblemData, totals: list[float]) -> Floats:
        """Solves the same problem with each of these totals in its first step, and returns the best first step.

        The earlier total wins a tie.
        """
        best = np.inf
        for total in totals:
            best = self._improve(data, total, total, best)
        return self._plan.heat[0]

    def _is_still_optimal(self, before: ProblemData, now: ProblemData) -> bool:
        """Whether the rest of the last plan, with no heat in the new step, meets the conditions for an optimum.

        If the costs and capacities are unchanged, the dual solution is still feasible. By complementary slackness, the
        plan is then optimal if it touches and violates the same comfort bounds as before.
        """
        margins = self._plan.margins
        basis = self._plan.basis
        shared = len(before.cost) - 1
        return (
            0 < shared <= len(now.cost)
            and before.load is now.load is None
            and _continues(before.cost, now.cost)
            and (now.terminal is None or (shared == len(now.cost) and _continues(before.net_cost(), now.net_cost())))
            and not np.count_nonzero(
                ((margins < -COMFORT_TOLERANCE) > basis[self._violation])
                | ((margins > COMFORT_TOLERANCE) & basis[self._at_bound])
            )
            and min(now.cost[shared:].tolist(), default=0) >= 0
            and now.unit == before.unit
            and _continues(before.zone_limit, now.zone_limit)
            and _continues(before.capacity[1:], now.capacity[1:])
            and abs(now.capacity.item(0) - before.capacity.item(1)) <= _ROUNDING * now.capacity.item(0)
        )

    def _improve(self, data: ProblemData, least: float, most: float, to_beat: float) -> float:
        """Adopts the best plan whose first step sums to between `least` and `most`, if its objective is the lower."""
        plan = self._plan
        previous = np.inf
        if self._included is None:
            # A plan with no heat at all may be outside the band for the whole horizon.
            likely = (
                self._likely_bounds(data, plan.margins)
                if np.count_nonzero(plan.basis)
                else worst_violations(plan.margins)
            )
            self._included = self._load(data, plan, plan.basis[self._at_bound] | likely)
        while True:
            self._program.limit_row(0, least, most)
            objective = self._program.solve()
            if not data.move_penalty and objective >= to_beat:  # Further rows could only raise the objective.
                return to_beat
            heat = self._program.first_columns(plan.heat.shape)
            basis = np.zeros(plan.basis.shape, bool)
            basis.put(self._basis_index[self._program.basis()], True)
            plan = HeatPlan(heat, self._predictor.margins(data, heat), basis)
            if np.count_nonzero((plan.margins < -COMFORT_TOLERANCE / 10) > self._included):
                previous = np.inf
            elif not data.move_penalty:
                break
            else:
                objective += self._move_penalty.at_guess
                if self._move_penalty.has_converged(data, heat) or objective > previous - _ROUNDING * abs(objective):
                    break
                previous = objective
            self._included = self._load(data, plan, self._included | self._likely_bounds(data, plan.margins))
        if objective < to_beat:
            self._plan = plan
        return min(objective, to_beat)

    def _load(self, data: ProblemData, start: HeatPlan, included: Bools) -> Bools:
        """Loads the programme with the basis of `start` and the comfort bounds in `included`, which it returns."""
        count = len(start.heat)
        size = start.heat.size
        positions = self._positions[: len(start.heat)]
        values, columns = self._impulse_response.rows(*included.nonzero())
        bounds = len(values)
        if data.sign is not None:
            values *= data.sign.take(columns // self._zones, mode="clip")
        needs = np.vecdot(values, start.heat.take(columns, mode="clip")) - start.margins[included]
        values[:, -1] = 1.0
        columns[:, -1] = np.arange(size, size + bounds)
        cost = np.empty(size + bounds)
        upper = np.empty(size + bounds)
        cost[:size].reshape(count, -1)[:] = data.net_cost().reshape(count, -1)
        cost[size:] = data.comfort_price
        upper[:size] = data.max_heat()
        upper[size:] = np.inf
        capacity = self._capacity_rows if count == len(self._positions) else capacity_rows(count, self._zones)
        capacity.high[:] = data.capacity
        band = Constraints.from_table(needs, upper[size:], columns, values)
        self._program.load(cost, np.zeros(size + bounds), upper, capacity.then(band))
        of_columns = [positions[self._heat_part], positions[self._violation][included]]
        of_rows = [positions[self._at_capacity], positions[self._at_bound][included]]
        used = size + bounds
        if data.load is not None:
            add_part_load_cost(self._program, data, self._zones, used)
            of_columns.append(positions[self._load_chord])
            of_rows.append(positions[self._load_lag])
            used += count * PIECES
        if data.move_penalty:
            self._move_penalty.add(self._program, data, start.heat, used)
            of_columns += [positions[self._chord]] * (2 * CHORDS)
            of_rows.append(positions[self._move])
        self._basis_index = np.concatenate(of_columns + of_rows, axis=None)
        basis = start.basis.take(self._basis_index)
        if data.move_penalty:  # The chords of one move share one basis status, which goes to the first of them.
            basis[used + size : used + 2 * CHORDS * size] = False
        self._program.start_from(basis)
        return included

    def _likely_bounds(self, data: ProblemData, margins: Floats) -> Bools:
        """The comfort bounds that the next plan is likely to touch."""
        likely = margins < _BOUND_MARGIN
        has_negative_price = data.cost < 0
        if np.count_nonzero(has_negative_price):  # The plan then heats until it meets a comfort bound.
            pushed = data.signed(has_negative_price[:, None] * self._sides) > 0
            likely |= pushed & (margins < _BOUND_MARGIN_AT_NEGATIVE_PRICE)
            likely[-1] |= pushed[-1] & np.isfinite(margins[-1])
        return likely


def capacity_rows(steps: int, zones: int) -> Constraints:
    """A constraint on the total heat of each step. The caller fills in the capacities as `high`."""
    columns = np.arange(steps * zones, dtype=np.int32)
    return Constraints(np.full(steps, -np.inf), np.zeros(steps), columns[::zones], columns, np.ones(len(columns)))


def _continues(before: Floats | None, now: Floats | None) -> bool:
    """Whether two consecutive horizons have the same values in the steps where they overlap."""
    return before is None or now is None or before[1:].tobytes() == now[: len(before[1:])].tobytes()


def _shifted(rows: NDArray[Any], blank: NDArray[Any], count: int) -> NDArray[Any]:
    """Drops the first row, and appends blank rows until there are `count`."""
    remaining = rows[1 : count + 1]
    return np.concatenate([remaining, blank[len(remaining) : count]])
