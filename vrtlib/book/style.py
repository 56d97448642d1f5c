"""The one look of every figure."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.rcsetup import cycler

from vrtlib.book.measures import Measure

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777"]
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY = COLOURS
MARKERS = ["o", "s", "^", "D", "v", "P", "X", "*"]

SETTINGS: dict[Any, Any] = {
    "figure.figsize": (7.0, 3.6),
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "savefig.dpi": 150,
    "font.size": 10.5,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "errorbar.capsize": 2,
}


def context() -> AbstractContextManager[None]:
    """Return a context in which Matplotlib draws in the book's style."""
    return mpl.rc_context(SETTINGS)


def series(index: int) -> dict[str, Any]:
    """Return the colour and the marker of a data series, so that colour is never the only cue."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def errorbars(
    axes: Axes, x: Any, measures: Iterable[Measure], index: int, label: str | None, **options: Any
) -> None:
    """Plot measures as the series `index`, with two standard errors each way and no line."""
    points = Measure.stack(measures)
    options = {"linestyle": "none", **series(index), **options}
    axes.errorbar(x, points.value, 2 * points.se, label=label, **options)


def plain_log_ticks(*axes: Axis) -> None:
    """Label logarithmic axes with plain numbers: 0.1, 0.3, 1, or only the powers of ten."""
    for axis in axes:
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(ticker.LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
