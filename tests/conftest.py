import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("HARNESS_SHARED", ROOT.parent / "shared"))

# One cache for all tests and their subprocesses, apart from the user's own.
os.environ.setdefault("HARNESS_CACHE", str(ROOT / ".pytest_cache" / "harness"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Finds a file of other people's data, such as `shared("paper/timeseries.csv")`, or skips the test."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"{name} is other people's data and is not in {SHARED}; HARNESS_SHARED names another folder")
        return SHARED / name

    return find
