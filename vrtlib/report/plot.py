"""The picture of a report: the cdf of the completion time, and a tornado chart of the tasks."""

import warnings
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrtlib.designs import SOBOL_DIMENSIONS
from vrtlib.inference import estimate
from vrtlib.report import style
from vrtlib.report.contents import Contents, drivers, labelled, shortened
from vrtlib.report.deadlines import date_of, time_of
from vrtlib.targets import Probability, Quantile

_POINTS = 61
_MOST_BARS = 15


def draw_report(report: Contents) -> Figure:
    """Return the figure of `report`. The cdf takes further runs, from its seed."""
    with style.context():
        figure = Figure(figsize=(9.5, 4.2))
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        _draw_cdf(left, report)
        _draw_tornado(right, report)
        figure.legend(loc="outside lower left", ncols=3)
        if report.network.name:
            figure.suptitle(shortened(report.network.name, 80), parse_math=False)
    return figure


def _draw_cdf(axes: Axes, report: Contents) -> None:
    if report.mean.runs:
        # A picture needs only three digits, which a design alone gives in a fraction of the time.
        method = "sobol" if report.network.dimension <= SOBOL_DIMENSIONS else "lhs"
        run = partial(
            estimate, report.network, method=method, n=report.n, rng=report.seed, progress=False
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # In the tails, the band says as much.
            first, last = run(Quantile([0.001, 0.995])).value
            times = np.linspace(first, last, _POINTS)
            cdf = run(Probability(times))
        axes.plot(times, cdf.value, color=style.BLUE, linewidth=1.2, label="estimate")
        band = f"95% pointwise band (half-width at most {cdf.half_width.max():.2g})"
        axes.fill_between(times, *cdf.confidence_interval, color=style.SKY, alpha=0.5, label=band)
    else:
        length = report.mean.value
        reach = length / 10 or 1.0
        axes.step([length - reach, length, length + reach], [0, 1, 1], where="post", label="exact")

    for index, (order, result) in enumerate(report.quantiles.items()):
        axes.plot(result.value, order, "o", color=style.BLACK, label=None if index else "quantiles")
        axes.annotate(
            f"P{100 * order:g} = {date_of(report.network, result.value) or f'{result.value:.4g}'}",
            (result.value, order),
            xytext=(6, -11),
            textcoords="offset points",
            fontsize=9,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            zorder=2.5,
        )
    for index, (deadline, result) in enumerate(report.probabilities.items()):
        deadline = time_of(report.network, deadline)
        axes.axvline(deadline, color=style.RED, linestyle="--", linewidth=1)
        axes.plot(
            deadline, result.value, "s", color=style.RED, label=None if index else "deadlines"
        )
    axes.set(
        xlabel=f"time t, in {unit}" if (unit := report.network.origin.unit) else "time t",
        ylabel="P(T ≤ t)",
        ylim=(-0.02, 1.02),
        title="Chance of finishing by t",
    )


def _draw_tornado(axes: Axes, report: Contents) -> None:
    top = drivers(report, _MOST_BARS)
    places = np.arange(len(top))
    indices = top["sensitivity"].fillna(0)
    axes.barh(
        places, indices, xerr=1.96 * top["standard_error"], color=style.BLUE, label="sensitivity"
    )
    axes.plot(top["criticality"], places, "D", color=style.ORANGE, ms=5, label="criticality")
    names = [labelled(report, activity, 32) for activity in top.index]
    axes.set_yticks(places, names, parse_math=False)
    axes.grid(axis="y", visible=False)
    title = "Tasks that drive the risk"
    if len(report.criticality) > len(top):
        title += f": {len(top)} of {len(report.criticality):,}"
    axes.set(
        xlim=(0, 1.05 * max(indices.max(), 1)),
        ylim=(max(len(top), 5) - 0.4, -0.6),
        xlabel="sensitivity index, and criticality",
        title=title,
    )
