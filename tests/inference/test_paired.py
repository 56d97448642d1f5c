import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

import vrtlib as vr

UNIT = vr.Exponential(1)


def chain(durations):
    names = list(durations)
    return vr.Network(durations, dict(zip(names[1:], names, strict=False)))


THREE = chain(dict.fromkeys("abc", UNIT))
FOUR = chain(dict.fromkeys("zabc", UNIT))
WIDE = {"a": vr.Exponential(5), "b": vr.Exponential(7)}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (chain({"new": UNIT} | WIDE), chain(WIDE)),
        (chain({"new": UNIT} | WIDE), chain({"new": 0} | WIDE)),
        (
            vr.Model(lambda x: x.sum(axis=1), distributions={"new": UNIT} | WIDE),
            chain(dict(reversed(WIDE.items()))),
        ),
    ],
    ids=["added", "constant", "reordered, in another kind of model"],
)
def test_inputs_are_matched_by_name(first, second):
    result = vr.difference(first, second, vr.Mean(), method="direct", rng=1)
    assert abs(result.value - 1) < 4 * result.standard_error
    # The difference is one unit exponential, whose sample variance has the variance 8 / n.
    assert abs(result.runs * result.standard_error**2 - 1) < 4 * np.sqrt(8 / result.runs)


def test_independent_runs_gain_nothing():
    result = vr.difference(FOUR, THREE, vr.Mean(), method="direct", common=False, rng=1)
    assert abs(result.variance_ratio - 1) < 4 / np.sqrt(result.runs)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "av", "lhs", "sobol", "auto"])
@pytest.mark.parametrize(
    ("target", "exact"),
    [
        (vr.Mean(), 1),
        (vr.Exceedance(5), stats.gamma(4).sf(5) - stats.gamma(3).sf(5)),
        (vr.Quantile(0.8), stats.gamma(4).ppf(0.8) - stats.gamma(3).ppf(0.8)),
    ],
    ids=["mean", "exceedance", "quantile"],
)
def test_intervals_cover(trials, at_least, target, exact, method):
    options = {"method": method, "n": 2048, "confidence_level": 0.8, "workers": 1}
    covered, _ = trials(
        lambda rng: vr.difference(FOUR, THREE, target, rng=rng, **options), exact, 150
    )
    assert at_least(covered, 0.8) and at_least(~covered, 0.2)


def test_a_half_width_is_met():
    result = vr.difference(FOUR, THREE, vr.Probability([3, 5]), half_width=2e-4, n=1024, rng=1)
    assert np.all(result.half_width <= 2e-4)


def test_a_difference_that_no_run_showed_is_reported():
    with pytest.warns(UserWarning, match="runs gave 0"):
        vr.difference(THREE, THREE, vr.Mean(), rng=1)


@pytest.mark.parametrize("method", ["cv", "is", vr.Stratified(4, allocation="neyman")], ids=str)
def test_weights_are_refused(method):
    with pytest.raises(ValueError, match="equal weights"):
        vr.difference(FOUR, THREE, vr.Mean(), method=method)


def option(spot, barrier=130, steps=12, size=1):
    """Return a call that is worthless once the price has passed the barrier."""

    def payoff(u):
        prices = spot * np.exp(np.cumsum(0.2 * ndtri(u) / np.sqrt(steps) + 0.03 / steps, axis=1))
        return size * np.maximum(prices[:, -1] - 100, 0) * (prices.max(axis=1) < barrier)

    return vr.Model(payoff, steps)


@pytest.mark.parametrize("steps", [1, 12])
def test_a_difference_across_a_barrier_is_right_or_warned_of(trials, at_least, steps):
    options = {"method": "sobol", "n": 2**18, "rng": 1}
    exact = vr.difference(
        option(100.5, steps=steps), option(99.5, steps=steps), vr.Mean(), **options
    )
    a, b = option(100.01, steps=steps), option(100, steps=steps)
    covered, warned = trials(
        lambda rng: vr.difference(a, b, vr.Mean(), rng=rng), exact.value / 100, 40
    )
    assert at_least(covered | warned, 0.95)


@pytest.mark.parametrize(
    ("a", "b"),
    [(option(100.01, np.inf), option(100, np.inf)), (option(100, size=1.0001), option(100))],
    ids=["no jump", "a jump that stays where it is"],
)
def test_close_models_are_otherwise_left_in_peace(trials, a, b):
    _, warned = trials(lambda rng: vr.difference(a, b, vr.Mean(), rng=rng), 0, 20)
    assert not warned.any()
