"""Settings for the tests, and for the examples in docstrings and docs."""

import gc
import os

from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"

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
