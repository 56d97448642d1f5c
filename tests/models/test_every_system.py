"""The queue, the line, the inventory and the resource network work with all of the engine."""

import pickle

import numpy as np
import pytest

import vrtlib as vr

MODELS = [
    vr.MM1Queue(5, 10, customers=20, warm_up=3),
    vr.SerialLine([vr.Lognormal(1, 0.3), vr.Gamma(1, 0.5)], buffers=1, parts=12, warm_up=2),
    vr.Inventory(vr.Exponential(9), reorder_point=20, order_up_to=60, periods=20, warm_up=2),
    vr.ResourceNetwork.repair_and_retrofit(),
]


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: type(model).__name__)
def model(request):
    return request.param


@pytest.fixture(scope="module")
def reference(model):
    u = np.random.default_rng(0).random((40_000, model.dimension))
    return model(u), model.controls(u)


def agree(first, second):
    return np.all(
        abs(first.value - second.value) < 4 * np.hypot(first.standard_error, second.standard_error)
    )


class TestEverySystem:
    @pytest.mark.parametrize("control", ["", "+cv", "+split"])
    @pytest.mark.parametrize("design", ["direct", "av", "lhs", "sobol"])
    def test_estimate(self, model, reference, design, control):
        result = vr.estimate(model, vr.Mean(), method=design + control, n=2048, rng=1)
        assert agree(result, vr.sample_mean(reference[0]))

    def test_probabilities_and_quantiles(self, model, reference):
        median = np.median(reference[0])
        chance = vr.estimate(model, vr.Probability(median), n=2048, rng=1)
        assert agree(chance, vr.sample_mean(reference[0] <= median))
        quantile = vr.estimate(model, vr.Quantile(0.5), method="av+cv", n=2048, rng=1)
        assert abs(quantile.value - median) < 4 * quantile.standard_error

    @pytest.mark.parametrize("kind", [vr.Antithetic, vr.LatinHypercube, vr.Sobol])
    def test_replicate_on_a_named_input(self, model, reference, kind):
        design = kind(on=next(iter(model.inputs)))
        values = vr.replicate(model, vr.Mean(), method=design, n=16, macroreplications=64, rng=1)
        assert agree(vr.sample_mean(values), vr.sample_mean(reference[0]))

    def test_compare(self, model):
        table = vr.compare(model, vr.Mean(), methods=["lhs"], n=64, macroreplications=1000, rng=1)
        assert table.variance_ratio["lhs"] - 3 * table.variance_ratio_se["lhs"] > 1

    def test_simulate_does_not_depend_on_workers(self, model):
        one, two = (
            vr.simulate(model, design="av", n=6, macroreplications=500, rng=1, workers=workers)
            for workers in (1, 2)
        )
        assert one.controls.shape == (500, 6, len(model.control_names))
        np.testing.assert_array_equal(one.response, two.response)

    def test_control_means_are_exact(self, model, reference):
        found = vr.sample_mean(reference[1].T)
        assert np.all(abs(found.value - model.control_means) < 4 * found.standard_error)

    def test_names_cover_each_input_once(self, model):
        uses = np.zeros(model.dimension)
        for inputs in model.inputs.values():
            uses[inputs] += 1
        assert np.all(uses == 1)

    def test_a_run_depends_on_its_own_row_alone(self, model):
        u = np.random.default_rng(1).random((20, model.dimension))
        before = u.copy()
        np.testing.assert_allclose(model(u), [model(row[None])[0] for row in u], rtol=1e-12)
        np.testing.assert_array_equal(u, before)

    def test_extreme_and_empty_inputs(self, model):
        assert np.isfinite(model(np.repeat([[0.0], [1.0]], model.dimension, axis=1))).all()
        assert model(np.empty((0, model.dimension))).shape == (0,)

    def test_is_immutable_and_picklable(self, model):
        with pytest.raises(AttributeError):
            model.dimension = 1
        u = np.random.default_rng(1).random((3, model.dimension))
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(model))(u), model(u))

    def test_conditioning_is_refused_by_name(self, model):
        with pytest.raises(ValueError, match=f"{type(model).__name__} has no conditional"):
            vr.estimate(model, vr.Mean(), method="ce")
