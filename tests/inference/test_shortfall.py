import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import vrtlib as vr

POISSON = stats.poisson(4).cdf(np.arange(60))


def normal(r):
    return stats.norm.pdf(ndtri(r)) / (1 - r)


def lognormal(r):
    return np.exp(0.5) * ndtr(1 - ndtri(r)) / (1 - r)


def counts(r):
    """Average the quantile function over the orders above r."""
    values = np.arange(200)
    return values @ np.diff(stats.poisson(8).cdf(values).clip(r), prepend=r) / (1 - r)


MODELS = {
    normal: vr.Model(lambda u: ndtri(u).sum(axis=1) / np.sqrt(3), 3),
    lognormal: vr.Model(lambda u: np.exp(ndtri(u).sum(axis=1) / np.sqrt(3)), 3),
    counts: vr.Model(lambda u: np.searchsorted(POISSON, u).sum(axis=1), 2),
}


@pytest.mark.parametrize("exact", MODELS)
def test_intervals_cover_under_every_design(trials, at_least, exact):
    covered = []
    for design in ["direct", "av", "lhs", "sobol", vr.Stratified(64, on=0)]:

        def call(rng, design=design):
            target = vr.ExpectedShortfall(0.95)
            return vr.estimate(MODELS[exact], target, method=design, n=2048, rng=rng, workers=1)

        covered.append(trials(call, exact(0.95), 200)[0])
        assert at_least(covered[-1], 0.93)
    assert at_least(np.ravel(covered), 0.93) and at_least(~np.ravel(covered), 0.03)


@pytest.mark.parametrize("exact", MODELS)
def test_a_far_tail_is_reached_by_importance_sampling(exact):
    result = vr.estimate(MODELS[exact], vr.ExpectedShortfall(1 - 1e-6), rng=1)
    assert result.method == "is+sobol"
    assert abs(result.value - exact(1 - 1e-6)) < 4 * result.standard_error < 0.04 * result.value


def test_runs_that_tie_with_the_quantile_count_in_part():
    losses = np.random.default_rng(1).permutation([100.0] * 400 + [0.0] * 9600)
    result = vr.estimate_from(losses, vr.ExpectedShortfall(0.95), design="direct")
    assert result.value == pytest.approx(80)


def test_a_tail_with_few_runs_gets_a_warning():
    with pytest.warns(UserWarning, match="raise n"):
        vr.estimate(MODELS[normal], vr.ExpectedShortfall(0.99), method="sobol", n=512, rng=1)


@pytest.mark.parametrize("method", ["ce", "line"])
def test_a_technique_without_responses_is_refused(elmaghraby, method):
    with pytest.raises(ValueError, match="not with an expected shortfall"):
        vr.estimate(elmaghraby, vr.ExpectedShortfall(0.9), method=method)
    assert vr.estimate(elmaghraby, vr.ExpectedShortfall(0.9), rng=1).method == "sobol"
