"""Working out the numbers of a report."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vrtlib._types import Floats, Seed
from vrtlib._validation import count, fractions, generator
from vrtlib.estimators.intervals import Interval
from vrtlib.estimators.result import Estimate
from vrtlib.harness import Execution
from vrtlib.inference import DEFAULT_RUNS, estimate
from vrtlib.inference.projects import forecast, mean_and_activities
from vrtlib.io._cells import listing
from vrtlib.models.base import NotApplicableError
from vrtlib.models.network import Network
from vrtlib.pipeline.choose.methods import is_auto, parse
from vrtlib.report.deadlines import calendar_notes, checked_deadlines, time_of
from vrtlib.report.result import Report
from vrtlib.targets import Mean, Probability, Quantile, Target
from vrtlib.techniques.direct import Direct

DEFAULT_ORDERS = (0.5, 0.8, 0.95)
# By our own judgement, a note is due from five critical activities, and a margin of a twentieth.
_LONG_CHAIN, _NARROW = 4.5, 0.05


def analyze(
    network: Network,
    *,
    deadlines: Sequence[Any] = (),
    quantiles: Sequence[float] = DEFAULT_ORDERS,
    method: str = "auto",
    n: int = DEFAULT_RUNS,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Report:
    """Estimate a project's mean completion time, quantiles, deadline chances and drivers of risk.

    Parameters
    ----------
    network : Network
    deadlines : sequence of float or date, optional
        The times t for which to estimate P(T <= t). If the plan has a start date, one may be a
        `datetime.date`, or text such as ``"2027-03-31"``. It then means the end of that day.
    quantiles : sequence of float, default (0.5, 0.8, 0.95)
        The orders of the quantiles.
    method : str, default "auto"
        As for `estimate`, except that ``auto`` never takes importance sampling. If it takes
        ``line``, it makes a quarter of `n` lines. The mean leaves out ``ce`` and ``line``,
        which give the cdf only.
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
    times = {
        deadline: time_of(network, deadline) for deadline in checked_deadlines(network, deadlines)
    }
    orders = list(dict.fromkeys(fractions("each quantile's order", quantiles).ravel().tolist()))
    n = count("n", n, 2)
    drawn_seed = generator(rng).integers(10**6)
    seed = int(rng if isinstance(rng, int | np.integer) else drawn_seed)
    notes = [*network.notes, *calendar_notes(network)]
    simulation = network.simulation
    if both_ways := simulation.graph.names(np.setdiff1d(simulation.random, simulation.rising)):
        notes.append(
            "Links hold the finish of these, and leave from their start, so a longer one can "
            f"shorten the project: {listing(both_ways)}. Conditioning and lines leave them out."
        )
    if not is_auto(method):
        parse(method)

    execution = Execution(seed, workers, progress)
    run = partial(
        estimate, network, method=method, n=n, rng=seed, workers=workers, progress=progress
    )
    targets: list[Target] = [*map(Quantile, orders), *map(Probability, times.values())]
    is_constant = all(law.sd == 0 for law in network.distributions)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Each is among its estimate's notes.
        mean, table = mean_and_activities(network, 2 if is_constant else n, execution)
        found: list[Estimate] = []
        if is_constant:
            length = float(f"{network.critical_path_length:.14g}")
            mean = _exact(length)
            found = [mean] * len(orders) + [_exact(float(length <= t)) for t in times.values()]
            notes.append("Every duration is constant, so nothing was simulated.")
        elif not is_auto(method):
            mean = _mean_by(run, method, notes)
            found = run(targets) if targets else []
        elif targets:
            found = forecast(network, targets, n, execution)
    made = [mean, *found]
    notes += [note.replace("P(Y <=", "P(T <=") for result in made for note in result.notes]
    by_order = dict(zip(orders, found, strict=False))
    notes += _on_independence(network, table["criticality"].to_numpy(), by_order)
    sensitivity = table[["sensitivity", "sensitivity_error"]]
    return Report(
        network=network,
        mean=mean,
        quantiles=by_order,
        probabilities=dict(zip(times, found[len(orders) :], strict=True)),
        criticality=table["criticality"],
        sensitivity=sensitivity.rename(columns={"sensitivity_error": "standard_error"}),
        method=made[-1].method,
        n=n,
        seed=seed,
        notes=tuple(dict.fromkeys(notes)),
    )


def _on_independence(
    network: Network, shares: Floats, quantiles: dict[float, Estimate]
) -> list[str]:
    """Return a note if a long chain of independent durations makes the forecast very narrow."""
    chain = shares[network.simulation.random].sum()
    order = min((r for r in quantiles if r > 0.5), key=lambda r: abs(r - 0.8), default=None)
    if network.correlation or chain < _LONG_CHAIN or order is None:
        return []
    excess = quantiles[order].value / network.critical_path_length - 1
    if excess > _NARROW:
        return []
    return [
        f"P{100 * order:.10g} is only {excess:.1%} above the critical path, because the durations "
        f"are independent, so that the errors of its {chain:.0f} or so tasks largely cancel. Real "
        "delays tend to come together: to allow for that, try --correlation 0.3."
    ]


def _mean_by(run: Callable[..., Estimate], method: str, notes: list[str]) -> Estimate:
    """Estimate the mean by a named method, without its technique if that gives only the cdf."""
    try:
        return run(Mean())
    except NotApplicableError:
        parsed = parse(method)
        rest = str(replace(parsed, technique=Direct))
        notes.append(
            f"The mean uses {rest}, since {parsed.technique.word} gives a network's cdf and not "
            "its mean."
        )
        return run(Mean(), method=rest)


def _exact(value: float) -> Estimate:
    interval = Interval(value, 0.0, value, value, math.inf)
    return Estimate(**interval.fields(0.95), method="exact", runs=0)
