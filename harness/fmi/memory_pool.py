"""Works around a memory leak in OpenModelica's FMUs (OpenModelica's report 14509).

They take temporary arrays from a memory pool, and some FMI functions never give that memory back.
"""

import ctypes
from collections.abc import Callable
from typing import Any

Wrapper = Callable[[Callable[[], Any]], Callable[[], Any]]


class _PoolState(ctypes.Structure):
    _fields_ = (("block", ctypes.c_void_p), ("used", ctypes.c_size_t))


def restoring_wrapper(library: ctypes.CDLL) -> Wrapper:
    """Returns a decorator that restores the library's memory pool after each call, if the library has a pool."""
    try:
        save = library["omc_util_get_pool_state"]
        restore = library["omc_util_restore_pool_state"]
    except AttributeError:
        return lambda call: call
    save.restype = _PoolState
    restore.argtypes = [_PoolState]
    restore.restype = None

    def wrap(call: Callable[[], Any]) -> Callable[[], Any]:
        def restoring() -> Any:
            state = save()
            result = call()
            restore(state)
            return result

        return restoring

    return wrap
