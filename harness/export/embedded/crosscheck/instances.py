"""Instantiates classes by the rules of the language: lookup, inheritance, modifiers and redeclarations.

Everything is worked out when first asked for. A variable of the model has the value that rumoca's flat model gives it,
so each comparison checks one step, and a difference shows where it arises.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from harness.export.embedded import functions, values
from harness.export.embedded.crosscheck.syntax import Class, Component, Element, Extends, Modifier
from harness.export.embedded.declarations import MAX_NESTED_CALLS, Declarations, element_names
from harness.export.embedded.expressions import Scope, evaluate, indices
from harness.export.embedded.values import Node, UnsupportedError, Value

_PREDEFINED = {
    name: Class(name, set(), Modifier(0), kind="predefined") for name in ("Real", "Integer", "Boolean", "String")
}
_PREDEFINED |= {
    name: Class(name, set(), Modifier(0), literals=literals.split())
    for name, literals in {
        "StateSelect": "never avoid default prefer always",
        "AssertionLevel": "warning error",
    }.items()
}


class NoValueError(UnsupportedError):
    """The expression has no value of its own to compare, as with `inStream`, which stands for connections."""


@dataclass(frozen=True)
class ScopedModifier:
    """One of the modifiers that reach an element. Of several, the outermost comes first and takes precedence."""

    modifier: Modifier
    namespace: "Namespace"  # where it is written
    path: tuple[int | str, ...] = ()  # the array indices and record fields that pick this element's part of the value
    value_only: bool = False  # whether the modifier belongs to an enclosing record

    def value(self) -> Value:
        value = self.namespace.value_of(self.modifier)
        for step in self.path:
            if isinstance(step, str):
                value = value[step]
            elif values.is_array(value):  # rumoca forgives a missing `each`
                value = values.subscript(value, [step])
        return value


def member_layers(layers: list[ScopedModifier], name: str, index: tuple[int, ...] = ()) -> list[ScopedModifier]:
    """What the modifiers of a component say about a member. `index` is the component's place in its array."""
    found = []
    for layer in layers:
        if layer.modifier.value:
            found.append(replace(layer, path=(*layer.path, *index, name), value_only=True))
        for member, modifier in [] if layer.value_only else layer.modifier.members:
            if member == name:
                found.append(
                    ScopedModifier(modifier, layer.namespace, layer.path if modifier.each else layer.path + index)
                )
    return found


@dataclass(eq=False)
class Member:
    """An element of an instance, after any redeclaration."""

    element: Element
    namespace: "Namespace"  # where the declaration that counts is written
    layers: list[ScopedModifier]

    def dimensions(self) -> list[tuple[Node, "Namespace"]]:
        return [(size, self.namespace) for size in self.element.dimensions]


class Type(Member, Mapping[str, Value]):
    """A class. As a mapping it gives its constants and classes, or its enumeration literals."""

    element: Class
    inherited: "Type | None" = None  # the class of the same name that this one extends
    __eq__, __hash__ = object.__eq__, object.__hash__

    @cached_property
    def base(self) -> "Type | None":
        """The class that this one only renames and modifies."""
        if self.element.alias_of:
            return self.namespace.find_class(self.element.alias_of, self)
        match self.element.elements:
            case [Extends() as only] if self.element.kind in ("type", "connector"):
                self.layers = [*self.layers, ScopedModifier(only.modifier, self.namespace)]
                return Namespace(self.namespace.model, None, self.element, self.namespace).find_class(only.base, self)
        return None

    @cached_property
    def chain(self) -> list["Type"]:
        """This class, followed by the classes that it renames through short class definitions."""
        return [self, *(self.base.chain if self.base is not None else [])]

    @property
    def definition(self) -> Class:
        return self.chain[-1].element

    @property
    def is_scalar(self) -> bool:
        return self.definition.kind == "predefined" or self.definition.literals is not None

    @cached_property
    def package(self) -> Mapping[str, Value]:
        if self.definition.literals is not None:
            return {literal: ordinal for ordinal, literal in enumerate(self.definition.literals, 1)}
        return Instance(None, self)

    def __getitem__(self, name: str) -> Value:
        return self.package[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.package)

    def __len__(self) -> int:
        return len(self.package)


@dataclass(eq=False)
class ComponentInstance(Member):
    """A component: a variable, a record or a sub-model, or an array of them."""

    element: Component
    owner: "Instance"
    original: Member  # as first declared, which gives what a redeclaration leaves out

    @property
    def name(self) -> str | None:
        """The component's name in the flat model, or None inside a package or a function."""
        return None if self.owner.name is None else f"{self.owner.name}.{self.element.name}".lstrip(".")

    @property
    def prefixes(self) -> set[str]:
        return self.element.prefixes | self.original.element.prefixes

    @cached_property
    def type(self) -> Type:
        return self.namespace.find_class(self.element.type_name)

    @property
    def binding(self) -> ScopedModifier | None:
        """As in OpenModelica, the value of the outermost enclosing record counts before any modifier of its fields."""
        valued = (layer for layer in self.layers if layer.modifier.value)
        return max(valued, key=lambda layer: sum(isinstance(step, str) for step in layer.path), default=None)

    @property
    def overruled(self) -> ScopedModifier | None:
        """The outermost modifier, if the value of an enclosing record overrides it."""
        outermost = next((layer for layer in self.layers if layer.modifier.value), None)
        return None if outermost is self.binding else outermost

    def attribute(self, name: str) -> ScopedModifier | None:
        layers = [*self.layers, *(layer for item in self.type.chain for layer in item.layers)]
        own = [replace(layer, modifier=replace(layer.modifier, value=None)) for layer in layers if not layer.value_only]
        return next((layer for layer in member_layers(own, name) if layer.modifier.value), None)

    def exists(self) -> bool:
        declared = self.original.element
        assert isinstance(declared, Component)
        if not declared.condition:
            return True
        return bool(values.whole_number(self.original.namespace.evaluate(declared.condition), "a condition"))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        sizes = self.dimensions() or self.original.dimensions()
        sizes += [size for item in self.type.chain for size in item.dimensions()]
        shape = []
        for axis, (subscript, namespace) in enumerate(sizes):
            (size,) = indices([subscript], Scope(namespace))
            if size is None:
                given = self.binding or (self.attribute("start") if self.type.is_scalar else None)
                size = (values.shape_of(given.value())[axis:] or (0,))[0] if given else 0
            elif isinstance(size, Type):
                size = 2 if size.definition.name == "Boolean" else len(size)
            shape.append(values.whole_number(size, "an array size"))
        return tuple(shape)

    @cached_property
    def instances(self) -> list["Instance"]:
        """The elements of a record or sub-model."""
        points = itertools.product(*(range(1, size + 1) for size in self.shape))
        names = element_names(self.name, self.shape) if self.name else itertools.repeat(None)
        return [
            Instance(name, self.type, self.layers, point, self.owner)
            for name, point in zip(names, points, strict=False)
        ]

    @cached_property
    def value(self) -> Value:
        if (inner := self.inner) is not None:
            return inner.value
        if not self.type.is_scalar:
            return values.shaped(self.instances, self.shape)
        if self.name and (in_model := self.namespace.model.declarations.lookup(self.name)) is not None:
            return in_model
        if given := self.binding or self.attribute("start"):
            value = given.value()
            return value if values.is_array(value) else values.shaped([value] * math.prod(self.shape), self.shape)
        return values.shaped([0.0] * math.prod(self.shape), self.shape)

    @cached_property
    def inner(self) -> "ComponentInstance | None":
        """The component that an `outer` one stands for."""
        if "outer" not in self.prefixes:
            return None
        instance = self.owner.parent
        while instance is not None:
            found = instance.members.get(self.element.name)
            if isinstance(found, ComponentInstance) and "inner" in found.prefixes:
                return found
            instance = instance.parent
        raise UnsupportedError(f"the outer {self.name}, which has no inner")


class Instance(Mapping[str, Value]):
    """A class with its modifiers applied. As a mapping it gives the values of its components."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(
        self,
        name: str | None,
        of: Type,
        layers: list[ScopedModifier] | None = None,
        index: tuple[int, ...] = (),
        parent: "Instance | None" = None,
    ) -> None:
        self.name, self.parent, self.type = name, parent, of
        self._members: dict[str, ComponentInstance | Type] = {}
        self._namespaces: list[Namespace] = []
        self._is_begun = False
        self.given: dict[str, Value] = {}  # the arguments of a function or a record constructor
        self._layers, self._index = layers or [], index

    def _begin(self) -> None:
        """Collects the members on first use. A package that extends its own member is searched while this runs."""
        if not self._is_begun:
            self._is_begun = True
            self._inherit(self.type, [])

    @property
    def members(self) -> dict[str, "ComponentInstance | Type"]:
        self._begin()
        return self._members

    @property
    def namespaces(self) -> list["Namespace"]:
        """The namespace of the instance's class, followed by that of each base class."""
        self._begin()
        return self._namespaces

    def _inherit(self, base: Type, layers: list[ScopedModifier]) -> "Namespace":
        """Adds the elements of a class, under the modifiers of the extends clauses that lead to it."""
        layers = [*layers, *(layer for item in base.chain for layer in item.layers)]
        base = base.chain[-1]
        if "operator" in base.element.prefixes:
            raise UnsupportedError(f"the operator record {base.element.name}")
        namespace = Namespace(base.namespace.model, self, base.element, base.namespace)
        self.namespaces.append(namespace)
        declared = [element for element in base.element.elements if isinstance(element, Element)]
        redeclared = Modifier(0)
        for element in declared:
            namespace.names[element.name] = None
            if "redeclare" in element.prefixes:
                redeclared.members.append((element.name, Modifier(element.modifier.line, redeclaration=element)))
            elif isinstance(element, Class):  # before the base classes, which may be among these
                self._declare(element, namespace, layers)
        layers_of_bases = [*layers, ScopedModifier(redeclared, namespace)]
        if base.inherited is not None:
            own = ScopedModifier(base.element.modifier, namespace)
            namespace.names |= self._inherit(base.inherited, [*layers_of_bases, own]).names
        for item in base.element.elements:
            if isinstance(item, Extends):
                found, own = namespace.find_class(item.base, base), ScopedModifier(item.modifier, namespace)
                namespace.names |= self._inherit(found, [*layers_of_bases, own]).names
            elif isinstance(item, Component) and "redeclare" not in item.prefixes:
                self._declare(item, namespace, layers)
        for element in declared:  # a redeclaration with nothing to replace
            self._declare(element, namespace, layers)
        return namespace

    def _declare(self, element: Element, namespace: "Namespace", inherited: list[ScopedModifier]) -> None:
        if element.name in self.members:
            return
        reaching = member_layers(self._layers, element.name, self._index) + member_layers(inherited, element.name)
        original = ScopedModifier(Modifier(element.modifier.line, redeclaration=element), namespace)
        layers: list[ScopedModifier] = []
        declarations: list[Member] = []
        for layer in [*reaching, original]:
            if layer.value_only or not (declared := layer.modifier.redeclaration):
                # As in OpenModelica, a redeclaration discards the modifiers between it and the declaration.
                if layer.value_only or not declarations:
                    layers.append(layer)
                continue
            own = replace(layer, modifier=declared.modifier)
            # Of the declarations that are replaced, only an original one without `constrainedby` keeps its modifiers.
            if not declarations or (layer is original and not declared.constraint):
                layers.append(own)
            if declared.constraint:
                layers.append(replace(layer, modifier=declared.constraint))
            declarations.append(Member(declared, layer.namespace, [own]))
        chosen = declarations[0]
        if isinstance(chosen.element, Component):
            self.members[element.name] = ComponentInstance(
                chosen.element, chosen.namespace, layers, self, declarations[-1]
            )
            return
        types = [Type(item.element, item.namespace, item.layers) for item in declarations]
        for later, earlier in itertools.pairwise(types):
            later.inherited = earlier if later.element.extends_namesake else None
        types[0].layers = layers
        self.members[element.name] = types[0]

    def slots(self) -> list[ComponentInstance]:
        return [member for member in self.members.values() if isinstance(member, ComponentInstance)]

    def __getitem__(self, name: str) -> Value:
        if name in self.given:
            return self.given[name]
        member = self.members[name]
        return member.value if isinstance(member, ComponentInstance) else member

    def __contains__(self, name: object) -> bool:
        return name in self.members

    def __iter__(self) -> Iterator[str]:
        return (slot.element.name for slot in self.slots())

    def __len__(self) -> int:
        return len(self.slots())


class Model:
    """All the classes of a text, beside rumoca's flat model of one of them."""

    def __init__(self, top: Class, declarations: Declarations) -> None:
        self.declarations = declarations
        self.call_depth = 0
        outermost = Namespace(self, None, top, None)
        self.predefined = {name: Type(element, outermost, []) for name, element in _PREDEFINED.items()}
        self.top = Instance(None, Type(top, outermost, []))


@dataclass(eq=False)
class Namespace:
    """The names that the text of one class can see, in one instance. It is the context of that text's expressions."""

    model: Model
    instance: Instance | None
    written: Class
    enclosing: "Namespace | None"
    names: dict[str, None] = field(default_factory=dict)  # of the class's own and inherited elements
    _values: dict[int, Value] = field(default_factory=dict)

    def evaluate(self, expression: Node) -> Value:
        return evaluate(expression, Scope(self))

    def value_of(self, modifier: Modifier) -> Value:
        """The value of a modifier. It is cached, since every element of an array asks for its part."""
        assert modifier.value
        if (key := id(modifier.value)) not in self._values:
            self._values[key] = self.evaluate(modifier.value)
        return self._values[key]

    def _owner_of(self, name: str, other_than: Type | None = None) -> tuple[Mapping[str, Value], str] | None:
        """The instance or package in which an identifier is found, and its name there."""
        top = self.model.top
        if name.startswith("."):
            return (top, name[1:]) if name[1:] in top else None
        if self.enclosing is None:
            return (self.model.predefined, name) if name in self.model.predefined else None
        if self.instance is not None and name in self.names:
            member = self.instance.members.get(name)
            if member is not None and member is not other_than:
                return self.instance, name
        imported = [path] if (path := self.written.imports.get(name)) else []
        for *package, last in [*imported, *([*path, name] for path in self.written.wildcard_imports)]:
            owner: Mapping[str, Value] = top
            for step in package:
                owner = owner[step.lstrip(".")]
            if last in owner:
                return owner, last
        return self.enclosing._owner_of(name, other_than)

    def _find(self, parts: list[str], other_than: Type | None = None) -> Value | None:
        if not (found := self._owner_of(parts[0], other_than if len(parts) == 1 else None)):
            return None
        value = found[0][found[1]]
        for part in parts[1:]:
            value = value[part]
        return value

    def find_class(self, parts: list[str], other_than: Type | None = None) -> Type:
        """Looks a class up. The lookup skips `other_than`, since a class may have the same name as its base class."""
        if not isinstance(found := self._find(parts, other_than), Type):
            raise UnsupportedError(f"the class {'.'.join(parts)}")
        return found

    def lookup(self, name: str) -> Value | None:
        """Only identifiers are looked up here; `evaluate` follows a dotted name step by step."""
        found = None if "." in name[1:] and name[0] != "'" else self._find([name])
        return self.model.declarations.dae.time if found is None and name == "time" else found

    def derivative(self, scalar: Value) -> Value:
        return self.model.declarations.derivative(scalar)

    def require(self, condition: Value, message: str, only_warns: bool = False) -> None:
        """Assertions give no values, and are not compared."""

    def call(self, reference: Node, arguments: list[Node], scope: Scope) -> list[Value]:
        name = reference["name"].lstrip(".")
        found = None if name == "String" else self._find(reference["parts"])
        if not isinstance(found, Type):
            return [self._call_built_in(name, arguments, scope)]
        if found.is_scalar:  # from an enumeration to its ordinal, or back
            return [evaluate(arguments[0], scope)]
        template = found.package
        assert isinstance(template, Instance)
        is_record = found.definition.kind == "record"
        inputs = [slot for slot in template.slots() if is_record or "input" in slot.prefixes]
        if is_record:
            inputs = [slot for slot in inputs if not (slot.binding and slot.prefixes & {"final", "constant"})]
        given = functions.arguments_by_name([slot.element.name for slot in inputs], arguments, scope)
        ranks = {slot.element.name: sum(len(item.dimensions()) for item in [slot, *slot.type.chain]) for slot in inputs}
        if self.model.call_depth >= MAX_NESTED_CALLS:
            raise UnsupportedError(f"the recursion of {name}")
        self.model.call_depth += 1
        try:
            return functions.vectorized(lambda row: self._apply(found, row), given, ranks)
        finally:
            self.model.call_depth -= 1

    def _apply(self, function: Type, given: dict[str, Value]) -> list[Value]:
        instance = Instance(None, function)
        instance.given = given
        if function.definition.kind == "record":
            return [instance]
        for namespace in instance.namespaces:
            if namespace.written.is_external:
                inputs = [instance[slot.element.name] for slot in instance.slots() if "input" in slot.prefixes]
                return functions.call_external(namespace.written.name, inputs, self)
        variables = dict(instance)
        for namespace in instance.namespaces:
            for _, statements in namespace.written.sections:
                scope = Scope(namespace, variables)
                functions.run(statements, scope)
                return [scope.names[slot.element.name] for slot in instance.slots() if "output" in slot.prefixes]
        return [variables[slot.element.name] for slot in instance.slots() if "output" in slot.prefixes]

    def _call_built_in(self, name: str, arguments: list[Node], scope: Scope) -> Value:
        if name in ("inStream", "actualStream", "cardinality", "String", "getInstanceName"):
            raise NoValueError(f"{name}()")
        if name == "initial":  # the lowering has refused any that rumoca left in the flat model
            return False
        if name == "homotopy":
            return functions.arguments_by_name(["actual", "simplified"], arguments, scope)["actual"]
        if name == "array":
            return values.stack([evaluate(argument, scope) for argument in arguments])
        return evaluate({"BuiltinCall": {"function": name[0].upper() + name[1:], "args": arguments}}, scope)
