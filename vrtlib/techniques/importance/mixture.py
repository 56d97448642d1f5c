"""The distributions that importance sampling draws from.

A uniform U has the *cumulative hazard* -log(1 - U) in its upper tail, and -log(U) in its lower one.
Each is exponential with mean 1. Exponential tilting multiplies it by a factor above 1, its
*stretch*, which makes that tail more likely. This is also called hazard-rate twisting. The
likelihood ratio of a run is then at most the product of the stretches.

An event may have several failure modes, as a project can be late along any of its paths. So the
runs come from a mixture, with one component, or set of stretches, for each mode.

A stretched hazard spreads widely, and many runs then miss the event or overshoot it. So most runs
of a component are also *focused*: a hazard keeps its stretched mean, but gets a Weibull
distribution that is about as narrow as the pilot found it to be.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vrtlib._types import Floats
from vrtlib.designs.uniforms import HIGHEST

# Some runs are scouts. Each stretches a single hazard, chosen at random, and stretches it far. They
# find causes that the fit has missed, and they keep every weight below SCOUT_STRETCH / SCOUTS.
# The three numbers are our own judgement, and are held by the tests on sums and series systems.
SCOUTS = 0.05
SCOUT_STRETCH = 12.0
FOCUSED = 0.8  # The share of a component's runs.


def hazards(block: Floats) -> Floats:
    """Return the upper hazards of a block's inputs and then the lower ones: (2 inputs, runs)."""
    return -np.vstack([np.log1p(-block), np.log(block)])


def log_sum_exp(logs: Floats) -> Floats:
    """Return the logarithm of the sum down each column. SciPy's takes several times as long."""
    largest = logs.max(axis=0)
    return largest + np.log(np.exp(logs - largest).sum(axis=0))


def log_densities(stretches: Floats, hazard: Floats) -> Floats:
    """Return each component's log density at each run: (components, runs)."""
    used = np.flatnonzero((stretches > 1).any(axis=0))
    rates = 1 - 1 / stretches[:, used]
    return np.einsum("wd,dn->wn", rates, hazard[used]) - np.log(stretches).sum(axis=1)[:, None]


def _weibull_scales(means: Floats, shapes: Floats) -> Floats:
    return means / special.gamma(1 + 1 / shapes)


def _focused_log_density(stretches: Floats, shapes: Floats, hazard: Floats) -> Floats:
    """Return the log density of one component's focused runs, at each run."""
    used = stretches > 1
    shapes = shapes[used, None]
    scales = _weibull_scales(stretches[used, None], shapes)
    logs = np.log(np.maximum(hazard[used], 1e-300) / scales)
    weibull = np.log(shapes / scales) + (shapes - 1) * logs - np.exp(shapes * logs)
    return (weibull + hazard[used]).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of components, with their `shares` (components,).

    `stretches` and the Weibull `shapes` are (components, 2 inputs). A component stretches at most
    one of the two hazards of an input.
    """

    shares: Floats
    stretches: Floats
    shapes: Floats

    @classmethod
    def untilted(cls, inputs: int) -> "Mixture":
        """Return the mixture that stretches nothing, apart from its scouts."""
        ones = np.ones((1, 2 * inputs))
        return cls(np.ones(1), ones, ones)

    @classmethod
    def blend(cls, mixtures: list["Mixture"]) -> "Mixture":
        """Return an equal mixture of several mixtures."""
        shares = np.concatenate([mixture.shares for mixture in mixtures]) / len(mixtures)
        stretches = np.vstack([mixture.stretches for mixture in mixtures])
        return cls(shares, stretches, np.vstack([mixture.shapes for mixture in mixtures]))

    def with_component(self, stretches: Floats, share: float) -> "Mixture":
        """Return the mixture with one more component, which is not focused."""
        shares = np.append((1 - share) * self.shares, share)
        shapes = np.vstack([self.shapes, np.ones_like(stretches)])
        return Mixture(shares, np.vstack([self.stretches, stretches]), shapes)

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

        # Move the stretched inputs, and give them their new hazard in the other tail.
        upper, lower = hazard[:inputs], hazard[inputs:]
        uniforms[up] = -np.expm1(-upper[up])
        lower[up] = -np.log(uniforms[up])
        uniforms[down] = np.exp(-lower[down])
        upper[down] = -np.log1p(-uniforms[down])
        return np.clip(uniforms, np.finfo(float).tiny, HIGHEST), self.weights(hazard)

    def _parameters(self, picks: Floats) -> tuple[Floats, Floats]:
        """Return the stretch and the shape of each hazard in each run: (2 inputs, runs)."""
        shares = np.outer(self.shares, [FOCUSED, 1 - FOCUSED]).ravel()
        ends = SCOUTS + (1 - SCOUTS) * np.cumsum(shares)
        components, kinds = np.divmod(np.searchsorted(ends[:-1], picks), 2)
        factors = self.stretches.T[:, components]
        scouts = np.flatnonzero(picks < SCOUTS)
        rows = (picks[scouts] / SCOUTS * len(factors)).astype(int)
        factors[:, scouts] = 1
        factors[np.minimum(rows, len(factors) - 1), scouts] = SCOUT_STRETCH
        is_focused = (kinds == 0) & (picks >= SCOUTS)
        return factors, np.where(is_focused, self.shapes.T[:, components], 1)

    def weights(self, hazard: Floats) -> Floats:
        """Return one over the density of the whole mixture, whichever part a run came from."""
        components = log_densities(self.stretches, hazard)
        pairs = zip(self.stretches, self.shapes, strict=True)
        focused = np.array([_focused_log_density(*pair, hazard) for pair in pairs])
        components = np.logaddexp(focused + np.log(FOCUSED), components + np.log(1 - FOCUSED))
        components += np.log((1 - SCOUTS) * self.shares)[:, None]
        scouts = log_sum_exp((1 - 1 / SCOUT_STRETCH) * hazard)
        scouts += np.log(SCOUTS / SCOUT_STRETCH / len(hazard))
        return np.exp(-log_sum_exp(np.vstack([components, scouts])))
