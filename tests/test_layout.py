"""Imports run down only. The cache of a kernel relies on that."""

import ast
import os
import platform
from pathlib import Path

import pytest
from helpers import run_python
from llvmlite import binding

import persistence_line as pl
from persistence_line._core import sieve
from persistence_line._jit.cache import SHARED_FOLDERS
from persistence_line._jit.simd import pack_portable, pack_vector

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
    is_arm = platform.machine().lower() in ("aarch64", "arm64")
    best = pack_vector if is_arm or binding.get_host_cpu_features().get("avx2") else pack_portable
    for name in ("compress", "compress_counting", "compress_rows", "partition"):
        assert getattr(sieve, name) is getattr(best, name)


@pytest.mark.parametrize(
    ("triple", "packing"),
    [
        ("aarch64-unknown-linux-gnu", "vector"),
        ("arm64-apple-darwin24.0.0", "vector"),
        ("powerpc64le-unknown-linux-gnu", "portable"),
    ],
)
def test_every_64_bit_arm_packs_with_vectors_although_no_feature_is_listed(triple, packing):
    script = f"""
import llvmlite.binding, numba.core.registry
numba.core.registry.cpu_target.target_context  # Numba itself keeps the true target.
llvmlite.binding.get_process_triple = lambda: {triple!r}
from persistence_line._core.sieve import partition
print(partition.__module__)
"""
    assert run_python("-c", script, NUMBA_CPU_NAME="generic").endswith(f"pack_{packing}\n")


def test_the_features_of_another_architecture_are_ignored():
    script = """
import llvmlite.binding, numba.core.registry
numba.core.registry.cpu_target.target_context
llvmlite.binding.get_process_triple = lambda: "aarch64-unknown-linux-gnu"
from persistence_line._jit.simd.vectors import USES_AVX2, USES_NEON
print(USES_AVX2, USES_NEON)
"""
    assert run_python("-c", script, NUMBA_CPU_FEATURES="+avx2").split() == ["False", "True"]
