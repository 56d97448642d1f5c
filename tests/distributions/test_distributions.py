import numpy as np
import pytest
from scipy import integrate, stats

import vrtlib as vr
from vrtlib.distributions import as_distribution
from vrtlib.distributions.marginals import Marginals

U = np.concatenate([[1e-12], np.linspace(0.001, 0.999, 200), [1 - 1e-9]])
TWINS = [
    (vr.Exponential(3), stats.expon(scale=3)),
    (vr.Uniform(1, 4), stats.uniform(1, 3)),
    (vr.Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    (vr.Triangular(1, 1, 5), stats.triang(0, 1, 4)),
    (vr.Triangular(1, 5, 5), stats.triang(1, 1, 4)),
    (vr.BetaPERT(1, 2, 5), stats.beta(2, 4, 1, 4)),
    (vr.Gamma(6, 3), stats.gamma(4, scale=1.5)),
    (vr.Lognormal(2, 2), stats.lognorm(np.sqrt(np.log(2)), scale=np.sqrt(2))),
    (as_distribution(stats.weibull_min(2)), stats.weibull_min(2)),
    (as_distribution(stats.Uniform(a=1, b=4)), stats.uniform(1, 3)),
]


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=[repr(law) for law, _ in TWINS])
def test_matches_scipy(law, twin):
    x = np.linspace(-1, 12, 131)
    np.testing.assert_allclose(law.ppf(U), twin.ppf(U), rtol=1e-9)
    np.testing.assert_allclose(law.cdf(x), twin.cdf(x), atol=1e-14)
    assert (law.mean, law.sd) == pytest.approx((twin.mean(), twin.std()))


def test_the_adjusted_normal_moves_its_negative_mass_to_zero():
    law, below = vr.AdjustedNormal(1, 2), stats.norm.cdf(-0.5)
    assert law.cdf([-1e-9, 0]) == pytest.approx([0, below]) and law.ppf(below / 2) == 0
    first, second = (
        integrate.quad(lambda x, p=p: x**p * stats.norm.pdf(x, 1, 2), 0, 40)[0] for p in (1, 2)
    )
    assert (law.mean, law.sd**2) == pytest.approx((first, second - first**2))


@pytest.mark.parametrize(
    "law", [vr.Constant(2), vr.BetaPERT(2, 2, 2), vr.AdjustedNormal(2, 0), vr.Gamma(2, 0)], ids=repr
)
def test_a_law_without_spread_is_a_constant(law):
    assert law.ppf([0.1, 0.9]).tolist() == [2, 2] and law.cdf([1.9, 2]).tolist() == [0, 1]


def test_the_kernels_agree_with_each_distribution():
    laws = [law for law, _ in TWINS] + [vr.AdjustedNormal(1, 2), vr.Exponential(7)]
    block = Marginals(laws).invert(np.tile(U, (len(laws), 1)))
    np.testing.assert_allclose(block, [law.ppf(U) for law in laws], rtol=1e-12, atol=1e-9)
    product, offsets = np.ones(50), np.random.default_rng(1).random((len(laws), 50))
    Marginals(laws).multiply_by_cdf(product, 4.0, offsets)
    each = [law.cdf(4 - row) for law, row in zip(laws, offsets, strict=True)]
    np.testing.assert_allclose(product, np.prod(each, axis=0), rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vr.Exponential(-1), "mean must be at least 0"),
        (lambda: vr.Gamma(0, 1), "greater than 0"),
        (lambda: vr.Uniform(2, 1), "high end"),
        (lambda: vr.BetaPERT(1, 5, 3), "low <= mode <= high"),
        (lambda: vr.Lognormal(1, float("nan")), "sd must be a finite number"),
        (lambda: vr.Exponential(1).ppf(1.5), "between 0 and 1"),
        (lambda: as_distribution(stats.gamma), "frozen"),
        (lambda: as_distribution(stats.cauchy()), "finite mean"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
