"""CasADi expressions as a plain list of operations, in which each comes after its operands and none comes twice."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import casadi as ca

from harness.export.embedded.values import Value, column

Vertex = TypeVar("Vertex")


class Operation(NamedTuple):
    code: int  # one of CasADi's OP_ constants
    operands: tuple[int, ...] = ()  # positions on the tape
    constant: float = 0.0


class Tape:
    """The operations that compute `expressions`. The symbols take the first positions, in the order given."""

    def __init__(self, symbols: Sequence[ca.SX], expressions: Iterable[Value]) -> None:
        function = ca.Function("tape", [column(symbols)], [column(expressions)])
        self.operations = [Operation(ca.OP_INPUT)] * len(symbols)
        self.results = [0] * function.nnz_out(0)
        self._positions: dict[Operation, int] = {}
        registers: dict[int, int] = {}
        for index in range(function.n_instructions()):
            code = function.instruction_id(index)
            reads, writes = function.instruction_input(index), function.instruction_output(index)
            if code == ca.OP_OUTPUT:
                self.results[writes[1]] = registers[reads[0]]
            elif code == ca.OP_INPUT:
                registers[writes[0]] = reads[1]
            elif code == ca.OP_CONST:
                registers[writes[0]] = self.add(Operation(code, (), function.instruction_constant(index)))
            else:
                registers[writes[0]] = self.add(Operation(code, tuple(registers[read] for read in reads)))

    def add(self, operation: Operation) -> int:
        position = self._positions.setdefault(operation, len(self.operations))
        if position == len(self.operations):
            self.operations.append(operation)
        return position

    def propagate(self, marks: Sequence[int]) -> list[int]:
        """Propagates bit masks: for each position, the union of the `marks` of the symbols that it depends on."""
        result = list(marks)
        for operation in self.operations[len(marks) :]:
            operands = operation.operands
            result.append(result[operands[0]] | result[operands[-1]] if operands else 0)
        return result

    def needed_for(self, results: Iterable[int], known: set[int]) -> list[int]:
        """The positions to compute for `results`, in order, leaving out those that are `known`."""
        needed = reachable(results, lambda position: () if position in known else self.operations[position].operands)
        return sorted(needed - known)


def reachable(starts: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]) -> set[Vertex]:
    """The vertices of a directed graph that can be reached from `starts`, including those.

    SciPy's graph search is not used, because importing it would add noticeably to the time of a small build.
    """
    found: set[Vertex] = set()
    waiting = list(starts)
    while waiting:
        if (vertex := waiting.pop()) not in found:
            found.add(vertex)
            waiting += successors(vertex)
    return found


def bits(mask: int) -> list[int]:
    """The positions of the bits that are set."""
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return found
