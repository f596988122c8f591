"""Our time as a share of a peer's, measured in the same process."""

from .contests import CONTESTS
from .racing import race


class Ratios:
    params = list(CONTESTS)
    param_names = ["contest"]
    # asv reads a rise as a regression, so the tracked figure is the inverse of the speed-up.
    unit = "our time / rival's time"

    def track_time_ratio(self, name: str) -> float:
        contest = CONTESTS[name]
        ours, rival = race([contest.ours, contest.rival], contest.data(contest.samples), rounds=3)
        return ours / rival
