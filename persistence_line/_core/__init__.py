"""The paper: `stack`, `junction`, `normalization` and `segments`, and the `reducer` on top of them.

`ends` belongs with the stack, and `alternating` applies it to vertices and edges. `sieve`,
`swells` and `thinning` are our additions for speed, and `gaps` for missing samples. Python calls
`entries` and `segments`.
"""
