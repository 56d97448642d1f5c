"""From the records of independent units to an estimate with its interval, for each target."""

from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.designs import Independent
from vrtlib.estimators.intervals import critical_value, unseen_bound, wilson_interval
from vrtlib.estimators.inversion import InverseCdf
from vrtlib.estimators.mean import unit_means
from vrtlib.experiment import diagnosis
from vrtlib.experiment.harness import Plan
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.tally import Tally
from vrtlib.targets import Mean, Quantile

_FEW_EVENTS = 10


class Interval(NamedTuple):
    """Arrays with one entry for each point of the target, and what a reader must be warned of.

    `in_doubt` marks probabilities whose runs say too little. `needs_more_runs` says that the length
    of an interval is no reason to stop. `tails` tallies what each run adds to the chance beyond
    each quantile, under ``is`` or ``line``.
    """

    value: Floats
    standard_error: Floats
    low: Floats
    high: Floats
    degrees_of_freedom: Any
    variance_ratio: Floats
    warnings: list[str]
    effective_sample_size: Any = np.nan
    in_doubt: Any = False
    needs_more_runs: bool = False
    tails: tuple[Tally, ...] = ()


def ratio(variance: Any, runs: int, error: Floats) -> Floats:
    """Return the variance of direct simulation, whose runs have `variance`, over error squared."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(variance / runs / error**2)


def for_target(
    procedure: Procedure, records: Floats, tallies: list[Tally], plan: Plan, level: float
) -> Interval:
    """Estimate the procedure's target, from its `record` and the tallies of its `watched`."""
    if isinstance(procedure.target, Mean):
        found = for_mean(procedure, records, tallies[0], plan, level)
        tallies = tallies[1:]
    elif isinstance(procedure.target, Quantile):
        found = for_quantile(procedure, records, plan, level)
        tallies = list(found.tails)
    else:
        found = for_probability(procedure, records, plan, level)
    if procedure.line:
        return _with_doubts_of_lines(procedure, found, tallies)
    if not procedure.method.importance:
        return found

    sizes = [diagnosis.effective_size(tally) for tally in tallies]
    notes = list(filter(None, map(diagnosis.few_weights_note, sizes, procedure.target.labels)))
    return found._replace(
        warnings=found.warnings + notes,
        effective_sample_size=np.array(sizes),
        needs_more_runs=found.needs_more_runs or bool(notes),
    )


def _with_doubts_of_lines(procedure: Procedure, found: Interval, tallies: list[Tally]) -> Interval:
    """Warn where a few lines hold nearly all of a tail's chance."""
    notes = []
    for tally, label in zip(tallies, procedure.target.labels, strict=False):
        if tally.mean and diagnosis.effective_size(tally) < min(50, tally.count / 8):
            notes.append(
                f"A few lines carry the estimate of {label}, so its interval may be far too short; "
                "raise n, or try 'is'."
            )
    return found._replace(warnings=found.warnings + notes, needs_more_runs=bool(notes))


def for_mean(
    procedure: Procedure,
    records: Floats,
    tally: Tally,
    plan: Plan,
    level: float,
    scale: float = 0.0,
    label: str = "mean",
) -> Interval:
    """Student's interval, with a warning if the single runs show that it cannot be trusted."""
    fit = procedure.fit(*procedure.separate(records))
    error = fit.standard_error
    too_few = heavy = None
    reach = [1, 1]  # Of the interval below and above, in margins.
    if diagnosis.is_constant(tally, scale):
        if procedure.drawn.size:
            too_few = diagnosis.constant_note(tally)
    else:
        too_few = diagnosis.few_runs_note(tally, label)
        tails = diagnosis.tails(tally)
        is_even = plan.unit > 2
        heavy = diagnosis.heavy_tail_note(tails, label, is_even)
        if is_even:
            # A group's one most extreme run then makes most of its error. So the groups' averages
            # are as skewed as single runs, and a few of them usually fall short on that side.
            reach = [2 if tail.is_long else 1 for tail in tails]
        if plan.unit > 1:
            error = np.maximum(error, step_error(diagnosis.largest_jump(tally), plan, level))

    margin = critical_value(fit.degrees_of_freedom, level) * error
    # Conditioning and weights hide the variance of the response itself.
    variance = np.nan if procedure.conditional or procedure.weighting else tally.variance
    notes = procedure.notes(fit.dropped)
    if caution := heavy or too_few:
        notes.append(caution)
    return Interval(
        value=fit.value,
        standard_error=error,
        low=fit.value - reach[0] * margin,
        high=fit.value + reach[1] * margin,
        degrees_of_freedom=fit.degrees_of_freedom,
        variance_ratio=ratio(variance, plan.runs, error),
        warnings=notes,
        needs_more_runs=bool(too_few and not heavy),
    )


def step_error(step: float, plan: Plan, level: float) -> float:
    """Return the least standard error to claim for a response that moves in steps of this size.

    An even design can put the same number of runs above a step in almost every unit. Then the
    units agree, although a unit with one more run there may simply not have come up. This makes
    the half-width as long as the binomial bound on such units allows.
    """
    units = plan.runs // plan.unit
    return float(step / plan.unit * unseen_bound(units, level) / critical_value(units - 1, level))


def for_probability(procedure: Procedure, records: Floats, plan: Plan, level: float) -> Interval:
    """Wilson's score interval, widened where the runs may have missed a rare event."""
    runs = plan.runs
    values, controls = procedure.separate(records)
    fit = procedure.fit(values, controls)
    p = np.clip(fit.value, 0, 1)
    error = _resolved(procedure, fit.standard_error, plan, level)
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
    gain = np.where(extreme, np.nan, ratio(p * (1 - p), runs, error))
    return Interval(
        p, error, low, high, fit.degrees_of_freedom, gain, notes, in_doubt=far | extreme
    )


def for_quantile(procedure: Procedure, records: Floats, plan: Plan, level: float) -> Interval:
    """Find the interval for the cdf at the estimate, and map it through the estimated inverse.

    No density is needed. The estimate pools all runs, so it lacks the bias that an average of the
    units' own quantiles would have.
    """
    runs, unit = plan.runs, plan.unit
    values, controls = procedure.separate(records, unit)
    inverse = procedure.inverse(values, controls)
    orders = procedure.target.points.ravel()
    value, below = np.empty(orders.size), np.empty((orders.size, runs // unit))
    tails = []
    for index in range(orders.size):  # One order at a time, since a line remembers its last search.
        value[index] = inverse(orders[[index]])[0]
        below[index] = unit_means(procedure.chance(values, value[index]), unit)
        if procedure.method.importance or procedure.line:
            tails.append(Tally.of(procedure.tail(values, value[index])))
    fit = procedure.fit(below, controls)
    error = _resolved(procedure, fit.standard_error, plan, level)
    critical = critical_value(fit.degrees_of_freedom, level)
    ends = np.array([orders - critical * error, orders + critical * error])
    far = _far_in_tail(procedure, runs, orders)
    unseen = _unseen(procedure, runs, level)
    ends[0, far & (orders < 0.5)] -= unseen
    ends[1, far & (orders > 0.5)] += unseen

    inside = (ends > 0) & (ends < 1)
    bounds = np.where(ends < 0.5, -np.inf, np.inf)
    if isinstance(inverse, InverseCdf):
        for index, side in np.argwhere(inside.T):
            bounds[side, index] = inverse.roughly(ends[side, index], orders[index])
    elif inside.any():
        bounds[inside] = inverse(ends[inside])
    low = np.minimum(bounds[0], value)
    high = np.maximum(bounds[1], value)

    notes = procedure.notes(fit.dropped)
    for label, bounded, rare in zip(procedure.target.labels, inside.T, far, strict=True):
        if not bounded.all():
            notes.append(f"{runs:,} runs are too few to bound the {label} on both sides; raise n.")
        elif rare:
            notes.append(_tail_note(f"The {label}", runs))
    gain = ratio(orders * (1 - orders), runs, error)
    spread = (high - low) / (2 * critical)
    freedom = fit.degrees_of_freedom
    return Interval(value, spread, low, high, freedom, gain, notes, tails=tuple(tails))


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
    samples = procedure.method.conditional and procedure.drawn.size > 0
    return (runs * np.minimum(p, 1 - p) < _FEW_EVENTS) & samples


def _tail_note(label: str, runs: int) -> str:
    return (
        f"{label} is too far in a tail for {runs:,} runs, so its interval is widened to allow for "
        "cases that they never met; raise n."
    )


def _resolved(procedure: Procedure, error: Floats, plan: Plan, level: float) -> Floats:
    """Units that happen to count equally many events do not prove that the count is exact."""
    if procedure.conditional or procedure.method.importance:
        return error
    if plan.unit > 1 and not procedure.weighting:
        return np.maximum(error, step_error(1, plan, level))
    return np.where(error < 1e-6 / plan.runs, 1 / plan.runs, error)
