"""Plots, drawn and saved."""

import io
from functools import partial
from typing import Any

import persistence_line as pl

from .signals import noise
from .timing import Calls, Ready, _Computation, calling


def _draw(name: str, *arguments: Any, **options: Any) -> None:
    from matplotlib.figure import Figure

    from persistence_line import plot

    figure = Figure()
    getattr(plot, name)(*arguments, **options, ax=figure.subplots())
    figure.savefig(io.BytesIO(), format="png")


CALLS: Calls = {
    "plot.diagram": calling(partial(_draw, "diagram"), lambda x: (pl.diagram(x),)),
    "plot.barcode": calling(partial(_draw, "barcode"), lambda x: (pl.diagram(x),)),
    "plot.signal": lambda x: partial(_draw, "signal", x, pairs=pl.pairs(x)),
    "plot.signal, areas": lambda x: partial(
        _draw, "signal", x, peaks=pl.measure_peaks(x, pl.find_peaks(x))
    ),
    "plot.thresholds": calling(partial(_draw, "thresholds")),
    "plot.merge_tree": calling(partial(_draw, "merge_tree"), lambda x: (x, pl.merge_tree(x))),
}


class SmallPlot(_Computation):
    """10,000 bars, which is enough for each plot to take its way for crowds."""

    params = ["plot.diagram", "plot.barcode", "plot.signal", "plot.thresholds", "plot.merge_tree"]
    param_names = ["plot"]
    repeat = 3

    def prepare(self, name: str) -> Ready:
        return CALLS[name](noise(30_000))
