"""The widths of peaks, for `peak_widths` and for the filter of `find_peaks`."""

import numpy as np
from numpy.typing import NDArray

from .._input.options import Options
from .._kernels.peaks import Table
from .._kernels.widths import measure_widths


def widths_at(
    samples: NDArray, indices: NDArray, saddles: NDArray, rel_height: float, options: Options
) -> Table:
    """The columns of `Widths`, in float64, for peaks in index order."""
    count, joins_gaps = len(indices), options.nan_policy == "omit"
    result = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    walks = np.empty((count, 3), np.intp)
    measure_widths(
        samples, indices, saddles, rel_height, options.periodic, joins_gaps, walks, result
    )
    return result
