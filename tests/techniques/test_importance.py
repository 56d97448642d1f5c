from math import sqrt

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import vrtlib as vr
from vrtlib.techniques.importance.mixture import Mixture

CHAIN = vr.Network(dict.fromkeys("abcd", vr.Exponential(1)), {"b": "a", "c": "b", "d": "c"})
CHAIN_LAW = stats.gamma(4)
NORMALS = vr.Model(lambda u: ndtri(u).sum(axis=1) / 2, 4)


def assert_near(result, exact, relative_error=0.1):
    assert np.all(np.abs(result.value - exact) < 4 * result.standard_error)
    assert np.all(result.standard_error < relative_error * np.abs(exact))


def test_a_mixture_with_its_weights_is_uniform():
    stretches = np.array([[4.0, 1, 1, 1], [1, 2, 3, 1]])
    mixture = Mixture(np.array([0.3, 0.7]), stretches, np.minimum(stretches, 2.5))
    u, weights = mixture.draw(np.random.default_rng(1).random((3, 200_000)))
    events = [(u[0] >= 0, 1), (u[0] > 0.9999, 1e-4), ((u[0] < 0.1) & (u[1] > 0.9), 0.01)]
    for event, chance in events:
        assert_near(vr.sample_mean(weights * event), chance)


@pytest.mark.parametrize("method", ["direct", "lhs", "ce+sobol"])
def test_an_exceedance_is_the_rest_of_a_probability(method):
    below = vr.estimate(CHAIN, vr.Probability([3, 6]), method=method, rng=1)
    above = vr.estimate(CHAIN, vr.Exceedance([3, 6]), method=method, rng=1)
    np.testing.assert_allclose(above.value, 1 - below.value, atol=1e-12)
    np.testing.assert_allclose(above.half_width, below.half_width, rtol=1e-6)


def test_an_exceedance_stays_accurate_far_below_the_rounding_of_one():
    race = vr.Network({"a": vr.Exponential(1), "b": vr.Exponential(1)})
    result = vr.estimate(race, vr.Exceedance(100), rng=1)
    # A network allows its deadline a relative 1e-12 for rounding, which is 1e-10 in this tail.
    assert result.value == pytest.approx(2 * np.exp(-100), rel=2e-10, abs=0)
    twelve = vr.Model(lambda x: x.sum(axis=1), distributions=[vr.Exponential(1)] * 12)
    assert_near(vr.estimate(twelve, vr.Exceedance(72), rng=1), stats.gamma(12).sf(72))


@pytest.mark.parametrize("method", ["is", "is+av", "is+lhs", "is+sobol", "is+sobol+cv"])
def test_importance_sampling_takes_any_design(method):
    result = vr.estimate(CHAIN, vr.Exceedance(25), method=method, rng=1)
    assert_near(result, CHAIN_LAW.sf(25))
    assert 50 < result.effective_sample_size < result.runs
    assert "effective sample size" in repr(result)


@pytest.mark.parametrize(
    ("model", "target", "exact"),
    [
        (NORMALS, vr.Probability(-5), ndtr(-5)),
        (NORMALS, vr.Quantile([1e-6, 1 - 1e-6]), ndtri([1e-6, 1 - 1e-6])),
        (vr.Model(lambda u: np.abs(ndtri(u[:, 0])), 3), vr.Exceedance(5), 2 * ndtr(-5)),
        (vr.Model(lambda u: -np.log(u).min(axis=1), 5), vr.Exceedance(15), 5 * np.exp(-15)),
    ],
    ids=["lower tail", "quantiles", "both tails", "five causes"],
)
def test_auto_finds_a_rare_event(model, target, exact):
    result = vr.estimate(model, target, rng=1)
    assert result.method == "is+sobol"
    assert_near(result, exact)


def test_auto_treats_common_and_rare_points_apart():
    result = vr.estimate(CHAIN, vr.Exceedance([25, 4]), rng=1)
    assert result.method == "line+sobol, is+sobol"
    assert_near(result, CHAIN_LAW.sf([25, 4]))


@pytest.mark.slow
def test_a_rare_events_interval_covers(trials, at_least):
    def call(rng):
        return vr.estimate(CHAIN, vr.Exceedance(25), n=2048, confidence_level=0.8, rng=rng)

    covered, _ = trials(call, CHAIN_LAW.sf(25), 100)
    assert at_least(covered, 0.8) and at_least(~covered, 0.2)


def test_a_few_weights_bring_a_warning():
    with pytest.warns(UserWarning, match="raise n") as caught:
        vr.estimate(CHAIN, vr.Exceedance(25), method="is", n=64, rng=1)
    assert "A few weights carry" in str(caught[-1].message)


def test_an_impossible_event_is_not_given_a_chance():
    with pytest.warns(UserWarning) as caught:
        result = vr.estimate(vr.Model(np.ravel, 1), vr.Exceedance(2), method="is", rng=1)
    assert result.value == 0 and "may be impossible" in str(caught[0].message)


def test_a_relative_half_width_is_met():
    result = vr.estimate(CHAIN, vr.Exceedance(25), relative_half_width=0.01, rng=1)
    assert result.half_width <= 0.01 * result.value and result.runs > 8192


def test_compare_measures_the_gain():
    target = vr.Exceedance(12)
    table = vr.compare(CHAIN, target, methods=["is"], n=1024, macroreplications=200, rng=1)
    row = table.loc["is"]
    assert abs(row["mean"] - CHAIN_LAW.sf(12)) < 4 * row.mean_se
    assert row.variance_ratio - 4 * row.variance_ratio_se > 10


def series_system(inputs, modes):
    """Each mode has a factor for its units, a reliability index, and its own inputs."""

    def margin(u):
        z = ndtri(u)
        loads = [z[:, own].sum(axis=1) / np.sqrt(len(own)) for _, _, own in modes]
        return np.min([k * (b - load) for (k, b, _), load in zip(modes, loads, strict=True)], 0)

    return vr.Model(margin, inputs), 1 - np.prod([ndtr(index) for _, index, _ in modes])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "modes"),
    [
        (10, [(1, 5, range(1)), (100, 4.5, range(1, 10))]),
        (10, [(1, 5, range(1)), (3, 4.5, range(1, 10))]),
        (20, [(1e-3, 7.5, range(4)), (1e3, 4, range(4, 20))]),
        (50, [(10.0**k, 5 - k / 8, range(10 * k, 10 * k + 10)) for k in range(5)]),
    ],
    ids=["hundredfold", "threefold", "a far decoy", "five modes"],
)
def test_a_series_system_is_right_whatever_its_units(trials, at_least, inputs, modes):
    model, exact = series_system(inputs, modes)
    covered, warned = trials(lambda rng: vr.estimate(model, vr.Probability(0), rng=rng), exact, 12)
    assert at_least(covered, 0.95) and at_least(~warned, 0.9)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_response_that_is_undefined_only_where_the_tilting_went(vectorized):
    laws = {"X": stats.norm(100, 14), "Y": stats.norm(6, 1)}
    margin = (lambda x: np.sqrt(x[:, 0]) - x[:, 1]) if vectorized else (lambda x: sqrt(x[0]) - x[1])
    model = vr.Model(margin, distributions=laws, vectorized=vectorized)
    result = vr.estimate(model, vr.Probability(0), rng=1)
    assert_near(result, laws["X"].expect(lambda x: laws["Y"].sf(sqrt(x)), lb=0, ub=200))
    assert "was undefined in some runs" in result.notes[0]


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("spread", [22, 60])
def test_a_response_that_is_undefined_with_a_real_chance_is_an_error(spread):
    laws = {"X": stats.norm(100, spread), "Y": stats.norm(1, 0.2)}
    model = vr.Model(lambda x: np.sqrt(x[:, 0]) - x[:, 1], distributions=laws)
    with pytest.raises(ValueError, match=r"inputs X = -\d.*, Y = "):
        vr.estimate(model, vr.Probability(0), rng=1)


@pytest.mark.parametrize("chance", [0.002, 0.003, 0.004, 0.01, 0.02])
def test_auto_has_no_cliff_in_the_chance(chance):
    for seed in range(3):
        assert_near(vr.estimate(NORMALS, vr.Exceedance(-ndtri(chance)), rng=seed), chance, 0.04)


def test_auto_has_no_cliff_in_n():
    target = vr.Exceedance(4)
    below, above = (vr.estimate(NORMALS, target, n=n, rng=1) for n in (1000, 1024))
    assert below.method == above.method == "is+sobol"
    assert above.evaluations < 1.3 * below.evaluations


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_quantile_of_a_response_that_nearly_always_reaches_its_cap():
    """Every run of the pilot is then in the tail, and their average weight can pass 1."""
    capped = vr.Model(lambda u: np.minimum(1e6 * u[:, 0], 2), 2)
    for seed in range(8):
        assert vr.estimate(capped, vr.Quantile(0.99), method="is", n=256, rng=seed).value == 2
