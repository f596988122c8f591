"""What users see while kernels compile, and what `precompile` spares them."""

import pytest
from helpers import TESTS, run_python

TOY = """
import io, logging, sys, types
import persistence_line as pl
from numba import njit
from persistence_line._jit.decorators import entry

def new_kernel(amount):  # A closure is never cached.
    def add(x):
        return x + amount
    add.__module__ = "persistence_line._core.stack"
    return entry(add)

class Screen(io.StringIO):
    def isatty(self):
        return sys.argv[1] == "terminal"
if sys.argv[1] == "notebook":
    shell = types.SimpleNamespace(kernel=object())
    sys.modules["IPython"] = types.SimpleNamespace(get_ipython=lambda: shell)
sys.stderr, log = Screen(), io.StringIO()
logging.getLogger("persistence_line").addHandler(logging.StreamHandler(log))
logging.getLogger("persistence_line").setLevel(logging.INFO)
"""


@pytest.mark.parametrize(("place", "lines"), [("terminal", 1), ("notebook", 1), ("pipe", 0)])
def test_the_first_compilation_is_announced_once_to_people(place, lines):
    script = f"""{TOY}
njit(lambda x: x)(1)
assert not sys.stderr.getvalue() and not log.getvalue()
new_kernel(1)(1), new_kernel(2)(1)
print(sys.stderr.getvalue().count("precompile"), sys.stderr.getvalue().count("\\n"))
print(log.getvalue().count("precompile"))
"""
    assert run_python("-c", script, place).split() == [str(lines), str(lines), "1"]


@pytest.mark.parametrize("place", ["terminal", "notebook", "pipe"])
def test_precompile_shows_its_progress_to_people(place):
    script = f"""{TOY}
from persistence_line import _precompile
_precompile._steps = lambda dtype: [("toys", lambda: new_kernel(1)(1))]
pl.precompile()
print(sys.stderr.getvalue().replace("\\r", "\\n"))
"""
    shown = [line.strip() for line in run_python("-c", script, place).splitlines() if line]
    assert shown == [
        "persistence_line: compiling 1 of 2 (toys, float64)",
        "persistence_line: compiling 2 of 2 (toys, float32)",
        "persistence_line: all kernels are compiled",
    ] * (place != "pipe")


DISABLED = """
import inspect, os, numba, numpy as np, persistence_line as pl
from numba.core.event import install_recorder

@numba.njit
def before(x):
    return pl.diagram(x)

os.environ["NUMBA_WARNINGS"] = "0"  # Any change makes Numba read its settings again.
with install_recorder("numba:compile") as compilations:
    print(before(np.array([0.0, 2, 1, 3])).tolist(), bool(compilations.buffer))
print(inspect.isfunction(before), inspect.isfunction(numba.njit(lambda: 0)))
"""


def test_kernels_compile_and_are_cached_where_the_users_functions_are_not(tmp_path):
    settings = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    for compiles in (True, False):
        printed = run_python("-W", "error::UserWarning", "-c", DISABLED, **settings)
        assert printed.splitlines() == [f"[[1.0, 2.0], [0.0, inf]] {compiles}", "True True"]


@pytest.mark.slow
def test_nothing_compiles_after_precompile(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    unusual = {"NUMBA_NUM_THREADS": "1", "NUMBA_DISABLE_JIT": "1"}
    run_python("-c", "import persistence_line as pl; pl.precompile()", **unusual, **cache)
    called, *compiled = run_python(TESTS / "jit" / "every_call.py", **cache).splitlines()
    assert compiled == []
    assert int(called) > 1000


@pytest.mark.slow
def test_a_distance_compiles_only_the_route_and_the_metric_that_it_needs(tmp_path):
    script = """
import numpy as np, persistence_line as pl
from numba.core.event import install_recorder
small = pl.diagrams(np.random.default_rng(0).normal(size=(20, 300)))
for metric in ("bottleneck", "wasserstein"):
    with install_recorder("numba:compile") as record:
        pl.pairwise_distances(small, metric=metric)
    print(*{each.data["dispatcher"].__module__.rpartition(".")[2] for _, each in record.buffer})
"""
    printed = run_python("-c", script, NUMBA_CACHE_DIR=str(tmp_path))
    first, second = (set(line.split()) for line in printed.splitlines())
    assert "bottleneck" in first and "wasserstein" in second - first
    assert not (first | second) & {"tree", "tolls", "bottleneck_tree", "wasserstein_tree"}


@pytest.mark.slow
def test_a_line_compiles_no_junction_and_no_kernel_twice(tmp_path):
    script = """
from numba.core.event import install_recorder
with install_recorder("numba:compile") as record:
    import persistence_line as pl
    x = [0.0, 2, 1, 3]
    pl.diagrams([x]), pl.Stream().pending(), pl.simplify(x, 1), pl.kernel_diagram(x, x)
print(*(each.data["dispatcher"].__name__ for _, each in record.buffer if each.is_start))
"""
    compiled = run_python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)).split()
    assert compiled.count("connection_levels") == 1
    assert "close" in compiled and "close_junction" not in compiled
