"""What a model returns keeps its meaning, and what was paid for is not lost."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrtlib as vr

Outcome = namedtuple("Outcome", "time cost")
U = np.array([[0.1, 0.7], [0.2, 0.9], [0.3, 0.8]])


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda u: pd.Series({"time": u[1], "cost": u[0]}), False),
        (lambda u: pd.Series(u), False),
        (lambda u: Outcome(time=u[1], cost=u[0]), False),
        (lambda u: Outcome(time=u[:, 1], cost=u[:, 0]), True),
        (lambda u: np.rec.fromarrays(u.T[::-1], names="time,cost"), True),
        (lambda u: namedtuple("Other", "first second")(*u), False),
    ],
    ids=["Series", "no labels", "named tuple", "of columns", "records", "other names"],
)
def test_outputs_are_read_by_their_labels(function, vectorized):
    model = vr.Model(function, 2, outputs=["cost", "time"], vectorized=vectorized)
    np.testing.assert_array_equal(model(U), U)


@pytest.mark.parametrize("labels", [["Time", "Cost"], ["time", "price"]])
def test_labels_that_nearly_match_are_refused(labels):
    kind = namedtuple("Kind", labels)
    with pytest.raises(ValueError, match="named 'cost'"):
        vr.Model(lambda u: kind(*u.T), 2, outputs=["cost", "time"])(U)


@pytest.mark.parametrize(
    "options",
    [
        {"control_means": {"a": 0.5, "b": 1}},
        {"control_means": [0.5, 1], "control_names": ["a", "b"]},
        {"control_means": pd.Series({"b": 1, "a": 0.5}), "control_names": ["a", "b"]},
    ],
)
def test_controls_are_matched_to_their_means_by_label(options):
    def controls(u):
        return pd.DataFrame({"b": 2 * u[:, 1], "a": u[:, 0]})

    model = vr.Model(lambda u: u[:, 0], 2, controls=controls, **options)
    np.testing.assert_array_equal(model.controls(U), U * [1, 2])
    assert model.control_means.tolist() == [0.5, 1]


@pytest.mark.parametrize(
    "options",
    [
        {"dimension": 2, "outputs": {"cost", "time"}},
        {"dimension": 2, "control_means": [0, 1], "control_names": {"a", "b"}},
        {"distributions": {stats.norm(), stats.expon()}},
    ],
)
def test_a_set_is_refused(options):
    with pytest.raises(ValueError, match="no order"):
        vr.Model(np.ravel, **options)


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [(lambda u: np.ma.log(u[:, 0] - 0.15), True), (lambda u: np.ma.log(u[0] - 0.15), False)],
)
def test_a_masked_response_is_undefined(function, vectorized):
    model = vr.Model(function, 2, vectorized=vectorized)
    np.testing.assert_allclose(model(U[1:]), np.log(U[1:, 0] - 0.15))
    with pytest.raises(ValueError, match=r"NaN for the inputs u = \[0.1"):
        model(U)


def test_inputs_with_no_mean_have_quantiles_and_probabilities():
    cauchy = vr.Model(lambda x: x.sum(axis=1), distributions=[stats.cauchy()] * 3)
    pareto = vr.Model(
        lambda x: x.min(axis=1), distributions={"a": stats.pareto(0.9), "b": stats.pareto(0.9)}
    )
    for model, law in [(cauchy, stats.cauchy(0, 3)), (pareto, stats.pareto(1.8))]:
        quantile, chance = vr.estimate(model, [vr.Quantile(0.9), vr.Exceedance(5)], rng=1)
        assert abs(quantile.value - law.ppf(0.9)) < 4 * quantile.standard_error
        assert abs(chance.value - law.sf(5)) < 4 * chance.standard_error
    with pytest.warns(UserWarning) as caught:
        vr.estimate(pareto, vr.Mean(), rng=1)
    assert "'a' has no mean" in str(caught[0].message)
    with pytest.raises(ValueError, match="valid parameters"):
        vr.Model(np.ravel, distributions=[stats.norm(0, -1)])


@pytest.mark.parametrize("failure", [RuntimeError("no licence"), KeyboardInterrupt()])
@pytest.mark.parametrize("vectorized", [True, False])
def test_an_error_carries_the_evaluations_before_it(failure, vectorized):
    paid = []

    def function(x):
        if len(paid) + len(np.atleast_2d(x)) > 400:
            raise failure
        paid.extend(np.atleast_2d(x).tolist())
        return x.sum(axis=-1)

    model = vr.Model(function, distributions=[stats.norm(9, 1)] * 2, vectorized=vectorized)
    with pytest.raises(type(failure)) as caught:
        vr.estimate(model, vr.Mean(), max_evaluations=500, rng=1, workers=1)
    assert caught.value is failure and paid
    np.testing.assert_allclose(failure.inputs, paid)
    np.testing.assert_allclose(failure.responses, np.sum(paid, axis=1))


def test_a_block_with_one_undefined_run_is_kept_too():
    model = vr.Model(lambda u: np.where(u[:, 0] < 0.999, u[:, 0], np.nan), 1)
    with pytest.raises(ValueError, match="NaN") as caught:
        vr.estimate(model, vr.Mean(), method="lhs", rng=1)
    assert np.array_equal(np.isnan(caught.value.responses), caught.value.inputs[:, 0] >= 0.999)
    assert np.isnan(caught.value.responses).any()
