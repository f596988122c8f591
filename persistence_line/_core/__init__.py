"""The paper: `stack`, `junction`, `normalization` and `segments`.

`reducer` builds reduce, join and close from them, and adds gaps. `sieve` makes the stack fast.
`turns` lets the threads of `segments` take turns, and `bundles` has the kernels' tuples.
"""
