"""The fast solvers against the problem as its blocks state it."""

from dataclasses import replace

import numpy as np
import pytest

from harness.control.mpc import Mpc, Optimum, blocks
from harness.control.mpc.block_problem import BlockProblem
from harness.control.mpc.condensed import CondensedProblem
from harness.control.mpc.partially_condensed import solve_partially_condensed
from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.mpc.problem_data import PartLoadCost
from harness.core.observation import Observation
from harness.model.stages import Stages
from harness.scenario.mpc import MpcOptions, OptimumOptions
from tests.control.mpc.cases import random_case, winter
from tests.control.mpc.loop import Truth, setup_for, simulate
from tests.model.office import parameters


def random_data(seed, steps, move_penalty=0.0):
    values, model, given = random_case(seed, steps + 1)
    setup = setup_for(values, steps, 3600, model=model)
    start = np.full(setup.zones, values["T_start"])
    heat = np.full(setup.zones, 0.0 if given.cooling[0] else 100.0)
    capacity = model.heat_pump(given)[1][0]
    builder = ProblemBuilder(setup, MpcOptions(move_penalty=move_penalty), 0.0)
    builder.observe(Observation(0, 3600, start, capacity, given.cooling[0], heat, 0.0, start, Truth(given)), given)
    return builder.build(capacity, given, steps)


def assert_optimal(data, heat, tolerance):
    """Several plans may be optimal, so this compares their objectives. The capacity gets room for rounding."""
    problem = BlockProblem(Stages(len(data.cost)), is_exact=True)
    best = problem.loaded(data).solve().objective
    roomy = replace(data, capacity=data.capacity + 1e-7)
    if data.zone_limit is not None:
        roomy.zone_limit = data.zone_limit + 1e-7
    given = problem.loaded(roomy).solve(fixed={"heat": np.maximum(heat, 0)}).objective
    assert given == pytest.approx(best, rel=tolerance, abs=1e-2)


def condensed_plan(data):
    fast = CondensedProblem(data.system, len(data.cost))
    fast.advance(data)
    return fast._plan.heat


@pytest.mark.parametrize("seed", range(12))
def test_both_fast_solvers_find_the_optimum_of_the_blocks(seed):
    data = random_data(seed, 40)
    assert_optimal(data, condensed_plan(data), 1e-6)
    assert_optimal(data, solve_partially_condensed(data), 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_with_a_move_penalty(seed):
    data = random_data(seed, 8, move_penalty=0.05)
    assert_optimal(data, condensed_plan(data), 1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_with_a_cop_that_falls_with_the_load(seed):
    data = random_data(seed, 16)
    data.load = PartLoadCost(0.05 * (data.price > 0), decay=0.6, now=0.5, greatest=data.capacity.max() + 1)
    assert_optimal(data, condensed_plan(data), 1e-6)


def test_the_comparison_notices_a_worse_plan():
    data = random_data(0, 24)
    with pytest.raises(AssertionError):
        assert_optimal(data, 0.9 * condensed_plan(data), 1e-6)


@pytest.mark.parametrize(("kind", "options"), [(Mpc, MpcOptions(horizon="8h")), (Optimum, OptimumOptions())])
def test_the_option_gives_the_same_run(kind, options):
    values = parameters(1, 1.0, yMin=0.2 * (kind is Mpc))
    given = winter(40, 1, step=3600)
    fast, general = (
        simulate(
            kind(options.model_copy(update={"solver": solver}), setup_for(values, 24, 3600)),
            values,
            given,
            24,
            step=3600,
        )
        for solver in ("condensed", "general")
    )
    assert fast.cost > 0 and general.cost == pytest.approx(fast.cost, rel=1e-4)


def test_a_new_block_brings_its_own_variables_and_constraints(monkeypatch):
    def peak_charge(problem):
        peak = problem.variable("peak", lower=0)
        problem.constrain(0, peak[0] - problem["total_heat"], np.inf)
        problem.add_cost(1e3 * data.comfort_price * peak)

    data = random_data(0, 24)
    plain = BlockProblem(Stages(24), is_exact=True).plan(data).sum(axis=1)
    usual = blocks.blocks_for(data)
    monkeypatch.setattr(blocks, "blocks_for", lambda _: [*usual, peak_charge])
    flat = BlockProblem(Stages(24), is_exact=True).plan(data).sum(axis=1)
    assert flat.max() < 0.5 * plain.max()
