"""A model as a system of scalar differential-algebraic equations (DAE), before any of them is solved."""

from dataclasses import dataclass, field
from enum import Enum, auto

import casadi as ca

from harness.export.embedded import values
from harness.export.embedded.values import Node, UnsupportedError, Value


class VariableRole(Enum):
    PARAMETER = auto()  # can be set on the FMU
    CALCULATED = auto()  # a parameter or constant that follows from others, or that the build has fixed
    FREE = auto()  # a parameter with fixed=false, which the initial equations determine
    INPUT = auto()
    UNKNOWN = auto()


@dataclass(eq=False)
class DaeVariable:
    name: str
    role: VariableRole
    value: Value  # its own symbol, or an expression if it is CALCULATED
    type: str = "Real"
    is_output: bool = False
    is_flow: bool = False
    start: Value = 0.0
    start_given: bool = False
    fixed: bool = False
    nominal: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    unit: str | None = None
    display_unit: str | None = None
    description: str | None = None
    state_preference: int = 0
    span: Node | None = None


@dataclass(eq=False)
class Equation:
    residual: Value
    span: Node | None = None


@dataclass(frozen=True)
class Assertion:
    holds: Value
    message: str
    only_warns: bool = False
    only_at_start: bool = False


@dataclass
class Dae:
    time: ca.SX = field(default_factory=lambda: ca.SX.sym("time"))
    variables: list[DaeVariable] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    initial_equations: list[Equation] = field(default_factory=list)
    assertions: list[Assertion] = field(default_factory=list)
    rates: dict[DaeVariable, DaeVariable] = field(default_factory=dict)  # der(x) of each x
    states: list[DaeVariable] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    description: str | None = None
    _by_symbol: dict[int, DaeVariable] = field(default_factory=dict)

    def add(self, variable: DaeVariable) -> DaeVariable:
        self.variables.append(variable)
        if variable.role is not VariableRole.CALCULATED:
            self._by_symbol[variable.value.element_hash()] = variable
        return variable

    def with_role(self, *roles: VariableRole) -> list[DaeVariable]:
        return [variable for variable in self.variables if variable.role in roles]

    def variables_in(self, expression: Value) -> list[DaeVariable]:
        symbols = ca.symvar(expression) if values.is_symbolic(expression) else []
        return [self._by_symbol[key] for symbol in symbols if (key := symbol.element_hash()) in self._by_symbol]

    def derivative(self, expression: Value) -> Value:
        """The time derivative of an expression. A variable `der(x)` is added for each unknown x that has none yet."""
        if not values.is_symbolic(expression):
            return 0.0
        roles = (VariableRole.INPUT, VariableRole.UNKNOWN)
        moving = [variable for variable in self.variables_in(expression) if variable.role in roles]
        rates = [self._rate(variable).value for variable in moving]
        if expression.is_symbolic() and rates:
            return rates[0]
        symbols = values.column([self.time, *(variable.value for variable in moving)])
        return ca.densify(ca.jtimes(expression, symbols, values.column([1, *rates])))

    def _rate(self, variable: DaeVariable) -> DaeVariable:
        if variable.role is VariableRole.INPUT:
            raise UnsupportedError(
                f"the derivative of the input {variable.name}, which jumps at each step (if it prescribes the "
                "temperature of a heat capacity, put a conductance between the two)"
            )
        if variable not in self.rates:
            name = f"der({variable.name})"
            self.rates[variable] = DaeVariable(name, VariableRole.UNKNOWN, ca.SX.sym(name), span=variable.span)
            self.add(self.rates[variable])
        return self.rates[variable]
