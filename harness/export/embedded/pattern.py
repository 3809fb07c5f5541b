"""The pattern of the Jacobian, prepared for sparse.c and radau.c."""

import itertools
from dataclasses import dataclass

import casadi as ca


@dataclass(frozen=True)
class Pattern:
    """As in model.h."""

    row_start: list[int]
    column: list[int]
    diagonal: list[int]
    entry_colour: list[int]
    state_colour: list[int]


def elimination_order(rows: list[set[int]]) -> list[int]:
    """An order of the states in which the LU factors stay sparse. `rows` has the states that each rate depends on."""
    if not rows:
        return []
    entries = [(i, j) for i, row in enumerate(rows) for j in row | {i}]
    matrix = ca.Sparsity.triplet(len(rows), len(rows), *map(list, zip(*entries, strict=True)))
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
    """The least colour for each column that no column sharing a row with it has."""
    rows_of: list[list[int]] = [[] for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            rows_of[j].append(i)
    taken = [0] * len(rows)  # a bit for each colour in the row
    colours = []
    for own_rows in rows_of:
        barred = 0
        for i in own_rows:
            barred |= taken[i]
        colours.append((~barred & (barred + 1)).bit_length() - 1)
        for i in own_rows:
            taken[i] |= 1 << colours[-1]
    return colours
