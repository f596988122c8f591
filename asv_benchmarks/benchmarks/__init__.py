"""One file for each topic of the package, with up to three parts.

`CALLS` has the topic's public calls, which `at_scale.py` takes through all sizes. The classes are
benchmarks for asv. `CONTESTS` has the comparisons with rivals, which `contests.py` gathers.
"""
