"""Recognises the numbers that meters and data loggers write when they have no reading."""

import numpy as np

from harness.core.units import Bools, Floats

_REGISTER_LIMITS = [2.0**bits - less for bits in (15, 16, 23, 24, 31, 32, 63, 64) for less in (0, 1, 2, 3)]
_NINES = [10.0**digits - 1 for digits in range(4, 13)]
_CODES = np.sort(np.outer([*_REGISTER_LIMITS, *_NINES], [1000, 100, 10, 1, 0.1, 0.01, 0.001]).ravel())
"""The limits of registers, and rows of nines, also after a device has scaled them to its unit."""
_SMALLEST_CODE = 30.0
_APART = 1.5
"""A number that looks like a code is one if it is this many times the largest ordinary value."""
_SPIKE = 20.0
"""Any other number is an error if it is this many times the next smaller value, and above `_LARGE_POWER`."""
_LARGE_POWER = 1e5
_IMPOSSIBLE_POWER = 1e9


def looks_like_code(values: Floats) -> Bools:
    """Which numbers have the digits of a usual error code, such as 65535, 4294967.295 or -9999."""
    size = np.abs(values)
    nearest = _CODES[np.minimum(np.searchsorted(_CODES, size * (1 - 1e-12)), len(_CODES) - 1)]
    listed = np.isclose(size, nearest, rtol=1e-12, atol=0) & (size > _SMALLEST_CODE)

    return listed | np.isin(size, (99.9, 999))


def among_powers(values: Floats, watts: Floats) -> Bools:
    """Which rows of a power hold an error code. `values` are as in the file, and `watts` are the same in W."""
    suspect = looks_like_code(values)
    ordinary = values[~suspect]
    too_high = values > _APART * ordinary.max(initial=0)
    too_low = values < _APART * ordinary.min(initial=0)
    # A steady 999 W can be a real load, whereas a column of 65535 cannot.
    real = (watts > 0) & (watts < 1000)
    codes = suspect & (too_high | too_low) & ~real

    size = np.abs(watts)
    levels = np.unique(size[size > 0])
    apart = levels[1:][(levels[1:] > _SPIKE * levels[:-1]) & (levels[1:] > _LARGE_POWER)]
    rare = [level for level in apart if (size >= level).mean() < 0.2]

    return codes | (size >= min([*rare, _IMPOSSIBLE_POWER]))


def among_readings(readings: Floats) -> Bools:
    """Which readings of a counter are error codes. A counter that passes such a number on its way is right."""
    suspect = looks_like_code(readings)
    ordinary = np.flatnonzero(~suspect)
    if not len(ordinary):
        return suspect

    following = np.searchsorted(ordinary, np.arange(len(readings)))
    before = readings[ordinary[np.maximum(following - 1, 0)]]
    after = readings[ordinary[np.minimum(following, len(ordinary) - 1)]]

    between = (readings >= before) & (readings <= after)
    close = np.isclose(readings, before, rtol=0.01, atol=0)  # at either end, or before a reset

    return suspect & ~between & ~close
