"""The picture of a report: the cdf of the completion time, and the most critical activities."""

import warnings
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from vrtlib.inference import estimate
from vrtlib.io._cells import printable
from vrtlib.report import style
from vrtlib.report.contents import Contents, labelled, line_count
from vrtlib.targets import Probability, Quantile

_POINTS = 61
_MOST_BARS = 15


def draw_report(report: Contents) -> Figure:
    """Return the figure of `report`. The cdf takes further runs, by its method and its seed."""
    with style.context():
        figure = Figure(figsize=(9.5, 4.2))
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        _draw_cdf(left, report)
        _draw_criticality(right, report)
        figure.legend(loc="outside lower left", ncols=4)
        if report.network.name:
            figure.suptitle(_label(report.network.name, 80), parse_math=False)
    return figure


def _label(text: str, width: int) -> str:
    text = printable(text)
    return text if len(text) <= width else f"{text[: width - 9]}…{text[-8:]}"


def _draw_cdf(axes: Axes, report: Contents) -> None:
    if report.mean.runs:
        runs = min(report.n, 1024) if line_count(report) else report.n
        run = partial(
            estimate,
            report.network,
            method=report.method,
            n=runs,
            rng=report.seed,
            progress=False,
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
            f"P{100 * order:g} = {result.value:.4g}",
            (result.value, order),
            xytext=(6, -11),
            textcoords="offset points",
            fontsize=9,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            zorder=2.5,
        )
    for index, (deadline, result) in enumerate(report.probabilities.items()):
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


def _draw_criticality(axes: Axes, report: Contents) -> None:
    top = report.criticality.nlargest(_MOST_BARS)
    places = np.arange(len(top))
    bars = axes.barh(places, top.to_numpy(), color=style.BLUE)
    axes.bar_label(bars, [f"{share:.0%}" for share in top], padding=3, fontsize=9)
    axes.set_yticks(
        places, [_label(labelled(report, activity), 30) for activity in top.index], parse_math=False
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y", visible=False)
    title = "Criticality"
    if len(report.criticality) > len(top):
        title += f": top {len(top)} of {len(report.criticality):,}"
    axes.set(
        xlim=(0, 1.15),
        xticks=np.linspace(0, 1, 5),
        ylim=(max(len(top), 5) - 0.4, -0.6),
        xlabel="chance of lying on a longest path",
        title=title,
    )
