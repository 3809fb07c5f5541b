"""The options of the controllers that plan: `mpc` and `optimum`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from harness.core.units import DAY
from harness.scenario.base import Duration, Number, Section

ComfortPrice = Annotated[Number, Field(gt=0, le=1e9)] | None
"""The penalty for one zone being 1 K outside its band for 15 minutes. By default it scales with the prices."""


Solver = Literal["condensed", "general"]
"""`general` solves the problem as its blocks state it. `condensed` takes the fastest way that the problem allows."""


class MpcOptions(Section):
    horizon: Annotated[Duration, Field(gt=0, le=14 * DAY)] | None = None
    """The prediction horizon, which is rounded up to whole steps. By default it suits the building and its site. [s]"""
    move_penalty: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    """The paper's R: the weight on the squared change of a zone's heat from one step to the next. [currency/kW²]"""
    least_modulation: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The minimum part load as a fraction of the capacity. By default it is the building's own."""
    comfort_price: ComfortPrice = None
    tank_margin: Annotated[Number, Field(ge=0, le=50)] | None = None
    """How far the tank is kept above its lower bound. By default, it covers the errors of the forecast. [K]"""
    solver: Solver = "condensed"


class TerminalMpcOptions(MpcOptions):
    horizon: Annotated[Duration, Field(gt=0, le=14 * DAY)] = DAY
    memory: Annotated[Duration, Field(ge=0, le=60 * DAY)] = 3 * DAY
    """How far back the prices and the heat demand are remembered, from which stored heat gets its value. [s]"""
    daily_discount: Annotated[Number, Field(ge=0, lt=1)] = 0.1
    """The share of its value that stored heat loses for each day until it is needed, besides what leaks away."""
    headroom: Annotated[Number, Field(ge=0)] = 0.15
    """How far a plan stays from the upper bound, or from the lower when cooling, since the sun may add to it. [K]"""


class OptimumOptions(Section):
    comfort_price: ComfortPrice = None
    solver: Solver = "condensed"
    window: Annotated[Duration, Field(gt=0)] | None = None
    """The longest period that is planned at once. [s]

    By default it is ten weeks for five zones and less for more, or four days with a home or a site.
    """
    overlap: Annotated[Duration, Field(gt=0)] | None = None
    """How much of a window's end the next window plans again. By default a third, or half with a home or a site. [s]"""

    @model_validator(mode="after")
    def _overlap_fits(self) -> Self:
        if self.overlap is not None and (self.window is None or self.overlap >= self.window):
            raise ValueError("overlap needs a window that is longer than it")
        return self
