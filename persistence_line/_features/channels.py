"""The input of `PersistenceFeatures`: signals with channels, checked as scikit-learn expects."""

import math
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.many import groups
from .._input.batches import ArrayBatch, Batch, as_batch, nesting
from .._input.containers import unwrap
from .._input.floats import require_usable
from .._input.options import NanPolicy
from .._input.signal import FLOAT64, Signal, float_type

_ENOUGH_FOR_QUANTILES = 1 << 17  # samples


def as_channels(X: Any) -> tuple[list[Batch], NDArray | None]:
    """A batch for each channel, and the samples if `X` is a 2-D array."""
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
    batch = ArrayBatch(values, mask, "X")
    if values.ndim == 2:
        return [batch], values
    return [batch.viewed(itemgetter(np.s_[:, k])) for k in range(values.shape[1])], None


def _of_list(signals: list[Any]) -> list[Batch]:
    if nesting(signals) == 2:
        return [as_batch(signals, -1, "X", any_rank=False)]
    unwrapped = [unwrap(signal, f"signal {number}") for number, signal in enumerate(signals)]
    for number, (values, _) in enumerate(unwrapped):
        if values.ndim != 2 or len(values) != len(unwrapped[0][0]):
            raise ValueError(
                f"signal {number} must have shape ({len(unwrapped[0][0])} channels, time); "
                f"got {values.shape}"
            )
    arrays = [
        values if mask is None else np.ma.array(values, mask=mask) for values, mask in unwrapped
    ]
    return [as_batch(channel, -1, "X", any_rank=False) for channel in zip(*arrays, strict=True)]


def require_finite(channels: list[Batch], nan_policy: NanPolicy) -> None:
    """Raise at the first sample that is infinite, inexact, or missing where none may be."""
    for number, batch in enumerate(channels):
        try:
            for group in groups(batch):
                group.require(partial(_require_finite_samples, nan_policy=nan_policy))
        except TypeError as error:  # The checks of scikit-learn look for these words.
            raise TypeError(
                f"{error}. No argument must be a string, or anything but a number"
            ) from None
        except ValueError as error:
            if len(channels) == 1:
                raise
            raise ValueError(f"in channel {number}, {error}") from None


def _require_finite_samples(signal: Signal, nan_policy: NanPolicy) -> None:
    require_usable(signal, nan_policy)
    if signal.values.dtype.kind == "f":
        infinite = np.isinf(signal.values)
        if signal.mask is not None:
            infinite &= ~signal.mask
        if infinite.any():
            raise ValueError(f"{signal.name} is infinite at index {infinite.argmax()}")


def some_samples(batch: Batch) -> NDArray:
    """The samples that are present, or a fixed random share of very many; at least one."""
    random, share = np.random.default_rng(0), _ENOUGH_FOR_QUANTILES / max(batch.offsets[-1], 1)
    found = []
    for group in groups(batch):
        chosen = group.samples
        if share < 1:
            chosen = chosen[random.integers(0, len(chosen), math.ceil(share * len(chosen)))]
        keys, missing = chosen.keys(0, len(chosen), FLOAT64), chosen.missing(0, len(chosen))
        found.append(keys[~missing] if missing.size else keys)
    samples = np.concatenate(found)
    return samples if samples.size else np.zeros(1)
