"""The building against a trajectory from another tool, or from measurements."""

from harness.validation.reference.comparison import ReferenceComparison, Tolerance

__all__ = ["ReferenceComparison", "Tolerance"]
