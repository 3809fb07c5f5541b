"""What is asked of a building, and how it did."""

import math
from dataclasses import dataclass, replace
from typing import Self

from harness.units import Floats

PASS, FAIL, NOT_APPLICABLE = "pass", "fail", "not applicable"


@dataclass(frozen=True)
class Criterion:
    id: str
    title: str
    unit: str
    least: float | None = None
    most: float | None = None
    advice: str = ""
    """What a failure usually means, and the mend."""

    def named(self, suffix: str, words: str) -> Self:
        """One of a family, such as one for each controller."""
        return replace(self, id=f"{self.id}.{suffix}", title=f"{self.title} {words}")

    def measured(self, value: float, finding: str = "", remark: str = "") -> "Check":
        """`finding` is told only on failure, `remark` always."""
        if not math.isfinite(value):
            return self.unmeasured(finding or "the result is not a number.")
        passes = (self.least is None or value >= self.least) and (self.most is None or value <= self.most)
        parts = [remark] if passes else [finding, remark, self.advice]
        return Check(self, PASS if passes else FAIL, float(value) + 0.0, " ".join(filter(None, parts)))

    def violated(self, value: float | None, finding: str) -> "Check":
        """A failure that the measured value alone does not show."""
        return Check(self, FAIL, value, finding)

    def unmeasured(self, cause: str) -> "Check":
        return Check(self, FAIL, None, f"Could not be measured: {cause}")

    def skipped(self, reason: str) -> "Check":
        return Check(self, NOT_APPLICABLE, None, reason)


@dataclass(frozen=True)
class Check:
    criterion: Criterion
    verdict: str
    value: float | None
    note: str


def largest(error: Floats, step: float) -> tuple[float, str]:
    """The largest of errors with a row for each step and a column for each zone, and where it is."""
    row, zone = divmod(int(abs(error).argmax()), error.shape[1])
    return abs(error.item(row, zone)), f"Largest in zone {zone + 1}, after {row * step / 3600:.4g} h."


def percent(part: float | Floats, whole: float | Floats) -> float:
    """NaN where there is no whole, so that nothing measured is never taken for no error."""
    return 100 * float(part) / float(whole) if whole > 0 else math.nan
