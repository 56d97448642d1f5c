"""From the records of independent units to an estimate with its interval, for each target."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Independent
from vrtlib.estimators import intervals
from vrtlib.estimators.intervals import Interval
from vrtlib.estimators.moments import skewness, unit_means, variance_ratio
from vrtlib.estimators.regression import Fit
from vrtlib.harness import Plan, Records, Summary
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.estimate.points import fit_mean, quantile_function
from vrtlib.pipeline.estimate.shapes import Shape
from vrtlib.pipeline.run.procedure import Procedure
from vrtlib.targets import Event, ExpectedShortfall, Quantile


class Answer(NamedTuple):
    """The numbers for each point of an estimand, and the evidence that the diagnostics need.

    Attributes
    ----------
    fit : Fit
        The regression behind the standard error.
    is_unreliable : ndarray or bool
        The points of which the runs say too little.
    shapes : sequence of Shape
        Those of the single runs behind each mean.
    tails : sequence of Summary
        What each run adds to each point beyond the technique's centre, if it has one.
    sides : tuple of Answer
        For a difference, any answers of the two models on which it rests.
    deviations : ndarray
        For a difference of means, the standard deviation of independent, plain runs.
    """

    interval: Interval
    variance_ratio: Floats
    fit: Fit
    is_unreliable: Any = False
    shapes: Sequence[Shape] = ()
    tails: Sequence[Summary] = ()
    sides: tuple["Answer", ...] = ()
    deviations: Any = np.nan


def answer(procedure: Procedure, records: Records, estimand: Estimand, level: float) -> Answer:
    """Estimate one estimand of a procedure."""
    if isinstance(estimand.target, Quantile):
        return _for_quantile(procedure, records, estimand, level)
    fit = fit_mean(procedure, records, records.units(estimand))
    tails = records.summaries.get(("tail", estimand), [])
    if isinstance(estimand.target, Event):
        return _for_probability(procedure, records, estimand, fit, level)._replace(tails=tails)

    shapes = [Shape.of(summary) for summary in records.summaries[estimand]]
    if tails and isinstance(estimand.target, ExpectedShortfall):
        # Many tiny weights would pass for a long tail, so the effective sample size judges these.
        shapes = [Shape(shape.summary, shape.is_constant) for shape in shapes]
    interval = mean_interval(fit, shapes, records.plan, level)
    if isinstance(estimand.target, ExpectedShortfall):  # Only the few runs in the tail vary.
        interval = intervals.with_skew(
            interval, skewness(records[estimand]), records.plan.runs, level
        )
    deviations = [shape.summary.deviation for shape in shapes]
    plain = deviations if procedure.technique.gives_responses else np.nan
    gain = variance_ratio(plain, records.plan.runs, interval.standard_error)
    return Answer(interval, gain, fit, [shape.is_constant for shape in shapes], shapes, tails)


def mean_interval(fit: Fit, shapes: Sequence[Shape], plan: Plan, level: float) -> Interval:
    """Return Student's interval, with room for the steps and tails that a design can hide."""
    error = fit.standard_error.copy()
    reach = np.ones((2, error.size))  # Of the interval below and above, in margins.
    for index, shape in enumerate(shapes):
        if plan.unit > 1:
            least = intervals.step_error(shape.jump, plan.runs, plan.unit, level)
            error[index] = max(error[index], least)
        if plan.unit > 2:
            reach[:, index] = [tail.reach(error[index], plan) for tail in shape.tails]
    return intervals.student_interval(fit.value, error, fit.degrees_of_freedom, level, reach)


def _for_probability(
    procedure: Procedure, records: Records, estimand: Estimand, fit: Fit, level: float
) -> Answer:
    """Wilson's score interval, widened where the runs may have missed a rare event."""
    plan = records.plan
    p = np.clip(fit.value, 0, 1)
    error, is_far = procedure.technique.conservative_error(p, fit.standard_error, plan, level)
    moved_by_controls = np.abs(records[estimand].mean(axis=-1) - p)
    unseen = _unseen(procedure, plan, level) + moved_by_controls
    freedom = fit.degrees_of_freedom
    interval = intervals.probability_interval(p, error, freedom, level, unseen, is_far)
    is_extreme = (p == 0) | (p == 1)
    gain = variance_ratio(np.sqrt(p * (1 - p)), plan.runs, interval.standard_error)
    return Answer(interval, np.where(is_extreme, np.nan, gain), fit, is_far | is_extreme)


def _for_quantile(
    procedure: Procedure, records: Records, estimand: Estimand, level: float
) -> Answer:
    """Find the interval for the cdf at the estimate, and map it through the estimated inverse.

    The estimate pools all runs, so it lacks the bias of an average of the units' own quantiles.
    """
    technique, plan = procedure.technique, records.plan
    state = procedure.state_of(records["states"], estimand)
    inverse = quantile_function(procedure, records, estimand)
    orders = estimand.target.points.ravel()
    quantiles, below = np.empty(orders.size), np.empty((orders.size, plan.items))
    tails = []
    for index in range(orders.size):  # One at a time, since a state may remember its last search.
        quantiles[index] = inverse(orders[[index]])[0]
        probabilities = technique.probability(state, quantiles[index])
        below[index] = unit_means(probabilities, plan.item_runs)
        if not math.isnan(technique.centre):
            is_upper = quantiles[index] >= technique.centre
            tails.append(Summary.of(1 - probabilities if is_upper else probabilities))

    fit = fit_mean(procedure, records, below)
    error, is_far = technique.conservative_error(orders, fit.standard_error, plan, level)
    cdf = intervals.student_interval(orders, error, fit.degrees_of_freedom, level)
    unseen = np.where(is_far, _unseen(procedure, plan, level), 0.0)
    interval = intervals.quantile_interval(inverse, quantiles, cdf, level, unseen)
    gain = variance_ratio(np.sqrt(orders * (1 - orders)), plan.runs, error)
    return Answer(interval, gain, fit, is_far | np.isinf(interval.standard_error), tails=tails)


def _unseen(procedure: Procedure, plan: Plan, level: float) -> float:
    """Return the bound on the probability of an event that no run has shown.

    Dependent runs count as half a run each: at worst, an antithetic pair is one run made twice.
    """
    trials = plan.runs if isinstance(procedure.design, Independent) else plan.runs / 2
    return intervals.unseen_bound(trials, level)
