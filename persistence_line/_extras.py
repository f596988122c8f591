"""The error for an optional dependency that is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str, library: str) -> Iterator[None]:
    """Wrap the imports of the module that is named after `extra`."""
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"persistence_line.{extra} needs {library}, from the extra persistence_line[{extra}]. "
            f'In a checkout, run: pip install ".[{extra}]"'
        ) from error
