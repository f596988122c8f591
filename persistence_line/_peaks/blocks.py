"""The table of peaks of a signal that is read a block at a time."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.reducer import reduce_and_close
from .._engine.top import LongestRows
from .._input.options import Options
from .._input.signal import INTP, Signal
from .cuts import NO_CUTS
from .flat_tops import middle_around
from .pairs import (
    NO_LIMITS,
    HeightLimits,
    add_inner_forwards,
    forwards,
    is_within,
    minima_of_pieces,
)
from .samples import BlockSamples, blocks_holding
from .table import Table, float64_prominences, table_of_pairs


def table_by_blocks(
    samples: BlockSamples, heights: HeightLimits, top: int | None, edges: bool, options: Options
) -> Table:
    bars, pairs = _rows_in_blocks(samples, heights, top, edges, options)
    return _block_by_block(samples, bars, pairs, joins_gaps=options.nan_policy == "omit")


def _rows_in_blocks(
    samples: BlockSamples, heights: HeightLimits, top: int | None, edges: bool, options: Options
) -> tuple[NDArray, NDArray]:
    """The values and the indices (peak, saddle) of the peaks within the limits on `heights`.

    With `top`, most peaks are left out that cannot be among that many most prominent ones.
    """
    has_edges = edges or options.periodic
    is_backwards = not has_edges and options.nan_policy == "split"
    directed = options.but(superlevel=not is_backwards, essential=has_edges)
    rows = _PeakRows(samples.dtype, directed, len(samples), heights, top)
    if has_edges:
        minima = minima_of_pieces(samples, options)
        essential = slice(reduce_and_close(samples, rows), rows.count)
        rows.bars[essential, 1], rows.pairs[essential, 1] = minima
    elif is_backwards:
        reduce_and_close(_Backwards(samples), rows)
    else:
        add_inner_forwards(samples, rows)
    rows.drop_by_height()
    bars, pairs = rows.take()
    return (bars[:, ::-1], forwards(pairs, len(samples))) if is_backwards else (bars, pairs)


class _PeakRows(LongestRows):
    """Drops the peaks outside the limits on `heights` as they come, and then all but the `top`."""

    def __init__(
        self, dtype: np.dtype, options: Options, length: int, heights: HeightLimits, top: int | None
    ) -> None:
        super().__init__(dtype, options, length, math.inf if top is None else top)
        self.heights = heights
        self.checked = 0
        self.is_backwards = not options.superlevel

    def drop_by_height(self) -> None:
        if self.heights != NO_LIMITS:
            column = 1 if self.is_backwards else 0  # Backwards, a peak is the death of its bar.
            new = self.bars[self.checked : self.count, column]
            self.keep(self.checked, self.checked + np.flatnonzero(is_within(new, self.heights)))

    def after_blocks(self, pieces: int) -> int:
        self.drop_by_height()
        super().after_blocks(pieces)
        self.checked = self.count
        return pieces if self.options.essential else 0  # Any piece may hold the highest peak.

    def tie_breaks(self) -> NDArray:
        return -self.pairs[: self.count, 1] if self.is_backwards else super().tie_breaks()

    def raise_threshold(self, shortest: float) -> None:
        # Backwards, the peaks that are still to come are the earlier ones, and win a tie.
        super().raise_threshold(math.nextafter(shortest, 0) if self.is_backwards else shortest)


class _Backwards:
    """A `Source` of these samples in reverse order. Its errors count from their start."""

    def __init__(self, samples: BlockSamples) -> None:
        self.samples = samples
        self.dtype = samples.dtype

    def __len__(self) -> int:
        return len(self.samples)

    def read(self, start: int, stop: int) -> Signal:
        return self.samples.read(len(self) - stop, len(self) - start).reversed()


def _block_by_block(
    samples: BlockSamples, bars: NDArray, pairs: NDArray, joins_gaps: bool
) -> Table:
    """Make a table for each block, and correct the saddles and tops that reach into others."""
    dtypes = INTP, samples.dtype, samples.dtype, INTP
    table: Any = tuple(buffers.allocate(len(pairs), dtype) for dtype in dtypes)
    done = 0
    for start, block, rows in blocks_holding(samples, pairs[:, 0]):
        own = np.ascontiguousarray(pairs.take(rows, axis=0) - start, INTP)
        far = rows[(own[:, 1] < 0) | (own[:, 1] >= len(block))]
        indices, heights, prominences, saddles = table_of_pairs(
            block, NO_CUTS, own, backwards=False, limits=NO_LIMITS, joins_gaps=joins_gaps
        )

        # The bars have the values of the saddles that lie in other blocks.
        far = far[np.argsort(pairs[far, 0])]
        with np.errstate(over="ignore"):
            prominences[(saddles < 0) | (saddles >= len(block))] = float64_prominences(*bars[far].T)
        if not (block[indices[-1] :] < heights[-1]).any():  # The last top may go on in the next.
            middle = middle_around(
                samples, start + indices[-1], periodic=False, joins_gaps=joins_gaps
            )
            indices[-1] = middle - start

        parts = start + indices, heights, prominences, start + saddles
        for column, part in zip(table, parts, strict=True):
            column[done : done + len(rows)] = part
        done += len(rows)
    return table
