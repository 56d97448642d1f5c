"""A report on a project's completion time: what ``vrtlib analyze`` prints."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vrtlib._methods import parse
from vrtlib._types import Seed
from vrtlib._validation import count, finite, fractions, generator
from vrtlib.estimators.result import ConfidenceInterval, Estimate, to_precision
from vrtlib.inference import DEFAULT_RUNS, criticality, estimate
from vrtlib.io._cells import printable
from vrtlib.models.network import Network
from vrtlib.targets import Mean, Probability, Quantile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORDERS = (0.5, 0.8, 0.95)
_MOST_CRITICAL = 10


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Report:
    """Estimates for a project's completion time T. It prints as a short table.

    Attributes
    ----------
    network : Network
    mean : Estimate
    quantiles, probabilities : dict
        An `Estimate` for each order r, and one of P(T <= t) for each deadline t.
    criticality : Series
        For each activity, the probability that it lies on a longest path.
    method : str
        The method behind the quantiles and the probabilities. The mean records its own.
    n, seed : int
        The runs asked for, and the seed that repeats the report.
    notes : tuple of str
        How the network was read, and any caution about the estimates.
    """

    network: Network
    mean: Estimate
    quantiles: dict[float, Estimate]
    probabilities: dict[float, Estimate]
    criticality: pd.Series
    method: str
    n: int
    seed: int
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the report as JSON data. A number that is not finite becomes None."""
        return {
            "activities": self.network.dimension,
            "critical_path_length": float(f"{self.network.critical_path_length:.14g}"),
            "mean": _fields(self.mean),
            "probabilities": [{"deadline": t, **_fields(e)} for t, e in self.probabilities.items()],
            "quantiles": [{"order": r, **_fields(e)} for r, e in self.quantiles.items()],
            "criticality": self.criticality.to_dict(),
            "method": self.method,
            "n": self.n,
            "seed": self.seed,
            "notes": list(self.notes),
        }

    def plot(self) -> "Figure":
        """Draw the cdf of T with its 95% band, and the most critical activities."""
        from vrtlib.book.report_plot import draw_report

        return draw_report(self)

    def __repr__(self) -> str:
        network = self.network
        rows = [("Completion time T", "Estimate", "95% interval", "Gain"), _row("Mean", self.mean)]
        rows += [_row(f"P{100 * r:.10g}", each) for r, each in self.quantiles.items()]
        rows += [_row(f"P(T <= {t:.10g})", each) for t, each in self.probabilities.items()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        top = self.criticality[self.criticality > 0].nlargest(_MOST_CRITICAL)
        size = f"{network.dimension:,} activit{'y' if network.dimension == 1 else 'ies'}"
        lines = [
            f"{network.name or 'Network'}: {size}",
            f"Critical path with every activity at its mean: {network.critical_path_length:.6g}",
            "",
            *("   ".join([a.ljust(widths[0]), *map(str.rjust, b, widths[1:])]) for a, *b in rows),
            "",
            "Most critical activities (chance of lying on a longest path)",
            *(f"  {share:6.1%}  {activity}" for activity, share in top.items()),
        ]
        if more := int((self.criticality >= top.min()).sum()) - len(top):
            lines.append(f"  and {more:,} more at {top.min():.1%}")
        if self.mean.runs:
            other = f" ({self.mean.method} for the mean)" * (self.mean.method != self.method)
            lines += [
                "",
                f"Method {self.method}{other}, {self.n:,} runs, seed {self.seed}.",
                "Gain: roughly how many times more runs direct simulation would need.",
            ]
        if self.notes:
            lines += ["", "Notes"]
        for note in self.notes:
            lines += textwrap.wrap(note, 88, initial_indent="- ", subsequent_indent="  ")
        return "\n".join(map(printable, lines))


def _fields(result: Estimate) -> dict[str, float | None]:
    numbers = (result.value, result.standard_error, *result.confidence_interval)
    pairs = zip(("value", "standard_error", "low", "high"), numbers, strict=True)
    return {key: float(number) if math.isfinite(number) else None for key, number in pairs}


def _row(label: str, result: Estimate) -> tuple[str, str, str, str]:
    show, gain = partial(to_precision, error=result.standard_error), result.variance_ratio
    interval = " to ".join(map(show, result.confidence_interval)) if result.runs else "exact"
    rounded = f"{float(f'{gain:.2g}'):,.10g}x" if math.isfinite(gain) and gain < 1e9 else "-"
    return label, show(result.value), interval, rounded


def analyze(
    network: Network,
    *,
    deadlines: Sequence[float] = (),
    quantiles: Sequence[float] = _ORDERS,
    method: str = "auto",
    n: int = DEFAULT_RUNS,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Report:
    """Estimate a project's mean completion time, quantiles, deadline chances and criticality.

    Parameters
    ----------
    network : Network
    deadlines : sequence of float, optional
        The times t for which to estimate P(T <= t).
    quantiles : sequence of float, default (0.5, 0.8, 0.95)
        The orders of the quantiles.
    method : str, default "auto"
        As for `estimate`. The mean leaves out ``ce``, which gives a network's cdf only.
    n : int, default 8192
        The runs behind each kind of estimate.
    rng : int, Generator or None
        An integer is the report's seed. Otherwise a seed is drawn, and the report states it.
    workers, progress
        As for `replicate`.

    Returns
    -------
    Report
        Whatever `estimate` would warn of is among its notes.

    Examples
    --------
    >>> from vrtlib import load_network
    >>> report = analyze(load_network("elmaghraby"), deadlines=[50], rng=1)
    >>> report.method, round(report.probabilities[50].value, 2)
    ('ce+sobol', 0.44)
    """
    if not isinstance(network, Network):
        raise ValueError(f"network must be a Network, not {type(network).__name__}")
    times = list(dict.fromkeys(finite("each deadline", deadlines).ravel().tolist()))
    orders = list(dict.fromkeys(fractions("each quantile's order", quantiles).ravel().tolist()))
    n = count("n", n, 2)
    seed = int(generator(rng).integers(10**6))
    seed = int(rng) if isinstance(rng, int | np.integer) else seed
    notes, for_mean = list(network.notes), method
    if method.strip().lower() != "auto" and (parsed := parse(method)).conditional:
        for_mean = str(replace(parsed, conditional=False))
        notes.append(f"The mean uses {for_mean}, since ce gives a network's cdf and not its mean.")

    if all(law.sd == 0 for law in network.distributions):
        length = float(f"{network.critical_path_length:.14g}")
        return Report(
            network=network,
            mean=_exact(length),
            quantiles={r: _exact(length) for r in orders},
            probabilities={t: _exact(float(length <= t)) for t in times},
            criticality=criticality(network, n=2, rng=seed, progress=False)["criticality"],
            method="exact",
            n=n,
            seed=seed,
            notes=(*network.notes, "Every duration is constant, so nothing was simulated."),
        )

    run = partial(estimate, network, n=n, rng=seed, workers=workers, progress=progress)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        results = [
            run(Mean(), method=for_mean),
            run(Quantile(orders), method=method) if orders else None,
            run(Probability(times), method=method) if times else None,
        ]
        shares = criticality(network, n=n, rng=seed, workers=workers, progress=progress)
    made = [result for result in results if result is not None]
    remarks = [note for result in made for note in result.notes]
    remarks += [str(warning.message) for warning in caught]
    notes += [remark.replace("P(Y <=", "P(T <=") for remark in remarks]
    return Report(
        network=network,
        mean=made[0],
        quantiles=_each(orders, results[1]),
        probabilities=_each(times, results[2]),
        criticality=shares["criticality"],
        method=made[-1].method,
        n=n,
        seed=seed,
        notes=tuple(dict.fromkeys(notes)),
    )


def _exact(value: float) -> Estimate:
    return Estimate(
        value=value,
        standard_error=0.0,
        confidence_interval=ConfidenceInterval(value, value),
        confidence_level=0.95,
        degrees_of_freedom=math.inf,
        method="exact",
        runs=0,
    )


def _each(points: list[float], result: Estimate | None) -> dict[float, Estimate]:
    """Split an estimate of several quantities into one for each."""
    if result is None:
        return {}
    arrays = ("value", "standard_error", "degrees_of_freedom", "variance_ratio")
    low, high = result.confidence_interval
    return {
        point: replace(
            result,
            **{name: getattr(result, name)[index].item() for name in arrays},
            confidence_interval=ConfidenceInterval(float(low[index]), float(high[index])),
            labels=result.labels[index : index + 1],
        )
        for index, point in enumerate(points)
    }
