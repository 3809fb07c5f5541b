import numpy as np
import pytest
from scipy.linalg import expm

from harness.model import StateSpace


def random_system(seed, size=5, zones=2):
    """Stiff, with time constants from seconds to months."""
    random = np.random.default_rng(seed)
    links = 10.0 ** random.uniform(-7, -1, (size, size))
    shapes = (size, zones), (size, 2), (size, zones), (size,), (zones, size)
    return StateSpace(links - np.diag(links.sum(axis=1) + 1e-7), *(random.normal(size=shape) for shape in shapes))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("step", [1, 900, 86400])
def test_a_step_is_the_matrix_exponential(seed, step):
    system = random_system(seed)
    rates = np.column_stack([system.state, system.heat, system.weather, system.gains, system.offset])
    scale = np.repeat([1, 1e-6], [5, 7])  # Large inputs cost SciPy digits of the state.
    exact = expm(np.vstack([rates * scale, np.zeros((7, 12))]) * step)[:5] / scale
    found = system.discretise(step)
    together = np.column_stack([found.state, found.heat, found.weather, found.gains, found.offset])
    assert together == pytest.approx(exact, rel=1e-8, abs=1e-10)


def test_a_store_without_losses_integrates():
    zero = np.zeros((1, 1))
    one = np.ones((1, 1))
    found = StateSpace(zero, one / 1000, np.zeros((1, 2)), zero, np.zeros(1), one).discretise(900)
    assert found.state.item() == 1 and found.heat.item() == pytest.approx(0.9)


def test_groups_are_the_parts_that_exchange_no_heat():
    state = -np.eye(5)
    state[0, 4] = state[2, 4] = 1
    heat = np.eye(5, 3)
    system = StateSpace(state, heat, np.zeros((5, 2)), heat, np.zeros(5), heat.T)
    found = [(states.tolist(), zones.tolist()) for states, zones in system.groups()]
    assert found == [([0, 2, 4], [0, 2]), ([1], [1]), ([3], [])]
