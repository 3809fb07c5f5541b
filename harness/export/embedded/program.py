"""Everything that the FMU computes, as one tape with named groups of results."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import casadi as ca

from harness.export.embedded import values
from harness.export.embedded.dae import Assertion, Dae, DaeVariable, Equation, VariableRole
from harness.export.embedded.pattern import elimination_order
from harness.export.embedded.solving import EquationSolver, Loop, Solution
from harness.export.embedded.structure import listing, match_initial, match_model
from harness.export.embedded.tape import Operation, Tape, bits
from harness.export.embedded.values import Value

_STEPS = {ca.OP_LT, ca.OP_LE, ca.OP_FLOOR, ca.OP_CEIL, ca.OP_SIGN}


class Stage(IntEnum):
    """What must be known before an operation can be computed. The values are those of `Stage` in model.h."""

    NOTHING = 0
    PARAMETERS = 1
    INPUTS = 2
    EVERYTHING = 3


@dataclass(frozen=True)
class TapedLoop:
    variables: list[DaeVariable]
    first_unknown: int
    residuals: list[int]


class Program:
    """The sorted and solved model, ready for code generation.

    The integers in its attributes are positions on the tape. The time is at position 0 and the other symbols follow. A
    symbol's position is also its slot, which is its index in the FMU's array of values.
    """

    def __init__(self, dae: Dae) -> None:
        matching, solver = match_model(dae), EquationSolver()
        initial_matching, surplus = match_initial(dae, matching)
        running, initial = solver.solve(matching), solver.solve(initial_matching)

        self.dae = dae
        self.settings = dae.with_role(VariableRole.PARAMETER, VariableRole.INPUT)
        computed = dae.with_role(VariableRole.CALCULATED, VariableRole.FREE, VariableRole.UNKNOWN)
        self.variables = [*self.settings, *computed]  # in the order of their value references
        self.assertions = [*dae.assertions, *(_agreement(dae, equation) for equation in surplus)]
        self._record(running, initial)
        order = elimination_order(self.jacobian_rows())
        dae.states = [dae.states[index] for index in order]
        self._record(running, initial)  # again, so that the states' slots are in that order
        self.switches = self._switches()

    def jacobian_rows(self) -> list[set[int]]:
        """For each state, the states that its derivative depends on."""
        return [set(bits(self.sources[position] >> self.first_state)) for position in self.derivatives]

    def _record(self, running: Solution, initial: Solution) -> None:
        dae, loops = self.dae, [*running.loops, *initial.loops]
        own = [*self.settings, *dae.with_role(VariableRole.FREE), *dae.states]
        self.symbols = [*own, *_iterated(loops)]  # the variable behind each symbol but the time
        self.first_state = 1 + len(own) - len(dae.states)
        self.first_guess = 1 + len(own) + len(_iterated(running.loops))
        self.initial_targets = list(range(1 + len(self.settings), self.first_guess))
        groups: list[list[Value]] = [
            running.insert(variable.value for variable in self.variables),
            running.insert(assertion.holds for assertion in self.assertions),
            _at_start_values(dae, [variable.start for variable in _iterated(initial.loops)]),
            [initial.values[self.symbols[target - 1]] for target in self.initial_targets],
            *(loop.residuals for loop in loops),
        ]
        symbols = [dae.time, *(variable.value for variable in own), *(s for loop in loops for s in loop.symbols)]
        self.tape = Tape(symbols, itertools.chain(*groups))
        results = iter(self.tape.results)
        positions, self.checks, self.guesses, self.initial, *residuals = (
            list(itertools.islice(results, len(group))) for group in groups
        )
        self.position = dict(zip(self.variables, positions, strict=True))
        self.derivatives = [self.position[dae.rates[state]] for state in dae.states]
        firsts = itertools.accumulate((len(loop.symbols) for loop in loops), initial=1 + len(own))
        taped = list(map(TapedLoop, (loop.variables for loop in loops), firsts, residuals))
        self.loops, self.initial_loops = taped[: len(running.loops)], taped[len(running.loops) :]
        self.stages = self._stages()
        self.sources = self._sources()

    def _stages(self) -> list[Stage]:
        """The first stage at which each operation can be done."""
        by_role = {VariableRole.PARAMETER: 0, VariableRole.FREE: 0, VariableRole.INPUT: 0b1, VariableRole.UNKNOWN: 0b11}
        marks = [0b11, *(by_role[variable.role] for variable in self.symbols[: self.first_state - 1])]
        marks += [0b11] * (1 + len(self.symbols) - len(marks))
        return [Stage(1 + mask.bit_length()) for mask in self.tape.propagate(marks)]

    def _sources(self) -> list[int]:
        """For each position, a bit mask of the time, inputs and states that it depends on, also through loops."""
        count = 1 + len(self.symbols)
        moving = [stage > Stage.PARAMETERS for stage in self.stages[:count]]
        masks = self.tape.propagate([is_moving << position for position, is_moving in enumerate(moving)])
        marks = masks[:count]
        for loop in self.loops:
            own = range(loop.first_unknown, loop.first_unknown + len(loop.variables))
            mask = 0
            for source in {source for residual in loop.residuals for source in bits(masks[residual])} - set(own):
                mask |= marks[source]
            marks[own.start : own.stop] = [mask] * len(own)
        return self.tape.propagate(marks) if self.loops else masks

    def _needed_for_derivatives(self) -> list[int]:
        residuals = [residual for loop in self.loops for residual in loop.residuals]
        return self.tape.needed_for([*self.derivatives, *residuals], set())

    def _switches(self) -> list[int]:
        """The positions of integer expressions of the time, but of no state, that change at a jump or a kink."""
        count = 1 + len(self.symbols)
        masks = self.tape.propagate([1, *(2 * (position >= self.first_state) for position in range(1, count))])
        found = []
        for position in self._needed_for_derivatives():
            code, operands, _ = self.tape.operations[position]
            if masks[position] != 1:
                continue
            if code in _STEPS:
                found.append(position)
            elif code in (ca.OP_FMIN, ca.OP_FMAX, ca.OP_FABS):
                found.append(self.tape.add(Operation(ca.OP_SIGN if code == ca.OP_FABS else ca.OP_LT, operands)))
        self.stages += [Stage.EVERYTHING] * (len(self.tape.operations) - len(self.stages))
        return found

    def conditions(self) -> list[int]:
        """The positions of integer expressions of the states that change where a derivative may jump."""
        needed = self._needed_for_derivatives()
        return [p for p in needed if self.tape.operations[p].code in _STEPS and self.sources[p] >> self.first_state]

    def knowns_of(self, variable: DaeVariable) -> list[DaeVariable]:
        """The inputs and states that a variable depends on directly."""
        return [self.symbols[source - 1] for source in bits(self.sources[self.position[variable]]) if source]


def _iterated(loops: Iterable[Loop]) -> list[DaeVariable]:
    return [variable for loop in loops for variable in loop.variables]


def _at_start_values(dae: Dae, guesses: list[Value]) -> list[Value]:
    """Replaces parameters with `fixed=false` in the initial guesses by their start values."""
    return Solution({variable: variable.start for variable in dae.with_role(VariableRole.FREE)}).insert(guesses)


def _agreement(dae: Dae, equation: Equation) -> Assertion:
    """The assertion that a redundant initial condition agrees with the others, so that it is not silently dropped."""
    variables = dae.variables_in(equation.residual)
    size = 1 + values.total(ca.fabs(variable.value) for variable in variables)
    holds = values.numeric(ca.le)(values.numeric(ca.fabs)(equation.residual), 1e-9 * size)
    return Assertion(holds, f"the initial condition on {listing(variables)} contradicts the others", only_at_start=True)
