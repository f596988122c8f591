"""Settings for the tests, and for the examples in docstrings and docs."""

import gc
import os

import numpy as np
import pytest
from helpers import peer
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"

# On Windows, NumPy 1 would add "dtype=int64" to the indices that the examples print.
if np.dtype(int) != np.int64:
    np.core.arrayprint._typelessdata.append(np.int64)

# The oracles make millions of small objects, and each full collection visits every library.
gc.set_threshold(100_000, 50, 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item: pytest.Item) -> None:
    """The examples of a page build on each other, so one that needs Gudhi decides for all."""
    examples = item.dtest.examples if isinstance(item, pytest.DoctestItem) else []
    if any("gudhi" in example.source for example in examples):
        peer("gudhi")
