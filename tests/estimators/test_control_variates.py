import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import vrtlib as vr
from vrtlib.estimators import regression

METHODS = ["classical", "leave-one-out", "split"]
MEANS = np.array([1.0, 2.0, 3.0])


def skewed(n, batch=(), seed=1):
    rng = np.random.default_rng(seed)
    controls = rng.exponential(MEANS, (*batch, n, 3))
    return controls.max(axis=-1) + rng.normal(size=(*batch, n)), controls


def normal(n, batch, seed=1):
    """A response with mean 5, and variance 1 once its three controls are removed."""
    w = np.random.default_rng(seed).normal(size=(batch, n, 4))
    return 5 + w @ [2, -1, 0.5, 1], MEANS + w[..., :3]


def slopes(y, controls):
    return np.linalg.lstsq(np.column_stack([np.ones(len(y)), controls]), y)[0][1:]


def split_by_loop(y, controls, means, sizes):
    """Equation 4: the runs of group l take the slopes of group l mod m + 1."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    b = [slopes(y[group == g], controls[group == g]) for g in range(len(sizes))]
    applied = np.array([b[(g + 1) % len(sizes)] for g in group])
    return y - (applied * (controls - means)).sum(axis=1)


def leave_one_out_by_loop(y, controls):
    return np.array([slopes(np.delete(y, i), np.delete(controls, i, 0)) for i in range(len(y))])


def equation_9(z):
    n, s4 = len(z), z.var(ddof=1) ** 2
    return math.ceil(2 * s4 / (n / (n - 1) ** 2 * (np.mean((z - z.mean()) ** 4) - s4)))


def assert_interval(result, value, error, freedom, level=0.95):
    assert result.degrees_of_freedom == freedom
    assert_allclose([result.value, result.standard_error], [value, error], rtol=1e-9)
    expected = stats.t.interval(level, freedom, value, error)
    assert_allclose(result.confidence_interval, expected, rtol=1e-9)


def assert_same(result, other):
    assert_interval(result, other.value, other.standard_error, other.degrees_of_freedom)


def z_score(sample, expected):
    return (np.mean(sample) - expected) / stats.sem(sample)


class TestAgainstPlainLoops:
    def test_classical_is_the_intercept_of_a_regression(self):
        y, controls = skewed(30)
        design = np.column_stack([np.ones(30), controls - MEANS])
        fitted, (squares,), *_ = np.linalg.lstsq(design, y)
        error = math.sqrt(squares / 26 * np.linalg.inv(design.T @ design)[0, 0])
        result = vr.control_variates(y, controls, MEANS, confidence_level=0.9)
        assert_interval(result, fitted[0], error, 26, 0.9)
        assert_allclose(result.coefficients, fitted[1:])
        assert_allclose(result.controlled, y - (controls - MEANS) @ fitted[1:])
        assert result.variance_ratio == pytest.approx(y.var(ddof=1) / 30 / error**2)
        assert (result.method, result.runs, result.notes) == ("classical", 30, ())

    def test_one_control_matches_scipy(self):
        y, controls = skewed(25)
        line = stats.linregress(controls[:, 2] - 3, y)
        result = vr.control_variates(list(y), list(controls[:, 2]), 3)
        assert_interval(result, line.intercept, line.intercept_stderr, 23)

    @pytest.mark.parametrize("outlier", [1, 1e3, 1e6])
    def test_leave_one_out(self, outlier):
        y, controls = skewed(20)
        controls[4, 0] *= outlier
        b = leave_one_out_by_loop(y, controls)
        z = y - (b * (controls - MEANS)).sum(axis=1)
        result = vr.control_variates(y, controls, MEANS, method="leave-one-out")
        assert_allclose(result.coefficients, b, rtol=1e-7)
        assert_interval(result, z.mean(), stats.sem(z), 19)

    @pytest.mark.parametrize(
        "sizes",
        [[24, 24], [16, 16, 16], [12] * 4, [16, 16, 17], [16, 17, 17], [7, 7, 8, 7, 8]],
        ids=str,
    )
    def test_split_follows_equations_4_9_and_10(self, sizes):
        y, controls = skewed(sum(sizes))
        z = split_by_loop(y, controls, MEANS, sizes)
        result = vr.control_variates(
            y, controls, MEANS, method="split", splits=len(sizes), confidence_level=0.9
        )
        assert_allclose(result.controlled, z)
        assert_interval(result, z.mean(), stats.sem(z), equation_9(z), 0.9)
        assert any("2 splits" in note for note in result.notes) == (len(sizes) == 2)

    def test_each_group_takes_the_slope_of_the_next(self):
        control = np.tile([0.0, 1, 2, 5], 3)
        result = vr.control_variates(control * np.repeat([1, 2, 3], 4), control, 2, method="split")
        assert_allclose(result.coefficients, [[2], [3], [1]])

    @pytest.mark.parametrize("method", ["classical", "split"])
    def test_weights_give_the_same_value(self, method):
        y, controls = skewed(50, (4,))
        deviations = regression.Controls.of(controls.swapaxes(-1, -2), MEANS)
        weights, _ = regression.weights(deviations, method)
        expected = vr.control_variates(y, controls, MEANS, method=method).value
        assert_allclose((weights * y).sum(axis=-1), expected)


@pytest.mark.parametrize("method", METHODS)
class TestEveryMethod:
    def test_a_batch_is_its_data_sets_one_by_one(self, method):
        y, controls = skewed(31, (2, 3))
        batch = vr.control_variates(y, controls, MEANS, method=method)
        freedom = np.broadcast_to(batch.degrees_of_freedom, (2, 3))
        for at in np.ndindex(2, 3):
            one = vr.control_variates(y[at], controls[at], MEANS, method=method)
            assert_interval(one, batch.value[at], batch.standard_error[at], freedom[at])
            assert_allclose(batch.coefficients[at], one.coefficients)

    def test_one_control_needs_no_last_axis(self, method):
        y, controls = skewed(30, (4,))
        flat = vr.control_variates(y, controls[..., 0], 1, method=method)
        column = vr.control_variates(y, controls[..., :1], [1], method=method)
        assert_array_equal(flat.value, column.value)

    def test_a_linear_response_is_estimated_exactly(self, method):
        _, controls = skewed(30)
        result = vr.control_variates(7 + controls @ [1, -2, 3], controls, MEANS, method=method)
        assert_allclose(result.confidence_interval, 13, rtol=1e-12)

    def test_a_constant_response_has_no_error(self, method):
        result = vr.control_variates(np.full(30, 4.0), skewed(30)[1], MEANS, method=method)
        assert result.confidence_interval == (4, 4)

    def test_the_units_and_origins_of_the_controls_do_not_matter(self, method):
        y, controls = skewed(48)
        scale, shift = np.array([1e-12, 1, 1e12]), np.array([0, 1e5, 0])
        moved = vr.control_variates(
            y, controls * scale + shift, MEANS * scale + shift, method=method
        )
        assert_same(moved, vr.control_variates(y, controls, MEANS, method=method))

    def test_the_inputs_are_left_alone(self, method):
        y, controls = skewed(30)
        y.flags.writeable = controls.flags.writeable = False
        result = vr.control_variates(y, controls, MEANS, method=method)
        assert not np.shares_memory(result.controlled, y)

    def test_groups_are_averaged_before_the_regression(self, method):
        y, controls = skewed(80)
        result = vr.control_variates(y, controls, MEANS, method=method, group_size=4)
        averages = y.reshape(20, 4).mean(axis=1), controls.reshape(20, 4, 3).mean(axis=1)
        assert_same(result, vr.control_variates(*averages, MEANS, method=method))
        assert result.runs == 80

    @pytest.mark.parametrize("kind", ["constant", "collinear"])
    def test_a_useless_control_is_dropped_and_named(self, method, kind):
        y, controls = skewed(30)
        table = pd.DataFrame(controls, columns=["a", "b", "c"])
        table["d"] = 0.1 if kind == "constant" else 0.3 * table.a - 0.1 * table.b
        with pytest.warns(UserWarning, match="'d' was dropped"):
            result = vr.control_variates(y, table, [*MEANS, 0.1], method=method)
        assert_same(result, vr.control_variates(y, controls, MEANS, method=method))
        assert not result.coefficients[..., 3].any()
        assert len(result.notes) == 1

    def test_the_least_sample_size(self, method):
        least = {"classical": 5, "leave-one-out": 6, "split": 15}[method]
        y, controls = skewed(least)
        assert vr.control_variates(y, controls, MEANS, method=method).half_width > 0
        with pytest.raises(ValueError, match=f"at least {least} .* not {least - 1}"):
            vr.control_variates(y[1:], controls[1:], MEANS, method=method)

    def test_exchanged_means_get_a_warning(self, method):
        y, controls = skewed(300)
        with pytest.warns(UserWarning, match="looks wrong"):
            result = vr.control_variates(y, controls, MEANS[::-1], method=method)
        assert "'control 0' averages" in result.notes[0] and "given mean of 3" in result.notes[0]
        assert not any("control 1" in note for note in result.notes)


class TestDegenerateData:
    def test_a_singular_group_leaves_only_the_group_before_it_uncontrolled(self):
        y, controls = skewed(30)
        control = controls[:, 0]
        control[10:20] = 0.7
        with pytest.warns(UserWarning, match="'control 0' was dropped"):
            result = vr.control_variates(y, control, 1, method="split")
        expected = [[0], slopes(y[20:], control[20:]), slopes(y[:10], control[:10])]
        assert_allclose(result.coefficients, expected)
        assert_array_equal(result.controlled[:10], y[:10])

    def test_leaving_out_the_only_run_in_which_a_control_moves(self):
        y, controls = skewed(20, (2,))
        controls[1, :, 2] = np.arange(20) == 7
        with pytest.warns(UserWarning, match="'control 2' was dropped"):
            result = vr.control_variates(y, controls, [1, 2, 0.5], method="leave-one-out")
        for index in range(2):
            expected = leave_one_out_by_loop(y[index], controls[index])
            assert_allclose(result.coefficients[index], expected, atol=1e-10)

    def test_a_singular_data_set_does_not_affect_the_rest_of_its_batch(self):
        y, controls = skewed(20, (2,))
        controls[0, :, 1] = 2
        with pytest.warns(UserWarning, match="'control 1'"):
            result = vr.control_variates(y, controls, MEANS)
        assert_array_equal(result.degrees_of_freedom, [17, 16])
        assert result.value[1] == pytest.approx(vr.control_variates(y[1], controls[1], MEANS).value)

    def test_a_negative_denominator_in_equation_9(self):
        # The slopes are 0, so Z = ±1 and its fourth moment, 1, is below S^4 = (12/11)^2.
        y, control = np.tile([1.0, -1], 6), np.tile([1.0, 1, -1, -1], 3)
        result = vr.control_variates(y, control, 0, method="split")
        assert_interval(result, 0, math.sqrt(1 / 11), 11)
        assert "equation 9 was degenerate" in result.notes[0]

        other = y * np.arange(12) ** 2
        batch = vr.control_variates([y, other], [control, control], 0, method="split")
        assert_array_equal(batch.degrees_of_freedom, [11, equation_9(batch.controlled[1])])


class TestFitToRuns:
    def test_runs_are_controlled_and_then_averaged(self):
        y, controls = skewed(40)
        pairs = (y - (controls - MEANS) @ slopes(y, controls)).reshape(20, 2).mean(axis=1)
        result = vr.control_variates(y, controls, MEANS, group_size=2, fit_to="runs")
        assert_interval(result, pairs.mean(), stats.sem(pairs), 19)

    def test_without_groups_it_changes_nothing(self):
        y, controls = skewed(40)
        result = vr.control_variates(y, controls, MEANS, fit_to="runs")
        assert_same(result, vr.control_variates(y, controls, MEANS))

    def test_a_control_that_antithetic_pairs_make_constant(self):
        u = vr.Antithetic().sample(40, 1, rng=1)[:, 0]
        plain = vr.sample_mean(np.exp(u), group_size=2)
        with pytest.warns(UserWarning, match="dropped"):
            assert_same(vr.control_variates(np.exp(u), u, 0.5, group_size=2), plain)
        assert_same(vr.control_variates(np.exp(u), u, 0.5, group_size=2, fit_to="runs"), plain)


class TestPandas:
    y, controls = skewed(30)
    table = pd.DataFrame(controls, columns=["a", "b", "c"], index=range(100, 130)).assign(y=y)

    @pytest.mark.parametrize("kind", [dict, pd.Series])
    def test_means_are_matched_by_name(self, kind):
        means = kind({"c": 3, "unused": 9, "a": 1, "b": 2})
        result = vr.control_variates(self.table.y, self.table[["a", "b", "c"]], means)
        assert_same(result, vr.control_variates(self.y, self.controls, MEANS))

    def test_whole_number_labels_are_names_too(self):
        result = vr.control_variates(self.y, pd.DataFrame(self.controls), pd.Series(MEANS)[::-1])
        assert_same(result, vr.control_variates(self.y, self.controls, MEANS))

    @pytest.mark.parametrize(
        ("name", "mean"),
        [("b", 2), ("b", {"a": 1, "b": 2}), (None, {"b": 2}), (None, pd.Series([2]))],
    )
    def test_a_series_is_one_control(self, name, mean):
        result = vr.control_variates(self.table[["y"]], self.table.b.rename(name), mean)
        assert_same(result, vr.control_variates(self.y, self.controls[:, 1], 2))

    @pytest.mark.parametrize(
        ("y", "controls", "means", "message"),
        [
            (table.y[::-1], table[["a"]], 1, "same index"),
            (table[["y"]][::-1], table.a.rename(None), 1, "same index"),
            (table[["y", "a"]], table.b, 2, "y must be one column"),
            (table.y, table[["a", "b"]], {"a": 1, "B": 2}, "control 'b'; did you mean 'B'"),
            (table.y, table[["a", "b"]].set_axis(["a", "a"], axis=1), {"a": 1}, "occurs twice"),
            (table.y, table.a, pd.Series([1, 2], ["a", "a"]), "occurs twice"),
            (y, controls, {"c": 3, "b": 2, "a": 1}, "controls has none"),
            (table.y.astype("Float64").shift(), table.a, 1, "y must"),
            (table.y, table[["a"]].assign(b="text"), [1, 2], "controls must hold numbers"),
        ],
    )
    def test_errors(self, y, controls, means, message):
        with pytest.raises(ValueError, match=message):
            vr.control_variates(y, controls, means)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "splitt"}, "did you mean 'split'"),
        ({"method": "split", "splits": 1}, "splits must be a whole number of at least 2"),
        ({"method": "split", "splits": 2.5}, "splits must be a whole number"),
        ({"method": "split", "splits": 7}, "at least 35"),
        ({"group_size": 0}, "group_size must be"),
        ({"group_size": 4}, "not a multiple of group_size 4"),
        ({"group_size": 4, "fit_to": "runs"}, "not a multiple of group_size 4"),
        ({"group_size": 10}, "at least 5 independent"),
        ({"group_size": 30, "fit_to": "runs"}, "at least 2 independent"),
        ({"fit_to": "pairs"}, "fit_to must be one of"),
        ({"group_size": 2, "fit_to": "runs", "method": "split"}, "needs method='classical'"),
        ({"confidence_level": 95}, "confidence_level must lie"),
        ({"y": np.r_[np.ones(29), np.nan]}, "y must be finite, but is nan at position 29"),
        ({"y": np.ones(29)}, "one row for each run"),
        ({"y": [], "controls": np.empty((0, 3))}, "n is too small"),
        ({"controls": np.ones((3, 30))}, "one row for each run"),
        ({"controls": np.full((30, 3), np.inf)}, "controls must be finite"),
        ({"control_means": 1}, "one entry for each of the 3 controls"),
        ({"control_means": [1, 2, None]}, "control_means must be finite"),
    ],
)
def test_bad_input(change, message):
    y, controls = skewed(30)
    with pytest.raises(ValueError, match=message):
        vr.control_variates(**{"y": y, "controls": controls, "control_means": MEANS, **change})


class TestSamplingProperties:
    @pytest.mark.parametrize("n", [24, 26])
    def test_only_the_classical_estimator_is_biased(self, n):
        control = np.random.default_rng(1).exponential(size=(40_000, n))
        fits = {m: vr.control_variates(control**2, control, 1, method=m) for m in METHODS}
        assert z_score(fits["classical"].value, 2) < -20
        assert abs(z_score(fits["leave-one-out"].value, 2)) < 4
        assert abs(z_score(fits["split"].value, 2)) < 4

    @pytest.mark.parametrize(("n", "splits"), [(18, 2), (18, 3), (20, 3), (26, 4)])
    def test_the_variance_estimate_is_unbiased_from_three_groups_on(self, n, splits):
        control = np.random.default_rng(1).exponential(size=(200_000, n))
        fit = vr.control_variates(control**2, control, 1, method="split", splits=splits)
        z = z_score(fit.standard_error**2 - (fit.value - 2) ** 2, 0)
        assert z < -10 if splits == 2 else abs(z) < 4

    def test_singular_groups_leave_the_split_estimator_unbiased(self):
        u = np.random.default_rng(1).random((40_000, 18))
        with pytest.warns(UserWarning, match="dropped"):
            fit = vr.control_variates(u**2, u > 0.85, 0.15, method="split")
        assert abs(z_score(fit.value, 1 / 3)) < 4
        assert abs(z_score(fit.standard_error**2 - (fit.value - 1 / 3) ** 2, 0)) < 4

    @pytest.mark.parametrize("m", [1, 2, 3, 4])
    def test_equation_15(self, m):
        options = {"method": "split", "splits": m} if m > 1 else {}
        fit = vr.control_variates(*normal(60, 20_000), MEANS, **options)
        assert abs(z_score(60 * (fit.value - 5) ** 2, (60 - 2 * m) / (60 - 5 * m))) < 4

    @pytest.mark.parametrize(
        ("method", "n"), [("classical", 6), ("leave-one-out", 300), ("split", 300)]
    )
    def test_coverage(self, method, n):
        fit = vr.control_variates(*normal(n, 5000), MEANS, method=method, confidence_level=0.9)
        low, high = fit.confidence_interval
        assert stats.binomtest(np.sum((low <= 5) & (high >= 5)), 5000, 0.9).pvalue > 0.001
