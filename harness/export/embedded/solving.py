"""Sorts the matched equations and solves them: symbolically where possible, and otherwise by iteration in the FMU."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import casadi as ca

from harness.export.embedded.dae import DaeVariable, Equation
from harness.export.embedded.pattern import sparsity
from harness.export.embedded.structure import Incidence, Matching, has_start, listing
from harness.export.embedded.values import UnsupportedError, Value, column

MAX_TRIAL_TEARS = 30  # candidates to compare for each unknown that a loop iterates on


@dataclass
class Loop:
    variables: list[DaeVariable]
    symbols: list[ca.SX]  # stand for the variables while the FMU iterates
    residuals: list[Value]


@dataclass
class Solution:
    """Every unknown in terms of what is known and of the symbols of the loops."""

    values: dict[DaeVariable, Value] = field(default_factory=dict)
    loops: list[Loop] = field(default_factory=list)

    def insert(self, expressions: Iterable[Value]) -> list[Value]:
        """The expressions with no unknown left in them."""
        symbols = column(variable.value for variable in self.values)
        return _split(ca.substitute(column(expressions), symbols, column(self.values.values())))


def _split(vector: ca.SX) -> list[Value]:
    return ca.densify(vector).nonzeros()


class EquationSolver:
    """Solves systems of equations, and caches the solved ones, since initialisation shares most with simulation."""

    def __init__(self) -> None:
        self._solved: dict[tuple[Equation, DaeVariable], Value] = {}

    def solve(self, matching: Matching) -> Solution:
        """Expresses every unknown in terms of known variables and of the iteration variables of algebraic loops.

        The equations are sorted into block lower triangular (BLT) form. A block of one equation that is linear in its
        unknown, a*x + b = 0, is solved as x = -b/a. Any other block is an algebraic loop. It is reduced by tearing, and
        the FMU solves the remaining residuals by Newton's method.

        Parameters
        ----------
        matching : Matching
            A complete assignment of equations to unknowns.

        References
        ----------
        F. E. Cellier and E. Kofman, Continuous System Simulation, Springer, 2006, chapter 7.
        """
        steps: dict[DaeVariable, Value] = {}  # each unknown in terms of those before it
        loops = []
        for block in _blocks(matching):
            torn, order, left_over = _tear(block, matching)
            if torn:
                loops.append(Loop(torn, [ca.SX.sym(v.name) for v in torn], [e.residual for e in left_over]))
                steps |= dict(zip(torn, loops[-1].symbols, strict=True))
            steps |= {unknown: self._isolate(equation, unknown) for equation, unknown in order}
        if not steps:
            return Solution()
        symbols, residuals = [variable.value for variable in steps], [column(loop.residuals) for loop in loops]
        resolved, residuals = ca.substitute_inplace(symbols, list(steps.values()), residuals, False)
        for loop, vector in zip(loops, residuals, strict=True):
            loop.residuals = _split(vector)
        return Solution(dict(zip(steps, resolved, strict=True)), loops)

    def _isolate(self, equation: Equation, unknown: DaeVariable) -> Value:
        if (equation, unknown) not in self._solved:
            residual, symbol = equation.residual, unknown.value
            is_on_the_left = residual.is_op(ca.OP_SUB) and ca.is_equal(residual.dep(0), symbol)
            if is_on_the_left and not ca.depends_on(residual.dep(1), symbol):
                value = residual.dep(1)  # the usual x = …
            else:
                value = -ca.substitute(residual, symbol, ca.SX(0)) / ca.densify(ca.jacobian(residual, symbol))
            self._solved[equation, unknown] = value
        return self._solved[equation, unknown]


def _blocks(matching: Matching) -> Iterator[list[Equation]]:
    """The blocks of the BLT form, in the order in which they can be solved.

    They are the strongly connected components of the dependency graph, which CasADi finds.
    """
    equations = list(matching.unknown_of)
    position = {matching.unknown_of[equation]: index for index, equation in enumerate(equations)}
    if equations:
        pattern = sparsity([{position[v] for v in matching.uses[equation] if v in position} for equation in equations])
        count, rows, _, starts, *_ = pattern.btf()
        for block in range(count):
            yield [equations[row] for row in sorted(rows[starts[block] : starts[block + 1]])]


Order = list[tuple[Equation, DaeVariable]]


def _tear(block: list[Equation], matching: Matching) -> tuple[list[DaeVariable], Order, list[Equation]]:
    """Tears a block: greedily picks iteration variables from which the other unknowns follow one by one.

    Returns the iteration variables, the equations in solving order with their unknowns, and the residual equations.
    Inside a loop an equation is solved only for an unknown with a constant coefficient, so that the conductance of a
    closed valve never becomes a divisor.
    """
    unknowns = dict.fromkeys(matching.unknown_of[equation] for equation in block)
    uses = {e: {v: use for v, use in matching.uses[e].items() if v in unknowns} for e in block}
    if len(block) == 1 and max(uses[block[0]].values()) < Incidence.NONLINEAR:
        return [], [(block[0], next(iter(unknowns)))], []
    users: dict[DaeVariable, list[Equation]] = {unknown: [] for unknown in unknowns}
    for equation in block:
        for unknown in uses[equation]:
            users[unknown].append(equation)

    def consequences(first: DaeVariable) -> Order:
        known, order = {first}, []
        waiting = list(users[first])
        for equation in waiting:  # the list grows during the loop
            remaining = [v for v in uses[equation] if v in unknowns and v not in known]
            if len(remaining) == 1 and uses[equation][remaining[0]] is Incidence.PLAIN:
                known.add(remaining[0])
                order.append((equation, remaining[0]))
                waiting += users[remaining[0]]
        return order

    torn: list[DaeVariable] = []
    order: Order = []
    while unknowns:
        candidates = sorted((v for v in unknowns if v.type == "Real"), key=lambda v: (not has_start(v), -len(users[v])))
        if not candidates:
            raise UnsupportedError(f"a loop among the discrete variables {listing(list(unknowns))}", block[0].span)
        torn.append(max(candidates[:MAX_TRIAL_TEARS], key=lambda v: (has_start(v), len(consequences(v)))))
        following = consequences(torn[-1])
        order += following
        for unknown in [torn[-1], *(unknown for _, unknown in following)]:
            del unknowns[unknown]
    used = {equation for equation, _ in order}
    return torn, order, [equation for equation in block if equation not in used]
