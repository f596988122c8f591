"""The paper: `stack`, `junction`, `normalization` and `segments`, and the `reducer` on top of them.

`sieve`, `thinning` and `gaps` are additions that make it faster, or let it skip missing samples.
"""
