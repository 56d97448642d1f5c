import numpy as np
import pandas as pd
import pytest

import vrtlib as vr

NAMES = ["cost", "delay"]
MEANS = np.array([1, 1 / 3])
COVARIANCE = np.array([[1 / 6, 1 / 12], [1 / 12, 4 / 45]])


def both(u):
    return np.column_stack([u[:, 0] + u[:, 1], u[:, 0] ** 2])


MODEL = vr.Model(both, 2, outputs=NAMES, controls=lambda u: u[:, 0], control_means=[0.5])


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda u: tuple(both(u).T), True),
        (lambda u: pd.DataFrame(both(u), columns=NAMES)[NAMES[::-1]], True),
        (lambda u: (u[0] + u[1], u[0] ** 2), False),
        (lambda u: [u[0] + u[1], u[0] ** 2], False),
        (lambda u: {"delay": u[0] ** 2, "cost": u[0] + u[1]}, False),
    ],
)
def test_the_ways_to_return_them(function, vectorized):
    u = np.random.default_rng(1).random((5, 2))
    model = vr.Model(function, 2, outputs=NAMES, vectorized=vectorized)
    np.testing.assert_allclose(model(u), both(u))
    np.testing.assert_allclose(model["delay"](u), both(u)[:, 1])


@pytest.mark.parametrize("method", ["auto", "direct", "av", "lhs", "cv", "sobol+split"])
def test_the_means_come_with_their_covariance(method):
    result = vr.estimate(MODEL, vr.Mean(), method=method, rng=1)
    assert result.labels == ("mean of cost", "mean of delay")
    assert np.all(np.abs(result.value - MEANS) <= 4 * result.standard_error + 1e-12)
    np.testing.assert_allclose(np.diag(result.covariance), result.standard_error**2)


def test_the_covariance_is_that_of_the_means():
    result = vr.estimate(MODEL, vr.Mean(), method="direct", n=2**16, rng=1)
    np.testing.assert_allclose(result.runs * result.covariance, COVARIANCE, rtol=6 / 2**8)


def test_one_output_takes_any_target_and_method():
    result = vr.estimate(MODEL["delay"], vr.Quantile(0.5), method="is+cv", rng=1)
    assert abs(result.value - 0.25) < 4 * result.standard_error


@pytest.mark.parametrize(
    "target",
    [vr.Mean(), vr.Exceedance([0.3, 0.8]), vr.Quantile(0.9), vr.ExpectedShortfall([0.5, 0.9])],
    ids=repr,
)
@pytest.mark.parametrize("method", ["sobol", "lhs+cv"])
def test_each_output_gets_what_it_would_alone(target, method):
    together = vr.estimate(MODEL, target, method=method, rng=1)
    assert np.shape(together.value) == (2, *target.points.shape)
    assert together.evaluations == together.runs == 8192
    for row, name in enumerate(NAMES):
        alone = vr.estimate(MODEL[name], target, method=method, rng=1)
        np.testing.assert_allclose(together[name].confidence_interval, alone.confidence_interval)
        np.testing.assert_allclose(together.value[row], alone.value)
        assert all(name in label for label in together[name].labels)


def test_a_point_that_is_rare_for_one_output_gets_runs_of_its_own():
    result = vr.estimate(MODEL, vr.Probability(0.003), rng=1)
    assert result["cost"].method.startswith("is")
    exact = np.array([0.003**2 / 2, 0.003**0.5])
    assert np.all(np.abs(result.value - exact) < 4 * result.standard_error)
    assert np.all(result.standard_error < exact / 10)


def test_a_difference_matches_the_outputs_by_name():
    twice = vr.Model(lambda u: 2 * both(u)[:, ::-1], 2, outputs=NAMES[::-1])
    result = vr.difference(MODEL, twice, vr.Mean(), rng=1)
    assert np.all(np.abs(result.value + MEANS) < 4 * result.standard_error)


def test_the_experiments_add_an_axis():
    options = {"n": 16, "macroreplications": 3, "rng": 1}
    runs = vr.simulate(MODEL, **options)
    assert runs.response.shape == (3, 16, 2) and runs.controls.shape == (3, 16, 1)
    means = vr.replicate(MODEL, vr.Mean(), method="direct", **options)
    np.testing.assert_allclose(means, runs.response.mean(axis=1))
    assert vr.compare(MODEL, vr.Mean(), methods="lhs", **options).loc["lhs"].index.tolist() == NAMES
    table = vr.compare(MODEL, vr.Quantile([0.5, 0.9]), methods="lhs", **options)
    assert table.index.names == ["method", "output", "order"]
    assert table.loc[("lhs", "cost", 0.5), "mean"] > table.loc[("lhs", "delay", 0.5), "mean"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vr.estimate(MODEL, vr.Mean())["cots"], "did you mean 'cost'"),
        (lambda: vr.estimate(MODEL["cost"], vr.Mean())["cost"], "of one output"),
        (lambda: vr.estimate(MODEL, vr.Mean(), method="is"), "several outputs"),
        (lambda: vr.difference(MODEL["cost"], MODEL, vr.Mean()), "one output at a time"),
        (lambda: MODEL["cots"], "did you mean 'cost'"),
        (lambda: vr.Model(both, 2, outputs="cost"), "two or more different names"),
        (lambda: vr.estimate(vr.Model(both, 2), vr.Mean()), "outputs="),
        (lambda: vr.Model(both, 2, outputs=list("abc"))([[0.5, 0.5]]), r"shape \(1, 3\)"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
