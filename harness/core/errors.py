"""The two kinds of fault that reach the user as one message, without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(Exception):
    """A mistake in the user's input. The message names the file, the place, the cause and the fix. Exit code 2."""


class RunError(Exception):
    """A run that could not finish: the FMU, a solver or a controller failed. Exit code 1."""


@contextmanager
def placed(place: object) -> Iterator[None]:
    """Puts a file or a key in front of a mistake's message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    names = list(known)
    by_case = {name.casefold(): name for name in names}
    if nearest := difflib.get_close_matches(word.casefold(), by_case, n=1):
        return f"Did you mean '{by_case[nearest[0]]}'?"
    if not names:
        return "There is none to choose from."
    return "Choose from " + ", ".join(names[:20]) + (", …" if len(names) > 20 else ".")
