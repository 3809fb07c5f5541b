"""Seeded random Modelica models, made of the constructs that the embedded compiler claims.

Each is a package with a model `Main`, and uses no library. All classes draw their names from the same few, so that a
name looked up in the wrong scope finds something. Every value is positive. A parameter refers only to those that come
before it in `SCALARS`, so no binding is circular.

No class extends a short class: OpenModelica 1.26.3 drops the modifier of `model B = A(k=2)` in `extends B`.
"""

import random
from dataclasses import dataclass, field, replace

SCALARS = ("k", "n", "d")
FEATURES = (
    *("records", "inheritance", "short classes", "redeclared components", "redeclared classes", "arrays"),
    *("component arrays", "functions", "if", "states", "packages", "conditional components", "inner and outer"),
)


@dataclass(frozen=True)
class Member:
    kind: str  # "scalar", "vector", "state", "record", "component", "class" or "function"
    of: "Class | None" = None
    size: int = 0  # of an array of records or components
    replaceable: bool = False


@dataclass
class Class:
    name: str
    members: dict[str, Member] = field(default_factory=dict)
    family: str = ""  # classes of one family can replace each other
    is_short: bool = False


def generate(seed):
    """The name of the model, and the text of its package."""
    return f"Random{seed}.Main", _Generator(seed).package(f"Random{seed}")


class _Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.features = set(self.random.sample(FEATURES, self.random.randint(2, 5)))
        self.records = []
        self.models = []
        self.functions = []
        self.constants = []
        self.lines = []
        self.count = 0

    def chance(self, probability, *features):
        """Whether to use a construct, which needs one of the features if any is named."""
        return (not features or not self.features.isdisjoint(features)) and self.random.random() < probability

    def fresh(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    def some(self, items, probability):
        return [item for item in items if self.chance(probability)]

    # Expressions

    def number(self):
        return str(self.random.choice([1, 2, 3]) if self.chance(0.2) else self.random.randint(500, 3000) / 1000)

    def names(self, scope, before=None):
        """The scalars of a class that a binding may use."""
        if before:
            return [name for name in SCALARS[: SCALARS.index(before)] if name in scope.members]
        return [name for name in SCALARS if name in scope.members]

    def expression(self, names, depth=1):
        names = [*names, *self.constants]

        def inner():
            return self.expression(names[: len(names) - len(self.constants)], depth - 1)

        if depth and self.chance(0.2, "if"):
            return (
                f"(if {inner()} > {self.random.randint(500, 3000) / 1000 + 0.0005:.4f} then {inner()} else {inner()})"
            )
        if depth and self.functions and self.chance(0.25):
            second = self.random.choice(["", f", {inner()}", f", n={inner()}"])
            return f"{self.random.choice(self.functions)}({inner()}{second})"
        if depth and self.chance(0.3):
            return self.random.choice(["({} + {})", "{}*{}", "{}/({})", "max({}, {})"]).format(inner(), inner())
        return self.random.choice(names) if names and self.chance(0.6) else self.number()

    def array(self, names, sizes, scope=None):
        """An expression with these dimensions."""
        if not sizes:
            return self.expression(names)
        if sizes == (2,) and scope and "v" in scope.members and self.chance(0.4):
            return self.random.choice(["v", f"{self.expression(names, 0)}*v"])
        if self.chance(0.25):
            return f"fill({self.expression(names, 0)}, {', '.join(map(str, sizes))})"
        if len(sizes) == 1 and self.chance(0.25):
            return f"{{i*{self.expression(names, 0)} for i in 1:{sizes[0]}}}"
        return "{" + ", ".join(self.array(names, sizes[1:]) for _ in range(sizes[0])) + "}"

    def record_value(self, names, scope, size=0):
        if size:
            return "{" + ", ".join(self.record_value(names, scope) for _ in range(size)) + "}"
        if scope and "r" in scope.members and not scope.members["r"].size and self.chance(0.4):
            return "r"
        record = self.random.choice(self.records)
        if self.chance(0.2):
            return f"{record.name}({', '.join(self.expression(names, 0) for _ in record.members)})"
        arguments = (f"{name}={self.expression(names)}" for name in self.some(record.members, 0.5))
        return f"{record.name}({', '.join(arguments)})"

    # Modifiers

    def modification(self, target, scope, size=0, inherited=False, probability=0.4):
        items = self.modifiers(target, scope, size, inherited, probability)
        return f"({', '.join(items)})" if items else ""

    def modifiers(self, target, scope, size=0, inherited=False, probability=0.4):
        """`size` is that of the array being modified. `inherited` says that the scope has the target's members."""
        items = []
        for name in self.some(target.members, probability):
            member = target.members[name]
            names = self.names(scope, name if inherited and name in SCALARS else None)
            each = "each " if size and self.chance(0.5) else ""
            sizes = (size,) if size and not each else ()
            if member.kind == "scalar":
                items.append(f"{each}{name}={self.array(names, sizes, None if inherited else scope)}")
            elif member.kind == "vector":
                items.append(f"{each}{name}={self.array(names, (*sizes, 2), None if inherited else scope)}")
            elif member.kind == "state":
                start = self.array(names, sizes)
                items.append(
                    f"{name}.start={start}" if not size and self.chance(0.5) else f"{each}{name}(start={start})"
                )
            elif member.kind == "function" and not size:
                items.append(f"redeclare function {name} = {self.function_variant(names)}")
            elif member.kind == "class" and not size:
                other = self.relative(member.of)
                items.append(f"redeclare model {name} = {other.name}{self.modification(other, scope)}")
            elif member.kind == "record" and not (size and member.size) and self.chance(0.5):
                value = self.record_value(names, None if inherited else scope, member.size or sum(sizes))
                items.append(f"{each}{name}={value}")
            elif member.replaceable and member.kind == "component" and self.chance(0.7):
                other = self.relative(member.of)
                again = "replaceable " if self.chance(0.3) else ""
                prefix = f"redeclare {'each ' if size else ''}{again}"
                constraint = self.constraint(other, scope) if again else ""
                items.append(f"{prefix}{other.name} {name}{self.modification(other, scope)}{constraint}")
            elif member.kind in ("record", "component") and not (size and member.size):
                items += self.nested_modifiers(name, member, scope, size)
        return items

    def nested_modifiers(self, name, member, scope, size):
        if size:
            plain = Class("", {key: item for key, item in member.of.members.items() if item.kind == "scalar"})
            if self.chance(0.5):
                return [f"each {name}{found}" for found in [self.modification(plain, scope, probability=0.6)] if found]
            inner = [f"{key}={self.array(self.names(scope), (size,))}" for key in self.some(plain.members, 0.6)]
        else:
            inner = self.modifiers(member.of, scope, member.size, probability=0.6)
        if self.chance(0.3) and not any(item.startswith(("each", "redeclare")) for item in inner):
            return [f"{name}.{item}" for item in inner]
        return [f"{name}({', '.join(inner)})"] if inner else []

    def constraint(self, model, scope):
        root = next(other for other in self.models if other.name == model.family)
        return f" constrainedby {root.name}{self.modification(root, scope)}" if self.chance(0.5) else ""

    def relative(self, model):
        return self.random.choice([other for other in self.models if other.family == model.family])

    def function_variant(self, names):
        return self.random.choice(self.functions) + (f"(n={self.expression(names, 0)})" if self.chance(0.4) else "")

    # Classes

    def package(self, name):
        if "packages" in self.features:
            self.add_constants()
        if "functions" in self.features:
            self.add_functions()
        if "records" in self.features:
            self.add_records()
        for _ in range(self.random.randint(1, 3)):
            self.add_model(self.fresh("M"))
            while self.chance(0.55, "inheritance", "short classes", "redeclared components", "redeclared classes"):
                self.add_variant()
        self.add_model("Main")
        return "\n".join([f"package {name}", *self.lines, f"end {name};\n"])

    def add_constants(self):
        self.lines.append(f"package Data constant Real k = {self.number()}; constant Real n = 2*k; end Data;")
        self.lines.append(f"constant Real c = Data.n + {self.number()};")
        self.constants = ["c", self.random.choice(["Data.k", "Data.n"])]
        if self.chance(0.3):
            self.lines.append(f"package Other = Data(k={self.number()});")
            self.constants = ["Other.n"]

    def add_functions(self):
        for _ in range(2):
            name = self.fresh("f")
            body = self.random.choice(
                [
                    "y := {};",
                    "y := k; for i in 1:2 loop y := y + i*{}; end for;",
                    "if k > 1.2345 then y := {}; else y := k + n; end if;",
                ]
            ).format(self.expression(["k", "n"]))
            header = f"input Real k; input Real n = {self.expression(['k'], 0)}; output Real y;"
            self.lines.append(f"function {name} {header} algorithm {body} end {name};")
            self.functions.append(name)
        if self.chance(0.4, "short classes", "inheritance"):
            self.lines.append(f"function g = {self.function_variant([])};")
            self.functions.append("g")

    def add_records(self):
        members = {"k": Member("scalar"), "d": Member("scalar")}
        fields = f"parameter Real k = {self.number()}; parameter Real d = {self.expression(['k'])};"
        self.lines.append(f"record R {fields} end R;")
        self.records.append(Class("R", members))
        while self.chance(0.5):
            name = self.fresh("R")
            base = self.random.choice(self.records)
            modified = base.name + self.modification(base, Class(""), probability=0.6)
            is_short = self.chance(0.5) or base.is_short
            self.lines.append(
                f"record {name} = {modified};" if is_short else f"record {name} extends {modified}; end {name};"
            )
            self.records.append(Class(name, members, is_short=is_short))
        self.lines.append("function ratio input R r; output Real y; algorithm y := r.k/r.d; end ratio;")

    def add_variant(self):
        base = self.random.choice(self.models)
        name = self.fresh("M")
        if is_short := self.chance(0.6, "short classes") or base.is_short:
            self.lines.append(f"model {name} = {base.name}{self.modification(base, Class(''))};")
        else:
            modified = base.name + self.modification(base, base, inherited=True)
            output = f"Real {self.fresh('z')} = y*{self.expression(self.names(base))};"
            self.lines.append(f"model {name} extends {modified}; {output} end {name};")
        self.models.append(replace(base, name=name, is_short=is_short))

    def add_model(self, name):
        model = Class(name, family=name)
        lines = self.parameters(model)
        equations = []
        terms = self.names(model) + self.record_terms(model)
        if "v" in model.members:
            terms += ["v[1]", "v[end]", "sum(v)", "sum(v[i]*i for i in 1:2)"]
            terms += ["sum(if v[i] > 1.2345 + time then v[i] else k for i in 1:2)"] if self.chance(0.5, "if") else []
        if "inner and outer" in self.features:
            lines.append(f"inner parameter Real w = {self.expression(['k'])};" if name == "Main" else "outer Real w;")
            terms.append("w")
        if self.functions and self.chance(0.5, "redeclared classes"):
            lines.append(f"replaceable function h = {self.function_variant([])};")
            model.members["h"] = Member("function")
            terms.append("h(k + time)")
        outputs = []
        for _ in range(self.random.randint(name == "Main", 2) if self.models else 0):
            outputs += self.add_component(model, lines)
        if self.chance(0.6, "states"):
            lines.append(f"Real x(start={self.expression(self.names(model))}, fixed=true);")
            equations.append(f"der(x) = {self.expression(terms)};")
            model.members["x"] = Member("state")
            outputs.append("x")
        if self.chance(0.5, "arrays"):
            lines.append("Real u[2];")
            equations.append(f"for i in 1:2 loop u[i] = i*time + {self.expression(terms)}; end for;")
            outputs.append("u[2]")
        total = " + ".join([f"{self.expression(terms, 2)}*time", *self.some(terms, 0.5), *outputs])
        if self.chance(0.4, "if"):
            # OpenModelica would evaluate `ratio(r)` when compiling, and still accept new values for what r follows.
            tested = self.random.choice(terms).replace("ratio(r)", "r.k")
            equations.append(f"if {tested} > 1.2345 then y = {total}; else y = 2*k; end if;")
        else:
            equations.append(f"y = {total};")
        self.lines += [f"model {name}", *lines, "Real y;", "equation", *equations, f"end {name};"]
        self.models.append(model)

    def parameters(self, model):
        lines = []
        for name in ["k", *self.some(SCALARS[1:], 0.6)]:
            lines.append(f"parameter Real {name} = {self.expression(self.names(model))};")
            model.members[name] = Member("scalar")
        if self.chance(0.7, "arrays"):
            lines.append(f"parameter Real v[2] = {self.array(self.names(model), (2,))};")
            model.members["v"] = Member("vector")
        if self.chance(0.8, "records"):
            record = self.random.choice(self.records)
            size = 2 * self.chance(0.3, "arrays", "component arrays")
            if self.chance(0.3):
                given = f" = {self.record_value(self.names(model), None, size)}"
            else:
                given = self.modification(record, model, size)
            lines.append(f"parameter {record.name} r{'[2]' if size else ''}{given};")
            model.members["r"] = Member("record", record, size)
        return lines

    def record_terms(self, model):
        if "r" not in model.members:
            return []
        if model.members["r"].size:
            return ["r[1].k", "r[2].d", "sum(r.d)"]
        # Given a derived record as an argument, OpenModelica can write C code that does not compile.
        return ["r.k", "r.d", "ratio(r)"] if len(self.records) == 1 else ["r.k", "r.d"]

    def add_component(self, model, lines):
        """Gives the terms that read its result."""
        name = "b" if "a" in model.members else "a"
        of = self.random.choice(self.models)
        type_name = of.name
        constraint = self.constraint(of, model)
        if self.chance(0.6, "redeclared classes"):
            type_name = name.upper()
            lines.append(f"replaceable model {type_name} = {of.name}{self.modification(of, model)}{constraint};")
            model.members[type_name] = Member("class", of)
        elif self.chance(0.5, "short classes"):
            type_name = name.upper()
            lines.append(f"model {type_name} = {of.name}{self.modification(of, model, probability=0.6)};")
        size = 2 * self.chance(0.6, "component arrays")
        declaration = f"{type_name} {name}{'[2]' if size else ''}{self.modification(of, model, size)}"
        replaceable = not size and type_name == of.name and self.chance(0.8, "redeclared components")
        model.members[name] = Member("component", of, size, replaceable)
        if replaceable:
            declaration = f"replaceable {declaration}{constraint}"
        elif self.chance(0.4, "conditional components"):
            lines.append(f"{declaration} if k > 1.2345;")
            return []
        lines.append(f"{declaration};")
        return [self.random.choice([f"sum({name}.y)", f"{name}[2].y"]) if size else f"{name}.y"]
