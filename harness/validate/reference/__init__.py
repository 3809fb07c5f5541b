"""The building against a trajectory from another tool, or from measurements."""

from harness.validate.reference.comparison import Comparison, Tolerance

__all__ = ["Comparison", "Tolerance"]
