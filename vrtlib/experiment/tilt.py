"""The distributions that importance sampling draws from, and how one is fitted.

A uniform U lies at the *depth* -log(1 - U) in its upper tail, and -log(U) in its lower one. Each
depth is exponential with mean 1. To *stretch* a depth is to multiply it by a factor above 1, which
makes that tail more likely. The weight of a run is then at most the product of the factors.

An event may come about in several ways, as a project can be late along any of its paths. So a
tilt is a mixture, with one set of stretches for each way.

A stretched depth spreads widely, and many runs then miss the event or overshoot it. So most runs of
a way are also *focused*: a depth keeps its stretched mean, but gets a Weibull law that is about as
narrow as the pilot found it to be.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vrtlib._types import Floats
from vrtlib.designs.uniforms import HIGHEST
from vrtlib.experiment.harness import Source
from vrtlib.experiment.weighting import Weighting

# Some runs are scouts. Each stretches a single depth, chosen at random, and stretches it far. They
# find causes that the fit has missed, and they keep every weight below SCOUT_STRETCH / SCOUTS.
SCOUTS = 0.05
SCOUT_STRETCH = 12.0
FOCUSED = 0.8  # The share of a way's runs.
_MOST_WAYS = 16
_NET = 0.1
_MOST_SHAPE = 4


def depths(block: Floats) -> Floats:
    """Return the upper depths of a block's inputs and then the lower ones: (2 inputs, runs)."""
    return -np.vstack([np.log1p(-block), np.log(block)])


def _log_densities(stretches: Floats, depth: Floats) -> Floats:
    """Return each way's log density at each run: (ways, runs)."""
    used = np.flatnonzero((stretches > 1).any(axis=0))
    rates = 1 - 1 / stretches[:, used]
    return np.einsum("wd,dn->wn", rates, depth[used]) - np.log(stretches).sum(axis=1)[:, None]


def _weibull_scales(means: Floats, shapes: Floats) -> Floats:
    return means / special.gamma(1 + 1 / shapes)


def _focused_log_density(stretches: Floats, shapes: Floats, depth: Floats) -> Floats:
    """Return the log density of one way's focused runs, at each run."""
    used = stretches > 1
    shapes = shapes[used, None]
    scales = _weibull_scales(stretches[used, None], shapes)
    logs = np.log(np.maximum(depth[used], 1e-300) / scales)
    weibull = np.log(shapes / scales) + (shapes - 1) * logs - np.exp(shapes * logs)
    return (weibull + depth[used]).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Tilt(Weighting):
    """A mixture of ways, with their `shares` (ways,).

    `stretches` and the Weibull `shapes` are (ways, 2 inputs). A way stretches at most one of the
    two depths of an input.
    """

    shares: Floats
    stretches: Floats
    shapes: Floats
    centre: float = 0.0

    @classmethod
    def level(cls, inputs: int) -> "Tilt":
        """Return the tilt that stretches nothing, apart from its scouts."""
        ones = np.ones((1, 2 * inputs))
        return cls(np.ones(1), ones, ones)

    @classmethod
    def blend(cls, tilts: list["Tilt"], centre: float = 0.0) -> "Tilt":
        """Return an equal mixture of several tilts."""
        shares = np.concatenate([tilt.shares for tilt in tilts]) / len(tilts)
        stretches = np.vstack([tilt.stretches for tilt in tilts])
        return cls(shares, stretches, np.vstack([tilt.shapes for tilt in tilts]), centre)

    def with_way(self, stretches: Floats, share: float) -> "Tilt":
        """Return the tilt with one more way, which is not focused."""
        shares = np.append((1 - share) * self.shares, share)
        shapes = np.vstack([self.shapes, np.ones_like(stretches)])
        return Tilt(shares, np.vstack([self.stretches, stretches]), shapes)

    def source(self, plain: Source) -> Source:
        """Put one more uniform first, which picks each run's way."""
        return replace(plain, chosen=np.concatenate([[True], plain.chosen]))

    def apply(self, block: Floats) -> tuple[Floats, Floats]:
        """Stretch each run's depths."""
        picks, uniforms = block[0], block[1:]
        inputs = len(uniforms)
        factors, shapes = self._laws(picks)
        depth = depths(uniforms)
        moved = factors > 1
        scales = _weibull_scales(factors[moved], shapes[moved])
        depth[moved] = scales * depth[moved] ** (1 / shapes[moved])
        up, down = moved[:inputs], moved[inputs:]

        # Move the stretched inputs, and give them their new depth in the other tail.
        upper, lower = depth[:inputs], depth[inputs:]
        uniforms[up] = -np.expm1(-upper[up])
        lower[up] = -np.log(uniforms[up])
        uniforms[down] = np.exp(-lower[down])
        upper[down] = -np.log1p(-uniforms[down])
        return np.clip(uniforms, np.finfo(float).tiny, HIGHEST), self._weights(depth)

    def _laws(self, picks: Floats) -> tuple[Floats, Floats]:
        """Return the stretch and the shape of each depth in each run: (2 inputs, runs)."""
        shares = np.outer(self.shares, [FOCUSED, 1 - FOCUSED]).ravel()
        ends = SCOUTS + (1 - SCOUTS) * np.cumsum(shares)
        ways, kinds = np.divmod(np.searchsorted(ends[:-1], picks), 2)
        factors = self.stretches.T[:, ways]
        scouts = np.flatnonzero(picks < SCOUTS)
        rows = (picks[scouts] / SCOUTS * len(factors)).astype(int)
        factors[:, scouts] = 1
        factors[np.minimum(rows, len(factors) - 1), scouts] = SCOUT_STRETCH
        is_focused = (kinds == 0) & (picks >= SCOUTS)
        return factors, np.where(is_focused, self.shapes.T[:, ways], 1)

    def _weights(self, depth: Floats) -> Floats:
        """Return one over the density of the whole mixture, whichever part a run came from."""
        ways = _log_densities(self.stretches, depth)
        laws = zip(self.stretches, self.shapes, strict=True)
        focused = np.array([_focused_log_density(*law, depth) for law in laws])
        ways = np.logaddexp(focused + np.log(FOCUSED), ways + np.log(1 - FOCUSED))
        ways += np.log((1 - SCOUTS) * self.shares)[:, None]
        scouts = special.logsumexp((1 - 1 / SCOUT_STRETCH) * depth, axis=0)
        scouts += np.log(SCOUTS / SCOUT_STRETCH / len(depth))
        return np.exp(-special.logsumexp(np.vstack([ways, scouts]), axis=0))


def fit(depth: Floats, weights: Floats) -> Tilt:
    """Fit a tilt to weighted runs by maximum likelihood, which is the cross-entropy method.

    Start with one way. Seed another at the run that is served worst, and keep it if the likelihood
    rises by more than its new stretches would earn by chance.
    """
    weights = weights / weights.sum()
    best = _from_memberships(depth, weights[None])
    best_score, densities = _score(best, depth, weights)
    failures = 0
    tried = np.zeros(weights.size, dtype=bool)
    while best.shares.size < _MOST_WAYS and failures < 3 and not tried.all():
        worst = int(np.argmax(np.where(tried, -np.inf, np.log(weights) - densities)))
        tried[worst] = True
        seed = depth[:, worst]
        notable = seed >= max(seed.max() / 4, 2)
        candidate = best.with_way(np.where(notable, seed, 1), 0.1)
        for _ in range(4):  # The EM algorithm.
            joint = _log_densities(candidate.stretches, depth) + np.log(candidate.shares)[:, None]
            candidate = _from_memberships(depth, special.softmax(joint, axis=0) * weights)
        score, candidate_densities = _score(candidate, depth, weights)
        if score > best_score and candidate.shares.size > best.shares.size:
            best, best_score, densities = candidate, score, candidate_densities
        else:
            failures += 1
    return best


def with_safety_net(final: Tilt, climb: Tilt) -> Tilt:
    """Add a way that stretches evenly every depth that mattered anywhere on the climb.

    A cause can be too small for the final fit to see, and still give a run a huge weight.
    """
    rises = climb.shares @ (climb.stretches - 1)
    mattered = rises > np.roll(rises, rises.size // 2)  # Than the input's other tail.
    total_rise = (final.shares @ (final.stretches - 1)).sum()
    net = 1 + mattered * total_rise / max(mattered.sum(), 1)
    return final.with_way(net, _NET)


def _from_memberships(depth: Floats, memberships: Floats) -> Tilt:
    """Give each way the mean depths of its runs; memberships: (ways, runs), adding up to 1."""
    from scipy import stats  # Slow to import.

    memberships = memberships[memberships.sum(axis=1) > 1e-4]
    shares = memberships.sum(axis=1)
    weights = memberships / shares[:, None]
    means = np.einsum("wn,dn->wd", weights, depth)

    # Stretching an input that does not matter only adds noise, and with many inputs that is fatal.
    # So keep only the means that chance does not explain.
    effective = 1 / (weights**2).sum(axis=1, keepdims=True)
    chances = special.gammaincc(effective, effective * means)
    matters = stats.false_discovery_control(chances, axis=1) < 0.1
    other_tail = np.roll(means, len(depth) // 2, axis=1)
    stretches = np.where(matters & (means > np.maximum(other_tail, 1)), means, 1)

    # A Weibull law's shape is about its mean over its deviation. Few runs understate the deviation,
    # so two imagined ones pull it toward an exponential's, and the shape loses a standard error.
    relative_variances = np.einsum("wn,dn->wd", weights, depth**2) / means**2 - 1
    relative_variances = (effective * relative_variances + 2) / (effective + 2)
    shapes = np.clip(relative_variances**-0.5 - effective**-0.5, 1, _MOST_SHAPE)
    return Tilt(shares / shares.sum(), stretches, shapes)


def _score(tilt: Tilt, depth: Floats, weights: Floats) -> tuple[float, Floats]:
    """Return the log likelihood less a penalty for each parameter, and each run's log density."""
    joint = _log_densities(tilt.stretches, depth) + np.log(tilt.shares)[:, None]
    densities = special.logsumexp(joint, axis=0)
    effective = 1 / (weights**2).sum()
    parameters = np.count_nonzero(tilt.stretches > 1) + tilt.shares.size
    return float(effective * (weights * densities).sum() - parameters), densities
