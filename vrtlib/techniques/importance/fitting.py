"""Fitting a mixture to weighted runs, by the EM algorithm."""

import numpy as np
from scipy import special

from vrtlib._types import Floats
from vrtlib.techniques.importance.mixture import Mixture, log_densities, log_sum_exp

# The numbers in this file are our own judgement, and are tried as those of `cross_entropy.py` are.
_MOST_COMPONENTS = 16
_LEAST_EFFECTIVE = 50
_DEFENSIVE = 0.1  # The share of the runs that the defensive component gets.
_MOST_SHAPE = 4  # A narrower Weibull would trust the pilot too far.


def fit(hazard: Floats, weights: Floats) -> Mixture:
    """Fit a mixture to weighted runs by maximum likelihood, which is the cross-entropy method.

    Start with one component. Seed another at the run that is served worst, and keep it if the
    likelihood rises by more than its new parameters would earn by chance.
    """
    weights = weights / weights.sum()
    while 1 / (weights**2).sum() < min(_LEAST_EFFECTIVE, weights.size / 2):
        weights = weights**0.8  # A few runs would decide the fit, so flatten the weights.
        weights /= weights.sum()
    best = _from_memberships(hazard, weights[None])
    best_score, densities = _score(best, hazard, weights)
    failures = 0
    tried = np.zeros(weights.size, dtype=bool)
    while best.shares.size < _MOST_COMPONENTS and failures < 3 and not tried.all():
        worst = int(np.argmax(np.where(tried, -np.inf, np.log(weights) - densities)))
        tried[worst] = True
        seed = hazard[:, worst]
        notable = seed >= max(seed.max() / 4, 2)
        candidate = best.with_component(np.where(notable, seed, 1), 0.1)
        for _ in range(4):  # The EM algorithm.
            joint = (
                log_densities(candidate.hazard_means, hazard) + np.log(candidate.shares)[:, None]
            )
            candidate = _from_memberships(hazard, special.softmax(joint, axis=0) * weights)
        score, candidate_densities = _score(candidate, hazard, weights)
        if score > best_score and candidate.shares.size > best.shares.size:
            best, best_score, densities = candidate, score, candidate_densities
        else:
            failures += 1
    return best


def with_defensive_component(final: Mixture, levels: Mixture) -> Mixture:
    """Add a component that tilts evenly every hazard that mattered at any of the `levels`.

    A cause can be too small for the final fit to see, and still give a run a huge weight.
    """
    rises = levels.shares @ (levels.hazard_means - 1)
    mattered = rises > np.roll(rises, rises.size // 2)  # Than the input's other tail.
    total_rise = (final.shares @ (final.hazard_means - 1)).sum()
    defensive = 1 + mattered * total_rise / max(mattered.sum(), 1)
    return final.with_component(defensive, _DEFENSIVE)


def _from_memberships(hazard: Floats, memberships: Floats) -> Mixture:
    """Give each component its runs' mean hazards; `memberships` (components, runs) sum to 1."""
    memberships = memberships[memberships.sum(axis=1) > 1e-4]
    shares = memberships.sum(axis=1)
    weights = memberships / shares[:, None]
    means = np.einsum("wn,dn->wd", weights, hazard)

    # Tilting an input that does not matter only adds noise, and with many inputs that is fatal.
    # So keep only the means that chance does not explain. With few inputs, be more lenient.
    effective = 1 / (weights**2).sum(axis=1, keepdims=True)
    p_values = special.gammaincc(effective, effective * means)
    rate = np.clip(10 / len(hazard), 0.1, 0.5)  # Of false discoveries, by Benjamini and Hochberg.
    ordered = np.sort(p_values, axis=1)
    passes = ordered < rate * np.arange(1, len(hazard) + 1) / len(hazard)
    matters = p_values <= np.where(passes, ordered, -1).max(axis=1, keepdims=True)
    other_tail = np.roll(means, len(hazard) // 2, axis=1)
    hazard_means = np.where(matters & (means > np.maximum(other_tail, 1)), means, 1)

    # A Weibull shape is about the mean over the deviation. Few runs understate the deviation, so
    # two imagined ones pull it toward an exponential's, and the shape loses a standard error.
    relative_variances = np.einsum("wn,dn->wd", weights, hazard**2) / means**2 - 1
    relative_variances = (effective * relative_variances + 2) / (effective + 2)
    shapes = np.clip(relative_variances**-0.5 - effective**-0.5, 1, _MOST_SHAPE)
    return Mixture(shares / shares.sum(), hazard_means, shapes)


def _score(mixture: Mixture, hazard: Floats, weights: Floats) -> tuple[float, Floats]:
    """Return the log likelihood less a penalty for each parameter, and each run's log density."""
    joint = log_densities(mixture.hazard_means, hazard) + np.log(mixture.shares)[:, None]
    densities = log_sum_exp(joint)
    effective = 1 / (weights**2).sum()
    parameters = np.count_nonzero(mixture.hazard_means > 1) + mixture.shares.size
    return float(effective * (weights * densities).sum() - parameters), densities
