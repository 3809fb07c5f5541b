"""MPC's programme, kept as small as it can be and carried from one step to the next."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.control.mpc.impulse_response import ImpulseResponse, MarginPredictor, worst_violations
from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.move_penalty import CHORDS, PiecewiseMovePenalty
from harness.control.mpc.part_load import PIECES, add_part_load_cost
from harness.control.mpc.problem_data import ProblemData
from harness.model import StateSpace
from harness.units import Bools, Floats

COMFORT_TOLERANCE = 1e-6
"""K by which a plan may miss an edge of the band: above the plant's and the solver's rounding, below any meaning."""
_NEAR, _NEAR_IF_PAID = 0.01, 2.0
"""K from an edge within which it gets a row. These set the speed alone, since every plan is checked on all edges."""
_ROUNDING = 1e-9
"""Relative difference between two capacities, or two objectives, that are the same."""


class Solution(NamedTuple):
    """A row for each step."""

    heat: Floats
    """kW that the heat pump moves for each zone; positive when cooling, too."""
    gaps: Floats
    marks: Bools
    """The simplex basis. A mark is set for a basic column and for a row at its limit, so a new step has none."""


class CondensedProblem:
    """Columns: the heat, then the K by which each edge in play is crossed. Rows: the capacity, then those edges.

    The states are eliminated, and an edge stays out of play until a plan comes near it. A COP that falls with load, and
    a move penalty, add their own columns and rows after these.
    """

    def __init__(self, system: StateSpace, steps: int, move_penalty: float) -> None:
        zones = self._zones = system.zones
        self._simulation, self._effects, self._solver = (
            MarginPredictor(system, steps),
            ImpulseResponse(system, steps),
            LinearProgram(),
        )
        self._moves = PiecewiseMovePenalty(move_penalty) if move_penalty else None
        widths = np.cumsum([zones, 2 * zones, 1, 2 * zones, zones, zones, PIECES, 1])
        parts = (np.s_[:, start:stop] for start, stop in zip([0, *widths], widths, strict=False))
        self._heated, self._crossed, self._full, self._tight, self._on_chord, self._moved, *load = parts
        self._loaded, self._lagged = load
        self._numbers = np.arange(steps * widths[-1]).reshape(steps, -1)
        self._places = self._numbers[0]
        """Where in the marks each of the solver's variables is."""
        self._plan = self._blank = Solution(np.zeros((steps, zones)), np.zeros(0), np.zeros(self._numbers.shape, bool))
        self._problem: ProblemData | None = None
        self._in_play: Bools | None = None
        """The edges in the solver's programme; None while that is of an earlier step."""
        self._sums, self._sides = capacity_rows(steps, zones), np.repeat([-1.0, 1.0], zones)

    def advance(self, problem: ProblemData, last_heat: Floats) -> Floats:
        """The best first step of this problem, which starts a step after the last one."""
        before, old, count = self._problem, self._plan, len(problem.cost)
        heat, marks = _moved_on(old.heat, self._blank.heat, count), _moved_on(old.marks, self._blank.marks, count)
        self._problem, self._in_play = problem, None
        self._plan = Solution(heat, self._simulation.gaps(problem, heat), marks)
        holds = before is not None and self._still_best(before, problem)
        if self._moves is not None:
            self._moves.last_heat = last_heat
            as_planned = before is not None and np.abs(before.signed(old.heat)[0] - last_heat).max() < COMFORT_TOLERANCE
            holds = holds and as_planned and not old.heat[-1].any()
        if not holds:
            self._improve(problem, -np.inf, problem.capacity.item(0), np.inf)
        return self._plan.heat[0]

    def choose(self, problem: ProblemData, totals: list[float]) -> Floats:
        """The best first step of the same problem whose sum is one of these. The earlier total wins a tie."""
        best = np.inf
        for total in totals:
            best = self._improve(problem, total, total, best)
        return self._plan.heat[0]

    def _still_best(self, before: ProblemData, now: ProblemData) -> bool:
        """Whether the rest of the last plan, with no heat in the new step, meets the conditions for an optimum.

        Its multipliers stay valid if costs and capacities do, so it need only touch and cross the same edges.
        """
        gaps, marks, shared = self._plan.gaps, self._plan.marks, len(before.cost) - 1
        return (
            0 < shared <= len(now.cost)
            and before.load is now.load is None
            and _continues(before.cost, now.cost)
            and not np.count_nonzero(
                ((gaps < -COMFORT_TOLERANCE) > marks[self._crossed]) | ((gaps > COMFORT_TOLERANCE) & marks[self._tight])
            )
            and min(now.cost[shared:].tolist(), default=0) >= 0
            and now.unit == before.unit
            and _continues(before.zone_limit, now.zone_limit)
            and _continues(before.capacity[1:], now.capacity[1:])
            and abs(now.capacity.item(0) - before.capacity.item(1)) <= _ROUNDING * now.capacity.item(0)
        )

    def _improve(self, problem: ProblemData, least: float, most: float, to_beat: float) -> float:
        """Adopts the best plan whose first step sums to between `least` and `most`, if its objective is the lower."""
        plan, previous = self._plan, np.inf
        if self._in_play is None:
            # A plan with no heat at all may be outside the band for the whole horizon.
            likely = self._likely(problem, plan.gaps) if np.count_nonzero(plan.marks) else worst_violations(plan.gaps)
            self._in_play = self._load(problem, plan, plan.marks[self._tight] | likely)
        while True:
            self._solver.limit_row(0, least, most)
            objective = self._solver.solve()
            if self._moves is None and objective >= to_beat:  # Further edges could only make it dearer.
                return to_beat
            heat, marks = self._solver.first_columns(plan.heat.shape), np.zeros(plan.marks.shape, bool)
            marks.put(self._places[self._solver.marks()], True)
            plan = Solution(heat, self._simulation.gaps(problem, heat), marks)
            if np.count_nonzero((plan.gaps < -COMFORT_TOLERANCE / 10) > self._in_play):
                previous = np.inf
            elif self._moves is None:
                break
            else:
                objective += self._moves.at_guess
                if self._moves.fit(problem, heat) or objective > previous - _ROUNDING * abs(objective):
                    break
                previous = objective
            self._in_play = self._load(problem, plan, self._in_play | self._likely(problem, plan.gaps))
        if objective < to_beat:
            self._plan = plan
        return min(objective, to_beat)

    def _load(self, problem: ProblemData, start: Solution, in_play: Bools) -> Bools:
        """Gives the solver the programme, with rows for these edges, which it returns."""
        count, size, numbers = len(start.heat), start.heat.size, self._numbers[: len(start.heat)]
        values, columns = self._effects.rows(*in_play.nonzero())
        edges = len(values)
        if problem.sign is not None:
            values *= problem.sign.take(columns // self._zones, mode="clip")
        needs = np.vecdot(values, start.heat.take(columns, mode="clip")) - start.gaps[in_play]
        values[:, -1], columns[:, -1] = 1.0, np.arange(size, size + edges)
        cost, upper = np.empty(size + edges), np.empty(size + edges)
        cost[:size], cost[size:] = problem.cost.repeat(self._zones), problem.comfort_price
        upper[:size], upper[size:] = problem.most_heat(), np.inf
        capacity = self._sums if count == len(self._numbers) else capacity_rows(count, self._zones)
        capacity.high[:] = problem.capacity
        band = Constraints.from_table(needs, upper[size:], columns, values)
        self._solver.load(cost, np.zeros(size + edges), upper, capacity.then(band))
        of_columns = [numbers[self._heated], numbers[self._crossed][in_play]]
        of_rows = [numbers[self._full], numbers[self._tight][in_play]]
        used = size + edges
        if problem.load is not None:
            add_part_load_cost(self._solver, problem, self._zones, used)
            of_columns.append(numbers[self._loaded])
            of_rows.append(numbers[self._lagged])
            used += count * PIECES
        if self._moves is not None:
            self._moves.add(self._solver, problem, start.heat, used)
            of_columns += [numbers[self._on_chord]] * (2 * CHORDS)
            of_rows.append(numbers[self._moved])
        self._places = np.concatenate(of_columns + of_rows, axis=None)
        marks = start.marks.take(self._places)
        if self._moves is not None:  # A move's chords share one mark, and the first of them takes it.
            marks[used + size : used + 2 * CHORDS * size] = False
        self._solver.start_from(marks)
        return in_play

    def _likely(self, problem: ProblemData, gaps: Floats) -> Bools:
        """The edges that the next plan may well touch."""
        likely, paid = gaps < _NEAR, problem.cost < 0
        if np.count_nonzero(paid):  # Only the band holds back heat that earns money.
            pushed = problem.signed(paid[:, None] * self._sides) > 0
            likely |= pushed & (gaps < _NEAR_IF_PAID)
            likely[-1] |= pushed[-1] & np.isfinite(gaps[-1])
        return likely


def capacity_rows(steps: int, zones: int) -> Constraints:
    """A row for each step that adds up its heat. The caller fills in `high`."""
    columns = np.arange(steps * zones, dtype=np.int32)
    return Constraints(np.full(steps, -np.inf), np.zeros(steps), columns[::zones], columns, np.ones(len(columns)))


def _continues(before: Floats | None, now: Floats | None) -> bool:
    """Whether the rows that two steps in a row share are the same."""
    return before is None or now is None or before[1:].tobytes() == now[: len(before[1:])].tobytes()


def _moved_on(rows: NDArray[Any], blank: NDArray[Any], count: int) -> NDArray[Any]:
    """Without the first row, and filled up to `count` with blank ones."""
    kept = rows[1 : count + 1]
    return np.concatenate([kept, blank[len(kept) : count]])
