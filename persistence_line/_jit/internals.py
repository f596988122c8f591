"""Reaching into the private parts of Numba's compiler.

Each part only saves time. If a later Numba has moved one, the kernels compile without it. But a
method that we override could also keep its name and change its meaning, so the compiler for callees
is used only with the versions of Numba that were tested.
"""

import pkgutil
import warnings
from functools import cache
from typing import Any

import numba

NEWEST_TESTED = (0, 68)  # docs/contributing.md says how to admit a newer Numba.


def find(path: str) -> Any:
    """The object at a path such as "numba.core.compiler:Compiler", or None if it has moved."""
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return None


@cache
def warn_of_no_cache() -> None:
    """Warn once in a process."""
    warnings.warn(
        f"persistence_line cannot cache its compiled kernels with Numba {numba.__version__}, whose "
        "private parts have changed. Results are the same, but each process compiles again",
        stacklevel=2,
    )


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options for `njit`, without the undocumented ones that this Numba lacks."""
    known = find("numba.core.cpu:CPUTargetOptions")
    undocumented = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")
    return {k: v for k, v in options.items() if k not in undocumented or hasattr(known, k)}


def cpu_features() -> list[str]:
    """The features of the CPU that Numba compiles for, such as "+avx2"; none if unknown."""
    codegen = find("numba.core.registry:cpu_target.target_context.codegen")
    try:
        _triple, _name, features, *_ = codegen().magic_tuple()
        return features.split(",")
    except (AttributeError, TypeError, ValueError):
        warnings.warn(
            f"persistence_line cannot tell which CPU Numba {numba.__version__} compiles for, whose "
            "private parts have changed. Results are the same, but the kernels do without AVX2",
            stacklevel=2,
        )
        return []


# Numba optimises every function and makes machine code of it, and does both again for each level
# of calls above it. With these options it leaves that to the kernel that Python calls.
LEAVE_TO_THE_CALLER: dict[str, Any] = {}

if numba.version_info.short <= NEWEST_TESTED:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class _UnoptimisedLibrary(JITCodeLibrary):
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class _CalleeCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            context = self.state.targetctx
            self.state.library = _UnoptimisedLibrary(context.codegen(), function.__qualname__)
            # Python never calls it, so any new built-in method can stand for its machine code.
            self.state.targetctx = context.subtarget()
            self.state.targetctx.get_executable = lambda *_: object().__dir__
            return super().compile_extra(function)

    LEAVE_TO_THE_CALLER["pipeline_class"] = _CalleeCompiler
