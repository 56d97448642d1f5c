"""Quantiles by inverting an estimate of the cdf, with as few passes over the runs as possible."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from vrtlib._types import Floats
from vrtlib.estimators.moments import standard_deviation
from vrtlib.estimators.quantiles import sample_quantile

_JUMP = 1e-6  # A cdf that rises by more than this share of its tail within the tolerance jumps.
_NEAR = 1e-6  # In normal scores. One more secant step from so near leaves about 1e-10.
_STRAIGHT = 0.03  # Over so few normal scores, known points give a rough answer by themselves.
_SECANT_STEPS = 10  # A smooth cdf needs about four.


class InverseCdf:
    """The quantile function of a `cdf`. `rough` holds values on the scale of the response.

    A smooth cdf is nearly straight on the scale of normal scores, so the secant method there needs
    few steps. Every value is kept, and serves the later searches. If the steps do not settle, as at
    a jump, Brent's method takes over.
    """

    def __init__(self, cdf: Callable[[float], float], rough: Floats) -> None:
        self._cdf = cdf
        self._rough = rough
        self._step = (
            float(standard_deviation(rough, ddof=0)) / 2 + 1e-3 * abs(float(rough[0])) or 1.0
        )
        self._known: dict[float, float] = {}

    def __call__(self, orders: Floats) -> Floats:
        """Return where the cdf reaches each order."""
        return np.array([self._at(order, _NEAR) for order in orders.tolist()])

    def roughly(self, order: float, other: float) -> float:
        """Do the same, within about 1% of the distance to the quantile of an `other` order."""
        if (guess := self._secant(ndtri(order), _STRAIGHT)) is not None:
            return guess
        return self._at(order, max(0.03 * abs(ndtri(order) - ndtri(other)), _NEAR))

    def _value(self, t: float) -> float:
        if t not in self._known:
            self._known[t] = self._cdf(t)
        return self._known[t]

    def _at(self, order: float, near: float) -> float:
        goal = ndtri(order)
        t = start = float(sample_quantile(self._rough, order))
        if len(self._known) >= 2:
            t = self._secant(goal) or start
        for _ in range(_SECANT_STEPS):
            value = self._value(t)
            guess = self._secant(goal)
            if guess is not None and 0 < abs(ndtri(value) - goal) < near:
                return guess
            if guess == t:  # The cdf may be level here, and then we want that stretch's left end.
                break
            if guess is None:
                distance = np.clip(abs(ndtri(value) - goal), 0.01, 2) if 0 < value < 1 else 2
                guess = t + np.copysign(2 * self._step * distance, order - value)
            reach = 20 * self._step + abs(t - start)
            t = float(np.clip(guess, t - reach, t + reach))
        return self._by_bracketing(order, t)

    def _secant(self, goal: float, within: float = np.inf) -> float | None:
        """Follow the line through the two known points that are nearest the goal, if it rises."""
        points = [(ndtri(value), t) for t, value in self._known.items() if 0 < value < 1]
        points = [point for point in points if abs(point[0] - goal) < within]
        if len(points) < 2:
            return None
        (score, t), (other_score, other_t), *_ = sorted(points, key=lambda p: abs(p[0] - goal))
        if (other_score - score) * (other_t - t) <= 0:
            return None
        return float(t + (goal - score) * (other_t - t) / (other_score - score))

    def _by_bracketing(self, order: float, start: float) -> float:
        """Search outward from `start` in growing steps, and then close in."""
        from scipy import optimize

        def excess(t: float) -> float:
            return (
                self._value(t) - order or 1e-300
            )  # Never 0, so a flat stretch gives its left end.

        below = excess(start) < 0
        step, tolerance = self._step, 1e-10 * self._step
        for _ in range(200):
            end = start + step if below else start - step
            if (excess(end) < 0) != below:
                root = float(optimize.brentq(excess, start, end, xtol=tolerance, maxiter=500))
                nearest = sorted(self._known, key=lambda t: abs(t - root))
                left = next(t for t in nearest if excess(t) < 0)
                right = next(t for t in nearest if excess(t) > 0)
                if abs(excess(right) - excess(left)) < _JUMP * min(order, 1 - order):
                    return root
                return _on_the_jump(excess, right, 4 * tolerance)
            start, step = end, 2 * step
        raise ValueError(f"the model's conditional cdf never crosses {order:g}")


def _on_the_jump(excess: Callable[[float], float], right: float, tolerance: float) -> float:
    """Return the plainest number that is on a jump of the cdf: 7, and not 6.99999999994."""
    slack = tolerance + 1e-11 * abs(right)
    roundings = [float(f"{right:.{digits}g}") for digits in range(1, 16)]
    for candidate in [0.0, *roundings]:
        if abs(candidate - right) <= slack and excess(candidate) > 0:
            return candidate
    return right
