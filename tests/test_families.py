"""A small seeded part of `make benchmark`, held to the figures that the package promises."""

import pytest

from benchmarks.measure import trials as trials_of

SEEDS = range(20_000, 20_040)


@pytest.mark.parametrize(
    ("family", "budget", "error"),
    [
        ("curved", 500, 0.1),
        ("curved", 2000, 0.03),
        ("series", 500, 0.1),
        ("series", 2000, 0.03),
        ("parallel", 500, 0.25),
        ("parallel", 2000, 0.08),
        ("four-branch", 2000, 0.08),
        ("far quantile", 500, 0.01),
        ("far shortfall", 500, 0.01),
    ],
)
def test_a_rare_event_on_a_small_budget(at_least, family, budget, error):
    rows = trials_of(family, budget, SEEDS)
    assert at_least(rows.error < error, 0.5) and at_least(rows.quiet, 0.7)
    assert at_least(rows.covered[rows.quiet], 0.9)


@pytest.mark.parametrize("budget", [200, 500, 2000, 20_000, None])
def test_pilots_take_little_where_nothing_helps(at_least, budget):
    rows = trials_of("nothing helps", budget, SEEDS)
    assert rows.counted.mean() > 0.8
    assert at_least(rows.quiet, 0.99) and at_least(rows.covered, 0.93)


def test_a_skewed_mean_gains_a_hundredfold():
    assert trials_of("skewed mean", None, SEEDS[:20]).loss.mean() < 1 / 100


@pytest.mark.parametrize("family", ["jump", "discrete", "heavy tail"])
def test_a_result_without_a_warning_covers(at_least, family):
    rows = trials_of(family, 2000, SEEDS)
    assert at_least(rows.covered[rows.quiet], 0.93)
