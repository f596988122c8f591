"""Every public call at every size, so that a cliff at a middling size shows."""

import itertools
import statistics
import time

from . import cycles, diagrams, editing, features, peaks, plots, shapes, two_functions
from .signals import normal_noise
from .timing import seconds

SIZES = [300, 3_000, 30_000, 300_000, 3_000_000, 30_000_000]
CALLS = {
    name: prepare
    for topic in (diagrams, two_functions, peaks, features, cycles, shapes, editing, plots)
    for name, prepare in topic.CALLS.items()
}


class Sizes:
    params = [list(CALLS), SIZES]
    param_names = ["call", "size"]
    unit = "ns per sample"

    def track_time_per_sample(self, call: str, size: int) -> float:
        """The median of three calls on normal noise, or of as many as fit in 0.2 s.

        Short signals take turns, so that the CPU cannot learn their branches.
        """
        signals = itertools.cycle(normal_noise(max(size, 3_000_000)).reshape(-1, size))
        prepare = CALLS[call]
        prepare(next(signals))()  # loads the kernels
        times, end = [], time.perf_counter() + 0.2
        while len(times) < 3 or time.perf_counter() < end:
            times.append(seconds(prepare(next(signals))))
        return statistics.median(times) / size * 1e9
