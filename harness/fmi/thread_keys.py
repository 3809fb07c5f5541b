"""Works around a leak in OpenModelica's FMUs: each instance takes one of a process's 1,024 thread keys for good."""

import ctypes
import os
from functools import cache
from pathlib import Path

from harness.core.errors import RunError

MAX_LEAKS = 900
_SYMBOL = "mmc_thread_data_key"

_in_use: dict[str, int] = {}
_leaks: list[str] = []


def check_room() -> None:
    """Raises a clear error if the next few instances would crash the process with a segmentation fault."""
    if len(_leaks) >= MAX_LEAKS:
        limit = f"A process cannot open more than {MAX_LEAKS} instances of this OpenModelica FMU."
        raise RunError(f"{limit} Start a new process.")


def release_previous(library: ctypes.CDLL) -> None:
    """Frees the library's previous key after an instantiation. This is safe, as all instances use the newest key."""
    path = library._name
    if os.name != "posix" or not hasattr(library, _SYMBOL) or _deletes_keys_itself(path):
        _leaks.append(path)
        return
    key = ctypes.c_uint.in_dll(library, _SYMBOL).value
    if (previous := _in_use.get(path, key)) != key:
        ctypes.CDLL(None).pthread_key_delete(ctypes.c_ulong(previous))
    _in_use[path] = key


@cache
def _deletes_keys_itself(path: str) -> bool:
    return b"pthread_key_delete" in Path(path).read_bytes()
