"""Results that remember the options of the call that made them, in no field of their own."""

from typing import Any, TypeVar

Result = TypeVar("Result", bound=tuple)

_OPTIONS = "_options"  # Pickles have the name of this attribute, and the keys of its dictionary.
_DEFAULTS = {"axis": None, "valleys": False, "periodic": False, "nan_policy": "raise"}


def remembering(named_tuple: type[Result]) -> type[Result]:
    """The same named tuple, whose instances can have attributes. `_replace` and pickles keep those.

    A named tuple has no room for any, so the class is made anew without its `__slots__`.
    """
    members = dict(vars(named_tuple))
    del members["__slots__"]
    replace_fields = members["_replace"]

    def _replace(self: Result, /, **fields: Any) -> Result:
        """Return a copy in which the named fields have new values."""
        result = replace_fields(self, **fields)
        vars(result).update(vars(self))
        return result

    members["_replace"] = members["__replace__"] = _replace  # `copy.replace` calls the latter.
    return type(named_tuple.__name__, (tuple,), members)


def remember(result: Result, options: dict[str, Any]) -> Result:
    setattr(result, _OPTIONS, options)
    return result


def remembers(result: Any) -> bool:
    return hasattr(result, _OPTIONS)


def remembered(result: Any) -> dict[str, Any]:
    """The options that `result` remembers, or else their defaults."""
    return getattr(result, _OPTIONS, _DEFAULTS)
