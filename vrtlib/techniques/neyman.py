"""Stratified sampling with Neyman's allocation: more runs go where the response varies more."""

import copy
import math
from dataclasses import replace
from typing import Self

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.designs import Stratified
from vrtlib.designs.stratified import only_row
from vrtlib.designs.uniforms import HIGHEST, LOWEST
from vrtlib.estimators.messages import Message
from vrtlib.estimators.moments import scale_of
from vrtlib.harness import Plan, Source, Summary
from vrtlib.targets import Event, Mean, Quantile, Target
from vrtlib.techniques.base import contributions, inverse_cdf
from vrtlib.techniques.likelihood_ratio import Weighted
from vrtlib.techniques.pilot import Pilot

_PILOT_RUNS = 2048  # With four strata, each deviation is then known within about 3%.
_IN_PROPORTION = 0.1  # So that a stratum whose spread the pilot missed still gets some runs.


class Neyman(Weighted):
    """Give the strata of one `row` of a block these `shares` of the runs."""

    design: Stratified

    def fit(self, pilot: Pilot) -> None:
        """Measure the spread within each stratum, on equally many runs in each."""
        self.row = only_row(self.inner.source.chosen)
        probabilities = np.diff(self.design.edges)
        strata = probabilities.size
        self.shares = np.full(strata, 1 / strata)
        pilot.require(16 * strata)
        runs = strata * int(min(max(_PILOT_RUNS / strata, 32), pilot.left / strata))
        execution = pilot.execution.apart("weights")
        records = pilot.run(self.source, runs, self._with_places, execution, unit=runs)
        order = np.argsort(records["places"][0])  # The strata now follow one another.
        state = np.ascontiguousarray(records["states"][:, order])

        # Within a stratum the weight is proportional to its chance. So the deviation of a weighted
        # value is proportional to the chance times the deviation, which is Neyman's share.
        values = np.vstack([self._contributions(state, it) for it in self.targets])
        values = values / scale_of(values)[:, None]
        variances = values.reshape(len(values), strata, -1).var(axis=-1)
        totals = variances.sum(axis=1, keepdims=True)
        spreads = np.sqrt((variances / np.where(totals > 0, totals, 1)).sum(axis=0))
        shares = spreads / spreads.sum() if spreads.any() else probabilities
        self.shares = (1 - _IN_PROPORTION) * shares + _IN_PROPORTION * probabilities
        has_mean_only = all(isinstance(target, Mean) for target in self.targets)
        responses = state[0] if has_mean_only else self.rough_responses(state)
        self.centre = float(np.median(responses))

    def _with_places(self, block: Floats) -> dict[str, Floats]:
        """Return the stratified uniforms, and the state of their runs."""
        places = block[[self.row]]
        state, _ = self.run(block, controls=False)
        return {"places": places, "states": state}

    def _contributions(self, state: Floats, target: Target) -> Floats:
        """Return the values whose variance decides a target's: (points, runs)."""
        if isinstance(target, Mean | Event):
            return contributions(self, state, target)
        quantiles = inverse_cdf(self, state)(target.points.ravel())
        contribution = self.probability if isinstance(target, Quantile) else self.excess
        return np.array([contribution(state, t) for t in quantiles])

    def for_unit(self, unit: int) -> Self:
        """Round the shares, so that each stratum has a whole number of runs, and at least one."""
        strata = self.shares.size
        if unit < strata:
            raise ValueError(f"n is too small: a group of {unit} runs cannot fill {strata} strata")
        spare = np.round(np.cumsum(self.shares) * (unit - strata))
        rounded = copy.copy(self)
        rounded.shares = (1 + np.diff(spare, prepend=0)) / unit
        return rounded

    @property
    def source(self) -> Source:
        """Strata that are as wide as the shares. `reweigh` then maps them to the real ones."""
        cuts = np.cumsum(self.shares)[:-1]
        return replace(self.inner.source, design=Stratified(cuts))

    def reweigh(self, block: Floats) -> tuple[Floats, Floats]:
        """Stretch each share onto its stratum. The stretch is the likelihood ratio."""
        edges = self.design.edges
        ends = np.concatenate([[0], np.cumsum(self.shares)])
        strata = np.searchsorted(ends[1:-1], block[self.row], side="right")
        weights = np.diff(edges) / self.shares
        values = np.interp(block[self.row], ends, edges)
        block[self.row] = np.clip(values, LOWEST, HIGHEST)
        return block, weights[strata]

    def conservative_error(
        self, p: Floats, error: Floats, plan: Plan, level: float
    ) -> tuple[Floats, Booleans]:
        """Leave this to the inner technique, as for single runs, since their weights differ."""
        return self.inner.conservative_error(p, error, plan._replace(unit=1), level)

    def diagnose(self, tail: Summary, label: str) -> tuple[float, list[Message]]:
        """Find no fault, since the weights are bounded."""
        return math.nan, []
