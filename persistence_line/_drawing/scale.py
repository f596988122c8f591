"""An axis with a place for infinite values."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator
from numpy.typing import NDArray

from .marks import GREY


class Scale:
    """An axis for some values, with a place for ±inf just beyond the finite ones."""

    def __init__(self, values: NDArray) -> None:
        finite = values[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
        if low == high:
            low, high = low - max(abs(low) / 10, 0.5), high + max(abs(high) / 10, 0.5)
        step = (high - low) / 20
        self.finite = low - step, high + step
        self.infinite = {-np.inf: low - 2.5 * step, np.inf: high + 2.5 * step}
        self.limits = (
            low - (3.5 if (values == -np.inf).any() else 1) * step,
            high + (3.5 if (values == np.inf).any() else 1) * step,
        )

    def place(self, values: NDArray) -> NDArray:
        return np.clip(values, self.infinite[-np.inf], self.infinite[np.inf])

    def mark(self, ax: Axes, name: Literal["x", "y"], values: NDArray) -> None:
        """Make room on an axis, and give each infinity among `values` a line and a tick."""
        axis, draw_line = (ax.xaxis, ax.axvline) if name == "x" else (ax.yaxis, ax.axhline)
        # Not fixed limits: those would clip whatever else is on these or on shared axes.
        ax.update_datalim(np.column_stack([self.limits] * 2), name == "x", name == "y")
        (ax.set_xmargin if name == "x" else ax.set_ymargin)(0)
        shown = {at: value for value, at in self.infinite.items() if (values == value).any()}
        if not shown:
            return
        for at in shown:
            draw_line(at, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
        # A fixed locator on the minor ticks leaves the numbers to Matplotlib.
        axis.set_major_locator(_Within(*self.finite))
        axis.set_minor_locator(FixedLocator(list(shown)))
        axis.set_minor_formatter(FixedFormatter(["∞" if v > 0 else "−∞" for v in shown.values()]))


class _Within(MaxNLocator):
    """The usual ticks, kept away from the places of the infinities."""

    def __init__(self, low: float, high: float) -> None:
        super().__init__("auto", steps=[1, 2, 2.5, 5, 10])
        self.low, self.high = low, high

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return [tick for tick in super().tick_values(vmin, vmax) if self.low <= tick <= self.high]
