"""Reads the declarations of a Modelica class that has no components other than variables, such as a flat model."""

import re

from harness.export import modelica_text

_NAME = r"[A-Za-z_](?:[\w.]|\[[\d, ]*\])*"
_DECLARATION = re.compile(
    r"^[ \t]*(?:(?:protected|final|parameter|constant|discrete|input|output)[ \t]+)*"
    rf"(?:[\w.]*(?:Real|Integer|Boolean|String)\w*|enumeration\([^()]*\))[ \t]+({_NAME})([^;]*);",
    re.MULTILINE,
)
_STRING = r'"((?:[^"\\]|\\.)*)"'
_STRING_OR_NAME = re.compile(rf"{_STRING}|(?<![\w.]){_NAME}", re.DOTALL)
_TEXT_PART = re.compile(rf"{_STRING}|\bString\(+(\d+)\)*, 0, true\)", re.DOTALL)
_MAX_DEPTH = 50


class Declarations:
    """Expressions are returned as Modelica text, in which each parameter is replaced by its own expression."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._code = modelica_text.code_of(text)
        self.names = {match[1]: match.span(2) for match in _DECLARATION.finditer(self._code)}
        """For each variable, where the rest of its declaration starts and ends."""

    def attribute(self, name: str, attribute: str) -> str | None:
        start, end = self.names.get(name, (0, 0))
        if self._code[start:end].startswith("("):
            for first, last in modelica_text.items(self._code, start + 1, modelica_text.closing(self._code, start)):
                key, _, expression = self._text[first:last].partition("=")
                if key.split()[-1:] == [attribute]:
                    return self._expanded(expression.strip(), 0)
        return None

    def value(self, name: str, depth: int = 0) -> str | None:
        start, end = self.names.get(name, (0, 0))
        equals = next((each for each in modelica_text.outside_brackets(self._code, start, end) if each[0] == "="), None)
        if not equals or depth > _MAX_DEPTH:
            return None
        # A string that follows a complete expression is the description.
        expression = self._text[equals.end() : end].strip()
        last = [*re.finditer(_STRING, expression, re.DOTALL)][-1:]
        if last and last[0].end() == len(expression):
            before = expression[: last[0].start()].rstrip()
            expression = before if before and not re.search(r"(\+|\belse)$", before) else expression
        return self._expanded(expression, depth)

    def description(self, name: str) -> str:
        """The string at the end of the declaration of a variable that has no value."""
        match = re.search(rf"{_STRING}\s*$", self._text[slice(*self.names[name])], re.DOTALL)
        return match[1] if match else ""

    def _expanded(self, expression: str, depth: int) -> str:
        def replaced(match: re.Match[str]) -> str:
            value = self.value(match[0], depth + 1)
            return f"({value})" if value else match[0]

        return _STRING_OR_NAME.sub(replaced, expression)

    @staticmethod
    def is_text(expression: str) -> bool:
        """Whether the expression only joins strings and whole numbers, so that `text` gives its value."""
        return not _TEXT_PART.sub("", expression).strip("()+ \n")

    @staticmethod
    def text(expression: str | None) -> str:
        """The strings of an expression joined, with their escapes left as they are."""
        return "".join(string or number for string, number in _TEXT_PART.findall(expression or ""))
