from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrtlib as vr

LAW = stats.gamma(2)


@pytest.mark.parametrize(
    "design",
    [vr.Independent(), vr.Antithetic(), vr.LatinHypercube(64), vr.Sobol(64)],
    ids=repr,
)
@pytest.mark.parametrize(
    ("target", "exact"),
    [(vr.Mean(), 2), (vr.Quantile(0.8), LAW.ppf(0.8))],
    ids=["mean", "quantile"],
)
def test_intervals_cover(trials, at_least, design, target, exact):
    def call(rng):
        responses = -np.log(design.sample(1024, 2, rng=rng)).sum(axis=1)
        return vr.estimate_from(responses, target, design=design, confidence_level=0.8)

    covered, _ = trials(call, exact, 200)
    assert at_least(covered, 0.8) and at_least(~covered, 0.2)


def test_the_round_trip_through_a_file(tmp_path):
    design = vr.LatinHypercube(32)
    responses = design.sample(512, 3, rng=1).prod(axis=1)
    pd.DataFrame({"y": responses}).to_csv(tmp_path / "y.csv", index=False)
    result = vr.estimate_from(pd.read_csv(tmp_path / "y.csv"), vr.Mean(), design=design)
    groups = responses.reshape(16, 32).mean(axis=1)
    assert result.value == pytest.approx(groups.mean())
    assert result.standard_error == pytest.approx(stats.sem(groups))


@pytest.mark.parametrize(
    ("responses", "design", "message"),
    [
        (np.arange(64), "sobol", "several independent groups"),
        (np.arange(63), vr.Sobol(16), "multiple of the group size"),
        ([1, np.nan, 2], "direct", "responses"),
        (np.ones((8, 2)), "direct", "one number for each run"),
        (np.arange(64), "is", "equal weights"),
    ],
)
def test_bad_arguments_are_named(responses, design, message):
    with pytest.raises(ValueError, match=message):
        vr.estimate_from(responses, vr.Mean(), design=design)


@pytest.fixture(scope="module")
def table():
    u = vr.Antithetic().sample(4096, 2, rng=1)
    first, second = -np.log(u).T
    return pd.DataFrame({"y": first + second, "first": first, "square": second**2})


def test_controls_give_what_control_variates_gives(table):
    controls, means = table[["first", "square"]], {"square": 2, "first": 1}
    options = {"design": "av", "controls": controls, "control_means": means}
    mean, median = vr.estimate_from(table.y, [vr.Mean(), vr.Quantile(0.5)], **options)
    alone = vr.control_variates(table.y, controls, means, group_size=2)
    np.testing.assert_allclose(mean.confidence_interval, alone.confidence_interval)
    assert mean.method == median.method == "av+cv"
    assert abs(median.value - LAW.median()) < 4 * median.standard_error


def test_one_rule_finds_a_wrong_control_mean_everywhere():
    u = np.random.default_rng(1).random(4096)
    with pytest.warns(UserWarning, match="0.54 looks wrong. It was left out"):
        result = vr.estimate_from(
            np.exp(u), vr.Mean(), design="direct", controls=u, control_means=0.54
        )
    assert result.value == pytest.approx(np.exp(u).mean())
    with pytest.warns(UserWarning, match="0.54 looks wrong. If it is, the estimates are biased"):
        vr.control_variates(np.exp(u), u, 0.54)


def test_controls_must_match_their_runs(table):
    call = partial(vr.estimate_from, table.y, vr.Mean(), design="av")
    with pytest.raises(ValueError, match="both controls and control_means"):
        call(controls=table["first"])
    with pytest.raises(ValueError, match="same index"):
        call(controls=table["first"].sort_values(), control_means=1)
    with pytest.raises(ValueError, match="one row for each run"):
        call(controls=np.ones(10), control_means=1)
