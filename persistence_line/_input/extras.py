"""The error for an optional dependency that is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str, library: str, needed_by: str = "") -> Iterator[None]:
    """Wrap the imports of an option, or by default of the module that is named after `extra`."""
    try:
        yield
    except ImportError as error:
        needed_by = needed_by or f"persistence_line.{extra}"
        raise ImportError(
            f"{needed_by} needs {library}, from the extra persistence_line[{extra}]. "
            f'In a checkout, run: pip install ".[{extra}]"'
        ) from error
