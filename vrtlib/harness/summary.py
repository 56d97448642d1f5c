"""A summary of single runs that stays small however many there are."""

import math
from dataclasses import dataclass

import numpy as np

from vrtlib._types import Floats

EXTREMES = 10  # A variance that rests on so few runs is known only within about a half.
_SAMPLE = 8192  # All the runs of a default estimate.


@dataclass(frozen=True)
class Summary:
    """What the diagnostics need to know of some values. Two summaries can be added.

    Attributes
    ----------
    count : int
    mean : float
    spread : float
        The root of the sum of the squared distances from the mean. That sum could overflow.
    extremes : ndarray
        The ten lowest values and the ten highest, in order.
    sample : ndarray
        The first few thousand values.
    """

    count: int
    mean: float
    spread: float
    extremes: Floats
    sample: Floats

    @classmethod
    def of(cls, values: Floats) -> "Summary":
        """Summarise a flat array."""
        mean = float(values.sum()) / values.size
        extremes = _extremes(values)
        scale = max(mean - extremes[0], extremes[-1] - mean) or 1.0
        scaled = (values - mean) / scale
        spread = scale * math.sqrt((scaled * scaled).sum())
        return cls(values.size, mean, float(spread), extremes, values[:_SAMPLE].copy())

    def __add__(self, other: "Summary") -> "Summary":
        count = self.count + other.count
        gap = other.mean - self.mean
        between = gap * math.sqrt(self.count * other.count / count)
        sample = self.sample
        if sample.size < _SAMPLE:
            sample = np.concatenate([sample, other.sample])[:_SAMPLE]
        return Summary(
            count=count,
            mean=self.mean + gap * other.count / count,
            spread=math.hypot(self.spread, other.spread, between),
            extremes=_extremes(np.concatenate([self.extremes, other.extremes])),
            sample=sample,
        )

    @property
    def deviation(self) -> float:
        """The sample standard deviation."""
        return self.spread / math.sqrt(self.count - 1)

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size: the values' squared sum, over their sum of squares."""
        root_mean_square = math.hypot(self.mean, self.spread / math.sqrt(self.count))
        return self.count * (self.mean / root_mean_square) ** 2 if root_mean_square else 0.0


def _extremes(values: Floats) -> Floats:
    ordered = np.sort(values)
    if values.size <= 2 * EXTREMES:
        return ordered
    return np.concatenate([ordered[:EXTREMES], ordered[-EXTREMES:]])
