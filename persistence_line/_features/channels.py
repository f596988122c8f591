"""The input of `PersistenceFeatures`: signals with channels, checked as scikit-learn expects."""

import math
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.many import for_each
from .._input.batches import Batch, Table, as_batch, nesting
from .._input.containers import unwrap
from .._input.floats import require_usable
from .._input.options import Options
from .._input.signal import FLOAT64, Signal, float_type

_SOME = 1 << 17  # samples that are enough for quantiles


def as_channels(X: Any) -> tuple[list[Batch], NDArray | None]:
    """A batch for each channel, and the table if `X` is a 2-D array."""
    is_array = hasattr(X, "shape") or hasattr(X, "__array__") or not np.iterable(X)
    values, mask = unwrap(X, "X") if is_array else (list(X), None)
    is_list = isinstance(values, list) or (values.dtype.hasobject and values.ndim == 1)
    if is_list and nesting(values) >= 2:
        return _of_list(list(values)), None
    values = np.asarray(values)
    if values.dtype.kind == "c":
        raise ValueError("Complex data not supported")
    float_type(values.dtype, "X")
    if values.ndim not in (2, 3):
        raise ValueError(
            f"X must have shape (signals, time) or (signals, channels, time); got {values.shape}. "
            "Reshape your data with X.reshape(1, -1) if it is a single signal"
        )
    if not values.size:
        kind = "feature" if len(values) else "sample"
        raise ValueError(
            f"X has 0 {kind}(s) (shape={values.shape}) while a minimum of 1 is required."
        )
    table = Table(values, mask, "X")
    if values.ndim == 2:
        return [table], values
    return [table.viewed(itemgetter(np.s_[:, k])) for k in range(values.shape[1])], None


def _of_list(signals: list[Any]) -> list[Batch]:
    if nesting(signals) == 2:
        return [as_batch(signals, -1, "X", any_rank=False)]
    rows = [unwrap(signal, f"signal {number}") for number, signal in enumerate(signals)]
    for number, (values, _) in enumerate(rows):
        if values.ndim != 2 or len(values) != len(rows[0][0]):
            raise ValueError(
                f"signal {number} must have shape ({len(rows[0][0])} channels, time); "
                f"got {values.shape}"
            )
    arrays = [values if mask is None else np.ma.array(values, mask=mask) for values, mask in rows]
    return [as_batch(channel, -1, "X", any_rank=False) for channel in zip(*arrays, strict=True)]


def require_finite(channels: list[Batch], options: Options) -> None:
    """Raise at the first sample that is infinite, inexact, or missing where none may be."""

    def of_group(numbers: range, samples: Signal, spans: NDArray) -> bool:
        try:
            of_signal(0, samples, options)
        except ValueError:
            return False
        return True

    def of_signal(number: int, signal: Signal, options: Options) -> None:
        require_usable(signal, options.nan_policy)
        if signal.values.dtype.kind == "f":
            infinite = np.isinf(signal.values)
            if signal.mask is not None:
                infinite &= ~signal.mask
            if infinite.any():
                raise ValueError(f"{signal.name} is infinite at index {infinite.argmax()}")

    for number, batch in enumerate(channels):
        try:
            for_each(batch, options, of_group, of_signal)
        except TypeError as error:  # in the words that scikit-learn's checks look for
            raise TypeError(
                f"{error}. No argument must be a string, or anything but a number"
            ) from None
        except ValueError as error:
            if len(channels) == 1:
                raise
            raise ValueError(f"in channel {number}, {error}") from None


def some_samples(batch: Batch) -> NDArray:
    """The samples that are present, or a fixed random share of very many; at least one."""
    random, share = np.random.default_rng(0), _SOME / max(batch.offsets[-1], 1)
    found = []

    def of_signal(number: int, signal: Signal, options: Options | None) -> None:
        if share < 1:
            signal = signal[random.integers(0, len(signal), math.ceil(share * len(signal)))]
        keys, missing = signal.keys(0, len(signal), FLOAT64), signal.missing(0, len(signal))
        found.append(keys[~missing] if missing.size else keys)

    def of_group(numbers: range, samples: Signal, spans: NDArray) -> bool:
        of_signal(0, samples, None)
        return True

    for_each(batch, Options(), of_group, of_signal)
    samples = np.concatenate(found)
    return samples if samples.size else np.zeros(1)
