"""The summaries of the sliding windows of a table's signals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._engine import buffers, threads
from .._engine.many import for_each
from .._engine.output import kernel_threshold
from .._input.batches import Table
from .._input.floats import require_usable
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal
from .columns import Summaries, fold
from .sliding import FLOAT_ROWS, INTEGER_ROWS, slide
from .totals import FIELDS

_SLIDE_FROM = 32  # steps in a window; a sample that slides by costs that many in the sieve
_PIECE = 1 << 15  # samples that one task slides over, or a window if that is more


def window_summaries(table: Table, window: int, step: int, options: Options) -> NDArray:
    """The fields of `summary`, along the first axis. The last is that of the windows."""
    windows = (table.length - window) // step + 1
    covered = table.viewed(lambda array: array[..., : (windows - 1) * step + window])
    found = Summaries(len(covered) * windows)
    if window >= _SLIDE_FROM * step and windows >= _SLIDE_FROM:
        _slide(covered, window, step, windows, options, found.totals)
    else:
        _anew(covered, window, step, options, found)
    return found.finish().reshape(FIELDS, *table.shape, windows)


def _anew(table: Table, window: int, step: int, options: Options, found: Summaries) -> None:
    each = table.viewed(lambda array: sliding_window_view(array, window, -1)[..., ::step, :])
    try:
        return fold(each, options, found)
    except (TypeError, ValueError) as error:  # it names a window, where the caller knows signals
        in_window = error
    is_read = np.arange(table.length) % step < window
    read = table.viewed(lambda array: np.where(is_read, array, np.zeros((), array.dtype)))
    for number in range(len(read)):
        require_usable(read.signal(number), options.nan_policy)
    raise in_window


def _slide(
    table: Table, window: int, step: int, windows: int, options: Options, totals: NDArray
) -> None:
    threshold = kernel_threshold(options.min_persistence, FLOAT64)

    def run(samples: Signal, signals: int, column: int) -> None:
        floats = buffers.allocate((FLOAT_ROWS, window + 1), FLOAT64)
        integers = buffers.allocate((INTEGER_ROWS, window + 1), INT64)
        keys = _keys(samples, options).reshape(signals, -1)
        slide(keys, window, step, threshold, floats, integers, totals, column)

    def of_group(numbers: range, samples: Signal, spans: NDArray) -> bool:
        if options.nan_policy == "raise" and samples.missing(0, len(samples)).size:
            return False
        run(samples, len(numbers), numbers.start * windows)
        return True

    def of_signal(number: int, signal: Signal, options: Options) -> None:
        per_task = -(-window // step) * -(-_PIECE // window)  # whole anchors

        def task(piece: int) -> None:
            first = piece * per_task
            samples = signal.read(first * step, (first + per_task - 1) * step + window)
            require_usable(samples, options.nan_policy)
            run(samples, 1, number * windows + first)

        threads.run(task, -(-windows // per_task), options.workers)

    for_each(table, options, of_group, of_signal, longest=_PIECE)


def _keys(samples: Signal, options: Options) -> NDArray:
    """Keys with NaN for "omit", and for "split" infinity: a bar that dies there is not finite."""
    keys = samples.keys(0, len(samples), FLOAT64, options.superlevel)
    missing = samples.missing(0, len(samples))
    if missing.size:
        keys = np.where(missing, np.inf if options.nan_policy == "split" else np.nan, keys)
        keys.setflags(write=False)
    return keys
