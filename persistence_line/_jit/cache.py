"""Compiled kernels on disk. A fault here may cost time, but never a result.

Numba's own cache writes into the package, where pip leaves its files behind. It watches one source
file only, trusts what it reads, and numbers its files in an index that processes race for.

Here a file holds one signature of one kernel, and is named after all that its code depends on. So
there is no index, a file is never out of date, and two writers of one name write the same kernel.
"""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from importlib.resources import files
from itertools import takewhile
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np

from .internals import find, warn_of_no_cache

MAX_BYTES = 200 * 10**6  # for all versions and environments together
_FOLDER_NAME = "persistence-line"  # with an underscore, it could be imported in our place
_CHECKSUM_BYTES = sha256().digest_size


# A kernel may use its own folder and the shared folders, or if it is in one, those before it.
SHARED_FOLDERS = ("_jit", "_core", "_input", "_engine")
_PACKAGE = __name__.rsplit(".", 2)[0]


def _walk(folder: Any, package: str) -> Iterator[tuple[str, bytes]]:
    for item in folder.iterdir():
        name = item.name.removesuffix(".py")
        if name.isidentifier() and item.is_dir():
            yield from _walk(item, f"{package}.{name}")
        elif name.isidentifier() and name != item.name:
            yield f"{package}.{name}", item.read_bytes()


def _read_sources(folder: str) -> dict[str, bytes]:
    """The text of each module in a folder, also in a zip file. A frozen program has none."""
    try:
        return dict(sorted(_walk(files(_PACKAGE) / folder, f"{_PACKAGE}.{folder}")))
    except Exception:
        return {}


_sources_at_import = cache(_read_sources)


def _folders_used_by(module: str) -> tuple[str, ...]:
    own = module.removeprefix(f"{_PACKAGE}.").partition(".")[0]
    return (*takewhile(lambda folder: folder != own, SHARED_FOLDERS), own)


@cache
def source_hash(module: str) -> str:
    """A hash of all the code that the kernels of a module can depend on."""
    sources = [_sources_at_import(folder) for folder in _folders_used_by(module)]
    release = getattr(sys.modules[_PACKAGE], "__version__", "").encode()
    text = b"".join(text for folder in sources for text in folder.values())
    return sha256(release + text).hexdigest()[:16]


def _folder() -> Path:
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR, _FOLDER_NAME)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / _FOLDER_NAME
    is_windows = sys.platform == "win32"
    chosen = Path(os.environ.get("LOCALAPPDATA" if is_windows else "XDG_CACHE_HOME", ""))
    # An empty or relative setting would put a cache in every folder where a program starts.
    return (chosen if chosen.is_absolute() else Path.home() / ".cache") / _FOLDER_NAME


def _checksum(path: Path, content: bytes) -> bytes:
    return sha256(path.name.encode() + content).digest()


def _write(path: Path, content: bytes) -> None:
    """Write the file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid4().hex}.kernel")  # `_trim` finds it if we are killed
    try:
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> bytes:
    """What `_write` wrote. Damaged machine code would crash, or compute something else."""
    stored = path.read_bytes()
    checksum = stored[:_CHECKSUM_BYTES]
    content = stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(path, content):
        raise OSError(f"{path} is damaged")
    with suppress(OSError):  # a read-only cache still serves
        os.utime(path)
    return content


def _trim(folder: Path) -> None:
    """Keep the most recently used files that fit in `MAX_BYTES`."""
    found = [(path.stat(), path) for path in folder.glob("*.kernel")]
    total = 0
    for status, path in sorted(found, key=lambda item: -item[0].st_mtime):
        total += status.st_size
        if total > MAX_BYTES:
            path.unlink(missing_ok=True)


_NullCache = find("numba.core.caching:NullCache")
_start_allocator = find("numba.core.runtime:rtsys.initialize")
_rebuild = find("numba.core.compiler:CompileResult._rebuild")
_dumps = find("numba.core.serialize:dumps")


def attach_cache(kernel: Any, function: Callable[..., Any]) -> None:
    if _NullCache and _start_allocator and _rebuild and _dumps and hasattr(kernel, "_cache"):
        kernel._cache = _KernelCache(function)
    else:
        warn_of_no_cache()


@contextmanager
def _never_raising() -> Iterator[None]:
    try:
        yield
    except (AttributeError, TypeError):  # a private method of Numba is gone, or has changed
        warn_of_no_cache()
    except Exception:  # the file is absent or damaged, or the disk is full
        pass


class _KernelCache(_NullCache or object):  # type: ignore[misc]
    """Stands in for Numba's cache in the dispatcher of one kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _is_described_by_sources(self) -> bool:
        """Whether the files say what the kernel does: not for a closure, nor after an edit."""
        function = self._function
        folders = _folders_used_by(function.__module__)
        return (
            function.__closure__ is None
            and function.__module__ in _sources_at_import(folders[-1])
            and all(_read_sources(folder) == _sources_at_import(folder) for folder in folders)
        )

    def _path(self, signature: Any, context: Any) -> Path:
        function = self._function  # its name ends with the hash of its sources
        depends_on = (
            (function.__module__, function.__qualname__, signature),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            (context.codegen().magic_tuple(), numba.config.OPT, numba.config.BOUNDSCHECK),
        )
        key = sha256(repr(depends_on).encode()).hexdigest()[:32]
        return _folder() / f"{function.__name__}-{key}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None to have it compiled."""
        with _never_raising():
            # Kernels call Numba's allocator. Its `context.refresh()` would also import all of the
            # compiler, which takes nearly as long as the rest of a warm start.
            _start_allocator(context)
            if self._is_described_by_sources():
                parts = pickle.loads(_read(self._path(signature, context)))
                return _rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _never_raising():
            # Dynamic globals are addresses in this process.
            if self._is_described_by_sources() and not compiled.library.has_dynamic_globals:
                path = self._path(signature, compiled.target_context)
                _write(path, _dumps(compiled._reduce()))
                _trim(path.parent)
