"""The module names under which public objects are pickled, now and by earlier releases."""

import pkgutil
import sys
from functools import partial
from types import ModuleType
from typing import Any

# The private modules that pickles of earlier releases name, and the public names that have left.
_RELEASED_PATHS = {
    "_batch": ["diagrams"],
    "_betti": ["betti_curve"],
    "_cycles.counter": ["Cycles"],
    "_diagram": ["diagram", "pairs"],
    "_extended": ["ExtendedDiagram", "extended_diagram"],
    "_features": ["sklearn.PersistenceFeatures"],
    "_image": ["cokernel_diagram", "image_diagram", "kernel_diagram"],
    "_kernel_cokernel": ["cokernel_diagram", "kernel_diagram"],
    "_merge_tree": ["MergeTree", "merge_tree"],
    "_peak_stream": ["PeakStream"],
    "_peaks": ["Peaks", "find_peaks"],
    "_peaks.table": ["Peaks"],
    "_rainflow": ["Cycles", "rainflow"],
    "_simplify": ["simplify"],
    "_stream": ["Stream"],
    "_summary": ["Summary", "summary"],
    "_threshold": ["estimate_threshold"],
    "_widths": ["Widths", "peak_widths"],
}


def publish(module_name: str) -> None:
    """Present the objects in the package's `__all__`, wherever they are defined.

    Functions pickle under its name. Classes keep the name of their own module, where `inspect`
    looks for their source: so one that moves needs an entry in _RELEASED_PATHS.
    """
    module = sys.modules[module_name]
    for name in module.__all__:
        public = getattr(module, name)
        if not isinstance(public, type):
            public.__module__ = module_name
        elif issubclass(public, tuple):  # Its signature would show each type as a ForwardRef.
            types = public.__new__.__annotations__
            types.update({key: getattr(ref, "__forward_arg__", ref) for key, ref in types.items()})
            # `typing.get_type_hints` looks up those names in the globals of the generated method.
            public.__new__.__globals__.update(vars(sys.modules[public.__module__]))


def keep_released_paths() -> None:
    """Let `pickle` find each public name in the module where a release had it."""
    for old_name, public_names in _RELEASED_PATHS.items():
        path = f"{__package__}.{old_name}"
        module = sys.modules.setdefault(path, ModuleType(path))
        vars(module)["__getattr__"] = partial(_find, public_names)


def _find(public_names: list[str], name: str) -> Any:
    for public_name in public_names:
        if public_name.rpartition(".")[2] == name:
            return pkgutil.resolve_name(f"{__package__}.{public_name}")
    raise AttributeError(name)
