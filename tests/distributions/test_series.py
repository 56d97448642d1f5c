import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import vrtlib as vr
from vrtlib.distributions import as_distribution
from vrtlib.distributions.marginals import Marginals

SMOOTH = [
    *(vr.BetaPERT(0, mode, 1) for mode in np.linspace(0, 1, 9)),
    *(vr.Gamma(1, sd) for sd in (0.01, 0.3, 1, 1.5)),
    stats.weibull_min(0.5),
    stats.weibull_min(2, scale=30),
    stats.lognorm(2),
    stats.t(3),
    stats.pareto(1.5),
]
ROUGH = [stats.triang(0.3), vr.Gamma(1, 3)]
SCORES = np.sort(np.r_[np.linspace(-8, 8, 20_001), 4.5 + np.linspace(-1e-9, 1e-9, 5)])


def test_sampling_is_monotone_and_within_its_error_in_u():
    laws = list(map(as_distribution, SMOOTH + ROUGH))
    marginals, u = Marginals(laws), ndtr(SCORES)
    variates = marginals.invert(np.tile(u, (len(laws), 1)))
    assert set(range(len(SMOOTH))) <= set(marginals._without_simple_inverses.rows)
    for law, values in zip(laws, variates, strict=True):
        assert np.all(np.diff(values) >= 0), law
        assert np.abs(law.cdf(values) - u).max() < 1e-10, law


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        (vr.Exponential(2), stats.expon(scale=2)),
        (vr.Gamma(4, 2), stats.gamma(4)),
        (vr.Lognormal(np.exp(0.5), np.sqrt(np.e**2 - np.e)), stats.lognorm(1)),
        (stats.weibull_min(2), stats.weibull_min(2)),
    ],
    ids=["exponential", "gamma", "lognormal", "Weibull"],
)
def test_both_far_tails_keep_their_relative_accuracy(law, twin):
    scores = np.linspace(-15, 15, 301)
    values = Marginals([as_distribution(law)]).at_scores(scores[None].copy())[0]
    found = np.where(scores < 0, ndtri(twin.cdf(values)), -ndtri(twin.sf(values)))
    np.testing.assert_allclose(found, scores, rtol=0, atol=4e-6)


@pytest.mark.parametrize(
    "law",
    [stats.poisson(40), stats.randint(1, 7), stats.binom(9, 0.3, loc=0.25), stats.geom(1e-4)],
    ids=["Poisson", "a die", "shifted", "too long for a table"],
)
def test_a_discrete_law_gets_scipys_values(law):
    u = np.random.default_rng(1).random(500)
    found = Marginals([as_distribution(law)]).invert(u[None].copy())[0]
    np.testing.assert_array_equal(found, law.ppf(u))
