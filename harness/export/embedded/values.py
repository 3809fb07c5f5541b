"""The representation of Modelica values during translation.

A scalar is a Python number or string if it is known when compiling, and a CasADi expression if it is known only at run
time. An array is a NumPy array of scalars or records, and a record is a mapping. Values never change in place.
"""

import contextlib
import functools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

Value = Any
Node = dict[str, Any]  # a piece of rumoca's flat model


class UnsupportedError(Exception):
    """Valid Modelica that the embedded compiler cannot translate. The message names the construct."""

    def __init__(self, message: str, span: Node | None = None) -> None:
        super().__init__(message)
        self.span = span


class ModelError(UnsupportedError):
    """A mistake in the model, which no other compiler would take either."""


class NotConstantError(UnsupportedError):
    """A value that is needed when compiling, such as an array size, is known only at run time."""

    def __init__(self, use: str, value: Value) -> None:
        super().__init__(f"{use} that is not known when compiling")
        self.value = value


@contextlib.contextmanager
def located_at(span: Node | None) -> Iterator[None]:
    """Gives this place in the source to an `UnsupportedError` that has no more exact place yet."""
    try:
        yield
    except UnsupportedError as error:
        error.span = error.span or span
        raise


def walk(tree: object, enters: Callable[[Node], bool] = lambda node: True) -> Iterator[Node]:
    """The nodes of a syntax tree in pre-order. A node that `enters` rejects is left out, with all those below it."""
    if isinstance(tree, dict) and enters(tree):
        yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for item in tree:
            yield from walk(item, enters)


def is_array(value: Value) -> bool:
    return isinstance(value, np.ndarray)


def is_symbolic(value: Value) -> bool:
    return isinstance(value, ca.SX)


def shape_of(value: Value) -> tuple[int, ...]:
    return value.shape if is_array(value) else ()


def shaped(items: Sequence[Value], shape: Sequence[int]) -> Value:
    """Scalars in row-major order as an array, or the only one if the shape is empty."""
    if not shape:
        return items[0]
    result = np.empty(len(items), object)
    for index, item in enumerate(items):  # one by one, or NumPy would try to unpack symbols and records
        result[index] = item
    return result.reshape(shape)


def elements(value: Value) -> list[Value]:
    return list(value.flat) if is_array(value) else [value]


def stack(items: Sequence[Value]) -> Value:
    """Builds the array `{a, b, …}` from its items."""
    shapes = {shape_of(item) for item in items} or {()}
    if len(shapes) > 1:
        raise ModelError("the elements of an array differ in size")
    return shaped([element for item in items for element in elements(item)], (len(items), *shapes.pop()))


def scalars(value: Value) -> list[Value]:
    """Every scalar in a value, records included."""
    if isinstance(value, Mapping):
        return [scalar for field in value.values() for scalar in scalars(field)]
    return [scalar for element in value.flat for scalar in scalars(element)] if is_array(value) else [value]


def each(function: Callable[..., Value], *values: Value) -> Value:
    """Applies a function of scalars to every element of arrays and records. Scalar arguments are broadcast."""
    if arrays := [value for value in values if is_array(value)]:
        if len({array.shape for array in arrays}) > 1:
            sizes = " and ".join(str(list(array.shape)) for array in arrays)
            raise ModelError(f"arrays of sizes {sizes} do not match")
        columns = [value.flat if is_array(value) else [value] * arrays[0].size for value in values]
        return shaped([each(function, *row) for row in zip(*columns, strict=True)], arrays[0].shape)
    if records := [value for value in values if isinstance(value, Mapping)]:
        return {
            name: each(function, *(value[name] if isinstance(value, Mapping) else value for value in values))
            for name in records[0]
        }
    return function(*values)


def differences(left: Value, right: Value) -> list[Value]:
    """The scalar residuals of the equation `left = right`."""
    return scalars(each(operator.sub, left, right))


def fold_constant(scalar: Value) -> Value:
    """Converts a constant CasADi expression to a number, and returns any other value unchanged."""
    return float(scalar) if is_symbolic(scalar) and scalar.is_constant() else scalar


def whole_number(scalar: Value, use: str) -> int:
    if is_symbolic(scalar := fold_constant(scalar)):
        raise NotConstantError(use, scalar)
    return int(scalar)


def numeric(function: Callable[..., Value]) -> Callable[..., Value]:
    """Wraps a CasADi function so that numbers give a number. As in C, a domain error gives NaN."""

    def apply(*arguments: Value) -> Value:
        return fold_constant(function(*(x if is_symbolic(x) else ca.SX(float(x)) for x in arguments)))

    return apply


divide = numeric(operator.truediv)


def negate(condition: Value) -> Value:
    return ca.logic_not(condition) if is_symbolic(condition) else not condition


def both(first: Value, second: Value) -> Value:
    if not is_symbolic(first):
        return second if first else False
    return ca.logic_and(first, second) if is_symbolic(second) else both(second, first)


def either(first: Value, second: Value) -> Value:
    return negate(both(negate(first), negate(second)))


def choose(condition: Value, if_true: Value, if_false: Value) -> Value:
    """`if condition then … else …`. A NaN in the branch not taken does no harm."""

    def choose_scalar(first: Value, second: Value) -> Value:
        if first is second or isinstance(first, str):  # strings only ever end in messages
            return first
        if not is_symbolic(first) and not is_symbolic(second) and first == second:
            return first
        return numeric(ca.if_else)(condition, first, second)

    if not is_symbolic(condition := fold_constant(condition)):
        return if_true if condition else if_false
    return if_true if if_true is if_false else each(choose_scalar, if_true, if_false)


def equal(first: Value, second: Value) -> Value:
    return numeric(ca.eq)(first, second) if is_symbolic(first) or is_symbolic(second) else first == second


def total(items: Iterable[Value]) -> Value:
    return functools.reduce(operator.add, items, 0)


def multiply(left: Value, right: Value) -> Value:
    """Modelica's `*`: scaling, or the product of vectors and matrices."""
    if not is_array(left) or not is_array(right):
        return each(operator.mul, left, right)
    if left.shape[-1] != right.shape[0]:
        raise ModelError(f"arrays of sizes {list(left.shape)} and {list(right.shape)} cannot be multiplied")
    rows = left.reshape(math.prod(left.shape[:-1]), left.shape[-1])
    columns = right.reshape(right.shape[0], math.prod(right.shape[1:])).T
    products = [total(map(operator.mul, row, column)) for row in rows for column in columns]
    return shaped(products, left.shape[:-1] + right.shape[1:])


def subscript(value: Value, indices: Sequence[Value]) -> Value:
    """`value[indices]`, counted from 1, with None for `:`. A symbolic index that is out of range gives NaN."""
    if not indices:
        return value
    if not is_array(value):
        raise ModelError("there are more subscripts than dimensions")
    index, rest = fold_constant(indices[0]), indices[1:]
    if index is None or is_array(index):
        positions = range(1, len(value) + 1) if index is None else index
        return stack([subscript(value, [position, *rest]) for position in positions])
    if is_symbolic(index):
        result: Value = math.nan
        for position, item in enumerate(value, 1):
            result = choose(equal(index, position), subscript(item, rest), result)
        return result
    return subscript(value[_offset(value, index)], rest)


def replaced(value: Value, path: Sequence[Value], new: Value) -> Value:
    """A copy of `value` with `new` at a path of subscripts and field names."""
    if not path:
        return new
    index, rest = fold_constant(path[0]), path[1:]
    if isinstance(index, str):
        return {**value, index: replaced(value.get(index), rest, new)}
    if index is None or is_array(index):
        for position, item in zip(range(1, len(value) + 1) if index is None else index, new, strict=True):
            value = replaced(value, [position, *rest], item)
        return value
    if is_symbolic(index):
        return stack([choose(equal(index, i), replaced(item, rest, new), item) for i, item in enumerate(value, 1)])
    result = value.copy()
    result[_offset(value, index)] = replaced(value[_offset(value, index)], rest, new)
    return result


def _offset(array: Value, index: Value) -> int:
    if not 1 <= index <= len(array):
        raise ModelError(f"the subscript {int(index)} is outside 1:{len(array)}")
    return int(index) - 1


def column(items: Iterable[Value]) -> ca.SX:
    """Scalars as a dense CasADi vector."""
    return ca.densify(ca.vertcat(ca.SX(0, 1), *(x if is_symbolic(x) else ca.SX(float(x)) for x in items)))
