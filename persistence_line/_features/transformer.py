"""The scikit-learn transformer from signals, which may have channels, to a table of features."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import validation
from sklearn.utils.validation import check_is_fitted

from .._engine.many import Diagrams, groups
from .._engine.top import add_longest
from .._input.batches import ArrayBatch, Batch, as_batch, nesting, read_column
from .._input.containers import unwrap
from .._input.options import Bool, Float, Int, NanPolicy, Options, as_count, as_flag
from .._input.signal import FLOAT64, Signal, float_type, require_usable
from .betti import BettiCurves
from .feeding import add_bars, add_ranges
from .summaries import Summary
from .totals import Summaries

_DIRECTIONS = ("valleys", "peaks")

_ENOUGH_FOR_QUANTILES = 1 << 17  # samples


class PersistenceFeatures(TransformerMixin, BaseEstimator):
    """Turn signals into one dense and finite table, ready for a classifier or a regressor.

    For each channel, first for its valleys and then for its peaks, the columns are the six fields
    of `persistence_line.summary`, the longest lengths, and `persistence_line.betti_curve`.

    `X` has shape ``(signals, time)`` or ``(signals, channels, time)``. It may also be a list of
    signals of any lengths, each of shape ``(time,)`` or ``(channels, time)``, or a column of lists.
    As everywhere in scikit-learn, infinite samples are rejected, and a 2-D array needs as many
    columns as in `fit`.

    Parameters
    ----------
    n_longest : int
        How many of the longest bars get a column. A missing bar has length 0.
    n_levels : int
        The number of levels of the Betti curve.
    periodic, min_persistence, nan_policy
        As in `persistence_line.diagram`.
    essential : bool
        As in `persistence_line.summary`: count the deepest valley and the highest peak too, with
        the length ``max - min``. They are then among the longest lengths as well. The Betti
        curves always count them.
    n_jobs : int, optional
        The number of threads, as joblib counts them.

    Attributes
    ----------
    levels_ : ndarray, shape (channels, n_levels)
        Evenly spaced quantiles of each channel's samples in `fit`.
    n_features_in_, feature_names_in_
        As usual, after a `fit` on a 2-D array or a data frame.

    See Also
    --------
    CubicalPersistence : Whole diagrams, for other libraries to turn into vectors.
    Guide : docs/recipes.md#classifying-and-clustering

    Examples
    --------
    >>> from persistence_line.sklearn import PersistenceFeatures
    >>> features = PersistenceFeatures(n_longest=1, n_levels=2)
    >>> features.fit_transform([[0, 5, 1, 3, 2, 4], [0, 1, 2]]).shape
    (2, 18)
    >>> features.get_feature_names_out()[5:10].tolist()
    ['valleys_entropy', 'valleys_length1', 'valleys_betti1', 'valleys_betti2', 'peaks_n_bars']
    """

    essential: Bool = False  # The pickles of release 0.2.0 lack this attribute.

    def __init__(
        self,
        *,
        n_longest: Int = 5,
        n_levels: Int = 20,
        periodic: Bool = False,
        min_persistence: Float = 0.0,
        essential: Bool = False,
        nan_policy: NanPolicy = "raise",
        n_jobs: Int | None = None,
    ) -> None:
        self.n_longest = n_longest
        self.n_levels = n_levels
        self.periodic = periodic
        self.min_persistence = min_persistence
        self.essential = essential
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> PersistenceFeatures:
        """Learn the levels of the Betti curves."""
        as_count("n_longest", self.n_longest, least=0)
        as_flag("essential", self.essential)
        count = as_count("n_levels", self.n_levels, least=0)
        shares = (np.arange(count) + 0.5) / max(count, 1)
        channels = self._channels(X, self._options(), reset=True)
        self.levels_ = np.array(
            [np.quantile(_samples_for_quantiles(batch), shares) for batch in channels]
        )
        return self

    def transform(self, X: Any) -> NDArray[np.float64]:
        """Return a row of features for each signal."""
        check_is_fitted(self, "levels_")
        options = self._options()
        channels = self._channels(X, options, reset=False)
        if len(channels) != len(self.levels_):
            raise ValueError(f"X has {len(channels)} channels, but fit saw {len(self.levels_)}")
        parts = [
            part
            for batch, levels in zip(channels, self.levels_, strict=True)
            for superlevel in (False, True)
            for part in self._columns(batch, levels, options.but(superlevel=superlevel))
        ]
        table = np.hstack(parts)
        if not np.isfinite(table).all():
            raise ValueError("the lengths of the bars add up to more than float64 holds; rescale X")
        return table

    def _columns(self, batch: Batch, levels: NDArray, options: Options) -> Iterator[NDArray]:
        summaries = Summaries(len(batch))
        longest = _LongestLengths(len(batch), as_count("n_longest", self.n_longest, least=0))
        curves = BettiCurves(len(batch), levels, options.superlevel)
        add_bars(batch, options, summaries, longest, curves)
        if as_flag("essential", self.essential):
            add_ranges(batch, options, summaries, longest)
        yield from (summaries.finish().T, longest.finish(), curves.counts)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray:
        """The names of the columns. `input_features`, the names of the samples, is only checked."""
        check_is_fitted(self, "levels_")
        if input_features is not None:
            if not np.array_equal(
                input_features, getattr(self, "feature_names_in_", input_features)
            ):
                raise ValueError("input_features is not equal to feature_names_in_")
            if len(input_features) != getattr(self, "n_features_in_", len(input_features)):
                raise ValueError("input_features should have length equal to n_features_in_")
        channels, levels = self.levels_.shape
        prefixes = [f"channel{k}_" for k in range(channels)] if channels > 1 else [""]
        features = [
            *Summary._fields,
            *(f"length{k + 1}" for k in range(self.n_longest)),
            *(f"betti{k + 1}" for k in range(levels)),
        ]
        names = [f"{p}{side}_{name}" for p in prefixes for side in _DIRECTIONS for name in features]
        return np.array(names, object)

    def _options(self) -> Options:
        return Options(
            periodic=self.periodic,
            min_persistence=self.min_persistence,
            nan_policy=self.nan_policy,
            workers=effective_n_jobs(self.n_jobs),
        )

    def _channels(self, X: Any, options: Options, reset: bool) -> list[Batch]:
        """A batch of finite samples for each channel."""
        if reset:
            for learnt in ("n_features_in_", "feature_names_in_"):
                self.__dict__.pop(learnt, None)
        channels, matrix = _as_channels(X, options.nan_policy)
        if reset and channels and not len(channels[0]):
            raise ValueError("X has 0 sample(s) while a minimum of 1 is required.")
        if matrix is not None:
            _check_columns(self, X if hasattr(X, "columns") else matrix, reset)
        _require_finite(channels, options.nan_policy)
        return channels

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags

    def _more_tags(self) -> dict[str, Any]:
        """The same tags, for scikit-learn before 1.6."""
        return {"X_types": ["2darray", "3darray"], "allow_nan": self.nan_policy != "raise"}


def _samples_for_quantiles(batch: Batch) -> NDArray:
    """The samples that are present, or a fixed random share of very many; at least one."""
    random = np.random.default_rng(0)
    share = _ENOUGH_FOR_QUANTILES / max(batch.offsets[-1], 1)
    found = []
    for group in groups(batch):
        chosen = group.samples
        if share < 1:
            chosen = chosen[random.integers(0, len(chosen), math.ceil(share * len(chosen)))]
        keys = chosen.keys(0, len(chosen), FLOAT64)
        missing = chosen.missing(0, len(chosen))
        found.append(keys[~missing] if missing.size else keys)
    samples = np.concatenate(found)
    return samples if samples.size else np.zeros(1)


class _LongestLengths:
    """The `count` longest finite lengths, filled up with 0, of shape (signals, count)."""

    def __init__(self, signals: int, count: int) -> None:
        self.heaps = np.zeros((signals, count))

    def add(self, first: int, found: Diagrams) -> None:
        if self.heaps.size:
            add_longest(found.bars, found.row_numbers, self.heaps[first:])

    def finish(self) -> NDArray:
        return np.sort(self.heaps)[:, ::-1]


def _as_channels(X: Any, nan_policy: NanPolicy) -> tuple[list[Batch], NDArray | None]:
    """A batch for each channel, and if `X` is a 2-D array, one with as many columns."""
    X = read_column(X, "X", nan_policy)
    if isinstance(X, Batch):
        return [X], None
    is_array = hasattr(X, "shape") or hasattr(X, "__array__") or not np.iterable(X)
    values, mask = unwrap(X, "X") if is_array else (list(X), None)
    is_list = isinstance(values, list) or (values.dtype.hasobject and values.ndim == 1)
    if is_list and nesting(values) >= 2:
        return _channels_of_list(list(values)), None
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


def _channels_of_list(signals: list[Any]) -> list[Batch]:
    as_channel = partial(as_batch, axis=-1, name="X", nan_policy="raise", any_rank=False)
    if nesting(signals) == 2:
        return [as_channel(signals)]
    unwrapped = [unwrap(signal, f"signal {number}") for number, signal in enumerate(signals)]
    first, _ = unwrapped[0]
    for number, (values, _) in enumerate(unwrapped):
        if values.ndim != 2 or len(values) != len(first):
            raise ValueError(
                f"signal {number} must have shape ({len(first)} channels, time); got {values.shape}"
            )
    arrays = [
        values if mask is None else np.ma.array(values, mask=mask) for values, mask in unwrapped
    ]
    return [as_channel(rows) for rows in zip(*arrays, strict=True)]


def _check_columns(estimator: Any, X: Any, reset: bool) -> None:
    """Record or check the number and the names of the columns."""
    if hasattr(validation, "validate_data"):  # It is new in scikit-learn 1.6.
        validation.validate_data(estimator, X, reset=reset, skip_check_array=True)
    else:
        estimator._validate_data(X, reset=reset, cast_to_ndarray=False)


def _require_finite(channels: list[Batch], nan_policy: NanPolicy) -> None:
    """Raise at the first sample that is infinite, inexact, or missing where none may be."""
    for number, batch in enumerate(channels):
        try:
            for group in groups(batch):
                group.require(partial(_require_finite_samples, nan_policy=nan_policy))
        except TypeError as error:  # The checks of scikit-learn look for these words.
            words = "No argument must be a string, or anything but a number"
            raise TypeError(f"{error}. {words}") from None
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
