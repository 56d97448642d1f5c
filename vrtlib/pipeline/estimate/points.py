"""Point estimates: how any controls and the technique turn records into one number each."""

from collections.abc import Callable
from functools import partial

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.estimators import regression
from vrtlib.estimators.moments import unit_means
from vrtlib.estimators.quantiles import sample_quantile, weighted_quantile
from vrtlib.estimators.regression import Controls
from vrtlib.harness import Records
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.run.procedure import CONTROL_WORDS, Procedure
from vrtlib.targets import Event, ExpectedShortfall, Mean, Quantile, Target
from vrtlib.techniques.base import Technique, inverse_cdf


def controls_of(procedure: Procedure, records: Records) -> Controls:
    """Return the controls of each independent item."""
    cells = records.plan.item_runs // records.plan.cell
    return Controls.of(records["controls"], procedure.control_means, cells)


def fit_mean(procedure: Procedure, records: Records, units: Floats) -> regression.Fit:
    """Estimate the mean of some values of the independent items, with any controls."""
    if not procedure.controls:
        return regression.uncontrolled(units)
    fit = regression.PROCEDURES[CONTROL_WORDS[procedure.control]]
    return fit(units, controls_of(procedure, records))


def quantile_function(
    procedure: Procedure, records: Records, estimand: Estimand
) -> Callable[[Floats], Floats]:
    """Return the estimated quantile function of an estimand's output, from all the runs."""
    weights = None
    if procedure.controls:
        controls = controls_of(procedure, records)
        weights, _ = regression.weights(controls, CONTROL_WORDS[procedure.control])
    state = procedure.state_of(records["states"], estimand)
    return inverse(procedure.technique, state, estimand.target, weights)


def inverse(
    technique: Technique, state: Floats, target: Target, weights: Floats | None = None
) -> Callable[[Floats], Floats]:
    """Return the quantile function of some runs, whose units may have a regression's `weights`."""
    if weights is not None:
        unit = state.shape[-1] // weights.size
        weights = np.repeat(weights, unit) / unit
    if not technique.gives_responses:
        return inverse_cdf(technique, state, weights)
    if weights is not None:
        return partial(weighted_quantile, state[0], weights)
    return partial(sample_quantile, state[0], rule=getattr(target, "rule", "inverted_cdf"))


def shortfalls(procedure: Procedure, records: Records) -> dict[Estimand, Floats]:
    """Return what each run contributes to each expected shortfall, which is then a mean.

    At the true quantile, the formula has no slope in the quantile. So an estimate may stand in for
    it, and be treated as fixed.
    """
    arrays = {}
    for estimand in procedure.estimands:
        if isinstance(estimand.target, ExpectedShortfall):
            orders = estimand.target.points.ravel()
            quantiles = quantile_function(procedure, records, estimand)(orders)
            state = procedure.state_of(records["states"], estimand)
            arrays[estimand] = _beyond(procedure.technique, state, quantiles, orders)
    return arrays


def _beyond(technique: Technique, state: Floats, quantiles: Floats, orders: Floats) -> Floats:
    excesses = np.array([technique.excess(state, quantile) for quantile in quantiles])
    return quantiles[:, None] + excesses / (1 - orders[:, None])


def item_estimates(
    procedure: Procedure, records: Records, cells: int
) -> tuple[dict[Estimand, Floats], Booleans]:
    """Estimate from each item alone: (items, points). Say too which controls were dropped.

    So many `cells` make one point of a regression.
    """
    technique, items = procedure.technique, records.plan.items
    weights, dropped = None, np.zeros(0, dtype=bool)
    if procedure.controls:
        values = np.swapaxes(records.by_item("controls"), 0, 1)
        controls = Controls.of(values, procedure.control_means, cells)
        weights, dropped = regression.weights(controls, CONTROL_WORDS[procedure.control])

    estimates = {}
    for estimand in procedure.estimands:
        target = estimand.target
        if isinstance(target, Mean | Event):
            estimates[estimand] = _average(records.by_item(estimand), weights, cells).T
            continue
        states = procedure.state_of(records.by_item("states"), estimand)
        orders = target.points.ravel()
        if isinstance(target, Quantile) and technique.gives_responses and weights is None:
            estimates[estimand] = sample_quantile(  # All the items in one call.
                states[0], orders, rule=target.rule, sections=target.sections
            )
            continue
        estimates[estimand] = np.empty((items, orders.size))
        for item in range(items):
            state, own = states[:, item], None if weights is None else weights[item]
            found = inverse(technique, state, target, own)(orders)
            if isinstance(target, ExpectedShortfall):
                found = _average(_beyond(technique, state, found, orders), own, cells)
            estimates[estimand][item] = found
    return estimates, dropped


def _average(values: Floats, weights: Floats | None, cells: int) -> Floats:
    """Average the last axis, with any `weights` for every so many `cells`."""
    if weights is None:
        return values.mean(axis=-1)
    return (unit_means(values, cells) * weights).sum(axis=-1)
