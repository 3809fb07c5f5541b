"""Compares the building with a reference trajectory from another simulation tool or from measurements."""

from harness.validation.reference.comparison import ReferenceComparison, Tolerance

__all__ = ["ReferenceComparison", "Tolerance"]
