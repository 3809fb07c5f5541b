"""Prepares the sparsity pattern of the Jacobian for sparse.c and radau.c."""

import itertools
from dataclasses import dataclass

import casadi as ca


@dataclass(frozen=True)
class Pattern:
    """The pattern in compressed sparse row format, with the same fields as `Pattern` in model.h."""

    row_start: list[int]
    column: list[int]
    diagonal: list[int]
    entry_colour: list[int]
    state_colour: list[int]


def sparsity(rows: list[set[int]]) -> ca.Sparsity:
    """The square pattern whose row i has entries in the columns `rows[i]`."""
    row_indices = [i for i, row in enumerate(rows) for _ in row]
    return ca.Sparsity.triplet(len(rows), len(rows), row_indices, [j for row in rows for j in row])


def elimination_order(rows: list[set[int]]) -> list[int]:
    """An order of the states in which the LU factors stay sparse, by approximate minimum degree (AMD).

    `rows[i]` holds the states on which the derivative of state i depends.
    """
    if not rows:
        return []
    matrix = sparsity([row | {i} for i, row in enumerate(rows)])
    return list((matrix + matrix.T).amd())


def prepare(rows: list[set[int]]) -> Pattern:
    filled = _with_fill(rows)
    colours = _colour(rows)
    row_start = [0, *itertools.accumulate(map(len, filled))]
    return Pattern(
        row_start=row_start,
        column=[j for row in filled for j in row],
        diagonal=[row_start[i] + row.index(i) for i, row in enumerate(filled)],
        entry_colour=[colours[j] if j in rows[i] else -1 for i, row in enumerate(filled) for j in row],
        state_colour=colours,
    )


def _with_fill(rows: list[set[int]]) -> list[list[int]]:
    """The entries of each row once Gaussian elimination has filled it in."""
    filled: list[list[int]] = []
    uppers: list[set[int]] = []
    for i, row in enumerate(rows):
        entries = row | {i}
        for k in range(min(entries), i):
            if k in entries:
                entries |= uppers[k]
        filled.append(sorted(entries))
        uppers.append({j for j in entries if j > i})
    return filled


def _colour(rows: list[set[int]]) -> list[int]:
    """Colours the columns greedily, so that columns of one colour share no row.

    One finite difference then gives all the columns of a colour (Curtis, Powell and Reid, 1974).
    """
    columns, colours = sparsity(rows).uni_coloring().get_triplet() if rows else ([], [])
    return [colour for _, colour in sorted(zip(columns, colours, strict=True))]
