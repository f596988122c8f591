from .thinning import thin_and_sieve as reduce_run  # noqa: F401
