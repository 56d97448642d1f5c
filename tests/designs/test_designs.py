import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import vrtlib as vr
from vrtlib.designs import latin

DESIGNS = [vr.Independent(), vr.Antithetic(), vr.LatinHypercube(8), vr.Sobol(8)]
LEVEL = 1e-4  # A correct design fails a test below this rarely.


@pytest.fixture(params=["whole", "streamed"])
def hypercubes(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(latin, "_WHOLE_UNIT_VALUES", 0)


@pytest.mark.parametrize("design", DESIGNS, ids=repr)
class TestEveryDesign:
    def test_a_seed_fixes_the_points_strictly_inside_the_cube(self, design):
        u = design.sample(64, 5, rng=1)
        assert u.shape == (64, 5) and u.min() > 0 and u.max() < 1
        assert np.array_equal(u, design.sample(64, 5, rng=np.random.default_rng(1)))
        assert not np.array_equal(u, design.sample(64, 5, rng=2))

    def test_a_single_run_has_independent_uniform_inputs(self, design):
        u = design.sample(8 * 1500, 2, rng=1).reshape(-1, 8, 2)
        for run in (0, 7):
            counts = np.histogram2d(*u[:, run].T, bins=5, range=[[0, 1], [0, 1]])[0]
            assert stats.chisquare(counts.ravel()).pvalue > LEVEL
            assert stats.kstest(u[:, run, 0] * 2**20 % 1, "uniform").pvalue > LEVEL

    def test_units_are_independent(self, design):
        u = design.sample(16 * 500, 1, rng=1).reshape(-1, 16)
        assert abs(np.corrcoef(u[:, 7], u[:, 8])[0, 1]) < 4 / math.sqrt(len(u))


@given(st.integers(1, 300), st.integers(1, 4), st.integers(1, 6), st.integers(0, 2**32))
def test_a_hypercube_visits_each_stratum_once(k, groups, dimension, seed):
    u = vr.LatinHypercube(k).sample(k * groups, dimension, rng=seed)
    strata = np.sort(np.floor(k * u).reshape(groups, k, dimension), axis=1)
    assert np.all(strata == np.arange(k)[:, None])


def test_permutations_are_uniform_and_independent_of_the_jitter(hypercubes):
    u = vr.LatinHypercube(4).sample(4 * 2000, 12, rng=1).reshape(-1, 4, 12)
    strata, jitter = np.divmod(4 * u.transpose(0, 2, 1).reshape(-1, 4), 1)
    for run in range(4):
        codes = 3 * (strata @ 4 ** np.arange(4)) + np.floor(3 * jitter[:, run])
        counts = np.unique(codes, return_counts=True)[1]
        assert len(counts) == 24 * 3 and stats.chisquare(counts).pvalue > LEVEL


def test_every_run_of_a_long_group_is_equally_likely_in_every_stratum(hypercubes):
    u = vr.LatinHypercube().sample(64, 20_000, rng=1)
    counts = np.array([np.bincount(row, minlength=64) for row in (64 * u).astype(int)])
    statistic = stats.chisquare(counts.ravel()).statistic * 63 / 64  # Both margins are fixed.
    assert stats.chi2.sf(statistic, 63**2) > LEVEL


def test_antithetic_pairs_mirror_the_chosen_inputs_only():
    u = vr.Antithetic(on=[0, 2]).sample(100, 3, rng=1)
    assert np.all(u[::2] + u[1::2] == 1, axis=0).tolist() == [True, False, True]


@pytest.mark.parametrize("kind", [vr.LatinHypercube, vr.Sobol])
@pytest.mark.parametrize("on", [[1], slice(1, 2), [False, True, False], 1])
def test_a_subset_is_stratified_and_the_rest_is_not(kind, on, hypercubes):
    u = kind(on=on).sample(256, 3, rng=1)
    assert [len(np.unique(np.floor(256 * x))) == 256 for x in u.T] == [False, True, False]


@pytest.mark.parametrize(("n", "dimension"), [(2, 3), (4, 700), (1024, 2), (4096, 100), (8, 21201)])
def test_sobol_points_form_a_net(n, dimension):
    u = vr.Sobol().sample(n, dimension, rng=1)
    assert np.all(np.sort(np.floor(n * u), axis=0) == np.arange(n)[:, None])
    for across in 2 ** np.arange(n.bit_length()):
        boxes = np.floor(across * u[:, 0]) * n + np.floor(n // across * u[:, 1])
        assert len(np.unique(boxes)) == n


@pytest.mark.parametrize(("n", "groups"), [(64, 5), (2048, 1)], ids=["together", "in parts"])
def test_sobol_points_are_as_even_as_scipys(n, groups):
    def fillings(u):
        """Count the boxes that are filled, on a grid over each two neighbouring inputs."""
        boxes = np.floor(8 * u[:, :-1]) * n + np.floor(n // 8 * u[:, 1:])
        return [len(set(column)) for column in boxes.T]

    theirs = fillings(stats.qmc.Sobol(300, scramble=False).random(n))
    ours = vr.Sobol(n).sample(n * groups, 300, rng=1).reshape(groups, n, 300)
    assert all(fillings(group) == theirs for group in ours)


def test_sobol_warns_of_an_unbalanced_size():
    with pytest.warns(UserWarning, match="power of two, not of 12"):
        assert vr.Sobol().sample(12, 2, rng=1).shape == (12, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vr.Antithetic().sample(3, 1), "n must be even"),
        (lambda: vr.LatinHypercube(4).sample(6, 1), "multiple of the group size 4"),
        (lambda: vr.LatinHypercube(0), "group_size"),
        (lambda: vr.Antithetic(on=[5]).sample(2, 3), "among 3 inputs"),
        (lambda: vr.Antithetic(on="x").sample(2, 3), "no input named 'x'"),
        (lambda: vr.Sobol().sample(2, 21202), "at most 21,201"),
        (lambda: vr.Independent().sample(2, 1, rng=-1), "rng"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
