import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import vrtlib as vr
from vrtlib.techniques.importance.normal_mixture import NormalMixture


def of_scores(function, inputs):
    return vr.Model(lambda u: function(ndtri(u)), inputs)


def indices(result):
    (explanation,) = (note for note in result.notes if "design point" in note)
    return [float(word.strip(",.")) for word in explanation.split("reliability")[1].split()[1:]]


def test_the_mixture_with_its_weights_is_uniform():
    mixture = NormalMixture.around(np.array([[3.0, 0, 0], [0, -2, 2], [0, 0, 0]]), np.ones(3), 2.5)
    u, weights = mixture.draw(np.random.default_rng(1).random((4, 200_000)))
    for event, chance in [
        (u[0] >= 0, 1),
        (u[0] > 0.999, 1e-3),
        ((u[1] < 0.1) & (u[2] > 0.9), 0.01),
    ]:
        result = vr.sample_mean(weights * event)
        assert abs(result.value - chance) < 4 * result.standard_error < chance / 10


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda z: np.exp(z.sum(axis=1) / 2) - np.exp(4), [4]),
        (lambda z: np.maximum(1e6 * (z[:, 0] - 4.2), 1e-3 * (-z[:, 1] - 4)), [4, 4.2]),
        (lambda z: np.minimum(z[:, 0] - 3, 2 * (z[:, 1] - 4)), [5]),
        (lambda z: z[:, 0] * z[:, 1] - 8, [4, 4]),
    ],
    ids=["flat", "series", "a corner", "a saddle at the origin"],
)
def test_the_explanation_gives_each_reliability_index(function, expected):
    result = vr.estimate(of_scores(function, 4), vr.Exceedance(0), max_evaluations=1000, rng=1)
    assert indices(result) == pytest.approx(expected, abs=0.15)


def test_correlated_inputs_that_are_not_normal():
    """The margin is R - S - D, where the scores of the two loads are correlated."""
    laws = [stats.lognorm(0.1, scale=300), stats.gumbel_r(80, 12), stats.norm(50, 8)]
    rows = []
    model = vr.Model(
        lambda x: rows.append(len(x)) or x[:, 0] - x[:, 1] - x[:, 2],
        distributions=laws,
        correlation=[[1, 0, 0], [0, 1, 0.4], [0, 0.4, 1]],
    )
    z = np.linspace(-8, 8, 401)
    loads = laws[1].isf(ndtr(-z))[:, None] + 50 + 8 * (0.4 * z[:, None] + np.sqrt(0.84) * z)
    density = np.outer(stats.norm.pdf(z), stats.norm.pdf(z))
    exact = integrate.simpson(integrate.simpson(laws[0].cdf(loads) * density, z), z)
    result = vr.estimate(model, vr.Probability(0), max_evaluations=500, rng=1)
    assert sum(rows) <= 500 and sum(rows) - result.evaluations < 10  # The rest are trial calls.
    assert abs(result.value - exact) < 4 * result.standard_error < exact / 2


def test_noise_has_no_design_point_even_if_the_first_look_misses_the_event():
    model = vr.Model(lambda u: u @ [40_009, 70_001, 90_001] % 1, 3)
    for seed in range(30):
        result = vr.estimate(model, vr.Exceedance(0.95), max_evaluations=500, rng=seed)
        assert result.method == "sobol" and result.runs >= 400


def test_a_response_with_steps_gets_the_cross_entropy_method():
    model = of_scores(lambda z: np.floor(2 * z.sum(axis=1)), 4)
    result = vr.estimate(model, vr.Exceedance(15.5), rng=1)
    assert result.method == "is+sobol" and not result.notes
    assert abs(result.value - ndtr(-4)) < 4 * result.standard_error


@pytest.mark.parametrize("budget", [500, 2000, None])
def test_endless_modes_get_a_right_interval_or_a_warning(trials, at_least, budget):
    sphere = of_scores(lambda z: np.square(z).sum(axis=1), 4)

    def call(rng):
        return vr.estimate(sphere, vr.Exceedance(25), max_evaluations=budget, rng=rng)

    covered, warned = trials(call, stats.chi2(4).sf(25), 60 if budget else 10)
    assert at_least(covered | warned, 0.9)


def test_ordinary_runs_bound_the_weights_if_some_modes_were_missed():
    """Each of eight inputs is a mode, and the pilot can afford only some of them."""
    model, chance = vr.Model(lambda u: u.max(axis=1), 8), 0.01
    target = vr.Exceedance((1 - chance) ** (1 / 8))
    with pytest.warns(UserWarning, match="every failure mode|few"):
        results = [vr.estimate(model, target, max_evaluations=500, rng=seed) for seed in range(40)]
    doubted = [result for result in results if "every failure mode" in " ".join(result.notes)]
    assert len(doubted) >= 10
    for result in doubted:  # No weight is much above 2, which bounds a run's variance.
        assert abs(result.value - chance) < 5 * np.sqrt(2.2 * chance / result.runs)
