import numba
import numpy as np
import pytest
from scipy import special

from vrtlib.distributions import pert
from vrtlib.distributions import special as ours
from vrtlib.distributions.series import SCORES

TAIL = np.geomspace(1e-300, 0.5, 50_001)
NEAR_HALF = 0.5 + np.geomspace(1e-16, 0.1, 1001) * [[-1], [1]]
PROBABILITIES = np.concatenate(
    [TAIL, 1 - TAIL[TAIL > 2.0**-53], np.random.default_rng(1).random(200_000), *NEAR_HALF]
)


@pytest.mark.parametrize(
    ("function", "reference", "points"),
    [
        (ours.log, np.log, PROBABILITIES),
        (
            ours.exponential_cdf,
            lambda x: -special.expm1(-np.maximum(x, 0)),
            np.concatenate([TAIL, np.linspace(-5, 800, 200_001), [1e300]]),
        ),
    ],
    ids=["log", "exponential_cdf"],
)
def test_matches_scipy_in_both_tails(function, reference, points):
    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def apply(values):
        for index in range(values.size):
            values[index] = function(values[index])
        return values

    np.testing.assert_allclose(apply(points.copy()), reference(points), rtol=1e-13, atol=0)


def test_the_exponential_quantile_matches_scipy_in_both_tails():
    values = PROBABILITIES.copy()
    ours.exponential_quantiles(values, 3.0, np.empty(values.size))
    np.testing.assert_allclose(values, -3 * special.log1p(-PROBABILITIES), rtol=1e-13, atol=0)


def test_the_normal_quantile_matches_scipy_in_both_tails():
    for points in (PROBABILITIES, TAIL[:9], np.array([0.5, 0.075, 0.925])):
        values = points.copy()
        ours.normal_quantiles(values, np.empty(values.size), np.empty(values.size, np.uint32))
        np.testing.assert_allclose(values, special.ndtri(points), rtol=1e-13, atol=0)


def test_beta_pert_matches_scipy_in_both_tails():
    a = np.concatenate([np.linspace(1, 5, 41), [1 + 1e-9, 3, 5 - 1e-9]])[:, None]
    exact = special.betaincinv(a, 6 - a, special.ndtr(SCORES))
    np.testing.assert_allclose(pert.quantiles(a)[:, SCORES < 3], exact[:, SCORES < 3], atol=1e-13)

    tail = np.geomspace(2.0**-53, 0.5, 400)
    points = np.concatenate([[-1, 0, 1, 2], tail, 1 - tail, np.linspace(0.001, 0.999, 999)])
    for shape in a:
        cdf, one = np.ones(points.size), np.ones((1, 1))
        pert.StandardPert(shape[None]).multiply(cdf, 0 * one, one, -points[None], np.array([0]))
        exact = special.betainc(shape, 6 - shape, points.clip(0, 1))
        np.testing.assert_allclose(cdf, exact, rtol=1e-13)
