"""Distances between diagrams.

`distances` has the public functions. `reading` and `sorting` prepare the `bars`, and `matrix` runs
the kernels on each `pair` of diagrams. Both `bottleneck` and `wasserstein` `search` for augmenting
paths, by one of two routes. The plain route looks at every bar in each step, which is fastest for
small diagrams. If it runs out of its budget, the pair goes to the route that uses a `tree`.
"""
