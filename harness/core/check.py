"""A criterion says what is required of a building, and a check is the result of measuring it."""

import math
from dataclasses import dataclass, replace
from typing import Self

from harness.core.units import Floats

PASS = "pass"
FAIL = "fail"
NOT_APPLICABLE = "not applicable"


@dataclass(frozen=True)
class Criterion:
    """A quantity that is measured, and the range from `least` to `most`, in `unit`, within which it passes."""

    id: str
    title: str
    unit: str
    least: float | None = None
    most: float | None = None
    advice: str = ""
    """What a failure usually means, and how to fix it."""

    def named(self, suffix: str, words: str) -> Self:
        """A variant of this criterion with a longer id and title, such as the one for a certain controller."""
        return replace(self, id=f"{self.id}.{suffix}", title=f"{self.title} {words}")

    def measured(self, value: float, finding: str = "", remark: str = "") -> "Check":
        """Judges a value against the limits. The note has `remark` always, and `finding` only on failure."""
        if not math.isfinite(value):
            return self.unmeasured(finding or "the result is not a number.")
        passes = (self.least is None or value >= self.least) and (self.most is None or value <= self.most)
        parts = [remark] if passes else [finding, remark, self.advice]
        return Check(self, PASS if passes else FAIL, float(value) + 0.0, " ".join(filter(None, parts)))

    def violated(self, value: float | None, finding: str) -> "Check":
        """A failure that the measured value alone does not show."""
        return Check(self, FAIL, value, finding)

    def unmeasured(self, cause: str) -> "Check":
        """A failure because the value could not be measured."""
        return Check(self, FAIL, None, f"Could not be measured: {cause}")

    def skipped(self, reason: str) -> "Check":
        """The result for a building to which this criterion does not apply."""
        return Check(self, NOT_APPLICABLE, None, reason)


@dataclass(frozen=True)
class Check:
    criterion: Criterion
    verdict: str
    value: float | None
    note: str


def largest(error: Floats, step: float) -> tuple[float, str]:
    """The largest absolute error, and a sentence on where it is. `error` is (steps, zones), and `step` is in s."""
    row, zone = divmod(int(abs(error).argmax()), error.shape[1])
    return abs(error.item(row, zone)), f"Largest in zone {zone + 1}, after {row * step / 3600:.4g} h."


def percent(part: float | Floats, whole: float | Floats) -> float:
    """`part` in % of `whole`. It is NaN unless `whole` is positive, so that a missing measurement cannot pass."""
    return 100 * float(part) / float(whole) if whole > 0 else math.nan
