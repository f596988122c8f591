"""Telling the user, once, that the kernels are being compiled."""

import logging
import sys

PACKAGE = __name__.rsplit(".", 2)[0]
_NOTICE = (
    "persistence_line: compiling, which takes some seconds, once for each kind of call. "
    "persistence_line.precompile() does it for all of them."
)

is_due = True  # until the first compilation of this process, or until `precompile` runs


def is_watched() -> bool:
    """Whether standard error goes to a terminal or to a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    try:
        return hasattr(shell, "kernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


def announce() -> None:
    global is_due
    if is_due:
        is_due = False
        logging.getLogger(PACKAGE).info(_NOTICE)
        if is_watched():
            print(_NOTICE, file=sys.stderr, flush=True)
