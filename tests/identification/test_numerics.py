import numpy as np
import pytest
from scipy import optimize, signal

from harness.identification.levenberg_marquardt import bounded_least_squares
from harness.identification.rc_model import RcStructure, equations
from harness.identification.zone_series import ZoneSeries
from tests.identification import truth

SHAPES = [RcStructure(1, False, 0), RcStructure(2, True, 1)]


def some_values(system):
    return np.random.default_rng(0).uniform(0.05, 0.5, len(system.names))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_difference_equation_is_scipys(shape):
    system = equations(shape)
    by_state, by_input = system.matrices(some_values(system))
    own, driven = system.response(some_values(system), 0.25)
    model = by_state, by_input, np.eye(1, shape.order), np.zeros((1, by_input.shape[1]))
    for index, terms in enumerate(driven[:, 0].reshape(-1, shape.order)):
        numerator, denominator = signal.ss2tf(*signal.cont2discrete(model, 0.25)[:4], input=index)
        assert terms == pytest.approx(numerator[0, 1:], abs=1e-10)
        assert own[:, 0] == pytest.approx(denominator[1:], abs=1e-10)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_gradient_is_that_of_finite_differences(shape):
    record = truth.record(truth.row_of_rooms(), days=2)
    system = equations(shape)
    signals = ZoneSeries([record.rows(0, 90), record.rows(100)], 0)
    point = np.r_[some_values(system), 1.2]

    def cost(values):
        return np.sum(signals.errors(system, values[:-1], values[-1])[0] ** 2) / 2

    errors, jacobian = signals.errors(system, point[:-1], point[-1])
    expected = [(cost(point + step) - cost(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    assert errors @ jacobian() == pytest.approx(expected, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize("seed", range(5))
def test_descent_ends_exactly_on_the_bounds_that_scipy_finds(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(30, 8))
    target = random.normal(size=30)
    expected = optimize.lsq_linear(matrix, target, (0, np.inf), method="bvls").x
    found = bounded_least_squares(
        lambda x: (matrix @ x - target, lambda: matrix), np.ones(8), np.zeros(8), np.full(8, 9.0), 0, 50
    )[0]
    assert found == pytest.approx(expected, abs=1e-4)
    assert list(found == 0) == list(expected < 1e-12)


def test_descent_follows_rosenbrocks_valley():
    def residuals(x):
        return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), lambda: np.array([[-20 * x[0], 10], [-1, 0]])

    found = bounded_least_squares(residuals, np.array([-1.2, 1.0]), np.full(2, -5.0), np.full(2, 5.0), 1e-14, 100)[0]
    assert found == pytest.approx([1, 1], abs=1e-5)
