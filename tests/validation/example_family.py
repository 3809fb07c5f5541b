"""A family of checks as a contributor would add one."""

from harness.core.check import Criterion
from harness.core.units import ZERO_CELSIUS
from harness.validation.testbed import Experiment

START = Criterion("example.start", "Example: warmest zone at the start", "°C", most=10, advice="Start it colder.")


def plan(testbed):
    yield Experiment((START,), _measure)


def _measure(testbed):
    return [START.measured(testbed.play(testbed.excitation.rows([0])).temperatures[0].max() - ZERO_CELSIUS)]
