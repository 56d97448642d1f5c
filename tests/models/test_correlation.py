import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

import vrtlib as vr
from vrtlib.cli import main

NORMAL = vr.AdjustedNormal(10, 1)
CHAIN = vr.Network(dict.fromkeys("abc", NORMAL), {"b": "a", "c": "b"}, correlation=0.4)
LAW = stats.norm(30, np.sqrt(3 + 6 * 0.4))


def test_the_scores_are_correlated_and_each_duration_keeps_its_law():
    laws = {"a": vr.Exponential(2), "b": vr.BetaPERT(1, 2, 9), "c": vr.Gamma(3, 1), "d": 4}
    network = vr.Network(laws, correlation=0.3)
    durations = network.durations(vr.Independent().sample(20_000, network.dimension, rng=1))
    assert durations.shape[1] == 4 and np.all(durations[:, 3] == 4)
    u = np.array([laws[name].cdf(durations[:, j]) for j, name in enumerate("abc")])
    assert stats.kstest(u, "uniform", axis=1).pvalue.min() > 1e-4
    found = np.corrcoef(ndtri(u))[np.triu_indices(3, 1)]
    assert np.all(np.abs(found - 0.3) < 4 * (1 - 0.3**2) / np.sqrt(20_000))


@pytest.mark.parametrize(
    "method", ["direct", "av", "lhs", "sobol", "cv", "split", "ce", "ce+cv", "is", "line", "auto"]
)
@pytest.mark.parametrize(
    ("target", "exact"),
    [(vr.Exceedance(33), LAW.sf(33)), (vr.Quantile(0.8), LAW.ppf(0.8))],
    ids=["exceedance", "quantile"],
)
def test_every_method_stays_valid(method, target, exact):
    result = vr.estimate(CHAIN, target, method=method, rng=1)
    assert abs(result.value - exact) < 4 * result.standard_error + 1e-7


def test_a_difference_shares_the_factor_and_the_activities():
    result = vr.difference(CHAIN, CHAIN.replace(correlation=0), vr.Quantile(0.8), rng=1)
    exact = ndtri(0.8) * (LAW.std() - np.sqrt(3))
    assert abs(result.value - exact) < 4 * result.standard_error


def test_resources_keep_the_correlation():
    crew = vr.ResourceNetwork(CHAIN, {"crew": 1}, {"a": {"crew": 1}})
    result = vr.estimate(crew, vr.Quantile(0.8), method="sobol+cv", rng=1)
    assert abs(result.value - LAW.ppf(0.8)) < 4 * result.standard_error


def test_the_command(capsys):
    assert main(["analyze", "five-arc", "--correlation", "0.5", "--seed", "1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["activities"], report["correlation"], len(report["criticality"])) == (5, 0.5, 5)
    independent = vr.analyze(vr.load_network("five-arc"), rng=1).quantiles[0.95]
    assert report["quantiles"][2]["low"] > independent.confidence_interval.high


@pytest.mark.parametrize("value", [-0.1, 1, 30, np.nan, "much"])
def test_a_bad_correlation_is_refused(value):
    with pytest.raises(ValueError, match="correlation"):
        CHAIN.replace(correlation=value)
