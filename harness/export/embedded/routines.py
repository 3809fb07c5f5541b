"""Writes the operations of a tape as C functions over one array of slots.

CasADi's own generator would repeat the work on parameters and inputs in every call, and put a large model into one
function, which C compilers take minutes over.
"""

import math
from collections.abc import Iterable

import casadi as ca

from harness.export.embedded.tape import Tape
from harness.export.embedded.values import UnsupportedError

OPERATIONS_A_FUNCTION = 250

_FUNCTIONS = "sqrt sin cos tan asin acos atan sinh cosh tanh exp log floor ceil fabs"
_C = {
    **{getattr(ca, f"OP_{name.upper()}"): name + "({0})" for name in _FUNCTIONS.split()},
    ca.OP_ASSIGN: "{0}",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_TWICE: "2 * {0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_INV: "1 / {0}",
    ca.OP_POW: "pow({0}, {1})",
    ca.OP_CONSTPOW: "pow({0}, {1})",
    ca.OP_ATAN2: "atan2({0}, {1})",
    ca.OP_LT: "{0} < {1}",
    ca.OP_LE: "{0} <= {1}",
    ca.OP_EQ: "{0} == {1}",
    ca.OP_NE: "{0} != {1}",
    ca.OP_NOT: "{0} == 0",
    ca.OP_AND: "{0} != 0 && {1} != 0",
    ca.OP_OR: "{0} != 0 || {1} != 0",
    ca.OP_IF_ELSE_ZERO: "{0} != 0 ? {1} : 0",
    # Unlike C's own functions, these pass a NaN on, so that it is reported.
    ca.OP_SIGN: "{0} > 0 ? 1 : {0} < 0 ? -1 : {0}",
    ca.OP_FMIN: "{0} < {1} || {0} != {0} ? {0} : {1}",
    ca.OP_FMAX: "{0} > {1} || {0} != {0} ? {0} : {1}",
}


def literal(number: float) -> str:
    if math.isnan(number):
        return "NAN"
    text = "INFINITY" if math.isinf(number) else repr(abs(float(number)))
    return f"(-{text})" if number < 0 else text


class Routines:
    """Collects routines and writes them as C. A result is stored in a slot only if another C function reads it."""

    def __init__(self, tape: Tape, symbol_count: int) -> None:
        self._tape = tape
        self.slots = {position: position for position in range(symbol_count)}
        self._pieces: dict[str, list[list[int]]] = {}

    def slot(self, position: int) -> int:
        return self.slots.setdefault(position, len(self.slots))

    def add(self, name: str, positions: list[int]) -> None:
        starts = range(0, len(positions), OPERATIONS_A_FUNCTION)
        self._pieces[name] = [positions[start : start + OPERATIONS_A_FUNCTION] for start in starts]
        for piece in self._pieces[name]:
            inside = set(piece)
            for operand in (operand for position in piece for operand in self._tape.operations[position].operands):
                if operand not in inside and self._tape.operations[operand].code != ca.OP_CONST:
                    self.slot(operand)

    def write(self) -> Iterable[str]:
        for name, pieces in self._pieces.items():
            for number, piece in enumerate(pieces):
                yield f"__attribute__((noinline)) static void {name}_{number}(double *v) {{"
                yield from self._body(piece)
                yield "}"
            calls = "".join(f" {name}_{number}(v);" for number in range(len(pieces)))
            yield f"static void {name}(double *v) {{{calls} }}"

    def _body(self, piece: list[int]) -> Iterable[str]:
        inside = set(piece)

        def read(position: int) -> str:
            operation = self._tape.operations[position]
            if operation.code == ca.OP_CONST:
                return literal(operation.constant)
            return f"t{position}" if position in inside else f"v[{self.slots[position]}]"

        for position in piece:
            code, operands, _ = self._tape.operations[position]
            if code != ca.OP_CONST:
                if code not in _C:
                    raise UnsupportedError(f"CasADi's operation number {code}")
                yield f"    const double t{position} = {_C[code].format(*map(read, operands))};"
            if position in self.slots:
                yield f"    v[{self.slots[position]}] = {read(position)};"
