"""Line sampling: conditioning on everything but one direction.

`lines.py` has the idea, `direction.py` the pilot, and `root_finding.py` the search along a line.
"""

import copy
import math
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from vrtlib._types import Floats
from vrtlib.estimators.quantiles import sample_quantile
from vrtlib.harness import Plan, Summary
from vrtlib.models.base import NotApplicableError, no_controls
from vrtlib.targets import Event, Mean, Quantile, Target
from vrtlib.techniques.base import Pilot, Technique
from vrtlib.techniques.line_sampling import direction, tail_check

MOST_VALUES = 2**28  # A quantile keeps every line whole, and these take 2 GB.


class LineSampling(Technique):
    """Each run is one of the parallel `lines`, and contributes the normal chance beyond a root."""

    word = "line"
    noun = "lines"
    work = 4

    def fit(self, pilot: Pilot) -> None:
        """Aim the lines at the middle point of the target."""
        if isinstance(self.target, Mean):
            raise NotApplicableError("it gives the cdf, not the mean; leave out 'line'")
        search = direction.Search(self.model, pilot)
        self.lines = search.first_lines()
        self.centre = float(np.median(self.lines.responses))
        points = np.sort(self.target.points, axis=None)
        t = float(points[points.size // 2])
        if isinstance(self.target, Quantile):
            self.most_runs = MOST_VALUES // self.drawn.size
            t = self._rough_quantile(t, search.scores, pilot)
        self.lines = search.aimed(self.lines, t)
        self.doubts = tail_check.doubts(self.lines, self.target, pilot)
        self.is_promising = search.gain > search.search_cost
        allowance = math.inf
        if pilot.budget < math.inf:  # A search has no fixed cost, so allow plenty, and enforce it.
            searches = points.size * (4 if isinstance(self.target, Quantile) else 1)
            self.cost = allowance = 2 * searches * (search.search_cost + 1)
        self.lines = replace(self.lines, allowance=allowance)

    def _rough_quantile(self, order: float, scores: Floats, pilot: Pilot) -> float:
        """Take it from the pilot's responses, or from its lines if those do not reach so far."""
        responses = self.lines.responses
        if min(order, 1 - order) * responses.size >= 5:
            return float(sample_quantile(responses, order))
        state = self.lines.through(scores)
        quantile = self.inverse(state)(np.array([order]))[0]
        pilot.spent += int(state[-1].sum())
        return float(quantile)

    def for_target(self, target: Target, pilot: Pilot) -> Self:
        """Keep the direction, but check it again."""
        other = super().for_target(target, pilot)
        other.doubts = tail_check.doubts(self.lines, target, pilot)
        return other

    def for_unit(self, unit: int) -> Self:
        """Find better roots for a larger group, since its error is smaller."""
        finer = copy.copy(self)
        finer.lines = replace(self.lines, tolerance=self.lines.tolerance * min(1, 4096 / unit))
        return finer

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn the uniforms into lines. Nothing is evaluated until a chance is asked for."""
        return self.lines.from_uniforms(block), no_controls(block)

    def chance(self, state: Floats, t: float, above: bool = False) -> Floats:
        """Return the chance that s falls short of the line's root, or beyond it."""
        roots = self.lines.roots(state, t)
        return ndtr(-roots if above else roots)

    def record(self, state: Floats) -> Floats:
        """End the records with each line's count of evaluations, as a state does."""
        records = super().record(state)
        return np.vstack([records, state[-1]]) if isinstance(self.target, Event) else records

    def rough_responses(self, state: Floats) -> Floats:
        """Return the pilot's responses, which cost nothing more."""
        return self.lines.responses

    def diagnose(self, tail: Summary, label: str) -> tuple[float, str]:
        """Warn if a few lines hold nearly all of a tail's chance."""
        if not tail.mean or tail.effective_size >= min(50, tail.count / 8):
            return math.nan, ""
        return math.nan, (
            f"A few lines carry the estimate of {label}, so its interval may be far too short; "
            "raise n, or try 'is'."
        )

    def evaluations(self, records: Floats, plan: Plan) -> int:
        """Add up the searches along the lines."""
        return round(records[-1].sum() * plan.cell)
