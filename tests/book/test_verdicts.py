import numpy as np
import pandas as pd
import pytest

from vrtlib.book import Chapter, Measure, Results, random_network, tables, verdicts

KEY = ("integrated", "II", "CE n=32", "t=50")  # Printed as 4.7, with no standard error.


def test_every_published_number_is_bundled_once():
    printed = verdicts.printed()
    assert len(printed) == 606 and printed.index.is_unique


def test_z_counts_both_errors_and_the_rounding():
    error = np.sqrt(0.03**2 + 0.04**2 + 0.1**2 / 12)
    for z, verdict in [(2.99, "agrees"), (-2.99, "agrees"), (3.01, "differs"), (-3.01, "differs")]:
        cell = verdicts.judge_cell(KEY, Measure(4.7 + z * error, 0.03), "exact", 0.04, False)
        assert cell["z"] == pytest.approx(z) and cell["verdict"] == verdict


def test_a_ratio_is_compared_by_relative_errors():
    cell = verdicts.judge_cell(KEY, Measure(9.4, 0.282), "exact", 0.376, True)
    assert cell["z"] == pytest.approx(np.log(2) / np.sqrt(0.05**2 + 0.1**2 / 12 / 4.7**2))


@pytest.mark.parametrize(
    ("key", "ours", "paper_se", "message"),
    [
        (KEY, Measure(4.7, 0.1), None, "give paper_se"),
        (KEY, Measure(4.7, np.inf), 0.1, "cannot judge"),
        ((*KEY[:3], "t=51"), Measure(4.7, 0.1), 0.1, "no published number"),
    ],
)
def test_a_cell_that_cannot_be_judged_is_refused(key, ours, paper_se, message):
    with pytest.raises(ValueError, match=message):
        verdicts.judge_cell(key, ours, "exact", paper_se, False)


@pytest.mark.parametrize(
    ("value", "se", "relation", "verdict"),
    [
        (1.02, 0.01, "=", "holds"),
        (1.04, 0.01, "=", "fails"),
        (1.0, 0.5, "=", "inconclusive"),
        (0.96, 0.01, "<=", "holds"),
        (0.98, 0.01, "<=", "inconclusive"),
        (1.04, 0.01, "<=", "fails"),
        (1.04, 0.01, ">=", "holds"),
        (np.nan, 0.01, ">=", "inconclusive"),
    ],
)
def test_checks(value, se, relation, verdict):
    assert verdicts.judge_check(Measure(value, se), relation, Measure(1), 0) == verdict


def test_the_errors_of_measures_match_their_spread():
    samples = np.random.default_rng(1).exponential(size=(2000, 1000))
    ratio = Measure.variance(samples[:, :500]) / Measure.mean(samples[:, 500:])
    assert abs(ratio.value.std() / ratio.se.mean() - 1) < 4 / np.sqrt(2 * 500)
    jackknife = Measure.jackknife(np.mean, samples[:40, 0])
    assert jackknife.se == pytest.approx(Measure.mean(samples[:40, 0]).se)


def test_text_stays_text_in_tables_and_result_files(tmp_path, monkeypatch):
    page = tables.frame(pd.DataFrame({"<b>": ["<i>$x$"]}, index=["a&b"]), "<u>", True)
    assert all(text in page for text in ["&lt;b&gt;", "&lt;i&gt;", "a&amp;b", "tex2jax_ignore"])
    monkeypatch.setenv("VRTLIB_CHAPTERS", str(tmp_path / "chapters"))
    chapter = Chapter("one", paper="integrated", profile="tiny", seed=1)
    chapter.cell(*KEY[1:], Measure(9, 0.1), basis="exact", paper_se=0.1, note="=1+1")
    chapter.cell("II", "CE n=32", "t=30", Measure(1, 0.1), basis="exact", paper_se=0.1)
    chapter.finish("Done.")
    Results(tmp_path).write(tmp_path)
    assert pd.read_csv(tmp_path / "cells.csv").note.tolist() == ["Unexplained.", "'=1+1"]


@pytest.mark.parametrize("size", [*range(8, 24), 1001])
def test_an_invented_project_has_its_size_and_one_start_and_end(size):
    net = random_network(size, rng=size)
    tails, heads = map(set, zip(*net.arcs, strict=True))
    assert (net.dimension, len(tails - heads), len(heads - tails)) == (size, 1, 1)
