"""Structural analysis: matches each equation to an unknown, and reduces the index of the DAE where necessary."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from enum import IntEnum

import casadi as ca

from harness.export.embedded.dae import Dae, DaeVariable, Equation, VariableRole
from harness.export.embedded.tape import Operation, Tape
from harness.export.embedded.values import ModelError, UnsupportedError, located_at


class Incidence(IntEnum):
    """How an equation uses a variable, from the easiest to solve for to the hardest."""

    PLAIN = 0  # linearly, with a constant factor
    SCALED = 1  # linearly, with a factor that might be zero
    NONLINEAR = 2


Uses = dict[DaeVariable, Incidence]


def find_incidence(dae: Dae, equations: Sequence[Equation]) -> dict[Equation, Uses]:
    """The unknowns and free parameters in each equation."""
    variables = dae.with_role(VariableRole.UNKNOWN, VariableRole.FREE)
    known = [dae.time, *(variable.value for variable in dae.with_role(VariableRole.PARAMETER, VariableRole.INPUT))]
    tape = Tape([*(variable.value for variable in variables), *known], (equation.residual for equation in equations))
    uses: list[Uses] = [{variable: Incidence.PLAIN} for variable in variables] + [{} for _ in known]
    for operation in tape.operations[len(uses) :]:
        uses.append(_combine(operation, tape, uses))
    return {equation: uses[result] for equation, result in zip(equations, tape.results, strict=True)}


def _combine(operation: Operation, tape: Tape, uses: list[Uses]) -> Uses:
    constant = [tape.operations[operand].code == ca.OP_CONST for operand in operation.operands]
    scaling = Incidence.PLAIN if any(constant) else Incidence.SCALED
    least = {
        ca.OP_ADD: (Incidence.PLAIN, Incidence.PLAIN),
        ca.OP_SUB: (Incidence.PLAIN, Incidence.PLAIN),
        ca.OP_NEG: (Incidence.PLAIN,),
        ca.OP_TWICE: (Incidence.PLAIN,),
        ca.OP_MUL: (scaling, scaling),
        ca.OP_DIV: (scaling, Incidence.NONLINEAR),
        ca.OP_IF_ELSE_ZERO: (Incidence.NONLINEAR, Incidence.SCALED),
    }.get(operation.code, (Incidence.NONLINEAR, Incidence.NONLINEAR))
    result: Uses = {}
    for operand, floor in zip(operation.operands, least, strict=False):
        if not result and floor is Incidence.PLAIN:
            result = dict(uses[operand])
            continue
        for variable, use in uses[operand].items():
            if variable in result:
                use = Incidence.NONLINEAR if operation.code == ca.OP_MUL else max(use, result[variable])
            result[variable] = max(use, floor)
    return result


class Matching:
    """A bipartite matching of equations to unknowns. An equation stays matched as others are added.

    SciPy's matching cannot be used, because index reduction needs the equations that a failed search has visited, and
    initialisation needs the equations added first to take precedence.
    """

    def __init__(self, unknowns: Iterable[DaeVariable], uses: dict[Equation, Uses]) -> None:
        self.unknowns = dict.fromkeys(unknowns)
        self.uses = uses
        self.equation_of: dict[DaeVariable, Equation] = {}
        self.unknown_of: dict[Equation, DaeVariable] = {}
        self.visited_equations: list[
            Equation
        ] = []  # after a failure: the equations that together have one unknown too few

    def add(self, equation: Equation) -> bool:
        """Matches an equation by a breadth-first search for an augmenting path. Returns whether there is one."""
        wanted_by: dict[DaeVariable, Equation] = {}
        waiting, self.visited_equations = deque([equation]), []
        while waiting:
            self.visited_equations.append(current := waiting.popleft())
            for unknown in self.uses[current]:
                if unknown in self.unknowns and unknown not in wanted_by:
                    wanted_by[unknown] = current
                    if unknown not in self.equation_of:
                        self._augment(unknown, wanted_by)
                        return True
                    waiting.append(self.equation_of[unknown])
        return False

    def _augment(self, unknown: DaeVariable | None, wanted_by: dict[DaeVariable, Equation]) -> None:
        while unknown is not None:
            equation = wanted_by[unknown]
            released = self.unknown_of.get(equation)
            self.equation_of[unknown], self.unknown_of[equation] = equation, unknown
            unknown = released

    def require_complete(self, what: str) -> None:
        if missing := [unknown for unknown in self.unknowns if unknown not in self.equation_of]:
            raise ModelError(f"no {what} determines {listing(missing)}", missing[0].span)


def listing(variables: Sequence[DaeVariable]) -> str:
    more = f" and {len(variables) - 5} more" if len(variables) > 5 else ""
    return ", ".join(variable.name for variable in variables[:5]) + more


def match_model(dae: Dae) -> Matching:
    """Matches every equation to a derivative or an algebraic variable, and reduces the index if that fails.

    Where equations constrain states to each other, as when two heat capacities are connected directly, no complete
    matching exists. Those equations are then differentiated [1], and one of their states becomes an algebraic variable,
    with a dummy derivative [2]. That choice is made once, when compiling.

    Parameters
    ----------
    dae : Dae
        The model. It is changed in place: differentiated equations are added, and states are removed.

    References
    ----------
    [1] C. C. Pantelides, "The consistent initialization of differential-algebraic systems", SIAM Journal on Scientific
        and Statistical Computing 9(2), 1988.
    [2] S. E. Mattsson and G. Söderlind, "Index reduction in differential-algebraic equations using dummy derivatives",
        SIAM Journal on Scientific Computing 14(3), 1993.
    """
    states = set(dae.states)
    only_initial = {rate for variable, rate in dae.rates.items() if variable not in states}
    unknowns = [v for v in dae.with_role(VariableRole.UNKNOWN) if v not in states and v not in only_initial]
    matching = Matching(unknowns, find_incidence(dae, dae.equations))
    differentiated: set[Equation] = set()
    for equation in dae.equations:  # the list grows during the loop
        while not matching.add(equation):
            _reduce_index(dae, matching, differentiated)
    if unresolved := [rate for rate in dae.rates.values() if rate not in matching.unknowns]:
        raise UnsupportedError(f"{listing(unresolved)} in an initial equation, where it is not that of a state")
    matching.require_complete("equation")
    return matching


def _reduce_index(dae: Dae, matching: Matching, differentiated: set[Equation]) -> None:
    tied: Uses = {}
    for equation in matching.visited_equations:
        tied |= matching.uses[equation]
    with located_at(matching.visited_equations[0].span):
        if not (candidates := [state for state in dae.states if state in tied]):
            names = listing(list(tied)) or "known values"
            raise ModelError(f"too many equations determine {names}, and too few determine the other variables")
        fresh = [equation for equation in matching.visited_equations if equation not in differentiated]
        derived = [Equation(dae.derivative(equation.residual), equation.span) for equation in fresh]
    differentiated.update(fresh)
    dae.equations += derived
    matching.uses |= find_incidence(dae, derived)
    released = min(reversed(candidates), key=lambda state: (tied[state], state.state_preference, state.fixed))
    dae.states.remove(released)
    matching.unknowns |= dict.fromkeys([released, *(dae.rates[variable] for variable in tied if variable in dae.rates)])


def match_initial(dae: Dae, running: Matching) -> tuple[Matching, list[Equation]]:
    """Matches the equations of the initialisation problem. Also returns the redundant initial conditions."""
    _share_start_values(dae, running.uses)
    free = dae.with_role(VariableRole.FREE)
    starts = {
        variable: Equation(variable.value - variable.start, variable.span)
        for variable in dict.fromkeys([*dae.states, *(v for v in dae.with_role(VariableRole.UNKNOWN) if v.fixed)])
    }
    matching = Matching([*running.unknowns, *dae.states, *free], running.uses)
    matching.uses |= find_incidence(dae, [*dae.initial_equations, *starts.values()])
    matching.equation_of, matching.unknown_of = dict(running.equation_of), dict(running.unknown_of)

    required = [*dae.initial_equations, *(equation for variable, equation in starts.items() if variable.fixed)]
    surplus = [equation for equation in required if not matching.add(equation)]
    # A state that nothing else determines begins at its start value. Those that were given one come first.
    loose = sorted((state for state in dae.states if not state.fixed), key=lambda state: not has_start(state))
    unset = [state for state in loose if matching.add(starts[state]) and not has_start(state)]
    if in_kelvin := [state for state in unset if state.unit == "K"]:
        dae.warnings.append(f"Nothing gives {listing(in_kelvin)} an initial value, so it starts at 0 K.")
    matching.require_complete("initial equation")
    return matching, surplus


def _share_start_values(dae: Dae, uses: dict[Equation, Uses]) -> None:
    """Copies start values between alias variables, which an equation `a = b` makes equal."""
    twins: dict[DaeVariable, list[DaeVariable]] = defaultdict(list)
    for equation in dae.equations:
        residual = equation.residual
        is_difference = len(uses[equation]) == 2 and residual.is_op(ca.OP_SUB)
        if is_difference and all(residual.dep(i).is_symbolic() for i in (0, 1)):
            first, second = uses[equation]
            twins[first].append(second)
            twins[second].append(first)
    givers = [variable for variable in twins if has_start(variable)]
    for giver in givers:  # the list grows during the loop
        for twin in twins[giver]:
            if not has_start(twin) and not twin.fixed and not twin.start_given:
                twin.start = giver.start
                givers.append(twin)


def has_start(variable: DaeVariable) -> bool:
    return isinstance(variable.start, ca.SX) or variable.start != 0
