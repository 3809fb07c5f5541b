"""Parses Modelica text that rumoca has already accepted.

Expressions and statements get the layout of rumoca's flat model, so that the same code evaluates both.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from harness.export.embedded.functions import NAMED_ARGUMENT
from harness.export.embedded.values import Node, UnsupportedError

Item = TypeVar("Item")

_TOKEN = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\n|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|\.\d+(?:[eE][-+]?\d+)?"""
    r"|\w+|\.[-+*/^]|[:<>=]=|<>|\S",
    re.DOTALL,
)
_CLASS_KINDS = {"class", "model", "record", "block", "connector", "type", "package", "function", "operator"}
_PREFIXES = {
    *("redeclare", "each", "final", "inner", "outer", "replaceable", "encapsulated", "partial", "expandable", "pure"),
    *("impure", "flow", "stream", "discrete", "parameter", "constant", "input", "output"),
}
_BLOCK_ENDS = {"end", "else", "elseif", "elsewhen", "equation", "algorithm", "public", "protected", "external"}
_BINARY = [  # from the weakest to the strongest
    {"or": "Or"},
    {"and": "And"},
    {"<": "Lt", "<=": "Le", ">": "Gt", ">=": "Ge", "==": "Eq", "<>": "Neq"},
    {"+": "Add", "-": "Sub", ".+": "AddElem", ".-": "SubElem"},
    {"*": "Mul", "/": "Div", ".*": "MulElem", "./": "DivElem"},
    {"^": "Exp", ".^": "ExpElem"},
]
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_BINARY) for symbol in symbols}
_UNARY = {"not": ("Not", 2), "-": ("Minus", 4), ".-": ("Minus", 4), "+": ("Plus", 4), ".+": ("Plus", 4)}


@dataclass(eq=False)
class Modifier:
    line: int
    value: Node | None = None
    members: list[tuple[str, "Modifier"]] = field(default_factory=list)  # a name may come more than once
    each: bool = False
    redeclaration: "Element | None" = None


@dataclass(eq=False)
class Element:
    """What components and classes have in common."""

    name: str
    prefixes: set[str]
    modifier: Modifier
    dimensions: list[Node] = field(default_factory=list)
    constraint: Modifier | None = None  # that of its `constrainedby` clause


@dataclass(eq=False)
class Component(Element):
    type_name: list[str] = field(default_factory=list)
    condition: Node | None = None


@dataclass(eq=False)
class Class(Element):
    kind: str = "package"
    alias_of: list[str] | None = None  # the base of a short class definition
    extends_namesake: bool = False  # as in `redeclare model extends Base`
    literals: list[str] | None = None  # of an enumeration
    elements: list["Element | Extends"] = field(default_factory=list)
    imports: dict[str, list[str]] = field(default_factory=dict)
    wildcard_imports: list[list[str]] = field(default_factory=list)
    sections: list[tuple[str, list[Node]]] = field(default_factory=list)  # such as ("initial equation", [...])
    is_external: bool = False


@dataclass(eq=False)
class Extends:
    base: list[str]
    modifier: Modifier


def parse(source: str) -> Class:
    """The classes of a text, as the elements of a package without a name."""
    top = Class("", set(), Modifier(0))
    _ClassParser(source).composition(top)
    return top


def reference(parts: list[Node]) -> Node:
    """`a[1].b[2]` from its identifiers with their subscripts."""
    name = ".".join(part["ident"] + ("[]" if part["subs"] else "") for part in parts[:-1])
    last = {**parts[-1], "subs": []}
    written = {"name": f"{name}.{last['ident']}" if name else last["ident"]}
    return {
        "VarRef": {"name": written | {"component_ref": {"parts": [*parts[:-1], last]}}, "subscripts": parts[-1]["subs"]}
    }


def _literal(value: object) -> Node:
    return {"Literal": {"value": {"Any": value}}}


def _call(parts: list[str], arguments: list[Node]) -> Node:
    return {"FunctionCall": {"name": {"name": ".".join(parts), "parts": parts}, "args": arguments}}


class _ExpressionParser:
    def __init__(self, source: str) -> None:
        self._tokens: list[str] = []
        self._lines: list[int] = []
        line = 1
        for token in _TOKEN.findall(source):
            if token != "\n" and not token.startswith(("//", "/*")):
                self._tokens.append(token)
                self._lines.append(line)
            line += token.count("\n")
        self._tokens += ["", ""]
        self._lines += [line, line]
        self._position = 0
        self._ends: list[Node] = []  # what `end` stands for in each open subscript

    @property
    def line(self) -> int:
        return self._lines[self._position]

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[self._position + ahead]

    def take(self, expected: str | None = None) -> str:
        token = self.peek()
        if not token or expected not in (None, token):
            raise UnsupportedError(f"the syntax at '{token}'")
        self._position += 1
        return token

    def accept(self, token: str) -> bool:
        return self.peek() == token and bool(self.take())

    def separated(self, item: Callable[[], Item], closing: str) -> list[Item]:
        """Items between commas, up to and including the closing token."""
        items: list[Item] = []
        while not self.accept(closing):
            if items:
                self.take(",")
            items.append(item())
        return items

    def name(self) -> list[str]:
        """A dotted name. A leading dot stays on its first identifier."""
        parts = ["." * self.accept(".") + self.take()]
        while self.peek() == "." and self.peek(1) not in ("{", "*"):
            self.take()
            parts.append(self.take())
        return parts

    def expression(self) -> Node:
        if self.accept("if"):
            branches: list[tuple[Node, Node]] = []
            while not branches or self.accept("elseif"):
                condition = self.expression()
                self.take("then")
                branches.append((condition, self.expression()))
            self.take("else")
            return {"If": {"branches": branches, "else_branch": self.expression()}}
        bounds = [self._operation(0)]
        while self.accept(":"):
            bounds.append(self._operation(0))
        if len(bounds) == 1:
            return bounds[0]
        return {"Range": {"start": bounds[0], "step": bounds[1] if len(bounds) > 2 else None, "end": bounds[-1]}}

    def _operation(self, weakest: int) -> Node:
        if self.peek() in _UNARY:
            operator, level = _UNARY[self.take()]
            left: Node = {"Unary": {"op": operator, "rhs": self._operation(max(level, weakest))}}
        else:
            left = self._primary()
        while (level := _PRECEDENCE.get(self.peek(), -1)) >= weakest:
            left = {"Binary": {"op": _BINARY[level][self.take()], "lhs": left, "rhs": self._operation(level + 1)}}
        return left

    def _primary(self) -> Node:
        token = self.peek()
        if re.match(r"\.?\d", token):
            return _literal(int(self.take()) if token.isdigit() else float(self.take()))
        if token.startswith('"'):
            return _literal(self.take()[1:-1])
        if token in ("true", "false"):
            return _literal(self.take() == "true")
        if self._ends and self.accept("end"):
            return self._ends[-1]
        if self.accept("("):
            items = self.separated(lambda: None if self.peek() in ",)" else self.expression(), ")")
            inner = items[0] if len(items) == 1 and items[0] else {"Tuple": {"elements": items}}
            return {"Index": {"base": inner, "subscripts": self.subscripts()}} if self.peek() == "[" else inner
        if self.accept("{"):
            elements = self.separated(self._argument, "}")
            if elements and "Iterated" in elements[0]:
                return elements[0]["Iterated"]
            return {"Array": {"kind": "Array", "elements": elements}}
        if self.accept("["):
            rows: list[list[Node]] = [[self.expression()]]
            while (separator := self.take()) != "]":
                rows += [[]] if separator == ";" else []
                rows[-1].append(self.expression())
            joined = [{"Array": {"kind": "Horizontal", "elements": row}} for row in rows]
            return {"Array": {"kind": "Vertical", "elements": joined}}
        parts = self.reference_parts()
        if not self.accept("("):
            return reference(parts)
        arguments = [argument.get("Iterated", argument) for argument in self.separated(self._argument, ")")]
        return _call([part["ident"] for part in parts], arguments)

    def _argument(self) -> Node:
        if self.peek(1) == "=":
            name, _ = self.take(), self.take()
            return _call([NAMED_ARGUMENT + name], [self._argument()])
        if self.accept("function"):
            return {"FunctionAsArgument": self._primary()}
        value = self.expression()
        if self.accept("for"):
            return {"Iterated": {"ArrayComprehension": {"expr": value, "indices": self.loop_indices()}}}
        return value

    def loop_indices(self) -> list[Node]:
        indices: list[Node] = []
        while not indices or self.accept(","):
            indices.append({"ident": self.take(), "range": self.expression() if self.accept("in") else {"Implied": {}}})
        return indices

    def reference_parts(self) -> list[Node]:
        parts: list[Node] = []
        while not parts or self.accept("."):
            part: Node = {"ident": "." * (not parts and self.accept(".")) + self.take(), "subs": []}
            parts.append(part | {"subs": self.subscripts([*parts, part])} if self.peek() == "[" else part)
        return parts

    def subscripts(self, array: list[Node] | None = None) -> list[Node]:
        """Nothing if there is no bracket. `array` is the reference that they follow."""
        found: list[Node] = []

        def subscript() -> None:
            size = {"function": "Size", "args": [reference(array), _literal(len(found) + 1)]} if array else None
            self._ends.append({"BuiltinCall": size} if size else {"End": {}})
            found.append({"Colon": {}} if self.accept(":") else {"Expr": {"expr": self.expression()}})
            self._ends.pop()

        if self.accept("["):
            self.separated(subscript, "]")
        return found


class _ClassParser(_ExpressionParser):
    def composition(self, owner: Class) -> None:
        while self.peek() not in ("end", ""):
            if self.accept("public") or self.accept("protected"):
                continue
            if self._at_section():
                title = "initial " * self.accept("initial") + self.take()
                owner.sections.append((title, self._block()))
                continue
            if self.accept("import"):
                self._import(owner)
            elif self.accept("extends"):
                owner.elements.append(Extends(self.name(), self._modifier()))
            elif self.accept("external"):
                owner.is_external = True
                while self.peek() not in (";", "annotation"):
                    self.take()
            elif self.peek() != "annotation":
                owner.elements += self._elements(self._prefixes(), several=True)
            self._description()
            self.take(";")

    def _at_section(self) -> bool:
        return self.peek(self.peek() == "initial") in ("equation", "algorithm")

    def _description(self) -> None:
        while self.peek().startswith('"') or self.peek() == "+":
            self.take()
        if self.accept("annotation"):
            self._modifier()

    def _import(self, owner: Class) -> None:
        name = self.name()
        if self.accept("="):
            owner.imports[name[0]] = self.name()
        elif self.accept(".*"):
            owner.wildcard_imports.append(name)
        elif self.accept("."):
            self.take("{")
            owner.imports |= {member: [*name, member] for member in self.separated(self.take, "}")}
        else:
            owner.imports[name[-1]] = name

    def _prefixes(self) -> set[str]:
        prefixes = set()
        while self.peek() in _PREFIXES:
            prefixes.add(self.take())
        return prefixes

    def _elements(self, prefixes: set[str], several: bool) -> list[Element]:
        elements: list[Element] = []
        if self.peek() in _CLASS_KINDS:
            elements.append(self._class(prefixes))
        else:
            type_name, of_type = self.name(), self.subscripts()
            while not elements or (several and self.accept(",")):
                name, dimensions, modifier = self.take(), self.subscripts() + of_type, self._modifier()
                condition = self.expression() if self.accept("if") else None
                elements.append(Component(name, prefixes, modifier, dimensions, None, type_name, condition))
                self._description()
        if self.accept("constrainedby"):
            self.name()
            elements[-1].constraint = self._modifier()
        return elements

    def _class(self, prefixes: set[str]) -> Class:
        kind = self.take()
        if kind == "operator" and self.peek() in _CLASS_KINDS:
            prefixes, kind = prefixes | {kind}, self.take()
        extends_namesake = self.accept("extends")
        found = Class(self.take(), prefixes, Modifier(self.line), kind=kind, extends_namesake=extends_namesake)
        if not self.accept("="):
            found.modifier = self._modifier()
            while self.peek().startswith('"') or self.peek() == "+":
                self.take()
            self.composition(found)
            self.take("end")
            self.take(found.name)
        elif self.accept("enumeration"):
            self.take("(")
            found.literals = self.separated(lambda: (self.take(), self._description())[0], ")")  # type: ignore[func-returns-value]
        else:
            found.prefixes = prefixes | self._prefixes()
            found.alias_of, found.dimensions, found.modifier = self.name(), self.subscripts(), self._modifier()
        self._description()
        return found

    def _modifier(self) -> Modifier:
        modifier = Modifier(self.line)
        if self.accept("("):
            modifier.members = self.separated(self._modifier_member, ")")
        if self.accept("=") or self.accept(":="):
            modifier.value = self.expression()
        return modifier

    def _modifier_member(self) -> tuple[str, Modifier]:
        line, prefixes = self.line, self._prefixes()
        if prefixes & {"redeclare", "replaceable"}:
            (element,) = self._elements(prefixes, several=False)
            names, modifier = [element.name], Modifier(line, redeclaration=element)
        else:
            names, modifier = self.name(), self._modifier()
        for name in reversed(names[1:]):
            modifier = Modifier(line, members=[(name, modifier)])
        modifier.each = "each" in prefixes
        self._description()
        return names[0], modifier

    def _block(self) -> list[Node]:
        """Equations or statements."""
        items = []
        while self.peek() not in _BLOCK_ENDS and not self._at_section():
            if self.peek() != "annotation":
                line = self.line
                ((kind, body),) = self._clause().items()
                items.append({kind: body | {"line": line}})
            self._description()
            self.take(";")
        return items

    def _clause(self) -> Node:
        if self.peek() in ("break", "return"):
            return {self.take().capitalize(): {}}
        if self.peek() in ("if", "when", "for", "while"):
            keyword = self.take()
            body = self._compound(keyword)
            self.take("end")
            self.take(keyword)
            return {keyword.capitalize(): body}
        left = self.expression()
        if self.accept("="):
            return {"Equality": {"lhs": left, "rhs": self.expression()}}
        if not self.accept(":="):  # a call on its own, such as `assert` or `connect`, which gives no value
            return {"Empty": {}}
        right = self.expression()
        if "Tuple" not in left:
            return {"Assignment": {"comp": _target(left), "value": right}}
        call, outputs = right["FunctionCall"], [item and _target(item) for item in left["Tuple"]["elements"]]
        return {"FunctionCall": {"comp": call["name"], "args": call["args"], "outputs": outputs}}

    def _compound(self, keyword: str) -> Node:
        if keyword == "for":
            indices, _ = self.loop_indices(), self.take("loop")
            return {"indices": indices, "equations": self._block()}
        blocks: list[Node] = []
        while not blocks or self.accept(f"else{keyword}"):
            condition, _ = self.expression(), self.take("loop" if keyword == "while" else "then")
            blocks.append({"cond": condition, "stmts": self._block()})
        if keyword == "if":
            return {"cond_blocks": blocks, "else_block": self._block() if self.accept("else") else []}
        return {"block": blocks[0]} if keyword == "while" else {"blocks": blocks}


def _target(node: Node) -> Node:
    *parts, last = node["VarRef"]["name"]["component_ref"]["parts"]
    return {"parts": [*parts, last | {"subs": node["VarRef"]["subscripts"]}]}
