"""The distributions that importance sampling draws from.

A uniform U has the *cumulative hazard* -log(1 - U) in its upper tail, and -log(U) in its lower one.
Each is exponential with mean 1. Exponential tilting raises that mean, which makes the tail more
likely. This is also called hazard-rate twisting. The likelihood ratio of a run is then at most the
product of the hazards' means.

An event may have several failure modes, as a project can be late along any of its paths. So the
runs come from a mixture, with one component, or set of means, for each mode.

A tilted hazard spreads widely, and many runs then miss the event or overshoot it. So in most runs
of a component a hazard keeps its tilted mean, but gets a Weibull distribution that is about as
narrow as the pilot found it to be.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vrtlib._types import Floats
from vrtlib.designs.uniforms import HIGHEST

# A share of the runs is defensive: each tilts a single hazard, chosen at random, and tilts it far.
# They find causes that the fit has missed, and keep every weight below DEFENSIVE_MEAN / DEFENSIVE.
# The three numbers are our own judgement, and `benchmarks/sensitivity.py` varies them.
DEFENSIVE = 0.05
DEFENSIVE_MEAN = 12.0
WEIBULL = 0.8  # The share of a component's runs.


def hazards(block: Floats) -> Floats:
    """Return the upper hazards of a block's inputs and then the lower ones: (2 inputs, runs)."""
    return -np.vstack([np.log1p(-block), np.log(block)])


def log_sum_exp(logs: Floats) -> Floats:
    """Return the logarithm of the sum down each column. SciPy's takes several times as long."""
    largest = logs.max(axis=0)
    return largest + np.log(np.exp(logs - largest).sum(axis=0))


def log_densities(hazard_means: Floats, hazard: Floats) -> Floats:
    """Return each component's log density at each run: (components, runs)."""
    used = np.flatnonzero((hazard_means > 1).any(axis=0))
    rates = 1 - 1 / hazard_means[:, used]
    return np.einsum("wd,dn->wn", rates, hazard[used]) - np.log(hazard_means).sum(axis=1)[:, None]


def _weibull_scales(means: Floats, shapes: Floats) -> Floats:
    return means / special.gamma(1 + 1 / shapes)


def _weibull_log_density(hazard_means: Floats, shapes: Floats, hazard: Floats) -> Floats:
    """Return the log density of one component's Weibull runs, at each run."""
    used = hazard_means > 1
    shapes = shapes[used, None]
    scales = _weibull_scales(hazard_means[used, None], shapes)
    logs = np.log(np.maximum(hazard[used], 1e-300) / scales)
    weibull = np.log(shapes / scales) + (shapes - 1) * logs - np.exp(shapes * logs)
    return (weibull + hazard[used]).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of components, with their `shares` (components,).

    `hazard_means` and the Weibull `shapes` are (components, 2 inputs). A component tilts at most
    one of the two hazards of an input.
    """

    shares: Floats
    hazard_means: Floats
    shapes: Floats

    @classmethod
    def untilted(cls, inputs: int) -> "Mixture":
        """Return the mixture that tilts nothing, apart from its defensive runs."""
        ones = np.ones((1, 2 * inputs))
        return cls(np.ones(1), ones, ones)

    @classmethod
    def blend(cls, mixtures: list["Mixture"]) -> "Mixture":
        """Return an equal mixture of several mixtures."""
        shares = np.concatenate([mixture.shares for mixture in mixtures]) / len(mixtures)
        hazard_means = np.vstack([mixture.hazard_means for mixture in mixtures])
        return cls(shares, hazard_means, np.vstack([mixture.shapes for mixture in mixtures]))

    def with_component(self, hazard_means: Floats, share: float) -> "Mixture":
        """Return the mixture with one more component, whose hazards stay exponential."""
        shares = np.append((1 - share) * self.shares, share)
        shapes = np.vstack([self.shapes, np.ones_like(hazard_means)])
        return Mixture(shares, np.vstack([self.hazard_means, hazard_means]), shapes)

    def draw(self, block: Floats) -> tuple[Floats, Floats]:
        """Return the model's uniforms and their likelihood ratios. Row 0 picks the components."""
        picks, uniforms = block[0], block[1:]
        inputs = len(uniforms)
        factors, shapes = self._parameters(picks)
        hazard = hazards(uniforms)
        moved = factors > 1
        scales = _weibull_scales(factors[moved], shapes[moved])
        hazard[moved] = scales * hazard[moved] ** (1 / shapes[moved])
        up, down = moved[:inputs], moved[inputs:]

        # Move the tilted inputs, and give them their new hazard in the other tail.
        upper, lower = hazard[:inputs], hazard[inputs:]
        uniforms[up] = -np.expm1(-upper[up])
        lower[up] = -np.log(uniforms[up])
        uniforms[down] = np.exp(-lower[down])
        upper[down] = -np.log1p(-uniforms[down])
        return np.clip(uniforms, np.finfo(float).tiny, HIGHEST), self.weights(hazard)

    def _parameters(self, picks: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the shape of each hazard in each run: (2 inputs, runs)."""
        shares = np.outer(self.shares, [WEIBULL, 1 - WEIBULL]).ravel()
        ends = DEFENSIVE + (1 - DEFENSIVE) * np.cumsum(shares)
        components, kinds = np.divmod(np.searchsorted(ends[:-1], picks), 2)
        factors = self.hazard_means.T[:, components]
        defensive = np.flatnonzero(picks < DEFENSIVE)
        rows = (picks[defensive] / DEFENSIVE * len(factors)).astype(int)
        factors[:, defensive] = 1
        factors[np.minimum(rows, len(factors) - 1), defensive] = DEFENSIVE_MEAN
        is_weibull = (kinds == 0) & (picks >= DEFENSIVE)
        return factors, np.where(is_weibull, self.shapes.T[:, components], 1)

    def weights(self, hazard: Floats) -> Floats:
        """Return one over the density of the whole mixture, whichever part a run came from."""
        components = log_densities(self.hazard_means, hazard)
        pairs = zip(self.hazard_means, self.shapes, strict=True)
        weibull = np.array([_weibull_log_density(*pair, hazard) for pair in pairs])
        components = np.logaddexp(weibull + np.log(WEIBULL), components + np.log(1 - WEIBULL))
        components += np.log((1 - DEFENSIVE) * self.shares)[:, None]
        defensive = log_sum_exp((1 - 1 / DEFENSIVE_MEAN) * hazard)
        defensive += np.log(DEFENSIVE / DEFENSIVE_MEAN / len(hazard))
        return np.exp(-log_sum_exp(np.vstack([components, defensive])))
