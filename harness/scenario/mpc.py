"""The options of the controllers that plan: `mpc` and `optimum`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from harness.scenario.base import Duration, Number, Section
from harness.units import DAY, HOUR

ComfortPrice = Annotated[Number, Field(gt=0, le=1e9)] | None
"""What a quarter of an hour 1 K outside the band costs in one zone. By default it follows the level of the prices."""


Solver = Literal["condensed", "general"]
"""`general` solves the problem as its blocks state it. `condensed` finds the same optimum many times faster."""


class MpcOptions(Section):
    horizon: Annotated[Duration, Field(gt=0, le=14 * DAY)] = 16 * HOUR
    """How far it looks ahead; rounded up to whole steps."""
    move_penalty: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    """The paper's R: the price of the square of a change in a zone's heat from one step to the next, per kW²."""
    least_modulation: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The fraction of capacity below which it does not run the heat pump. By default the building's own."""
    comfort_price: ComfortPrice = None
    solver: Solver = "condensed"


class OptimumOptions(Section):
    comfort_price: ComfortPrice = None
    solver: Solver = "condensed"
    window: Annotated[Duration, Field(gt=0)] | None = None
    """The longest period that it plans at once. By default ten weeks for five zones, and less for more zones."""
    overlap: Annotated[Duration, Field(gt=0)] | None = None
    """The end of a window that the next one plans again. By default a third of the window, and two weeks at most."""

    @model_validator(mode="after")
    def _overlap_fits(self) -> Self:
        if self.overlap is not None and (self.window is None or self.overlap >= self.window):
            raise ValueError("overlap needs a window that is longer than it")
        return self
