"""The intervals of savings, against Student's t, a closed form and their coverage."""

import math

import numpy as np
import pytest
from scipy import stats

from harness.study import tables
from harness.study.bootstrap import saving_interval


@pytest.mark.parametrize("weeks", [4, 7])
def test_with_blocks_of_one_week_it_is_the_paired_t_interval(weeks):
    savings = np.random.default_rng(weeks).normal(0, 2, weeks)
    low, high = stats.ttest_1samp(savings, 0).confidence_interval()
    assert saving_interval(savings, [7] * weeks) == pytest.approx((low, high), abs=0.02 * (high - low))


@pytest.mark.parametrize(("weeks", "block"), [(8, 2), (26, 2), (27, 3)])
def test_the_standard_error_is_that_of_all_circular_blocks(weeks, block):
    savings = np.random.default_rng(weeks).normal(size=weeks).cumsum()
    means = np.mean([np.roll(savings, shift) for shift in range(block)], axis=0)
    half = stats.t.ppf(0.975, weeks / block - 1) * math.sqrt(means.var() * block / (weeks - block))
    low, high = saving_interval(savings, [7] * weeks)
    assert (high - low) / 2 == pytest.approx(half, rel=0.04)


@pytest.mark.parametrize("weeks", [4, 9, 26])
def test_it_covers_the_true_mean_of_independent_weeks(weeks):
    """The lower limit is three standard errors of 1,000 trials below 95 %."""
    series = np.random.default_rng(0).normal(3, 2, (1000, weeks))
    low, high = np.transpose([saving_interval(savings, [7] * weeks) for savings in series])
    assert 0.929 < np.mean((low < 3) & (high > 3)) < 0.99


def test_a_short_last_week_counts_by_its_days_and_not_as_a_week():
    assert saving_interval([7, 7, 7, 7, 2], [7, 7, 7, 7, 2]) == pytest.approx((7, 7))
    assert np.mean(saving_interval([1, 5, 2, 3, 4], [7, 7, 7, 7, 2])) == pytest.approx(15 * 7 / 30)
    assert np.isnan(saving_interval([1, 5, 2, 3], [7, 7, 7, 6])).all()


def summary(costs, **totals):
    same = {"building": "b", "comfort": "c", "point": 1, "varied": {}, "currency": "EUR", "role": "controller"}
    finished = {
        name: {
            "weeks": [{"cost_eur": cost, "days": 7} for cost in weeks],
            "total": {"cost_eur": sum(weeks), "days": 7 * len(weeks)} | totals,
        }
        for name, weeks in costs.items()
    }
    return tables.summary([same | {"id": name, "controller": name} for name in costs], finished, "base")[-1]


def test_the_summary_pairs_each_week_with_the_baselines():
    row = summary({"base": [10, 90, 30, 70], "own": [8, 88, 28, 68]})
    ends = [row[f"saving_{end}_{unit}"] for unit in ("per_week", "percent") for end in ("low", "high")]
    assert ends == pytest.approx([2, 2, 4, 4]) and "corrected_cost_per_week" not in row


@pytest.mark.parametrize(
    "costs", [{"own": [1] * 4}, {"base": [2] * 3, "own": [1] * 3}, {"base": [2] * 5, "own": [1] * 4}]
)
def test_no_interval_without_enough_pairs_of_weeks(costs):
    assert math.isnan(summary(costs)["saving_low_per_week"])


def test_the_corrected_cost_is_given_by_the_week():
    assert summary({"own": [1, 2]}, corrected_cost_eur=5.0)["corrected_cost_per_week"] == 2.5
