"""The difference between two models, from paired runs."""

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.estimators.intervals import difference_interval, step_error
from vrtlib.estimators.moments import variance_ratio
from vrtlib.estimators.regression import uncontrolled
from vrtlib.harness import Records
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.estimate.answers import Answer, answer, mean_interval
from vrtlib.pipeline.estimate.points import inverse
from vrtlib.pipeline.estimate.shapes import Shape
from vrtlib.pipeline.run.common_numbers import Pair, separate
from vrtlib.pipeline.run.grouping import RANDOMISATIONS
from vrtlib.targets import Event, Quantile
from vrtlib.techniques.base import Technique

_TAIL_RUNS = 4  # A section must expect this many runs beyond its quantile.


def paired_answer(pair: Pair, records: Records, estimand: Estimand, level: float) -> Answer:
    """Estimate an estimand of the first model, less that of the second."""
    if isinstance(estimand.target, Quantile):
        return _for_quantile(pair, records, estimand, level)
    plan = records.plan
    ours, theirs = separate(records)
    fit = uncontrolled(ours.units(estimand) - theirs.units(estimand))
    gives_responses = pair.technique.gives_responses

    if isinstance(estimand.target, Event):
        # The interval is at least as long as the bound on a difference that no run showed.
        first = answer(pair.first, ours, estimand, level)
        second = answer(pair.second, theirs, estimand, level)
        least = step_error(1, plan.runs, plan.unit, level) if gives_responses else 0
        error = np.maximum(fit.standard_error, least)
        apart = first.is_unreliable | second.is_unreliable
        sides = first.interval, second.interval
        interval = difference_interval(*sides, error, fit.degrees_of_freedom, level, apart)
        plain = np.sqrt(sum(side.value * (1 - side.value) for side in sides))
        gain = variance_ratio(plain, plan.runs, interval.standard_error)
        shapes = [Shape(summary) for summary in records.summaries[estimand]]
        return Answer(interval, gain, fit, shapes=shapes, sides=(first, second))

    shapes, deviations = [], []
    for index, gaps in enumerate(records.summaries[estimand]):
        one, other = ours.summaries[estimand][index], theirs.summaries[estimand][index]
        shapes.append(Shape.of(gaps, scale=np.abs([one.extremes, other.extremes]).max()))
        deviations.append(np.hypot(one.deviation, other.deviation) if gives_responses else np.nan)
    interval = mean_interval(fit, shapes, plan, level)
    gain = variance_ratio(deviations, plan.runs, interval.standard_error)
    return Answer(interval, gain, fit, shapes=shapes, deviations=np.array(deviations))


def _for_quantile(pair: Pair, records: Records, estimand: Estimand, level: float) -> Answer:
    """Pool the runs for the estimate, and see how far it is from that of each section of them."""
    plan, orders = records.plan, estimand.target.points.ravel()
    sections = min(plan.items, RANDOMISATIONS)
    length = plan.items // sections * plan.item_runs
    # Sections say little when they seldom reach the quantile, or when it takes only a few values.
    apart = length * np.minimum(orders, 1 - orders) < _TAIL_RUNS
    sides, misses = [], []
    for procedure, own in zip([pair.first, pair.second], separate(records), strict=True):
        sides.append(answer(procedure, own, estimand, level))
        technique, pooled = procedure.technique, sides[-1].interval.value
        state = procedure.state_of(own["states"], estimand)
        parts = np.split(state[:, : sections * length], sections, axis=1)
        misses.append([inverse(technique, it, estimand.target)(orders) - pooled for it in parts])
        apart |= _on_a_jump(technique, state, pooled)

    first, second = sides
    gaps = np.subtract(misses[0], misses[1])
    error = np.hypot.reduce(gaps, axis=0) / np.sqrt(sections * (sections - 1))
    interval = difference_interval(
        first.interval, second.interval, error, sections - 1, level, apart
    )
    with np.errstate(invalid="ignore"):
        plain = [np.sqrt(side.variance_ratio) * side.interval.standard_error for side in sides]
    gain = variance_ratio(np.hypot(*plain), 1, interval.standard_error)
    return Answer(interval, gain, first.fit, sides=(first, second))


def _on_a_jump(technique: Technique, state: Floats, quantiles: Floats) -> Booleans:
    """Say where the estimated cdf rises by several runs at once."""
    jumps = []
    for t in quantiles:
        just_below = t - 1e-10 * abs(t) - 1e-300
        rise = technique.probability(state, t) - technique.probability(state, just_below)
        jumps.append(rise.sum() > 2.5)
    return np.array(jumps)
