import numpy as np
import pytest

from harness.control.mpc import linear_program
from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.core.errors import RunError


def diet(least=4.0, weight=1.0):
    """Minimise 2x + 3y with x + y >= 4 and x + 3y >= 6, which gives x = 3 and y = 1. The third row is slack."""
    values = np.array([[weight, 1], [1, 3], [0, 1]])
    rows = Constraints.from_table(np.array([least, 6, -1]), np.full(3, np.inf), np.tile([0, 1], (3, 1)), values)
    loaded = LinearProgram()
    loaded.load(np.array([2.0, 3]), np.zeros(2), np.full(2, 10.0), rows)
    return loaded


@pytest.mark.parametrize("guess", [[1, 1, 1, 1, 0], [0, 0, 0, 0, 0], [1, 1, 0, 0, 0], [0, 0, 1, 1, 1], [1, 0, 0, 0, 1]])
def test_any_guess_at_the_basis_leads_to_the_answer(guess):
    loaded = diet()
    loaded.start_from(np.array(guess, dtype=bool))
    assert loaded.solve() == pytest.approx(9) and loaded.first_columns((2,)) == pytest.approx([3, 1])
    assert loaded.basis().tolist() == [True, True, True, True, False]


@pytest.mark.parametrize("first_resort", range(3))
def test_a_solve_that_stalls_is_done_again_another_way(monkeypatch, first_resort):
    loaded = diet()
    limits = iter([0] * (1 + first_resort))
    run = LinearProgram._run

    def stalling(self):
        monkeypatch.setattr(linear_program, "_ITERATIONS", next(limits, 50))
        return run(self)

    monkeypatch.setattr(LinearProgram, "_run", stalling)
    assert loaded.solve() == pytest.approx(9) and loaded.basis().tolist() == [True, True, True, True, False]


def test_a_programme_without_an_answer_gives_no_numbers():
    with pytest.raises(RunError, match="HiGHS found no plan: Infeasible"):
        diet(least=100).solve()


def test_a_value_out_of_range_is_refused():
    with pytest.raises(RunError, match="out of range"):
        diet(weight=1e300)
