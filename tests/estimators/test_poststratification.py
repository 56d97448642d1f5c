import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrtlib as vr

UNIT = vr.Uniform(0, 1)


def test_matches_the_formulas_written_out():
    rng = np.random.default_rng(1)
    x = rng.exponential(size=60)
    y = x**2 + rng.normal(size=60)
    result = vr.poststratified_mean(y, x, stats.expon(), strata=[0.5, 1.5], confidence_level=0.9)
    parts = [y[x <= 0.5], y[(x > 0.5) & (x <= 1.5)], y[x > 1.5]]
    p = -np.diff(np.exp([0, -0.5, -1.5, -np.inf]))
    n, mean, s2 = np.array([(len(part), part.mean(), part.var(ddof=1)) for part in parts]).T
    variance = (p**2 * s2 / n).sum()
    freedom = variance**2 / (p**4 * s2**2 / (n**2 * (n + 1))).sum() - 2
    assert result.value == pytest.approx(p @ mean)
    assert result.standard_error == pytest.approx(np.sqrt(variance))
    assert result.degrees_of_freedom == pytest.approx(freedom)
    assert result.half_width == pytest.approx(stats.t.ppf(0.95, freedom) * np.sqrt(variance))
    assert (result.counts.tolist(), result.merged, result.notes) == (n.tolist(), False, ())


@pytest.mark.parametrize("scheme", ["equal", "sethi"])
def test_one_stratum_gives_the_sample_mean(scheme):
    y, x = np.random.default_rng(1).random((2, 9))
    result = vr.poststratified_mean(y, x, UNIT, strata=1, scheme=scheme)
    assert result.confidence_interval == pytest.approx(vr.sample_mean(y).confidence_interval)


@pytest.mark.parametrize("strata", [2, 3, 4, 5, 12, 40])
def test_sethis_boundaries_lie_midway_between_the_means_of_their_strata(strata):
    x = np.random.default_rng(1).normal(10, 2, 500)
    result = vr.poststratified_mean(x, x, stats.norm(10, 2), strata=strata, scheme="sethi")
    edges = np.r_[-np.inf, (result.boundaries - 10) / 2, np.inf]
    means = stats.truncnorm.mean(edges[:-1], edges[1:])
    np.testing.assert_allclose(edges[1:-1], (means[1:] + means[:-1]) / 2, atol=1e-8)
    np.testing.assert_allclose(result.probabilities, np.diff(stats.norm.cdf(edges)))


def test_equal_strata_are_equally_probable():
    x = np.random.default_rng(1).exponential(size=100)
    result = vr.poststratified_mean(x, x, vr.Exponential(1), strata=5)
    np.testing.assert_allclose(result.probabilities, 0.2)


def test_a_discrete_variate_keeps_its_exact_probabilities():
    x = np.random.default_rng(1).poisson(0.5, 400)
    result = vr.poststratified_mean(x == 0, x, stats.poisson(0.5), strata=4)
    assert result.value == pytest.approx(np.exp(-0.5))
    assert (result.standard_error, result.half_width) == (0, 0)


def test_an_indicator_variate_needs_no_merging():
    x = np.random.default_rng(1).random(100) < 0.5
    result = vr.poststratified_mean(x, x, stats.bernoulli(0.5), strata=4)
    assert (result.value, result.merged, result.probabilities.tolist()) == (0.5, False, [0.5, 0.5])


@pytest.mark.parametrize(
    ("counts", "kept"),
    [
        ([1, 3, 2, 2], [0.5, 0.75]),
        ([2, 2, 3, 0], [0.25, 0.5]),
        ([4, 1, 2, 2], [0.25, 0.75]),
        ([2, 0, 4, 2], [0.5, 0.75]),
        ([1, 1, 1, 1], [0.5]),
        ([1, 0, 0, 1], []),
    ],
)
def test_a_thin_stratum_joins_its_smaller_neighbour_and_the_result_says_so(counts, kept):
    x = np.repeat([0.1, 0.3, 0.6, 0.9], counts)
    y = np.random.default_rng(1).random(x.size)
    result = vr.poststratified_mean(y, x, UNIT, strata=4)
    expected = vr.poststratified_mean(y, x, UNIT, strata=kept)
    assert result.confidence_interval == pytest.approx(expected.confidence_interval)
    assert (result.merged, expected.merged, result.counts.tolist()) == (True, False, counts)
    assert "merged" in repr(result)


def test_a_batch_equals_its_data_sets_one_by_one():
    y, x = np.random.default_rng(1).random((2, 3, 4, 14))
    batch = vr.poststratified_mean(y, x, UNIT)
    assert 0 < batch.merged.sum() < 12
    assert f"in {batch.merged.sum()} of the 12 data sets" in batch.notes[0]
    for at in np.ndindex(3, 4):
        alone = vr.poststratified_mean(y[at], x[at], UNIT)
        assert (batch.value[at], batch.half_width[at], batch.merged[at]) == pytest.approx(
            (alone.value, alone.half_width, alone.merged)
        )


@pytest.mark.parametrize("scheme", ["equal", "sethi"])
def test_is_unbiased_and_its_interval_covers(scheme):
    x, noise = np.random.default_rng(1).normal(size=(2, 4000, 60))
    result = vr.poststratified_mean(3 + x + noise, x, stats.norm(), scheme=scheme)
    average = vr.sample_mean(result.value)
    assert abs(average.value - 3) < 4 * average.standard_error
    covered = int((abs(result.value - 3) <= result.half_width).sum())
    assert stats.binomtest(covered, 4000, 0.95).pvalue > 1e-4


def test_the_distribution_of_a_single_input_in_place_of_its_average_is_noticed():
    averages = np.random.default_rng(1).exponential(size=(60, 1000)).mean(axis=1)
    with pytest.warns(UserWarning, match="holds 60 of the 60 runs, but its probability is 0.25"):
        result = vr.poststratified_mean(averages, averages, vr.Exponential(1))
    assert "biased" in result.notes[0]


def test_many_responses_may_share_one_variate():
    rng = np.random.default_rng(1)
    y, x = rng.random((1000, 60)), rng.random(60)
    assert vr.poststratified_mean(y, np.broadcast_to(x, y.shape), UNIT).notes == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": [1.0], "variate": [0.5]}, "at least 2 runs"),
        ({"y": [1, 2, np.nan, 4]}, "y must be finite"),
        ({"y": pd.DataFrame({"y": range(4)})}, "y must be one column"),
        ({"variate": [0.5] * 3}, "variate must have the shape of y"),
        ({"y": pd.Series(range(4)), "variate": pd.Series(0.5, [3, 2, 1, 0])}, "same index"),
        ({"distribution": 0.5}, "distribution must be a Distribution"),
        ({"distribution": vr.Constant(1)}, "distribution must not be constant"),
        ({"distribution": stats.t(2), "scheme": "sethi"}, "finite standard deviation"),
        ({"strata": 0}, "strata must be a whole number"),
        ({"strata": 0.5}, "strata must be a whole number"),
        ({"strata": [0.6, 0.4]}, "increasing boundaries"),
        ({"scheme": "Sethi"}, "did you mean 'sethi'"),
        ({"confidence_level": 95}, "confidence_level"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    good = {"y": [1, 2, 3, 4], "variate": [0.1, 0.3, 0.6, 0.9], "distribution": UNIT}
    with pytest.raises(ValueError, match=message):
        vr.poststratified_mean(**good | changes)
