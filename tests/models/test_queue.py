import math
import tracemalloc

import numpy as np
import pytest
import simpy

import vrtlib as vr


def simpy_stays(gaps, services):
    env = simpy.Environment()
    server, stays = simpy.Resource(env), []

    def customer(service):
        arrived = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(service)
        stays.append(env.now - arrived)

    def source():
        for gap, service in zip(gaps, services, strict=True):
            yield env.timeout(gap)
            env.process(customer(service))

    env.process(source())
    env.run()
    return np.array(stays)


@pytest.mark.parametrize("runs", [1, 3, 9])  # Narrow and wide blocks have different kernels.
@pytest.mark.parametrize(("arrival_rate", "warm_up"), [(5, 0), (9, 40), (12, 7)])
def test_matches_simpy_on_the_same_variates(arrival_rate, warm_up, runs):
    queue = vr.MM1Queue(arrival_rate, 10, customers=200, warm_up=warm_up)
    u = vr.Independent().sample(runs, queue.dimension, rng=1)
    gaps = -np.log1p(-u[:, queue.inputs["arrivals"]]) / arrival_rate
    services = -np.log1p(-u[:, queue.inputs["services"]]) / 10
    expected = [simpy_stays(*run)[warm_up:].mean() for run in zip(gaps, services, strict=True)]
    np.testing.assert_allclose(queue(u), expected, rtol=1e-10)
    averages = np.column_stack([x[:, warm_up:].mean(axis=1) for x in (gaps, services)])
    np.testing.assert_allclose(queue.controls(u), averages, rtol=1e-12)


@pytest.mark.parametrize(("arrival_rate", "exact"), [(5, 0.2), (9, 1.0)])
def test_long_runs_meet_the_closed_form(arrival_rate, exact):
    queue = vr.MM1Queue(arrival_rate, 10, customers=400_000, warm_up=10_000)
    result = vr.estimate(queue, vr.Mean(), method="direct", n=40, rng=1, progress=False)
    assert (queue.dimension, queue.steady_state_mean) == (820_000, pytest.approx(exact))
    assert abs(result.value - exact) < 4 * result.standard_error


def test_one_customers_time_is_exponential_in_the_steady_state():
    queue = vr.MM1Queue(1, 2, customers=1, warm_up=200)
    result = vr.estimate(queue, vr.Probability(1.5), method="direct", n=20_000, rng=1)
    assert abs(result.value - (1 - math.exp(-1.5))) < 4 * result.standard_error


def test_a_design_on_one_stream_leaves_the_other_independent():
    queue, pairs = vr.MM1Queue(5, 10, customers=50), 4000
    runs = vr.simulate(queue, design=vr.Antithetic(on="services"), n=2 * pairs, rng=1)
    arrivals, services = (np.corrcoef(c[::2], c[1::2])[0, 1] for c in runs.controls.T)
    assert abs(arrivals) < 4 / math.sqrt(pairs)
    assert abs(services - (1 - math.pi**2 / 6)) < 4 / math.sqrt(pairs)


def test_a_long_hypercube_is_never_held_whole():
    queue = vr.MM1Queue(9, 10, customers=400_000, warm_up=10_000)
    vr.simulate(queue, design="lhs", n=6, rng=1)  # So that compilation is not counted.
    tracemalloc.start()
    try:
        vr.simulate(queue, design="lhs", n=60, rng=1, workers=1, progress=False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60 * queue.dimension * 8 / 4


def test_an_overloaded_queue_has_no_steady_state():
    assert vr.MM1Queue(10, 10).steady_state_mean == vr.MM1Queue(11, 10).steady_state_mean == np.inf


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("arrival_rate", 0),
        ("arrival_rate", "fast"),
        ("service_rate", -1),
        ("service_rate", np.inf),
        ("customers", 0),
        ("customers", 2.5),
        ("warm_up", -1),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        vr.MM1Queue(**{"arrival_rate": 1, "service_rate": 2, name: value})
