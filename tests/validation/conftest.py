import pytest

from harness.scenario.loading import load
from harness.scenario.runs import expand
from harness.study.executor import open_executor
from harness.system.progress import Progress
from harness.validation.reference import ReferenceComparison, Tolerance
from harness.validation.runner import Validator
from harness.validation.subjects import buildings_under_test, set_up
from tests.plant.rooms import Workshop
from tests.validation.house import Builder


@pytest.fixture(scope="session")
def house(tmp_path_factory):
    return Builder(tmp_path_factory.mktemp("house"))


@pytest.fixture(scope="session")
def rooms(tmp_path_factory):
    return Workshop(tmp_path_factory.mktemp("rooms")).fmu


@pytest.fixture(scope="session")
def workers():
    with open_executor(1, 60, 1) as shared:
        yield shared


class Checks(dict):
    """By id."""

    def having(self, verdict):
        return {name for name, check in self.items() if check.verdict == verdict}

    @property
    def failures(self):
        return {name: (self[name].value, self[name].note) for name in self.having("fail")}


def _loaded(building, keys=(), scenario="office", set=(), **choices):
    """`keys` are those of the building's table in a scenario."""
    name = getattr(building, "stem", building)
    changes = {f"buildings.{name}.{key}": value for key, value in dict(keys).items()} | dict(set)
    choices = {"controllers": "hysteresis", "comfort": "base", "days": 1} | choices
    return load(scenario, buildings=building, set={"study.compiler": "embedded"} | changes, **choices)


@pytest.fixture(scope="session")
def check(workers):
    """Validates one building for a day."""

    def run(building, keys=(), on=workers, **choices):
        validation = Validator(_loaded(building, keys, **choices), Progress(), days=1).run(on)
        checks = Checks({each.criterion.id: each for each in validation.checks})
        assert validation.passed == (not checks.failures)
        return checks

    return run


@pytest.fixture(scope="session")
def compare(workers):
    """Only the comparison with a reference."""

    def run(building, file, keys=(), tolerance=(), **choices):
        scenario = _loaded(building, keys, **choices)
        subjects = buildings_under_test(expand(scenario))
        plan = set_up(scenario, subjects, Progress())
        subjects[0].checks.clear()
        ReferenceComparison(file, Tolerance.parse(tolerance), plan, subjects).run(workers, Progress())
        return Checks({each.criterion.id.removeprefix("reference."): each for each in subjects[0].checks})

    return run
