"""All that is needed to make an instance of an FMU."""

from dataclasses import dataclass
from pathlib import Path

from harness.fmi.parameters import Assignments
from harness.fmi.stepping import Stepping


@dataclass(frozen=True)
class FmuConfiguration:
    path: Path
    sha256: str
    stepping: Stepping
    parameters: Assignments
    """The values that are set before the FMU is initialised."""
    constants: Assignments
    """The inputs that are set once, during initialisation."""
