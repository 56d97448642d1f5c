import numpy as np
import pytest

import vrtlib as vr


def test_a_function_may_overwrite_its_input_and_return_its_controls():
    def function(u):
        u *= 2
        return u[:, 0] + u[:, 1], u

    model = vr.Model(function, 2, control_means=[1, 1])
    assert vr.estimate(model, vr.Mean(), method="cv", n=50, rng=1).value == pytest.approx(2)


def test_conditioning_on_a_function():
    model = vr.Model(
        lambda u: u.sum(axis=1),
        2,
        conditional_mean=lambda u: u[:, 0] + 0.5,
        conditional_cdf=lambda u, t: np.clip(t - u[:, 0], 0, 1),
    )
    for target, exact in [(vr.Mean(), 1), (vr.Probability(0.5), 0.125), (vr.Quantile(0.125), 0.5)]:
        result = vr.estimate(model, target, rng=1)
        assert result.method == "ce+sobol" and abs(result.value - exact) < 4 * result.standard_error


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda u: np.where(u[:, 0] > 0.5, np.nan, 1),
            r"returned NaN for the inputs u = \[0.[5-9]",
        ),
        (lambda u: np.full(len(u), np.inf), "returned infinity"),
        (lambda u: u.sum(), "must return shape"),
        (lambda u: u.sum(axis=0), "must return shape"),
        (lambda u: None, "real numbers"),
    ],
)
@pytest.mark.parametrize("workers", [1, 2])
def test_a_bad_response_is_named(function, message, workers):
    with pytest.raises(ValueError, match=message):
        vr.estimate(vr.Model(function, 2), vr.Mean(), rng=1, workers=workers)
