"""The contests of all topics: one table for `ratios.py` and for asv's tracked ratios."""

from . import cycles, diagrams, distances, editing, features, peaks, shapes, two_functions
from .timing import race

CONTESTS = {
    name: contest
    for topic in (diagrams, two_functions, peaks, features, cycles, shapes, editing, distances)
    for name, contest in topic.CONTESTS.items()
}


class Ratios:
    """The headline ratios to Gudhi. `ratios.py` runs all the contests."""

    params = ["uniform", "stairs down", "periodic", "image", "2 workers"]
    param_names = ["contest"]
    # asv reads a rise as a regression, so the tracked figure is the inverse of the speed-up.
    unit = "our time / rival's time"

    def track_time_ratio(self, name: str) -> float:
        contest = CONTESTS[name]
        ours, rival = race([contest.ours, contest.rival], contest.data(contest.samples), rounds=7)
        return ours / rival
