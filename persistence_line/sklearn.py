"""A scikit-learn transformer from signals to diagrams. Needs the ``sklearn`` extra."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._batch import diagrams
from ._extras import needs_extra
from ._input.options import NanPolicy, Options, as_integer, check_choice

with needs_extra("sklearn", "scikit-learn"):
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, TransformerMixin

__all__ = ["CubicalPersistence"]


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
        As in `persistence_line.diagram`. Most vectorisers need ``essential=False``.

    Examples
    --------
    >>> from persistence_line.sklearn import CubicalPersistence
    >>> CubicalPersistence(essential=False).fit_transform([[0, 2, 1, 3], [4, 6, 0]])
    [array([[1., 2.]]), array([[4., 6.]])]
    """

    def __init__(
        self,
        homology_dimensions: int | Iterable[int] = 0,
        input_type: str = "top_dimensional_cells",
        homology_coeff_field: int = 11,
        min_persistence: float = 0.0,
        n_jobs: int | None = None,
        *,
        periodic: bool = False,
        superlevel: bool = False,
        essential: bool = True,
        nan_policy: NanPolicy = "raise",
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

    def _checked(self) -> tuple[list[int], dict[str, Any]]:
        """The dimensions, and the options for `diagrams`."""
        check_choice("input_type", self.input_type, ("top_dimensional_cells", "vertices"))
        given = np.atleast_1d(np.asarray(self.homology_dimensions)).tolist()
        dimensions = [as_integer("homology_dimensions", dimension) for dimension in given]
        if min(dimensions, default=-1) < 0:
            raise ValueError(f"homology_dimensions must be one or more of 0, 1, ...; got {given}")
        names = ("periodic", "superlevel", "min_persistence", "essential", "nan_policy")
        options = {name: getattr(self, name) for name in names}
        Options(**options)
        return dimensions, options | {"workers": effective_n_jobs(self.n_jobs)}

    def fit(self, X: Any, y: Any = None) -> "CubicalPersistence":
        """Check the parameters. There is nothing to learn."""
        self._checked()
        return self

    def transform(self, X: ArrayLike | Iterable[ArrayLike]) -> list:
        """Return the diagrams of the rows of `X`, a 2-D array or a list of 1-D signals."""
        dimensions, options = self._checked()
        signals = list(X) if isinstance(X, Iterator) else X
        columns = []
        for dimension in dimensions:
            found = diagrams(signals, dimension=min(dimension, 1), **options)
            columns.append(found if dimension <= 1 else [bars[:0] for bars in found])
        if np.ndim(np.asarray(self.homology_dimensions)) == 0:
            return columns[0]
        return [list(row) for row in zip(*columns, strict=True)]

    def __sklearn_is_fitted__(self) -> bool:
        return True
