"""Controllers that share a worker each choose their own number of HiGHS threads."""

import pytest

import harness
from harness.control.user.highs_threads import reset_highs_threads
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.support import scenario_file, write

SOLVING = """
    import warnings

    import highspy
    import numpy as np
    from scipy.optimize import linprog

    class Solving:
        def __init__(self, threads):
            self.threads = threads

        def decide(self, observation):
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False)
            highs.setOptionValue("threads", self.threads)
            highs.minimize(highs.addVariable(1, 2))
            assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

            with warnings.catch_warnings(action="ignore"):
                assert linprog([1, 1], [[-1, -2]], [-1], options={"threads": self.threads}).success
            return np.zeros(len(observation.temperature))
    """


@pytest.fixture
def scenario(tmp_path):
    write(tmp_path, "solving.py", SOLVING)
    text = """
        [controllers]
        mpc = {}
        two = { kind = "solving.py:Solving", options = { threads = 2 } }
        three = { kind = "solving.py:Solving", options = { threads = 3 } }
        """
    return harness.load(scenario_file(tmp_path, text), buildings="low", comfort="base", days=1)


@pytest.mark.slow
def test_in_one_worker(scenario):
    assert not harness.run(scenario, jobs=1, report=False).failures


@pytest.mark.slow
def test_in_either_order_in_one_process(scenario):
    plan = StudyPlan(scenario, expand(scenario), Progress())
    jobs = {case.run.controller: plan.job(case) for case in plan.planned_runs}

    costs = [jobs[name].execute([0, 0]).total["cost_eur"] for name in ("mpc", "two", "mpc", "three", "two")]
    reset_highs_threads()
    assert costs[0] == costs[2] > 0
