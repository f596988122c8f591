"""The number of peaks against the threshold, with a mark for each suggested threshold."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from .._peaks.threshold import Tally
from .marks import GREY, STYLES, legend_on_top

METHODS = ["auto", "stable", "noise", "otsu"]
_DASHES = ["-", "--", "-.", ":"]  # one for each method, since thresholds may lie close together
_BOTTOM = 0.6  # Just under one peak. A count of 0 has no place on a logarithmic axis.


def draw_thresholds(ax: Axes, tally: Tally, suggested: dict[str, float]) -> None:
    left, right = _range(tally, suggested)
    values = tally.values
    passing = np.append(tally.counts[::-1].cumsum()[::-1], 0)

    def peaks_above(thresholds: Any) -> Any:
        return passing[values.searchsorted(thresholds, "right")]

    steps = np.concatenate([[left], values[values > left], [right]])
    total = passing[0]
    top = max(1.5 * total, 10)

    # Without a positive count, Matplotlib would warn that it cannot scale the axis.
    ax.update_datalim([(left, _BOTTOM), (right, top)])
    ax.set(xscale="log", yscale="log", xmargin=0, ymargin=0)
    ax.set(xlabel="min_persistence", ylabel="number of peaks")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.plot(steps, peaks_above(steps), drawstyle="steps-post", color=GREY, linewidth=1.8)
    if not total:
        ax.text(0.5, 0.5, "no peaks", transform=ax.transAxes, ha="center", color=GREY)

    for threshold in dict.fromkeys(suggested.values()):
        methods = [name for name in METHODS if suggested[name] == threshold]
        count = int(peaks_above(threshold))
        style = _style(methods, threshold, count)
        if threshold:
            ax.plot([threshold] * 3, [_BOTTOM, count, top], markevery=[1], **style)
        else:  # The arrow points to where 0 would be.
            style |= {"marker": "<", "markersize": 8, "linestyle": "none", "clip_on": False}
            ax.plot([left], [max(count, _BOTTOM)], **style)

    limit = 10 ** legend_on_top(ax, np.log10(_BOTTOM), np.log10(top))
    ax.update_datalim([(left, limit)])
    ax.autoscale_view()


def _range(tally: Tally, suggested: dict[str, float]) -> tuple[float, float]:
    """The ends of the horizontal axis, at least two powers of ten apart."""
    values, numbers = tally
    shown = [threshold for threshold in suggested.values() if threshold]
    if len(values):
        # The slightest peaks spread over many powers of ten, where the curve would look level.
        removed = numbers.cumsum()
        shown += [values[removed.searchsorted(removed[-1] / 10, "right")], values[-1]]
    right = 2 * max(shown, default=1)
    return min(min(shown, default=1) / 2, right / 100), right


def _style(methods: list[str], threshold: float, count: int) -> dict[str, Any]:
    """The label of the methods that share a mark, and the look of the first of them."""
    number = METHODS.index(methods[0])
    colour, marker = STYLES[number]
    names = ", ".join(f'"{name}"' for name in methods)
    rounded = float(f"{threshold:.3g}")  # This shows 1234 as 1230, not as 1.23e+03.
    label = f"{names} at {rounded:g}: {count:,} peak{'' if count == 1 else 's'}"
    return {"label": label, "color": colour, "marker": marker, "linestyle": _DASHES[number]}
