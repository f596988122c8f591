"""What the three streams share."""

import numpy as np
import pyarrow
import pytest
import xarray
from numpy.testing import assert_equal

import persistence_line as pl


@pytest.mark.parametrize("stream", [pl.Stream, pl.RainflowStream, lambda: pl.PeakStream(1)])
@pytest.mark.parametrize(
    "number",
    [int, float, np.float32, np.uint8, np.array, np.ma.array, pyarrow.scalar, xarray.DataArray],
)
def test_a_single_number_is_a_chunk(stream, number):
    one_by_one, in_lists = stream(), stream()
    for sample in map(number, [0, 5, 2, 4, 1, 6, 0]):
        assert_equal(one_by_one.update(sample), in_lists.update([sample]))
    assert_equal(one_by_one.pending(), in_lists.pending())
    with pytest.raises(TypeError, match="got NoneType"):
        one_by_one.update(None)


@pytest.mark.parametrize(
    ("holder", "expected"),
    [
        (
            pl.Stream(periodic=True),
            "<Stream(periodic=True, superlevel=False, min_persistence=0, nan_policy='raise', "
            "return_indices=False) of 1,200 samples>",
        ),
        (
            pl.PeakStream(2, distance=5),
            "<PeakStream(min_persistence=2, distance=5, valleys=False, nan_policy='raise') "
            "of 1,200 samples>",
        ),
        (
            pl.RainflowStream(nan_policy="omit"),
            "<RainflowStream(min_persistence=0, nan_policy='omit') of 1,200 samples>",
        ),
    ],
)
def test_the_repr_gives_the_options_and_the_samples(holder, expected):
    holder.update(np.ones(1200))
    assert repr(holder) == expected


def test_the_repr_of_an_editable_signal():
    expected = "<EditableSignal(superlevel=True, min_persistence=0) of 1 sample>"
    assert repr(pl.EditableSignal([4, 2], superlevel=True)[1:]) == expected
