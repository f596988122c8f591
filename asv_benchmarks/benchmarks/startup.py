"""The wait for the compiler, import included, in a new interpreter."""

import os
import subprocess
import sys
import tempfile

_FIRST_CALL = """
import numpy as np, persistence_line as pl
short = np.random.default_rng(0).random(100)
pl.diagram(short)
"""

_TOUR = f"""{_FIRST_CALL}
long = np.random.default_rng(0).random(10**6)
pl.diagram(long), pl.diagram(long, sort=True), pl.diagram(short, sort=True)
pl.diagram(np.where(long < 0.01, np.nan, long), nan_policy="split")
pl.diagram(short.astype(np.float32)), pl.diagrams(long.reshape(-1, 100))
pl.find_peaks(long, height=0.5, distance=5, prominence=0.1, width=1)
pl.peak_widths(short, pl.find_peaks(short))
stream = pl.Stream()
stream.update(short), stream.pending()
pl.image_diagram(short, short + 0.1), pl.kernel_diagram(short, short + 0.1)
pl.simplify(short, 0.3), pl.merge_tree(short)
pl.summary(short), pl.summary(long[:5000], window=100), pl.betti_curve(short, [0.2, 0.5])
pl.rainflow(long)
"""

# The unit of waiting: what anyone waits who writes the paper's stack in Numba.
_TEXTBOOK = """
import numba, numpy as np

@numba.njit
def finished_bars(x):
    stack, bars, depth, count = np.empty(len(x)), np.empty((len(x), 2)), 0, 0
    for d in x:
        if depth >= 2 and (stack[depth - 2] < stack[depth - 1]) == (stack[depth - 1] < d):
            depth -= 1
        while depth >= 3:
            a, b, c = stack[depth - 3], stack[depth - 2], stack[depth - 1]
            if min(a, d) > min(b, c) or max(a, d) < max(b, c):
                break
            bars[count, 0], bars[count, 1] = min(b, c), max(b, c)
            depth, count = depth - 2, count + 1
        stack[depth] = d
        depth += 1
    return bars[:count]

finished_bars(np.random.default_rng(0).random(100))
"""


def _seconds(script: str, runs: int = 1) -> list[float]:
    """The seconds of successive runs that share a cache, which starts empty."""
    timed = f"import time; start = time.perf_counter()\n{script}print(time.perf_counter() - start)"
    with tempfile.TemporaryDirectory() as cache:
        command, environment = [sys.executable, "-c", timed], {"NUMBA_CACHE_DIR": cache}
        return [
            float(subprocess.check_output(command, env=os.environ | environment, cwd=cache))
            for _ in range(runs)
        ]


def _in_units(script: str) -> float:
    units, waits = zip(*(_seconds(_TEXTBOOK) + _seconds(script) for _ in range(3)), strict=True)
    return min(waits) / min(units)


class Startup:
    unit = "seconds"

    def track_cold(self) -> float:
        return min(_seconds(_FIRST_CALL)[0] for _ in range(3))

    def track_warm(self) -> float:
        return min(_seconds(_FIRST_CALL, 4)[1:])


class Wait:
    unit = "times the wait for the plain stack"

    def track_first_call(self) -> float:
        return _in_units(_FIRST_CALL)

    def track_tour(self) -> float:
        return _in_units(_TOUR)
