"""What the user asserts is tested: a contradiction brings a warning, and the truth does not."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import vrtlib as vr

RHO = 0.3


def correlated(cdf):
    return vr.Model(
        lambda x: x.sum(axis=1),
        distributions=[stats.norm()] * 2,
        correlation=[[1, RHO], [RHO, 1]],
        conditional_cdf=cdf,
    )


FORGETFUL = correlated(lambda x, t: ndtr(t - x[:, 0]))
EXACT = ndtr(-1 / np.sqrt(2 + 2 * RHO))


def test_auto_does_without_a_conditional_that_ignores_a_correlation():
    for seed in range(10):
        with pytest.warns(UserWarning, match="conditional_cdf .* One of them is wrong"):
            result = vr.estimate(FORGETFUL, vr.Exceedance(1), rng=seed)
        assert "ce" not in result.method
        assert abs(result.value - EXACT) < 4.5 * result.standard_error


@pytest.mark.parametrize(
    "call",
    [
        lambda: vr.estimate(FORGETFUL, vr.Quantile(0.9), method="ce", rng=1),
        lambda: vr.estimate(FORGETFUL, vr.Exceedance(9), method="ce+lhs", rng=1),
        lambda: vr.difference(FORGETFUL, FORGETFUL, vr.Exceedance(1), common=False, rng=1),
        lambda: vr.replicate(
            FORGETFUL, vr.Exceedance(1), method="ce", n=64, macroreplications=200, rng=1
        ),
    ],
    ids=["quantile", "far tail", "difference", "replicate"],
)
def test_every_entry_tests_a_conditional(call):
    with pytest.warns(UserWarning) as caught:
        call()
    assert "conditional_cdf" in str(caught[0].message)


def with_mean(function, conditional):
    return vr.Model(
        lambda u: function(ndtri(u)), 3, conditional_mean=lambda u: conditional(ndtri(u))
    )


def test_a_conditional_mean_that_is_slightly_off_is_found():
    model = with_mean(lambda z: np.sin(z[:, 0]) + z[:, 1] ** 2, lambda z: np.sin(z[:, 0]) + 1.04)
    for seed in range(10):
        with pytest.warns(UserWarning, match="conditional_mean puts the mean 0.0.* above"):
            vr.estimate(model, vr.Mean(), method="ce", rng=seed)


RIGHT = {
    "correlated": (
        correlated(lambda x, t: ndtr((t - (1 + RHO) * x[:, 0]) / np.sqrt(1 - RHO**2))),
        vr.Exceedance([0, 1, 3]),
    ),
    "skewed": (
        with_mean(lambda z: z[:, 0] + np.exp(z[:, 1]), lambda z: z[:, 0] + np.exp(0.5)),
        vr.Mean(),
    ),
    "a jump": (
        with_mean(lambda z: z[:, 0] + 50 * (z[:, 1] > 2), lambda z: z[:, 0] + 50 * ndtr(-2)),
        vr.Mean(),
    ),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_conditional_is_seldom_doubted(trials, at_least, name):
    model, target = RIGHT[name]
    _, warned = trials(lambda rng: vr.estimate(model, target, method="ce", n=4096, rng=rng), 0, 300)
    assert at_least(~warned, 0.995)


def test_a_skewed_control_with_its_right_mean_is_seldom_doubted(trials, at_least):
    def call(rng):
        control = np.exp(2 * rng.standard_normal(30))
        return vr.control_variates(rng.random(30) + control, control, np.exp(2))

    assert at_least(~trials(call, 0, 1500)[1], 0.995)


class Bent(vr.Design):
    def arrange(self, block, unit, chosen):
        block[chosen] **= 1.05


class Copied(vr.Design):
    def arrange(self, block, unit, chosen):
        block[1] = block[0]


class Midpoints(vr.LatinHypercube):
    def arrange(self, block, unit, chosen):
        super().arrange(block, unit, chosen)
        block[:] = (np.floor(block * unit) + 0.5) / unit


class Reflected(vr.Design):
    def unit(self, n):
        return 2

    def arrange(self, block, unit, chosen):
        block[:, 1::2] = 1 - block[:, ::2]


SQUARES = vr.Model(lambda u: np.square(u.sum(axis=1)), 2)
ENTRIES = {
    "estimate": lambda it: vr.estimate(SQUARES, vr.Mean(), method=it, n=256, rng=1),
    "difference": lambda it: vr.difference(
        SQUARES, SQUARES, vr.Mean(), method=it, n=256, common=False, rng=1
    ),
    "replicate": lambda it: vr.replicate(SQUARES, vr.Mean(), method=it, n=8, macroreplications=4),
    "simulate": lambda it: vr.simulate(SQUARES, design=it, n=8),
    "estimate_from": lambda it: vr.estimate_from(
        SQUARES(it.sample(256, 2, rng=1)), vr.Mean(), design=it
    ),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_a_design_of_ones_own_is_tested(entry):
    for design, fault in [
        (Bent(), "uniform"),
        (Midpoints(8), "uniform"),
        (Copied(), "independent"),
    ]:
        with pytest.warns(UserWarning, match=f"are not {fault}"):
            ENTRIES[entry](design)
    ENTRIES[entry](Reflected())


class Shrunk(vr.Design):
    def arrange(self, block, unit, chosen):
        block[chosen] *= 0.5


@pytest.mark.parametrize("truth", [None, 7 / 6])
def test_compare_does_not_praise_a_biased_method(truth):
    options = {"n": 64, "macroreplications": 100, "truth": truth, "timed": True, "rng": 1}
    with pytest.warns(UserWarning) as caught:
        table = vr.compare(SQUARES, vr.Mean(), methods=[Shrunk(), "lhs"], **options)
    assert "bias outweighs their variance" in str(caught[-1].message)
    assert table.loc["Shrunk()", ["variance_ratio", "efficiency"]].isna().all()
    assert table.loc["lhs", "variance_ratio"] > 5


def test_compare_does_not_blame_a_method_for_what_plain_runs_miss():
    model = vr.Model(lambda u: ndtri(u).sum(axis=1), 2)
    for target in (vr.Exceedance(7), vr.Quantile(0.99)):
        table = vr.compare(model, target, methods=["is"], n=64, macroreplications=200, rng=1)
        assert not np.isnan(table.loc["is", "variance_ratio"])
