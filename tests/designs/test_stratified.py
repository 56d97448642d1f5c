import numpy as np
import pytest
from scipy import stats

import vrtlib as vr


def test_each_group_fills_each_stratum_of_the_chosen_input():
    u = vr.Stratified([0.5, 0.9], on=1, group_size=20).sample(200, 2, rng=1)
    for group in u.reshape(10, 20, 2):
        assert np.histogram(group[:, 1], [0, 0.5, 0.9, 1])[0].tolist() == [10, 8, 2]
    assert len({np.sum(group < 0.5) for group in u[:, 0].reshape(10, 20)}) > 1


def test_a_run_is_uniform_when_the_shares_are_not_whole():
    u = vr.Stratified([0.13, 0.95], group_size=3).sample(30_000, 1, rng=1)
    assert stats.kstest(u[::3, 0], "uniform").pvalue > 1e-4


def test_neyman_gives_the_runs_to_the_stratum_that_varies():
    model = vr.Model(lambda u: (u[:, 0] > 0.9) * (u[:, 1] - 0.5), 2)
    methods = {name: vr.Stratified([0.9], allocation=name) for name in ("proportional", "neyman")}
    table = vr.compare(model, vr.Mean(), methods=methods, n=100, macroreplications=2000, rng=1)
    # Of the 100 runs, the pilot gives 90 to that stratum, where proportion gives 10.
    for name, gain in {"proportional": 1, "neyman": 9}.items():
        row = table.loc[name]
        assert abs(row["mean"]) < 4 * row.mean_se
        assert abs(row.variance_ratio - gain) < 4 * row.variance_ratio_se


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vr.Stratified(1), "strata"),
        (lambda: vr.Stratified([0.9, 0.5]), "increasing cuts"),
        (lambda: vr.Stratified([10, 20]), "between 0 and 1"),
        (lambda: vr.Stratified(4, allocation="best"), "allocation"),
        (lambda: vr.Stratified(4, on=[0, 1]).sample(8, 2), "takes one input"),
        (lambda: vr.Stratified(4, allocation="neyman").sample(8, 2), "unequal weights"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
