"""Memory safety, the portable kernels and memory use."""

import sys

import numpy as np
import pytest
from helpers import TESTS, make, run_python
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._engine import buffers as _buffers

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses mprotect or /proc")
PORTABLE = {"NUMBA_CPU_NAME": "generic"}


@linux_only
@pytest.mark.parametrize("cpu", [{}, PORTABLE], ids=["host", "portable"])
def test_kernels_stay_inside_their_buffers(cpu):
    assert int(run_python(TESTS / "guarded.py", **cpu).split()[0]) > 1000


@linux_only
def test_guard_pages_catch_a_read_of_one_sample_too_many():
    with pytest.raises(AssertionError, match="Segmentation fault"):
        run_python("-X", "faulthandler", TESTS / "guarded.py", "overread")


def test_portable_kernels_are_exact():
    tests = TESTS / "test_exactness.py"
    chosen = "not short_sequence and not several_segments"  # those add no vector code
    assert " passed" in run_python("-m", "pytest", "-q", tests, "-k", chosen, **PORTABLE)


def test_both_packings_give_the_same_order():
    script = (
        "import helpers, zlib, persistence_line as pl;"
        "from persistence_line._kernels.simd.vectors import USES_AVX2;"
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
        ("x.view(np.int16)[::4]", "min_persistence=1e9, superlevel=True"),
        ("x, x", "min_persistence=1e9, periodic=True"),
    ],
)
def test_peak_memory(signal, options):
    function = "image_diagram" if signal == "x, x" else "diagram"
    script = f"""
import re, numpy as np, persistence_line as pl
def status(field):
    return 1024 * int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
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


def test_results_own_exactly_their_rows():
    for length in (10, 2_000_000):
        for result in (pl.diagram(make("noise", length)), pl.pairs(make("constant", length))):
            assert result.base is None and result.flags.c_contiguous and result.flags.writeable


def test_buffers_double_when_the_worst_case_cannot_be_reserved(monkeypatch):
    x = make("smooth", 3_000_000) + make("noise", 3_000_000) / 50
    expected, refused = pl.pairs(x), []

    def stingy(shape, dtype):
        if np.prod(shape) > 2_000_000:
            refused.append(shape)
            raise MemoryError
        return np.empty(shape, dtype)

    monkeypatch.setattr(_buffers, "allocate", stingy)
    assert_array_equal(pl.pairs(x), expected)
    assert refused
