"""The report on a project, and its plot."""

import math

import pytest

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
    assert [bar.get_width() for bar in right.patches] == [1, 1]
