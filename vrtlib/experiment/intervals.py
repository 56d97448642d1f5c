"""From the records of independent units to an estimate with its interval, for each target."""

from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.designs import Independent
from vrtlib.estimators.intervals import critical_value, unseen_bound, wilson_interval
from vrtlib.estimators.mean import unit_means
from vrtlib.experiment.procedure import Procedure

_FEW_EVENTS = 10


class Interval(NamedTuple):
    """Arrays with one entry for each point of the target, and what a reader must be warned of."""

    value: Floats
    standard_error: Floats
    low: Floats
    high: Floats
    degrees_of_freedom: Any
    variance_ratio: Floats
    warnings: list[str]


def _ratio(variance: Any, runs: int, error: Floats) -> Floats:
    """Return the variance of direct simulation, whose runs have `variance`, over error squared."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(variance / runs / error**2)


def for_mean(procedure: Procedure, records: Floats, runs: int, level: float) -> Interval:
    """Student's interval. The first feature is the squared response, for the variance ratio."""
    fit = procedure.fit(*procedure.separate(records[1:]))
    margin = critical_value(fit.degrees_of_freedom, level) * fit.standard_error
    variance = np.nan  # Conditioning hides the variance of the response itself.
    if not procedure.conditional:
        variance = max(records[0].mean() - records[1].mean() ** 2, 0) * runs / (runs - 1)
    return Interval(
        value=fit.value,
        standard_error=fit.standard_error,
        low=fit.value - margin,
        high=fit.value + margin,
        degrees_of_freedom=fit.degrees_of_freedom,
        variance_ratio=_ratio(variance, runs, fit.standard_error),
        warnings=procedure.notes(fit.dropped),
    )


def for_probability(procedure: Procedure, records: Floats, runs: int, level: float) -> Interval:
    """Wilson's score interval, widened where the runs may have missed a rare event."""
    values, controls = procedure.separate(records)
    fit = procedure.fit(values, controls)
    p = np.clip(fit.value, 0, 1)
    error = _resolved(procedure, fit.standard_error, runs)
    critical = critical_value(fit.degrees_of_freedom, level)
    low, high = wilson_interval(p, error, critical)

    unseen = _unseen(procedure, runs, level) + np.abs(values.mean(axis=-1) - p)
    far = _far_in_tail(procedure, runs, p)
    low = np.where(far & (p > 0.5), low - unseen, low)
    high = np.where(far & (p < 0.5), high + unseen, high)
    extreme = (p == 0) | (p == 1)
    low = np.where(extreme, p - unseen, low).clip(0, p)
    high = np.where(extreme, p + unseen, high).clip(p, 1)
    error = np.where(extreme, unseen / critical, error)

    notes = procedure.notes(fit.dropped)
    for label, value, spread, rare in zip(procedure.target.labels, p, error, far, strict=True):
        if value in (0, 1):
            notes.append(
                f"{label} was estimated as {value:.0f}: the runs show no variation, so the "
                "interval is the binomial bound for an event that was never seen."
            )
        elif rare:
            notes.append(_tail_note(label, runs))
        elif procedure.conditional and spread > 0.4 * min(value, 1 - value):
            notes.append(f"{label} rests on a few runs, so its interval may be too short; raise n.")
    ratio = np.where(extreme, np.nan, _ratio(p * (1 - p), runs, error))
    return Interval(p, error, low, high, fit.degrees_of_freedom, ratio, notes)


def for_quantile(
    procedure: Procedure, records: Floats, runs: int, level: float, unit: int
) -> Interval:
    """Find the interval for the cdf at the estimate, and map it through the estimated inverse.

    No density is needed. The estimate pools all runs, so it lacks the bias that an average of the
    units' own quantiles would have.
    """
    values, controls = procedure.separate(records, unit)
    inverse = procedure.inverse(values, controls)
    orders = procedure.target.points.ravel()
    value = inverse(orders)

    below = np.array([unit_means(procedure.below(values, t), unit) for t in value])
    fit = procedure.fit(below, controls)
    error = _resolved(procedure, fit.standard_error, runs)
    critical = critical_value(fit.degrees_of_freedom, level)
    ends = np.array([orders - critical * error, orders + critical * error])
    far = _far_in_tail(procedure, runs, orders)
    unseen = _unseen(procedure, runs, level)
    ends[0, far & (orders < 0.5)] -= unseen
    ends[1, far & (orders > 0.5)] += unseen

    inside = (ends > 0) & (ends < 1)
    bounds = np.where(ends < 0.5, -np.inf, np.inf)
    if inside.any():
        bounds[inside] = inverse(ends[inside])
    low = np.minimum(bounds[0], value)
    high = np.maximum(bounds[1], value)

    notes = procedure.notes(fit.dropped)
    for label, bounded, rare in zip(procedure.target.labels, inside.T, far, strict=True):
        if not bounded.all():
            notes.append(f"{runs:,} runs are too few to bound the {label} on both sides; raise n.")
        elif rare:
            notes.append(_tail_note(f"The {label}", runs))
    ratio = _ratio(orders * (1 - orders), runs, error)
    spread = (high - low) / (2 * critical)
    return Interval(value, spread, low, high, fit.degrees_of_freedom, ratio, notes)


def _unseen(procedure: Procedure, runs: int, level: float) -> float:
    """Return the bound on the probability of an event that no run has shown.

    Dependent runs count as half a run each: at worst, an antithetic pair is one run made twice.
    """
    trials = runs if isinstance(procedure.method.design, Independent) else runs / 2
    return unseen_bound(trials, level)


def _far_in_tail(procedure: Procedure, runs: int, p: Floats) -> Booleans:
    """Say where conditioning may be misled by rare values of the inputs that it still samples.

    Its runs can all agree on a tiny probability, while most of the true one comes from inputs that
    none of them drew. The spread of the runs then says nothing about the error.
    """
    samples = procedure.method.conditional and procedure.source.chosen.size > 0
    return (runs * np.minimum(p, 1 - p) < _FEW_EVENTS) & samples


def _tail_note(label: str, runs: int) -> str:
    return (
        f"{label} is too far in a tail for {runs:,} runs, so its interval is widened to allow for "
        "cases that they never met; raise n."
    )


def _resolved(procedure: Procedure, error: Floats, runs: int) -> Floats:
    """Units that happen to count equally many events do not prove that the count is exact."""
    if procedure.conditional:
        return error
    return np.where(error < 1e-6 / runs, 1 / runs, error)
