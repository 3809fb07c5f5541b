"""Picks the cause of a failure out of what `omc`, CMake and the C compiler print."""

import re

_MAX_LINES = 20
_MESSAGE = re.compile(
    r"^(?:\[(?P<file>.*?):(?P<line>\d+):(?P<column>\d+)-\d+:\d+:\w+\] )?(?P<level>Error|Warning|Notification): ",
    re.MULTILINE,
)
_CONSEQUENCE = re.compile(r"Error occurred while flattening|Failed to (?:build|instantiate) model|Internal error")
_C_ERROR = re.compile(r"\berror:|undefined reference|cannot find|CMake Error|No space left|NOTFOUND")


def errors_in(messages: str) -> list[str]:
    """The errors as `file:line:column: text`, with those that only follow from another error at the end."""
    return sorted(_of_level(messages, "Error"), key=lambda error: bool(_CONSEQUENCE.search(error)))


def _of_level(messages: str, level: str) -> list[str]:
    starts = list(_MESSAGE.finditer(messages))
    found = []
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), len(messages)], strict=False):
        if start["level"] == level:
            has_place = start["file"] and start["line"] != "0" and not start["file"].startswith("<")
            place = f"{start['file']}:{start['line']}:{start['column']}: " if has_place else ""
            found.append(place + messages[start.end() : end].strip())
    return list(dict.fromkeys(found))


def cause_of_failure(messages: str) -> str:
    """The errors. Warnings are shown only where `omc` failed without an error."""
    return _shortened("\n".join(errors_in(messages) or _of_level(messages, "Warning")).splitlines())


def cause_of_c_failure(output: str) -> str:
    """The lines of a CMake build that name an error, or else its last lines."""
    lines = [line for line in output.splitlines() if line.strip()]
    chosen = []
    for index, line in enumerate(lines):
        if _C_ERROR.search(line):
            chosen += lines[index : index + 3] if "CMake Error" in line else [line]
    return _shortened(list(dict.fromkeys(chosen)) or lines[-_MAX_LINES:])


def _shortened(lines: list[str]) -> str:
    return "\n".join(line[:500] for line in lines[:_MAX_LINES]) + ("\n…" if len(lines) > _MAX_LINES else "")
