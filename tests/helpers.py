"""Signals, strategies and comparisons that every test module draws on."""

import importlib
import itertools
import linecache
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import persistence_line as pl

TESTS = Path(__file__).parent
ECG = TESTS.parent.parent / "shared" / "data" / "ecg.npy"


def peer(name):
    """Import a library that has no wheel on some platforms, or skip the test.

    With REQUIRE_PEERS set, as `.ci/run` has it on x86-64, the test fails instead.
    """
    if os.environ.get("REQUIRE_PEERS"):
        return importlib.import_module(name)
    return pytest.importorskip(name)


def gudhi_cubical(*arguments, **options):
    return peer("gudhi.sklearn.cubical_persistence").CubicalPersistence(*arguments, **options)


def _zigzag(envelope):
    return envelope * (1 - 2 * (np.arange(len(envelope)) % 2))


SHAPES = {
    "noise": lambda t, rng: rng.random(len(t)),
    "walk": lambda t, rng: rng.integers(-1, 2, len(t)).cumsum(),
    "two levels": lambda t, rng: rng.integers(0, 2, len(t)),
    "five levels": lambda t, rng: rng.integers(0, 5, len(t)),
    "smooth": lambda t, rng: np.sin(t / 50) + np.sin(t / 171.3),
    "constant": lambda t, rng: 0 * t,
    "stairs down": lambda t, rng: -(t // 2),
    "sawtooth": lambda t, rng: t % 2,
    "rising zigzag": lambda t, rng: t + 3 * (t % 2),
    "expanding": lambda t, rng: _zigzag(t + 1),
    "narrowing": lambda t, rng: _zigzag(len(t) - t),
    "hourglass": lambda t, rng: _zigzag(np.abs(t - len(t) // 2) + 1),
    "diamond": lambda t, rng: _zigzag(len(t) - np.abs(t - len(t) // 3)),
    "swells": lambda t, rng: _zigzag(np.where(t < 3, len(t), 1 + t % 9000)),
    "beats": lambda t, rng: _zigzag(np.abs(t % 300 - 150) + rng.integers(1, 4, len(t))),
}


def make(shape, length, dtype=float, seed=0):
    return SHAPES[shape](np.arange(length), np.random.default_rng(seed)).astype(dtype)


def with_gaps(x, share, seed=0):
    return np.where(np.random.default_rng(seed).random(len(x)) < share, np.nan, x)


LEVELS = st.sampled_from([0.0, 1.0, 2.0, 3.0, 4.0, 5.5, -0.0, -np.inf, np.inf])


def signals(elements=LEVELS):
    """Short lists, and ones long enough for the vector loops."""
    return st.one_of(
        st.lists(elements, max_size=20), st.lists(elements, min_size=66, max_size=150)
    ).map(np.array)


GAPPY = signals(st.one_of(LEVELS, LEVELS, LEVELS, st.just(np.nan)))
THRESHOLDS = st.sampled_from([0, 0, 1, 1.5, 3, np.inf])
POLICIES = st.sampled_from(["omit", "split"])
OPTIONS = st.fixed_dictionaries(
    {
        "periodic": st.booleans(),
        "superlevel": st.booleans(),
        "min_persistence": THRESHOLDS,
        "nan_policy": POLICIES,
    }
)


def assert_same_rows(actual, expected):
    """Equal as multisets of rows."""
    actual, expected = (np.asarray(rows).reshape(-1, 2) for rows in (actual, expected))
    assert_array_equal(actual[np.lexsort(actual.T)], expected[np.lexsort(expected.T)])


def check_against_oracle(x, workers=1, **options):
    """`pairs` has the oracle's rows, essential ones last, and `diagram` has the same order."""
    found = pl.pairs(x, workers=workers, **options)
    assert_same_rows(found, oracle.pairs(x, **options))
    is_essential = found[:, 1] == len(x)
    assert_array_equal(is_essential, np.sort(is_essential))
    values = oracle.values_at(x, found, options.get("superlevel", False))
    assert_array_equal(pl.diagram(x, workers=workers, **options), values)


def run_python(*arguments, cwd=None, **environment):
    """Run a fresh interpreter that can import the test modules; return what it printed."""
    result = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(map(str, [TESTS, TESTS.parent]))}
        | environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def is_interrupted(call, line):
    """Whether `call` got to that many lines of the package, where Ctrl-C then stopped it.

    Python does not look for Ctrl-C on a line that only returns a variable.
    """
    lines = itertools.count()

    def trace(frame, event, _):
        if not frame.f_globals.get("__name__", "").startswith("persistence_line"):
            return None
        text = linecache.getline(frame.f_code.co_filename, frame.f_lineno)
        if event == "line" and not re.fullmatch(r"\s*return \w+\s*", text) and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


def awkward_copies(x, folder):
    """The small non-negative integers `x` in every container and layout, by name."""
    import pandas as pd
    import xarray as xr

    x = np.asarray(x, float)
    read_only = x.copy()
    read_only.flags.writeable = False
    unaligned = np.zeros(8 * len(x) + 1, np.uint8)[1:].view(float)
    unaligned[:] = x
    np.save(folder / "x.npy", x)
    copies = {
        "list": x.tolist(),
        "tuple": tuple(map(int, x)),
        "objects": x.astype(object),
        "strided": np.repeat(x, 3)[::3],
        "reversed": x[::-1].copy()[::-1],
        "read-only": read_only,
        "unaligned": unaligned,
        "memory-mapped": np.load(folder / "x.npy", mmap_mode="r"),
        "masked": np.ma.array(x, mask=False),
        "series": pd.Series(x, index=np.arange(len(x))[::-1]),
        "index": pd.Index(x),
        "xarray": xr.DataArray(x),
    }
    for dtype in ("Int8", "UInt64", "Float64", "category"):
        copies[dtype] = pd.Series(x).astype(dtype)
    for dtype in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "g", ">f8", ">i2", ">u8"):
        copies[dtype] = x.astype(dtype)
    return copies
