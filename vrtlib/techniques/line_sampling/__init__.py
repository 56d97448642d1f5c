"""Line sampling: conditioning on everything but one direction.

`lines.py` has the idea, `direction.py` the pilot, and `root_finding.py` the search along a line.
"""

import copy
import math
from dataclasses import replace
from statistics import median_high
from typing import Self

import numpy as np
from scipy.special import ndtr

from vrtlib._types import Floats
from vrtlib.estimators.messages import Message
from vrtlib.estimators.quantiles import sample_quantile
from vrtlib.harness import Summary
from vrtlib.models.base import NotApplicableError, no_controls
from vrtlib.targets import Event, Mean, Quantile
from vrtlib.techniques.base import Technique, inverse_cdf
from vrtlib.techniques.line_sampling import direction, tail_check
from vrtlib.techniques.pilot import Pilot


class LineSampling(Technique):
    """Line sampling, ``line``: each run is one of some parallel `lines` through the normal scores.

    Notes
    -----
    If the response rises along a line, and reaches t at the score s, that line contributes Φ(s) to
    P(Y <= t).

    References
    ----------
    Koutsourelakis, Pradlwarter and Schuëller (2004), Probabilistic Engineering Mechanics 19,
    409-417. Cited through the documentation of Pystra.
    """

    word = "line"

    def fit(self, pilot: Pilot) -> None:
        """Aim the lines at the middle one of the orders, or else of the thresholds."""
        if any(isinstance(target, Mean) for target in self.targets):
            raise NotApplicableError("it gives the cdf, not the mean; leave out 'line'")
        orders = [r for it in self.targets if isinstance(it, Quantile) for r in it.points.flat]
        thresholds = [t for it in self.targets if isinstance(it, Event) for t in it.points.flat]
        search = direction.DirectionSearch(self.model, pilot)
        self.lines = search.first_lines()
        self.centre = float(np.median(self.lines.responses))
        t = float(median_high(orders or thresholds))
        if orders:
            t = self._rough_quantile(t, search.scores, pilot)
        self.lines = search.turned(self.lines, t)
        self.messages += tail_check.warnings(self.lines, self.targets, pilot)
        if pilot.is_choosing and search.gain <= search.search_cost:
            raise NotApplicableError("a line gains less than it costs")
        allowance = math.inf
        if pilot.budget < math.inf:  # A search has no fixed cost, so allow plenty, and enforce it.
            searches = len(thresholds) + 4 * len(orders)
            self.cost = allowance = 2 * searches * (search.search_cost + 1)
        self.lines = replace(self.lines, allowance=allowance)

    def _rough_quantile(self, order: float, scores: Floats, pilot: Pilot) -> float:
        """Take it from the pilot's responses, or from its lines if those do not reach so far."""
        responses = self.lines.responses
        if min(order, 1 - order) * responses.size >= 5:
            return float(sample_quantile(responses, order))
        state = self.lines.through(scores)
        quantile = inverse_cdf(self, state)(np.array([order]))[0]
        pilot.spent += int(state[-1].sum())
        return float(quantile)

    def for_unit(self, unit: int) -> Self:
        """Find better roots for a larger group, since its error is smaller."""
        finer = copy.copy(self)
        finer.lines = replace(self.lines, tolerance=self.lines.tolerance * min(1, 4096 / unit))
        return finer

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn the uniforms into lines. Nothing is evaluated until a chance is asked for."""
        return self.lines.from_uniforms(block), no_controls(block)

    def probability(self, state: Floats, t: float, above: bool = False) -> Floats:
        """Return the chance that s falls short of the line's root, or beyond it."""
        roots = self.lines.roots(state, t)
        return ndtr(-roots if above else roots)

    def rough_responses(self, state: Floats) -> Floats:
        """Return the pilot's responses, which cost nothing more."""
        return self.lines.responses

    def diagnose(self, tail: Summary, label: str) -> tuple[float, list[Message]]:
        """Warn if a few lines hold nearly all of a tail's chance."""
        if not tail.mean or tail.effective_size >= min(50, tail.count / 8):
            return math.nan, []
        text = (
            f"A few lines carry the estimate of {label}, so its interval may be far too short; "
            "raise n, or try 'is'."
        )
        return math.nan, [Message(text, needs_more_runs=True)]

    def counts(self, state: Floats) -> dict[str | Message, Floats]:
        """Count the evaluations of the search along each line."""
        return {"evaluations": state[-1]}
