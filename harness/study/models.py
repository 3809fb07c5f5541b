"""MPC's model for each building that is not known exactly."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from harness.study.engine import Engine
from harness.study.plan import Case, Plan
from harness.study.process import Answer
from harness.study.progress import Progress

if TYPE_CHECKING:
    from harness.model import Model


@dataclass(frozen=True)
class Learnt:
    model: "Model | None"
    record: dict[str, Any] = field(default_factory=dict)
    """For `models` in `run.json`: at least `building`, `source`, `error_k` (16 hours ahead, held-out days), `poor`."""
    warnings: tuple[str, ...] = ()
    failure: Answer | None = None


def learn(plan: Plan, cases: Sequence[Case], engine: Engine, progress: Progress) -> list[Learnt]:
    """One for each case."""
    return [Learnt(None, failure=Answer(error="MPC has no model of this building.")) for _ in cases]
