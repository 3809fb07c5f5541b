"""Keeps the controllers that share a process from inheriting each other's number of HiGHS threads.

HiGHS starts a scheduler at a thread's first solve, and fails every later solve whose option `threads` differs from it.
SciPy contains a second copy of HiGHS, with a scheduler of its own.
"""

import sys

_COPIES = ("highspy._core", "scipy.optimize._highspy._core")


def reset_highs_threads() -> None:
    """Stops this thread's scheduler in each copy of HiGHS that is loaded. The next solve starts a new one."""
    for name in _COPIES:
        if solver := getattr(sys.modules.get(name), "_Highs", None):
            solver.resetGlobalScheduler(True)
