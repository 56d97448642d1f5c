"""A search for every failure mode of a rare event, whatever the units of each.

The cross-entropy method sets its levels by the response. In a series system it therefore follows
the mode with the smallest units, and can miss a far likelier one. Scaled-sigma sampling ignores the
size: it inflates every normal score, and asks only which runs fail. The likelier a mode is, the
more of those runs it gets.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from vrtlib._types import Booleans, Floats

_REACH = 1.8  # The inflated scores get to a mode that is as likely as the event this often: 3.6%.
_MOST_SIGMA = 3.5  # Any larger, and many scores would pass 8.2, where the uniforms end.


def inflation(probability: float) -> float:
    """Return the factor on the scores that makes an event with this chance fairly common."""
    index = -ndtri(min(probability, 1))  # An average of weights can pass 1.
    return float(np.clip(index / _REACH, 1, _MOST_SIGMA))


def failures(
    fails: Callable[[Floats], Booleans],
    shape: tuple[int, int],
    sigma: float,
    evaluations: float,
    rng: np.random.Generator,
) -> Floats:
    """Return typical points of each mode, from a sample of that `shape` and further `evaluations`.

    The inflated points that fail are far out in every input, whether it matters or not. So each
    then takes some steps of a Metropolis chain, whose distribution is that of ordinary scores
    given failure. A chain stays with its own mode, while its other inputs become ordinary.
    """
    scores = sigma * rng.standard_normal(shape)
    scores = scores[:, fails(scores)]
    stride = min(2.4 / (_REACH * sigma), 0.8)  # About a quarter of the moves are then accepted.
    # So many accepted moves shrink an input's excess variance, sigma² - 1, to a quarter.
    moves = math.ceil(math.log(max(4 * (sigma**2 - 1), 2)) / (0.23 * stride**2))
    scores = scores[:, : int(evaluations // moves)]
    for _ in range(moves if scores.size else 0):
        proposed = math.sqrt(1 - stride**2) * scores + stride * rng.standard_normal(scores.shape)
        scores = np.where(fails(proposed), proposed, scores)
    return scores
