"""A scenario and an identified model of release 0.1.0, with the summary that this release gave for them."""

from pathlib import Path

import pandas as pd
import pytest

import harness

RELEASED = Path(__file__).parent / "release_0_1_0_identified"


def test_they_open_unchanged_and_give_the_same_figures():
    summary = harness.run(harness.load(RELEASED / "study.toml", set={"study.compiler": "embedded"})).summary
    released = pd.read_csv(RELEASED / "summary.csv")
    assert [name for name in summary if name in released] == list(released)
    assert list(summary.run) == list(released.run)
    for column in "cost_per_week", "discomfort_k", "starts_per_day":
        assert list(summary[column]) == pytest.approx(list(released[column]), rel=1e-3, abs=1e-6)
