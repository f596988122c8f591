"""Imports run down only. The cache of a kernel relies on that."""

import ast
import os
from pathlib import Path

import pytest
from llvmlite import binding

import persistence_line as pl
from persistence_line._core import sieve
from persistence_line._jit.cache import SHARED_FOLDERS
from persistence_line._jit.simd import pack_avx2, pack_portable

PACKAGE = Path(pl.__file__).parent


def test_a_folder_imports_only_from_the_shared_folders_below_it():
    checked = 0
    for path in PACKAGE.glob("_*/**/*.py"):
        own, *inner = path.relative_to(PACKAGE).parts
        if own == "_drawing":  # It draws the results of the topics, and has no kernels.
            continue
        below = (
            SHARED_FOLDERS[: SHARED_FOLDERS.index(own)] if own in SHARED_FOLDERS else SHARED_FOLDERS
        )
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level > len(inner):
                assert (node.module or "").partition(".")[0] in below, path
                checked += 1
    assert checked > 100


@pytest.mark.skipif(
    any(name.startswith("NUMBA_CPU_") for name in os.environ), reason="another CPU was chosen"
)
def test_the_sieve_packs_with_the_kernels_for_this_cpu():
    # Both kinds give the same results, so no other test would notice the slower kind.
    best = pack_avx2 if binding.get_host_cpu_features().get("avx2") else pack_portable
    for name in ("compress", "compress_counting", "compress_rows", "partition"):
        assert getattr(sieve, name) is getattr(best, name)
