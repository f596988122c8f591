"""scikit-learn transformers from signals to diagrams or features. Needs the ``sklearn`` extra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._diagrams.batch import diagrams
from ._input.batches import Batch, read_column
from ._input.containers import unwrap
from ._input.extras import needs_extra
from ._input.options import Bool, Float, Int, NanPolicy, Options, as_flag, as_integer, check_choice

with needs_extra("sklearn", "scikit-learn"):
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, TransformerMixin

    from ._features.transformer import PersistenceFeatures

__all__ = ["CubicalPersistence", "PersistenceFeatures"]


def _flattened(cells: Any, number: int) -> Any:
    """A signal without its axes of length 1, and with its mask."""
    if getattr(cells, "ndim", None) == 1:
        return cells
    values, mask = unwrap(cells, f"signal {number}")
    if values.ndim == 0:
        return cells  # `diagrams` says what is wrong with it
    if 0 < values.size != max(values.shape):
        raise ValueError(
            f"signal {number} has shape {values.shape}, but only one axis may be longer than 1. "
            "For images, use Gudhi's CubicalPersistence"
        )
    return values.ravel() if mask is None else np.ma.array(values, mask=mask).ravel()


def _as_signals(X: Any, nan_policy: NanPolicy) -> Any:
    """`X` for `diagrams`. As in Gudhi, a signal may also be a single row or column."""
    X = read_column(X, "X", nan_policy)
    is_table = isinstance(X, Batch) or len(getattr(X, "shape", ())) == 2
    if is_table or isinstance(X, (str, bytes, Mapping)) or not np.iterable(X):
        return X
    return [_flattened(cells, number) for number, cells in enumerate(X)]


class CubicalPersistence(TransformerMixin, BaseEstimator):
    """Turn 1-D signals into persistence diagrams, in place of Gudhi's class of this name.

    Parameters
    ----------
    homology_dimensions : int or list of int
        An int gives one diagram for each signal; a list gives a list of diagrams for each.
    input_type : {"top_dimensional_cells", "vertices"}
        Accepted for Gudhi's sake: in one dimension both give the same diagram.
    homology_coeff_field : int
        Accepted for Gudhi's sake: in one dimension every field gives the same diagram.
    min_persistence : float
        As in `persistence_line.diagram`. Unlike in Gudhi, it cannot be negative.
    n_jobs : int, optional
        The number of threads, as joblib counts them.
    periodic, superlevel, essential, nan_policy
        As in `persistence_line.diagram`. Most of Gudhi's vectorisers cannot take an infinite bar.
    negate : bool
        What `superlevel` returns; without that it has no effect. True gives the diagram of
        ``-x``, so that birth < death as other libraries assume. False keeps the values of ``x``.

    See Also
    --------
    PersistenceFeatures : A table of numbers in place of the diagrams.
    Guide : docs/moving.md#from-gudhi

    Examples
    --------
    >>> from persistence_line.sklearn import CubicalPersistence
    >>> CubicalPersistence(essential=False).fit_transform([[0, 2, 1, 3], [4, 6, 0]])
    [array([[1., 2.]]), array([[4., 6.]])]
    >>> peaks = CubicalPersistence(superlevel=True, essential=False)
    >>> peaks.fit_transform([[0, 2, 1, 3]])
    [array([[-2., -1.]])]
    """

    def __init__(
        self,
        homology_dimensions: Int | Iterable[Int] = 0,
        input_type: str = "top_dimensional_cells",
        homology_coeff_field: Int = 11,
        min_persistence: Float = 0.0,
        n_jobs: Int | None = None,
        *,
        periodic: Bool = False,
        superlevel: Bool = False,
        essential: Bool = True,
        nan_policy: NanPolicy = "raise",
        negate: Bool = True,
    ) -> None:
        self.homology_dimensions = homology_dimensions
        self.input_type = input_type
        self.homology_coeff_field = homology_coeff_field
        self.min_persistence = min_persistence
        self.n_jobs = n_jobs
        self.periodic = periodic
        self.superlevel = superlevel
        self.essential = essential
        self.nan_policy = nan_policy
        self.negate = negate

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Before 0.8.0, `negate` was None or absent by default, and the bars kept their signs.
        if state.get("negate") is None:
            state = state | {"negate": False}
        super().__setstate__(state)

    def _checked(self) -> tuple[list[int], dict[str, Any]]:
        """The dimensions, and the options for `diagrams`."""
        check_choice("input_type", self.input_type, ("top_dimensional_cells", "vertices"))
        given = np.atleast_1d(np.asarray(self.homology_dimensions)).tolist()
        dimensions = [as_integer("homology_dimensions", dimension) for dimension in given]
        if min(dimensions, default=-1) < 0:
            raise ValueError(f"homology_dimensions must be one or more of 0, 1, ...; got {given}")
        as_flag("negate", self.negate)
        names = ("periodic", "superlevel", "min_persistence", "essential", "nan_policy")
        options = {name: getattr(self, name) for name in names}
        Options(**options)
        return dimensions, options | {"workers": effective_n_jobs(self.n_jobs)}

    def fit(self, X: Any, y: Any = None, *, Y: Any = None) -> CubicalPersistence:
        """Check the parameters. There is nothing to learn. `Y` is Gudhi's name for `y`."""
        self._checked()
        return self

    def transform(self, X: ArrayLike | Iterable[ArrayLike], Y: Any = None) -> list:
        """Return the diagrams of the signals in `X`, an array or a list. `Y` is ignored.

        Each signal has shape ``(n,)``, or further axes of length 1, such as ``(n, 1)``.
        """
        dimensions, options = self._checked()
        signals = _as_signals(X, self.nan_policy)
        columns = []
        for dimension in dimensions:
            found = diagrams(signals, dimension=min(dimension, 1), **options)
            if self.superlevel and self.negate:
                found = [-bars for bars in found]
            columns.append(found if dimension <= 1 else [bars[:0] for bars in found])
        if np.ndim(np.asarray(self.homology_dimensions)) == 0:
            return columns[0]
        return [list(row) for row in zip(*columns, strict=True)]

    def set_output(self, *, transform: str | None = None) -> CubicalPersistence:
        """Accept the default output, which is the only one: diagrams do not fit in a table."""
        if transform not in (None, "default"):
            raise ValueError(
                f"Diagrams differ in length, so the output cannot be {transform!r}. "
                "Call set_output on the steps after CubicalPersistence instead"
            )
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.no_validation = True  # `fit` does not look at X, nor fix a number of features
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        tags.transformer_tags.preserves_dtype = []  # the output is a list
        return tags

    def _more_tags(self) -> dict[str, Any]:
        """The same tags, for scikit-learn before 1.6."""
        return {
            "requires_fit": False,
            "stateless": True,
            "no_validation": True,
            "X_types": ["2darray", "3darray"],
            "allow_nan": self.nan_policy != "raise",
            "preserves_dtype": [],
        }
