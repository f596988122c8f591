"""The cache of compiled kernels may cost time, but never a result or an exception."""

import compileall
import os
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import run_python

import persistence_line as pl
from persistence_line._jit.internals import NEWEST_TESTED
from persistence_line._jit.simd.vectors import USES_AVX2

PACKAGE = Path(pl.__file__).parent
pytestmark = pytest.mark.slow
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses resource limits")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="knows the user's cache folder")

# Kernels that compile in a moment. The callee is in another file and folder than its caller.
STEP = """
from numba import extending, types
from .decorators import internal

@extending.intrinsic
def stay_a_call(_):  # as a large kernel does
    return types.none(), lambda _, builder, *__: builder.function.attributes.add("noinline")

@internal
def step(x):
    stay_a_call()
    return x + 1
"""
TOY = """
import numpy as np
from .._jit.decorators import entry, parallel_entry
from .._jit.step import step

@entry
def toy(x):
    return step(x)

@parallel_entry
def zeros(count):
    return np.zeros(count)

def adder(amount):
    @entry
    def add(x):
        return x + amount
    return add
"""
PRELUDE = """
from persistence_line._jit import cache
from persistence_line._topic.toy import adder
from persistence_line._topic.toy import toy
from persistence_line._topic.toy import zeros

def show(kernel, x):
    hits = kernel.stats.cache_hits.total()
    print(kernel(x), "loaded" if kernel.stats.cache_hits.total() > hits else "compiled")
"""


class Install:
    """A copy of the kernels with the toys among them, and a cache of its own."""

    def __init__(self, root):
        self.root, self.site = root, root / "site"
        self.package = self.site / "persistence_line"
        self.cache = root / "cache" / "persistence-line"
        self.step = self.package / "_jit" / "step.py"
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(PACKAGE / "_jit", self.package / "_jit", ignore=ignore)
        for folder in ("_topic", "_other_topic"):
            (self.package / folder).mkdir()
            (self.package / folder / "__init__.py").touch()
        (self.package / "__init__.py").write_text("__version__ = '1'")
        (self.package / "_topic" / "toy.py").write_text(TOY)
        self.step.write_text(STEP)

    def run(self, script="show(toy, 1)", **environment):
        usual = {"PYTHONPATH": str(self.site), "NUMBA_CACHE_DIR": str(self.cache.parent)}
        printed = run_python("-B", "-c", PRELUDE + script, cwd=self.root, **usual | environment)
        return ", ".join(printed.splitlines())

    def upgrade(self):
        self.step.write_text(STEP.replace("x + 1", "x + 10"))

    def files(self):
        return set(self.cache.iterdir())


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


@linux_only
def test_a_second_process_compiles_nothing_and_the_package_is_not_written_to(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(PACKAGE, tmp_path / "persistence_line", ignore=ignore)
    before = set(package.rglob("*"))
    script = """
from numba.core.event import install_recorder
with install_recorder("numba:compile") as compilations:
    import persistence_line as pl
    x = [0, 2, 1, 3]
    pl.diagrams([x, x]), pl.find_peaks(x), pl.merge_tree(x), pl.simplify(x, 1)
    pl.extended_diagram(x), pl.kernel_diagram(x, x), pl.Stream().update(x)
    print(pl.diagram(x).tolist(), bool(compilations.buffer), end="")
"""
    user = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "user")}
    for compiles in (True, False):
        printed = run_python("-B", "-c", script, cwd=tmp_path, **user)
        assert printed == f"[[1.0, 2.0], [0.0, inf]] {compiles}"
    assert set(package.rglob("*")) == before
    assert os.listdir(tmp_path / "user") == ["persistence-line"]


def test_the_cache_follows_the_release_and_the_folders_that_a_kernel_may_use(install):
    install.run()
    (install.package / "_other_topic" / "__init__.py").write_text("changed = True")
    assert install.run() == "2 loaded"
    for folder in ("_core", "_input", "_engine", "_topic"):
        (install.package / folder).mkdir(exist_ok=True)
        (install.package / folder / "new.py").write_text("changed = True")
        assert install.run() == "2 compiled"
    (install.package / "__init__.py").write_text("__version__ = '2'")
    assert install.run() == "2 compiled"


@linux_only
@pytest.mark.parametrize("setting", ["", "relative"])
def test_an_unusable_cache_home_falls_back_on_the_home_folder(install, setting):
    install.run(NUMBA_CACHE_DIR="", XDG_CACHE_HOME=setting, HOME=str(install.root / "home"))
    assert sorted(os.listdir(install.root)) == ["home", "site"]
    assert len(os.listdir(install.root / "home" / ".cache" / "persistence-line")) == 1


HIDE = """
import pkgutil, sys, warnings
import numba, numba.core.registry
numba.njit(lambda x: x)(1)  # Numba itself has now imported all that it needs.
owner, name = sys.argv[1].rsplit(".", 1)
moved = getattr(pkgutil.resolve_name(owner), name)
delattr(pkgutil.resolve_name(owner), name)
with warnings.catch_warnings(record=True) as seen:
    warnings.simplefilter("always")
    import persistence_line as pl
    if len(sys.argv) > 2:
        setattr(pkgutil.resolve_name(owner), name, moved)
    bars = pl.diagram([0, 2, 1, 3]).tolist()
    pl.PeakStream(1).update([0.0])
print(bars, [str(warning.message).split()[2] for warning in seen])
"""


@pytest.mark.parametrize(
    ("part", "is_needed_by_numba", "warnings"),
    [
        ("numba.core.caching.NullCache", False, ["cache"]),
        ("numba.core.compiler.CompileResult._rebuild", False, ["cache"]),
        ("numba.core.compiler.CompileResult._reduce", False, ["cache"]),
        ("numba.core.registry.cpu_target", True, ["tell"]),
    ],
)
def test_a_private_part_of_numba_may_move(part, is_needed_by_numba, warnings, tmp_path):
    arguments = [part, "and is back after our import"][: 1 + is_needed_by_numba]
    printed = run_python("-c", HIDE, *arguments, NUMBA_CACHE_DIR=str(tmp_path))
    assert printed == f"[[1.0, 2.0], [0.0, inf]] {warnings}\n"


@pytest.mark.parametrize("is_newer", [False, True])
def test_a_newer_numba_compiles_without_our_compiler_for_callees(is_newer, tmp_path):
    script = f"""
import numba, numpy as np, oracle
major, minor = {NEWEST_TESTED}
numba.version_info = numba.version_info._replace(short=(major, minor + {is_newer}))
import persistence_line as pl
from persistence_line._core.stack import push
print(push._compiler.pipeline_class.__module__.partition(".")[0])
x = np.random.default_rng(0).integers(0, 9, 3000)
if {is_newer}:
    print(np.array_equal(pl.pairs(x, sort=True), oracle.pairs(x)))
"""
    expected = ["numba", "True"] if is_newer else ["persistence_line"]
    assert run_python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)).split() == expected


def test_cache_is_used_until_a_callee_changes(install):
    script = "show(zeros, 1); show(toy, 1)"
    assert install.run(script) == "[0.] compiled, 2 compiled"
    assert install.run(script) == "[0.] loaded, 2 loaded"
    install.upgrade()
    assert install.run() == "11 compiled"


def test_a_zip_import_follows_its_sources(install):
    def run_zipped():
        archive = shutil.make_archive(install.root / "zipped", "zip", install.site)
        return install.run(PYTHONPATH=archive)

    assert [run_zipped(), run_zipped()] == ["2 compiled", "2 loaded"]
    install.upgrade()
    assert run_zipped() == "11 compiled"


def test_nothing_is_cached_without_sources(install):
    compileall.compile_dir(install.site, legacy=True, quiet=1)
    for source in list(install.site.rglob("*.py")):
        source.unlink()
    assert install.run() == "2 compiled"
    assert not install.cache.exists()


def test_an_edit_under_a_running_process_neither_reads_nor_spoils_the_cache(install):
    edit_and_reload = """
import importlib, pathlib, sys
module = sys.modules[toy.__module__]
source = pathlib.Path(module.__file__)
original = source.read_text()
source.write_text(original.replace("step(x)", "-step(x)"))
show(importlib.reload(module).toy, 1)
source.write_text(original)
"""
    assert install.run() == "2 compiled"
    assert install.run(edit_and_reload) == "-2 compiled"
    assert install.run() == "2 loaded"


def test_closures_do_not_share_a_file(install):
    assert install.run("show(adder(1), 1); show(adder(5), 1)") == "2 compiled, 6 compiled"


def test_a_kernel_that_holds_an_address_is_not_kept(install):
    large = "import numpy as np\nTABLE = np.arange(10**6)\n"  # Numba copies small arrays only
    install.step.write_text(large + STEP.replace("x + 1", "TABLE[x]"))
    assert [install.run(), install.run()] == ["1 compiled", "1 compiled"]


@pytest.mark.parametrize(
    ("change", "environment"),
    [
        ("import sys; sys.version += '+'", {}),
        ("import numba; numba.__version__ += '+'", {}),
        ("import llvmlite; llvmlite.__version__ += '+'", {}),
        ("import numpy; numpy.__version__ += '+'", {}),
        ("", {"NUMBA_CPU_NAME": "generic"}),
        ("", {"NUMBA_OPT": "1"}),
        ("", {"NUMBA_BOUNDSCHECK": "1"}),
    ],
    ids=["python", "numba", "llvmlite", "numpy", "cpu", "optimisation", "bounds checks"],
)
def test_environments_keep_their_own_kernels(install, change, environment):
    install.run()
    assert install.run(change + "\nshow(toy, 1)", **environment) == "2 compiled"
    assert len(install.files()) == 2


def test_damaged_files_are_replaced(install):
    def flip_a_bit_of_machine_code(content):
        at = content.index(b"\x7fELF") + 80 if sys.platform == "linux" else len(content) // 2
        return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]

    script = "import numpy as np\nfor kind in 'bhiqf': show(toy, np.dtype(kind).type(1))"
    compiled = install.run(script)
    assert compiled == 4 * "2 compiled, " + "2.0 compiled"
    empty, cut, zeroed, flipped, swapped = install.files()
    swapped.write_bytes(empty.read_bytes())
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-100])
    zeroed.write_bytes(bytes(zeroed.stat().st_size))
    flipped.write_bytes(flip_a_bit_of_machine_code(flipped.read_bytes()))
    assert install.run(script) == compiled
    assert install.run(script) == compiled.replace("compiled", "loaded")


@posix_only
def test_a_failed_write_leaves_nothing(install):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
    assert install.run(limit + "show(toy, 1)") == "2 compiled"
    assert not install.files()


def test_works_with_no_writable_folder(install):
    install.cache.parent.touch()  # a file in the way stops root too, which permissions would not
    assert install.run() == "2 compiled"


def test_a_read_only_cache_serves(install):
    refuse = "import os\ndef refuse(*_): raise PermissionError\nos.utime = refuse\n"
    install.run()
    assert install.run(refuse + "show(toy, 1)") == "2 loaded"


ON_A_NODE = """
import os, sys, llvmlite.binding as llvm
name, is_read_only = sys.argv[1], len(sys.argv) > 2
features = llvm.get_host_cpu_features()
features["sha"] = name == "znver2"
llvm.get_host_cpu_name, llvm.get_host_cpu_features = lambda: name, lambda: features

def refuse_writes(event, arguments):  # Permissions would not stop root.
    writes = event in ("os.utime", "os.mkdir") or event == "open" and arguments[2] & os.O_CREAT
    if writes and is_read_only:
        raise PermissionError
sys.addaudithook(refuse_writes)

from numba.core.event import install_recorder
with install_recorder("numba:compile") as compilations:
    import persistence_line as pl
    print(pl.diagram([0, 2, 1, 3]).tolist(), bool(compilations.buffer), end="")
"""


@pytest.mark.skipif(not USES_AVX2, reason="needs AVX2")
@pytest.mark.parametrize("as_documented", [True, False])
def test_the_dockerfile_gives_one_read_only_cache_for_all_cpus(as_documented, tmp_path):
    manual = (PACKAGE.parent / "docs" / "conventions.md").read_text("utf-8")
    settings = dict(re.findall(r"(NUMBA_CPU_\w+)=(\S+)", manual)) if as_documented else {}
    settings["NUMBA_CACHE_DIR"] = str(tmp_path)
    assert run_python("-c", ON_A_NODE, "haswell", **settings).endswith("True")
    printed = run_python("-c", ON_A_NODE, "znver2", "read-only", **settings)
    assert printed == f"[[1.0, 2.0], [0.0, inf]] {not as_documented}"
    assert len(list(tmp_path.glob("*/*"))) == 1


def test_processes_that_write_at_once_keep_their_signatures_apart(install):
    # Each has looked at the cache and written its file before any file gets its name.
    meet_before_renaming = """
import os, sys, time
def meet(event, arguments):
    if event == "os.rename":
        os.mkdir(f"arrived/{os.getpid()}")
        deadline = time.monotonic() + 600
        while len(os.listdir("arrived")) < 3 and time.monotonic() < deadline:
            time.sleep(0.01)
sys.addaudithook(meet)
"""
    (install.root / "arrived").mkdir()
    scripts = [f"{meet_before_renaming}show(toy, {x})" for x in (2**60, 0.5, 0.5)]
    with ThreadPoolExecutor(3) as pool:
        printed = list(pool.map(install.run, scripts))
    assert printed == [f"{2**60 + 1} compiled", "1.5 compiled", "1.5 compiled"]
    assert len(os.listdir(install.root / "arrived")) == 3
    assert len(install.files()) == 2
    script = "show(toy, 0.5); show(toy, 2**60)"
    assert install.run(script) == f"1.5 loaded, {2**60 + 1} loaded"


def test_the_least_recently_used_files_make_room(install):
    install.run()
    (used,) = install.files()
    os.utime(used, (0, 0))
    oldest, old, foreign = (install.cache / name for name in ("a.kernel", "b.kernel", "notes"))
    for age, path in enumerate([foreign, oldest, old], 1):
        path.write_bytes(bytes(10**6))
        os.utime(path, (age, age))
    script = "cache.MAX_BYTES = 2 * 10**6; show(toy, 1); show(toy, 0.5)"
    assert install.run(script) == "2 loaded, 1.5 compiled"
    assert [path.exists() for path in (used, old, foreign, oldest)] == [True, True, True, False]


USER = """
from numba import njit
from numba.extending import overload
from persistence_line._topic.toy import toy

def public(x): ...

@overload(public)
def _(x):
    return lambda x: toy(x)

@njit(cache=True)
def twice(x):
    return 2 * public(x)
"""


def test_users_cached_functions_call_kernels_and_keep_numbas_cache(install):
    (install.root / "user.py").write_text(USER)
    script = "from user import twice; show(twice, 1); print(toy.stats.cache_hits.total())"
    install.run()
    assert install.run(script) == "4 compiled, 1"
    assert install.run(script) == "4 loaded, 0"
    assert len(list(install.cache.parent.glob("*/user.twice-*.nbi"))) == 1


def test_old_kernels_in_a_users_cached_function_do_not_replace_new_ones(install):
    (install.root / "user.py").write_text(USER)
    install.run("from user import twice; toy(1); twice(1)")
    install.upgrade()
    script = """
from numba import njit
from user import twice
twice(1), toy(1)
print(njit(lambda x: (twice(x), toy(x)))(1))
"""
    assert install.run(script) == "(4, 11)"  # Numba does not notice that `twice` is out of date
