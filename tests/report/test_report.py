"""The report on a project, and its plot."""

import math

import numpy as np
import pytest
from scipy import stats

import vrtlib as vr
from vrtlib.report import analyze


@pytest.mark.parametrize(("method", "for_mean"), [("CE", "direct"), ("lhs+ce+cv", "lhs+cv")])
def test_the_mean_leaves_out_conditioning(method, for_mean):
    report = analyze(vr.load_network("elmaghraby"), method=method, n=512, rng=1)
    assert report.method.startswith("ce")
    assert report.mean.method == for_mean
    assert any(f"The mean uses {for_mean}," in note for note in report.notes)


def test_the_plot_shows_the_cdf(series):
    left, right = analyze(vr.load_network(series), rng=1).plot().axes
    t, cdf = left.lines[0].get_data()
    band = left.collections[0].get_paths()[0].vertices
    for time, value in zip(t, cdf, strict=True):
        ends = band[band[:, 0] == time, 1]
        assert abs(value - (1 - (1 + time) * math.exp(-time))) < 2 * (ends.max() - ends.min())
    assert [bar.get_width() for bar in right.patches] == pytest.approx([0.5**0.5] * 2, rel=0.01)


def test_the_sensitivity_is_that_of_a_plain_simulation():
    laws = {"fixed": 10, "wide": vr.Exponential(3), "narrow": vr.Uniform(2, 4)}
    network = vr.Network(laws, {"wide": "fixed", "narrow": "fixed"})
    rng = np.random.default_rng(1)
    wide, narrow = rng.exponential(3, (40, 20_000)), rng.uniform(2, 4, (40, 20_000))
    spread = np.maximum(wide, narrow).std(axis=1)
    plain = np.array([3 * (wide > narrow).mean(axis=1), 3**-0.5 * (wide < narrow).mean(axis=1)])
    plain /= spread

    report = analyze(network, rng=1)
    index, error = report.sensitivity.loc[["wide", "narrow"]].to_numpy().T
    assert np.all(
        np.abs(index - plain.mean(axis=1)) < 4 * np.hypot(error, stats.sem(plain, axis=1))
    )
    assert report.criticality["fixed"] == 1 and report.sensitivity.loc["fixed"].tolist() == [0, 0]
    ranked = str(report).split("drive the risk")[1]
    assert ranked.index("wide") < ranked.index("narrow") and "fixed" not in ranked
    assert report.to_dict()["sensitivity"]["wide"] == {
        "value": index[0],
        "standard_error": error[0],
    }


def test_the_sensitivitys_standard_error_is_its_spread(elmaghraby):
    tables = [
        analyze(elmaghraby, quantiles=[], n=1024, rng=seed).sensitivity for seed in range(150)
    ]
    indices, errors = np.array(tables).transpose(2, 0, 1)
    matters = indices.mean(axis=0) > 0.05
    ratios = indices.std(axis=0, ddof=1)[matters] / np.sqrt(np.mean(errors**2, axis=0))[matters]
    assert np.all(np.abs(ratios - 1) < 4 / np.sqrt(2 * 149))


def test_a_long_name_is_shortened(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text(f"id,name,pred,days\nA,{'Pour ' * 60}east,,3\nB,Cure,A,2")
    lines = str(analyze(vr.load_network(path, distribution="pert"), rng=1)).splitlines()
    assert max(map(len, lines)) < 100 and any(line.endswith("our east") for line in lines)
