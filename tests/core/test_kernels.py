"""Memory safety, the portable kernels and memory use."""

import sys
import zlib

import numpy as np
import pytest
from helpers import TESTS, make, peer, run_python
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._engine import buffers
from persistence_line._input.signal import Signal

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses mprotect or /proc")
STATUS = r"""
import re, numpy as np, persistence_line as pl
def status(field):
    return 1024 * int(re.search(field + r":\s*(\d+)", open("/proc/self/status").read())[1])
"""
PORTABLE = {"NUMBA_CPU_NAME": "generic"}


@linux_only
@pytest.mark.parametrize("cpu", [{}, PORTABLE], ids=["host", "portable"])
@pytest.mark.slow
def test_kernels_stay_inside_their_buffers(cpu):
    assert int(run_python(TESTS / "guarded.py", **cpu).split()[0]) > 1000


@linux_only
@pytest.mark.slow
def test_guard_pages_catch_a_read_of_one_sample_too_many():
    with pytest.raises(AssertionError, match="Segmentation fault"):
        run_python("-X", "faulthandler", TESTS / "guarded.py", "overread")


@pytest.mark.slow
def test_portable_kernels_are_exact():
    tests = TESTS / "core" / "test_exactness.py"
    chosen = (
        "not short_sequence and not several_blocks and not blocks_of"  # those add no vector code
    )
    assert " passed" in run_python("-m", "pytest", "-q", tests, "-k", chosen, **PORTABLE)


@pytest.mark.slow
def test_both_packings_give_the_same_order():
    script = (
        "import helpers, zlib, persistence_line as pl;"
        "from persistence_line._jit.simd.vectors import USES_AVX2;"
        "print(USES_AVX2, zlib.crc32(pl.pairs(helpers.make('walk', 10**5))))"
    )
    uses_avx2, checksum = run_python("-c", script, **PORTABLE).split()
    assert uses_avx2 == "False"
    assert checksum == run_python("-c", script).split()[1]


@linux_only
@pytest.mark.parametrize(
    ("signal", "options"),
    [
        ("x", ""),
        ("x", "workers=2"),
        ("x", "min_persistence=1e9"),
        ("x", "top=10"),
        ("x.view(np.int16)[::4]", "min_persistence=1e9, superlevel=True"),
        ("x, x", "min_persistence=1e9, periodic=True"),
    ],
)
def test_peak_memory(signal, options):
    function = "image_diagram" if signal == "x, x" else "diagram"
    script = f"""{STATUS}
def run(x):
    return pl.{function}({signal}, {options})
run(np.zeros(10**6))
x = np.random.default_rng(0).random(3 * 10**7)
before = status("VmRSS")
size = run(x).nbytes
print(status("VmHWM") - before, size)
"""
    used, output = map(int, run_python("-c", script).split())
    assert used <= 1.2 * output + 64e6


@linux_only
@pytest.mark.parametrize(("function", "dtype"), [("diagram", "f8"), ("pairs", "i8")])
def test_a_file_is_read_a_block_at_a_time(function, dtype, tmp_path):
    x = (make("noise", 3 * 10**7) * 2**60).astype(dtype)
    with peer("h5py").File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("x", data=x, chunks=(100_000,))
    script = f"""{STATUS}
import h5py, zlib
x = h5py.File("x.h5")["x"]
pl.{function}(x[:600_000], workers=2)  # The compiler's memory does not count.
before = status("VmRSS")
rows = pl.{function}(x, workers=2)
print(status("VmHWM") - before - rows.nbytes, zlib.crc32(rows))
"""
    beyond_output, checksum = map(int, run_python("-c", script, cwd=tmp_path).split())
    assert checksum == zlib.crc32(getattr(pl, function)(x))
    assert beyond_output < 60e6


def test_results_hold_little_more_than_their_rows():
    sparse = np.repeat(make("noise", 300_000), 20)
    for x in (make("noise", 10), make("noise", 40_000), make("constant", 2_000_000), sparse):
        for result in (pl.diagram(x), pl.pairs(x), pl.diagram(x, top=3)):
            assert not isinstance(result.base, np.ndarray)
            assert result.flags.c_contiguous and result.flags.writeable
    dense = pl.diagram(make("noise", 2_000_000))  # a copy would add half to the time
    assert dense.base.nbytes <= 2 * dense.nbytes
    assert dense.flags.c_contiguous and dense.flags.writeable


def test_buffers_double_when_the_worst_case_cannot_be_reserved(monkeypatch):
    x = make("smooth", 6_000_000) + make("noise", 6_000_000) / 50
    expected, refused = pl.pairs(x), []

    def stingy(shape, dtype):
        if np.prod(shape) > 4_000_000:
            refused.append(shape)
            raise MemoryError
        return np.empty(shape, dtype)

    monkeypatch.setattr(buffers, "allocate", stingy)
    assert_array_equal(pl.pairs(x), expected)
    assert refused


@pytest.mark.parametrize("granted", [1, 2, 3])
def test_columns_grow_to_one_size_whatever_the_system_refuses(granted, monkeypatch):
    def limited(shape, dtype):
        asked.append(shape[0])
        if shape[0] > 10 and len(asked) > granted:
            raise MemoryError
        return np.empty(shape, dtype)

    asked = []
    monkeypatch.setattr(buffers, "allocate", limited)
    keys, indices = buffers.grown((np.ones(4), np.arange(4)), 3, needed=10, at_worst=1000)
    assert len(keys) == len(indices) == (10 if granted == 1 else 1000)
    assert keys[:3].tolist() == [1, 1, 1] and indices[:3].tolist() == [0, 1, 2]
    asked += [0] * granted
    with pytest.raises(MemoryError):
        buffers.grown((keys, indices), 3, needed=2000, at_worst=3000)


@pytest.mark.parametrize("place", [0, -1])
def test_a_nan_that_appears_after_the_gaps_were_flagged_is_reported(place, monkeypatch):
    x = np.tile([0, 2, np.nan, 1, 3], 10_000)
    flags, x[place] = np.isnan(x), np.nan
    monkeypatch.setattr(Signal, "gaps", lambda *_: flags)
    with pytest.raises(RuntimeError, match="modified while"):
        pl.diagram(x, nan_policy="split")
