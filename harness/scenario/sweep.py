"""`[sweep]`: scenario values that vary from run to run."""

import itertools
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from harness.core.units import Floats
from harness.scenario.base import Count, Number, Section
from harness.scenario.keys import STUDY_WIDE, flatten


class Range(Section):
    low: Number = Field(alias="from")
    high: Number = Field(alias="to")
    count: Count | None = Field(default=None, ge=2)
    log: bool = False
    integer: bool = False

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("`from` must be below `to`, and above 0 with `log`")
        return self

    def at(self, fractions: Floats, margin: float = 0.0) -> list[Any]:
        """The values at these fractions of the range.

        `margin` widens a range of integers. With 0.5, its two ends are sampled as often as the integers between them.
        """
        low, high = (self.low - margin, self.high + margin) if self.integer else (self.low, self.high)
        values = low * (high / low) ** fractions if self.log else low + (high - low) * fractions
        return [round(value) if self.integer else float(f"{value:.10g}") for value in values.tolist()]


Values = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[list[Any], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict | Range) else "<list>"),
]


class Sweep(Section):
    design: Literal["grid", "list", "latin"] = "grid"
    """How the keys' values are combined.

    `grid` takes every combination. `list` takes all first values together, then all second values, and so on. `latin`
    samples a Latin hypercube.
    """
    values: dict[str, Values] = Field(default_factory=dict)
    samples: Count | None = Field(default=None, ge=1)
    seed: Count = Field(default=0, ge=0)

    @field_validator("values", mode="before")
    @classmethod
    def _dotted(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return flatten(table, is_leaf=lambda value: "from" in value or "to" in value)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        latin = self.design == "latin"
        if latin != (self.samples is not None):
            raise ValueError('`samples` and design = "latin" go together')
        for key, values in self.values.items():
            if key.split(".")[0] in STUDY_WIDE:
                raise ValueError(f"'{key}' belongs to the study as a whole, and cannot vary")
            if isinstance(values, Range) and latin == (values.count is not None):
                raise ValueError(
                    f"the range of '{key}' " + ("takes no `count` in a hypercube" if latin else "needs a `count`")
                )
        if self.design == "list" and len(set(self._lengths())) > 1:
            raise ValueError('with design = "list", every key needs the same number of values')
        return self

    def _lengths(self) -> list[int]:
        return [values.count or 0 if isinstance(values, Range) else len(values) for values in self.values.values()]

    def size(self) -> int:
        """The number of points, computed without listing them."""
        if not self.values:
            return 1
        return self.samples or (self._lengths()[0] if self.design == "list" else math.prod(self._lengths()))

    def points(self) -> list[dict[str, Any]]:
        if not self.values:
            return [{}]
        columns = self._hypercube() if self.design == "latin" else [_spread(values) for values in self.values.values()]
        rows = itertools.product(*columns) if self.design == "grid" else zip(*columns, strict=True)
        return [dict(zip(self.values, row, strict=True)) for row in rows]

    def _hypercube(self) -> list[list[Any]]:
        from scipy.stats import qmc

        sample = qmc.LatinHypercube(len(self.values), rng=self.seed).random(self.size())
        return [
            values.at(fractions, 0.5)
            if isinstance(values, Range)
            else [values[int(f * len(values))] for f in fractions]
            for values, fractions in zip(self.values.values(), sample.T, strict=True)
        ]


def _spread(values: Range | list[Any]) -> list[Any]:
    return values.at(np.linspace(0, 1, values.count or 2)) if isinstance(values, Range) else values
