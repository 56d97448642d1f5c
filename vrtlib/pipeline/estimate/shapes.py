"""The shape of the single runs behind a mean: its jumps and its tails."""

import math
from typing import NamedTuple

import numpy as np

from vrtlib._types import Floats
from vrtlib._validation import clamp
from vrtlib.harness import Plan
from vrtlib.harness.summary import EXTREMES, Summary

# The outermost stratum's own error is skewed, so its side needs a little more. The tests of
# coverage on lognormal means hold this factor.
_SKEW = 1.1


class Tail(NamedTuple):
    """A generalised Pareto distribution that is fitted to the outer eighth of some values.

    Its `shape`, which has the standard `error`, is 0 for an exponential tail, and the variance is
    infinite from 1/2. `excess` is the mean distance of those values beyond the rest.
    """

    shape: float = 0.0
    error: float = math.inf
    excess: float = 0.0

    def reach(self, error: float, plan: Plan) -> float:
        """Return how many margins a stratified design's interval must reach on this side.

        A group's one most extreme run can make most of its error. The groups' averages are then as
        skewed as single runs, and when a few of them fall short, so does their standard `error`.
        No design does better than to stratify the response itself, so the error is at least that
        of the outermost stratum, which the fitted tail gives.
        """
        if self.shape - self.error > 0.1:
            return 2.0
        shape = min(self.shape, 0.25)
        outermost = self.excess * max(plan.unit / 8, 1) ** shape / math.sqrt(1 - 2 * shape)
        least = outermost / math.sqrt(plan.runs * plan.unit)
        return clamp(_SKEW * least / error, 1, 2) if error else 1.0


class Shape(NamedTuple):
    """Some runs' `summary`, the widest `jump` among their values, and their two `tails`."""

    summary: Summary
    is_constant: bool = True
    jump: float = 0.0
    tails: tuple[Tail, Tail] = Tail(), Tail()

    @classmethod
    def of(cls, summary: Summary, scale: float = 0.0) -> "Shape":
        """Values are constant if they differ only by rounding, at their own size or at `scale`."""
        if summary.extremes[-1] - summary.extremes[0] <= 1e-14 * max(abs(summary.mean), scale):
            return cls(summary)
        values = np.sort(summary.sample)
        jump = _largest_jump(values)
        tails = _upper_tail(-values[::-1], jump), _upper_tail(values, jump)
        return cls(summary, False, jump, tails)


def _upper_tail(ordered: Floats, jump: float) -> Tail:
    """Fit the top eighth of the values, by their first two L-moments."""
    top = ordered[-(ordered.size // 8) - 1 :]
    excesses = top[top > top[0]] - top[0]
    if excesses.size < 32:
        return Tail()
    mean = excesses.sum() / excesses.size
    spread = (np.linspace(-1, 1, excesses.size) * excesses).sum() / excesses.size
    if jump > mean or spread <= 1e-9 * mean:  # A second cluster is no tail.
        return Tail()
    return Tail(2 - mean / spread, 1 / math.sqrt(excesses.size), mean)


def _largest_jump(values: Floats) -> float:
    """Return the widest gap in sorted values that stands out from the spacing on both sides."""
    side = min(EXTREMES, values.size // 4)
    if side < 4:
        return 0.0
    below = values[side - 1 : -side]  # The last value under each gap.
    above = values[side : 1 - side]
    gaps = above - below
    spread_below = below - values[: gaps.size]
    spread_above = values[-gaps.size :] - above
    stands_out = gaps > 5 * np.minimum(spread_below, spread_above)
    stands_out &= gaps > np.maximum(spread_below, spread_above)
    return float(gaps[stands_out].max(initial=0))
