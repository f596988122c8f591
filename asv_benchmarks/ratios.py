"""Print the speed-up over each peer, measured in this run, beside its target.

Usage: python asv_benchmarks/ratios.py [--rounds N] [part of a contest's name ...]
"""

import argparse
import math

from benchmarks.contests import CONTESTS
from benchmarks.diagrams import ShortSignal
from benchmarks.startup import Startup, Wait
from benchmarks.timing import race


def main() -> None:
    parser = argparse.ArgumentParser(description="Race persistence_line against its peers.")
    parser.add_argument("names", nargs="*", help="run the contests whose names contain these")
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    print("| contest | samples | rival, ns/sample | ours, ns/sample | speed-up | target |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name, (target, data, ours, rival, samples) in CONTESTS.items():
        if arguments.names and not any(part in name for part in arguments.names):
            continue
        given = data(samples)
        try:
            theirs, mine = race([rival, ours], given, arguments.rounds)
        except ModuleNotFoundError:  # The rival has no wheel for this platform.
            theirs, mine = math.nan, race([ours], given, arguments.rounds)[0]
        print(
            f"| {name} | {samples:,} | {theirs / samples * 1e9:.2f} | {mine / samples * 1e9:.2f} "
            f"| {theirs / mine:.3g}× | {target:.3g}×{' MISSED' * (theirs / mine < target)} |",
            flush=True,
        )
    if not arguments.names:
        print(f"\n100 samples: {ShortSignal().track_100_samples() * 1e6:.1f} µs")
        cold, warm = Startup().track_cold(), Startup().track_warm()
        print(f"import and first call: {cold:.1f} s cold, {warm:.2f} s warm")
        first, tour = Wait().track_first_call(), Wait().track_tour()
        print(f"in {Wait.unit}: first call {first:.1f} (target 3), tour {tour:.1f} (target 13)")


if __name__ == "__main__":
    main()
