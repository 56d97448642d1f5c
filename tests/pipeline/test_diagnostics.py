"""A mistake or a hard case gets a right interval, a warning or an error."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import vrtlib as vr


def mean_of(function, dimension=1, **options):
    model = vr.Model(function, dimension)
    return lambda rng: vr.estimate(model, vr.Mean(), rng=rng, workers=1, **options)


@pytest.mark.parametrize("method", ["auto", "lhs", vr.Stratified(256)], ids=str)
@pytest.mark.parametrize("chance", [0.0333, 0.50001, 0.2501])
def test_groups_that_agree_on_a_step_still_cover(trials, at_least, method, chance):
    call = mean_of(lambda u: 100 * (u[:, 0] < chance), method=method)
    covered, _ = trials(call, 100 * chance, 60)
    assert at_least(covered, 0.95)


def test_stages_go_on_until_a_rare_outcome_is_seen():
    result = mean_of(lambda u: u[:, 0] < 3.4e-6, half_width=1e-3)(1)
    assert result.value > 0 and abs(result.value - 3.4e-6) < 4 * result.standard_error


def test_a_response_that_never_varied_is_reported():
    with pytest.warns(UserWarning, match="All 8,192 runs gave 0"):
        mean_of(lambda u: u[:, 0] < 1e-12)(1)


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.lognorm(2), stats.pareto(1.5)], ids=["lognormal", "Pareto"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_heavy_tail_is_tamed_or_reported(trials, at_least, law, sign, method):
    call = mean_of(lambda u: sign * law.ppf(u[:, 0]), method=method)
    covered, warned = trials(call, sign * law.mean(), 40)
    assert at_least(covered | warned, 0.95)
    assert at_least(warned if method == "direct" else covered, 0.9)  # Auto tames the tail.


SOUND = {
    "exponential": lambda u: -np.log(u[:, 0]),
    "sum": lambda u: u.sum(axis=1),
    "product": lambda u: u.prod(axis=1),
    "largest": lambda u: ndtri(u).max(axis=1),
    "indicator": lambda u: u[:, 0] + u[:, 1] < 0.5,
    "count": lambda u: (u < 0.3).sum(axis=1),
    "option": lambda u: np.maximum(np.exp(0.2 * ndtri(u).sum(axis=1)) - 1, 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_model_seldom_gets_a_warning(trials, at_least, name):
    _, warned = trials(mean_of(SOUND[name], 3, n=2048), 0, 300)
    assert at_least(~warned, 0.99)


def own_generator(u):
    return u[:, 0] + 2 * np.random.default_rng(0).random(len(u))


FRESH = np.random.default_rng(0)
LAWS = {"a": stats.norm(10, 2), "b": stats.expon()}
MISTAKES = {
    "pass distributions=": vr.Model(lambda u: u.sum(axis=1), 2, inputs=LAWS),
    "seed a generator of its own": vr.Model(own_generator, 1),
    "draws random numbers": vr.Model(lambda u: u[:, 0] + FRESH.random(len(u)), 1),
    "mix the rows": vr.Model(lambda u: u[:, 0] / u[:, 0].mean(), 1),
    "returns two things": vr.Model(lambda u: (u[:, 0], u[:, 1]), 2),
    "One of them is wrong": vr.Model(
        lambda u: u.sum(axis=1), 2, conditional_mean=lambda u: u[:, 0]
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_in_the_function_is_named(message):
    with pytest.warns(UserWarning) as caught:
        result = vr.estimate(MISTAKES[message], vr.Mean(), rng=1)
    assert message in str(caught[0].message)
    assert message in " ".join(result.notes)


@pytest.mark.parametrize("dimension", [2, 8, 61])
def test_a_function_of_one_run_is_refused(dimension):
    with pytest.raises(ValueError, match="vectorized=False"):
        mean_of(lambda u: u[0] * u[1], dimension, n=16 * dimension, method="lhs")(1)


@pytest.mark.parametrize("method", ["auto", "cv", "split", "sobol+cv"])
def test_a_control_with_a_wrong_mean_is_left_out(method):
    model = vr.Model(
        lambda u: np.exp(u[:, 0]) + u[:, 1],
        2,
        controls=lambda u: u,
        control_means=[0.55, 0.5],
        control_names=["first", "second"],
    )
    with pytest.warns(UserWarning, match="'first' averages .* looks wrong. It was left out"):
        result = vr.estimate(model, vr.Mean(), method=method, rng=1)
    assert abs(result.value - (np.e - 0.5)) < 4 * result.standard_error


def test_a_large_mean_does_not_spoil_the_variance_ratio_or_the_print():
    result = mean_of(lambda u: 1e9 + 0.01 * ndtri(u[:, 0]), method="direct")(1)
    assert result.variance_ratio == pytest.approx(1, rel=1e-3)
    low, high = repr(result).split("[")[1].split("]")[0].split(", ")
    assert float(low) < float(high)


@pytest.mark.parametrize("method", ["auto", "direct", "ce"])
def test_the_quantile_of_whole_numbers_is_whole(method):
    days = vr.Network({"a": stats.poisson(3), "b": stats.poisson(4)}, {"b": "a"})
    assert vr.estimate(days, vr.Quantile(0.5), method=method, rng=1).value == 7


@pytest.mark.parametrize(
    ("word", "hint"),
    [("antithetic", "'av'"), ("mc", "'direct'"), ("QMC", "'sobol'"), ("crn", "difference")],
)
def test_another_name_for_a_method_gets_a_hint(word, hint):
    with pytest.raises(ValueError, match=hint):
        mean_of(lambda u: u[:, 0], method=word)(1)


def asian_option():
    """Return a call on the average of twelve prices, with the geometric one as its control."""
    dates, rate, volatility = np.arange(1, 13) / 12, 0.05, 0.2
    drift = np.log(100) + (rate - volatility**2 / 2) * dates

    def payoffs(u):
        logs = drift + volatility * np.sqrt(1 / 12) * ndtri(u).cumsum(axis=1)
        averages = np.exp(logs).mean(axis=1), np.exp(logs.mean(axis=1))
        return tuple(np.maximum(average - 100, 0) for average in averages)

    sd = volatility * np.sqrt(np.minimum.outer(dates, dates).mean())
    z = (drift.mean() - np.log(100)) / sd
    geometric = np.exp(drift.mean() + sd**2 / 2) * ndtr(z + sd) - 100 * ndtr(z)
    return vr.Model(payoffs, 12, control_means=[geometric])


def test_auto_takes_a_control_that_helps_and_the_pilot_leaves_no_trace():
    assert vr.estimate(asian_option(), vr.Mean(), rng=1).method.endswith("sobol+cv")
    options = {"controls": lambda u: np.sin(9 * u.sum(axis=1) - 18), "control_means": [0]}
    wavy = vr.Model(lambda u: np.sin(9 * u.sum(axis=1) - 18) + u[:, 0] ** 4, 4, **options)
    chosen = vr.estimate(wavy, vr.Mean(), rng=1)
    named = vr.estimate(wavy, vr.Mean(), method="sobol+cv", rng=1)
    assert (chosen.method, chosen.value) == ("sobol+cv", named.value)


def test_auto_leaves_a_control_that_only_costs():
    options = {"controls": lambda u: u[:, 1] * u[:, 2], "control_means": [0.25]}
    model = vr.Model(lambda u: np.exp(u[:, 0]), 3, **options)
    assert vr.estimate(model, vr.Mean(), rng=1).method == "sobol"


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [0.5, 1])
def test_a_skewed_mean_is_covered(trials, at_least, sigma):
    call = mean_of(lambda u: np.exp(sigma * ndtri(u[:, 0])), n=1024)
    covered, warned = trials(call, np.exp(sigma**2 / 2), 1000)
    assert at_least(covered, 0.95) and at_least(~covered, 0.03) and at_least(~warned, 0.99)


def scaled(factor):
    return vr.Model(
        lambda u: (factor * np.exp(u).sum(axis=1), factor * u[:, 0]), 3, control_means=[factor / 2]
    )


@pytest.mark.parametrize("factor", [1e-200, 1e200])
@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "direct",
        "lhs+cv",
        "split",
        "is",
        "rotate+sobol",
        vr.Stratified(4, allocation="neyman"),
    ],
    ids=str,
)
@pytest.mark.parametrize("target", [vr.Mean(), vr.Quantile(0.7)], ids=repr)
def test_scaling_the_response_scales_the_answer(factor, method, target):
    plain, result = (vr.estimate(scaled(k), target, method=method, rng=1) for k in (1, factor))
    assert result.value / factor == pytest.approx(plain.value, rel=1e-6)
    assert result.half_width / factor == pytest.approx(plain.half_width, rel=1e-3)
    assert len(repr(result)) < 300


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_scaling_serves_lines_differences_and_recorded_data(factor):
    u = np.random.default_rng(1).random((200, 2))
    calls = [
        lambda k: vr.estimate(scaled(k), vr.Quantile(0.7), method="line", n=512, rng=1),
        lambda k: vr.difference(scaled(2 * k), scaled(k), vr.Mean(), rng=1),
        lambda k: vr.difference(scaled(2 * k), scaled(k), vr.Quantile(0.7), rng=1),
        lambda k: vr.sample_mean(k * u[:, 0]),
        lambda k: vr.control_variates(k * u.sum(axis=1), k * u[:, 0], k / 2),
        lambda k: vr.poststratified_mean(k * u.sum(axis=1), u[:, 0], vr.Uniform(0, 1), strata=2),
    ]
    for call in calls:
        assert call(factor).half_width / factor == pytest.approx(call(1).half_width, rel=1e-2)
