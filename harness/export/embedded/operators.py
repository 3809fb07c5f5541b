"""Modelica's operators and built-in functions, by the names that rumoca gives them."""

import functools
import math
import operator
from collections.abc import Callable

import casadi as ca
import numpy as np

from harness.export.embedded import values
from harness.export.embedded.values import Value, divide, each, elements, numeric, shape_of, shaped, stack, whole_number

Operator = Callable[..., Value]


def _elementwise(function: Operator) -> Operator:
    return functools.partial(each, function)


def _add(left: Value, right: Value) -> Value:
    return f"{left}{right}" if isinstance(left, str) else left + right


def _power(base: Value, exponent: Value) -> Value:
    if not values.is_array(base):
        return each(numeric(operator.pow), base, exponent)
    factors = [base] * whole_number(exponent, "a power of a matrix")
    return functools.reduce(values.multiply, factors, _diagonal(_fill(1, len(base))))


def _truncate(x: Value) -> Value:
    return numeric(ca.sign)(x) * numeric(ca.floor)(numeric(ca.fabs)(x))


def _extreme(pick: Operator, of_nothing: float) -> Operator:
    def extreme(first: Value, second: Value = None) -> Value:
        if second is not None:
            return each(numeric(pick), first, second)
        return functools.reduce(numeric(pick), elements(first) or [of_nothing])

    return extreme


def _fill(value: Value, *sizes: Value) -> Value:
    shape = tuple(whole_number(size, "an array size") for size in sizes)
    return shaped(elements(value) * math.prod(shape), shape + shape_of(value))


def _size(array: Value, dimension: Value = None) -> Value:
    sizes = stack(shape_of(array))
    return sizes if dimension is None else values.subscript(sizes, [dimension])


def _diagonal(vector: Value) -> Value:
    return stack([stack([item if i == j else 0 for j in range(len(vector))]) for i, item in enumerate(vector)])


def _linspace(first: Value, last: Value, count: Value) -> Value:
    count = whole_number(count, "an array size")
    return stack([first + divide((last - first) * i, count - 1) for i in range(count)])


def _symmetric(matrix: Value) -> Value:
    size = len(matrix)
    return shaped([matrix[min(i, j), max(i, j)] for i in range(size) for j in range(size)], matrix.shape)


def _cross(a: Value, b: Value) -> Value:
    return stack([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])


def _as_matrix(value: Value) -> Value:
    return shaped(elements(value), shape_of(value) + (1,) * (2 - len(shape_of(value))))


def concatenate(axis: int, parts: list[Value]) -> Value:
    """`[a; b]` along axis 0 and `[a, b]` along axis 1."""
    return np.concatenate([_as_matrix(part) for part in parts], axis)


def inclusive_range(start: Value, step: Value, end: Value) -> Value:
    # The margin keeps the last element of a range such as 0:0.1:0.3.
    count = whole_number(numeric(ca.floor)(divide(end - start, step) + 1e-10), "the length of a range") + 1
    return stack([start + i * step for i in range(count)])


BINARY: dict[str, Operator] = {
    "Mul": values.multiply,
    "Exp": _power,
    **{
        name: _elementwise(function)
        for names, function in {
            "Add AddElem": _add,
            "Sub SubElem": operator.sub,
            "MulElem": operator.mul,
            "Div DivElem": divide,
            "ExpElem": numeric(operator.pow),
            "Lt": numeric(operator.lt),
            "Le": numeric(operator.le),
            "Gt": numeric(operator.gt),
            "Ge": numeric(operator.ge),
            "Eq": values.equal,
            "Neq": lambda left, right: values.negate(values.equal(left, right)),
            "And": values.both,
            "Or": values.either,
        }.items()
        for name in names.split()
    },
}

UNARY: dict[str, Operator] = {
    "Minus": _elementwise(operator.neg),
    "DotMinus": _elementwise(operator.neg),
    "Plus": lambda value: value,
    "DotPlus": lambda value: value,
    "Not": _elementwise(values.negate),
}

# Libraries declare these as external functions too.
_ELEMENTARY_NAMES = "sqrt sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10"
ELEMENTARY: dict[str, Operator] = {name: _elementwise(numeric(getattr(ca, name))) for name in _ELEMENTARY_NAMES.split()}

BUILTIN: dict[str, Operator] = {
    **{name.capitalize(): function for name, function in ELEMENTARY.items()},
    "Abs": _elementwise(numeric(ca.fabs)),
    "Sign": _elementwise(numeric(ca.sign)),
    "Floor": _elementwise(numeric(ca.floor)),
    "Integer": _elementwise(numeric(ca.floor)),
    "Ceil": _elementwise(numeric(ca.ceil)),
    "Div": _elementwise(lambda x, y: _truncate(divide(x, y))),
    "Mod": _elementwise(lambda x, y: x - numeric(ca.floor)(divide(x, y)) * y),
    "Rem": _elementwise(lambda x, y: x - _truncate(divide(x, y)) * y),
    "Min": _extreme(ca.fmin, math.inf),
    "Max": _extreme(ca.fmax, -math.inf),
    "SemiLinear": _elementwise(lambda x, up, down: x * values.choose(numeric(operator.ge)(x, 0), up, down)),
    "NoEvent": lambda value: value,
    "Smooth": lambda order, value: value,
    "Homotopy": lambda actual, simplified: actual,
    "Sum": lambda array: values.total(elements(array)),
    "Product": lambda array: functools.reduce(operator.mul, elements(array), 1),
    "Ndims": lambda array: len(shape_of(array)),
    "Size": _size,
    "Scalar": lambda array: elements(array)[0],
    "Vector": lambda array: stack(elements(array)),
    "Matrix": lambda array: shaped(elements(array), _as_matrix(array).shape[:2]),
    "Identity": lambda size: _diagonal(_fill(1, size)),
    "Diagonal": _diagonal,
    "Zeros": functools.partial(_fill, 0),
    "Ones": functools.partial(_fill, 1),
    "Fill": _fill,
    "Linspace": _linspace,
    "Transpose": lambda matrix: matrix.swapaxes(0, 1),
    "OuterProduct": lambda a, b: values.multiply(_as_matrix(a), _as_matrix(b).T),
    "Symmetric": _symmetric,
    "Cross": _cross,
    "Cat": lambda axis, *parts: np.concatenate(parts, whole_number(axis, "a dimension") - 1),
}
