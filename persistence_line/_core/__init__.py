"""The paper: `stack`, `junction`, `normalization` and `segments`, and the `reducer` on top of them.

`ends` belongs with the stack, and `alternating` applies it to vertices and edges. `sieve`,
`fast_push`, `swells` and `thinning` are our additions for speed, and `gaps` for missing samples.
`bundles` has the tuples that they all pass around. Python calls `entries` and `segments`.
"""
