"""Import plus first call in a new interpreter, with and without compiled code on disk."""

import os
import subprocess
import sys
import tempfile

_SCRIPT = """
import time
start = time.perf_counter()
import persistence_line as pl
pl.diagram([0.0, 2.0, 1.0, 3.0])
print(time.perf_counter() - start)
"""


def _first_calls(runs: int) -> list[float]:
    """The seconds of successive runs that share a cache, which starts empty."""
    with tempfile.TemporaryDirectory() as cache:
        command, environment = [sys.executable, "-c", _SCRIPT], {"NUMBA_CACHE_DIR": cache}
        return [
            float(subprocess.check_output(command, env=os.environ | environment, cwd=cache))
            for _ in range(runs)
        ]


class Startup:
    unit = "seconds"

    def track_cold(self) -> float:
        return min(_first_calls(1)[0] for _ in range(3))

    def track_warm(self) -> float:
        return min(_first_calls(4)[1:])
