"""A list of targets is answered from one set of runs."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import vrtlib as vr

NORMAL = vr.Model(
    lambda u: ndtri(u).sum(axis=1) / np.sqrt(2),
    2,
    controls=lambda u: u[:, 0],
    control_means=[0.5],
    conditional_mean=lambda u: ndtri(u[:, 0]) / np.sqrt(2),
    conditional_cdf=lambda u, t: ndtr(np.sqrt(2) * t - ndtri(u[:, 0])),
)
TARGETS = [vr.Quantile([0.5, 0.95]), vr.Mean(), vr.Exceedance(1), vr.ExpectedShortfall(0.9)]
EXACT = [ndtri([0.5, 0.95]), 0, ndtr(-1), stats.norm.pdf(ndtri(0.9)) / 0.1]


def assert_near(results, exact):
    for result, value in zip(results, exact, strict=True):
        assert np.all(np.abs(result.value - value) < 4 * result.standard_error), result


@pytest.mark.parametrize("method", ["av", "sobol", "lhs+cv", "split", "ce+sobol"])
def test_each_gets_what_it_would_alone(method):
    targets = TARGETS[:3] if "ce" in method else TARGETS
    results = vr.estimate(NORMAL, targets, method=method, rng=1)
    for target, result in zip(targets, results, strict=True):
        alone = vr.estimate(NORMAL, target, method=method, rng=1)
        assert (result.labels, result.runs) == (alone.labels, alone.runs)
        np.testing.assert_allclose(result.confidence_interval, alone.confidence_interval)


@pytest.mark.parametrize(
    "method", ["auto", "is+sobol", vr.Stratified(8, on=0, allocation="neyman")], ids=str
)
def test_a_pilot_serves_them_all(method):
    results = vr.estimate(NORMAL, TARGETS, method=method, rng=1)
    assert_near(results, EXACT)
    assert len({result.method for result in results}) == 1


def test_they_cost_about_as_much_as_one():
    together = vr.estimate(NORMAL, TARGETS, rng=1)[0].evaluations
    assert together < 1.25 * vr.estimate(NORMAL, TARGETS[2], rng=1).evaluations


def test_auto_serves_a_rare_target_too():
    results = vr.estimate(NORMAL, [vr.Mean(), vr.Exceedance(5), vr.ExpectedShortfall(0.9)], rng=1)
    assert_near(results, [0, ndtr(-5), EXACT[-1]])
    assert results[1].standard_error < ndtr(-5) / 10


def test_only_the_target_that_is_too_rare_says_so():
    with pytest.warns(UserWarning, match="estimated as 0") as caught:
        mean, rare = vr.estimate(NORMAL, (vr.Mean(), vr.Exceedance(6)), method="sobol", rng=1)
    assert rare.notes and not mean.notes
    assert caught[0].filename == __file__


def test_a_tolerance_holds_for_each():
    results = vr.estimate(NORMAL, TARGETS, half_width=0.003, n=512, rng=1)
    assert all(np.all(result.half_width <= 0.003) for result in results)


def test_only_the_target_that_misses_its_tolerance_says_so():
    options = {"method": "direct", "half_width": 0.01, "max_evaluations": 10_000, "rng": 1}
    with pytest.warns(UserWarning, match="allows no larger stage"):
        chance, mean = vr.estimate(NORMAL, [vr.Exceedance(2), vr.Mean()], **options)
    assert "half-width" in mean.notes[-1] and "half-width" not in chance.notes[-1]
    assert mean.evaluations <= 10_000


def test_a_difference_and_a_replication_take_a_list():
    shifted = vr.Model(lambda u: 2 * NORMAL(u), 2)
    assert_near(
        vr.difference(shifted, NORMAL, TARGETS, rng=1),
        [*EXACT[:2], ndtr(-0.5) - EXACT[2], EXACT[3]],
    )
    arrays = vr.replicate(NORMAL, TARGETS, method="lhs+cv", n=4096, macroreplications=20, rng=1)
    for values, exact in zip(arrays, EXACT, strict=True):
        assert np.all(np.abs(values.mean(axis=0) - exact) < 4.5 * stats.sem(values))


@pytest.mark.parametrize("targets", [[], [vr.Mean(), 0.95], [[vr.Mean()]], {vr.Mean()}], ids=repr)
def test_a_bad_list_is_refused(targets):
    with pytest.raises(ValueError, match="target must be"):
        vr.estimate(NORMAL, targets)
