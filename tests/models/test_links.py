"""Random networks with all four kinds of link, against a plain scheduler."""

import numpy as np
import pytest

import vrtlib as vr


def random_plan(seed, size=7):
    rng = np.random.default_rng(seed)
    laws = {}
    links = {}
    earliest = {}
    for later in range(size):
        low = rng.uniform(1, 5)
        laws[str(later)] = vr.Uniform(low, low + rng.uniform(2, 9))
        links[str(later)] = {}
        for earlier in np.flatnonzero(rng.random(later) < 0.45):
            kinds = rng.choice(["FS", "SS", "FF", "SF"], rng.integers(1, 3), replace=False)
            links[str(later)][str(earlier)] = [(str(kind), rng.uniform(-3, 5)) for kind in kinds]
        if rng.random() < 0.15:
            earliest[str(later)] = rng.uniform(0, 12)
    laws[str(rng.integers(size))] = vr.Constant(3)
    return vr.Network(laws, links, earliest_starts=earliest), links, earliest


def every_link(links):
    for later, earlier_ones in links.items():
        for earlier, pairs in earlier_ones.items():
            for kind, lag in pairs:
                yield int(earlier), int(later), kind, lag


def schedule(links, earliest, durations):
    """Return the completion times and the total floats, by a forward and a backward pass."""
    gaps = []  # The least time from one start to another.
    for earlier, later, kind, lag in every_link(links):
        leaves = durations[earlier] if kind[0] == "F" else 0
        arrives = durations[later] if kind[1] == "F" else 0
        gaps.append((earlier, later, leaves + lag - arrives))

    early = np.zeros_like(durations)
    for activity, time in earliest.items():
        early[int(activity)] = time
    for earlier, later, gap in gaps:
        early[later] = np.maximum(early[later], early[earlier] + gap)
    end = (early + durations).max(axis=0)

    late = end - durations
    for earlier, later, gap in reversed(gaps):
        late[earlier] = np.minimum(late[earlier], late[later] - gap)
    return end, late - early


def draw(network, runs, seed):
    rng = np.random.default_rng(seed)
    return np.array([law.ppf(rng.random(runs)) for law in network.distributions])


@pytest.mark.parametrize("seed", range(40))
def test_completion_times(seed):
    network, links, earliest = random_plan(seed)
    durations = draw(network, 50, seed)
    end, _ = schedule(links, earliest, durations)
    np.testing.assert_allclose(network.completion_time(durations.T), end)
    means = np.array([[law.mean] for law in network.distributions])
    assert network.critical_path_length == pytest.approx(schedule(links, earliest, means)[0][0])


def test_a_longer_activity_can_shorten_the_project():
    def plan(middle):
        links = {"B": {"A": "FF"}, "C": {"B": "SS"}}
        return vr.Network({"A": vr.Uniform(9, 11), "B": middle, "C": 10}, links)

    assert plan(2).critical_path_length == 18
    assert plan(5).critical_path_length == 15
    report = vr.analyze(plan(vr.Uniform(2, 5)), rng=1)
    assert any("can shorten the project: 'B'" in note for note in report.notes)


def test_conditioning_steps_aside_if_only_such_activities_vary():
    links = {"B": {"A": "FF"}, "C": {"B": "SS"}}
    network = vr.Network({"A": 10, "B": vr.Uniform(2, 6), "C": 10}, links)
    for method in ("ce", "line"):
        with pytest.raises(ValueError, match=r"shorten|lower the response"):
            vr.estimate(network, vr.Probability(15), method=method)
    result = vr.estimate(network, vr.Probability(15), rng=1)
    assert result.value == pytest.approx(0.25, abs=4 * result.standard_error + 1e-12)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:The control .* was dropped")
@pytest.mark.parametrize("method", ["ce", "line", "cv", "is", "ce+lhs+cv", "auto"])
def test_every_method_gives_the_probability(seed, method):
    network, links, earliest = random_plan(seed)
    runs = 200_000
    end, _ = schedule(links, earliest, draw(network, runs, seed))
    deadline = np.quantile(end[:1000], 0.8) + 0.01
    truth = np.mean(end <= deadline)
    result = vr.estimate(network, vr.Probability(deadline), method=method, rng=seed)
    error = np.hypot(result.standard_error, np.sqrt(truth * (1 - truth) / runs))
    assert abs(result.value - truth) <= 4 * error


@pytest.mark.parametrize("seed", range(12))
def test_criticality_is_the_chance_of_having_no_float(seed):
    network, links, earliest = random_plan(seed)
    runs = 50_000
    _, floats = schedule(links, earliest, draw(network, runs, seed))
    truth = np.mean(floats < 1e-9, axis=1)
    table = vr.criticality(network, n=2**15, rng=seed).loc[list(network.activities)]
    error = np.sqrt((truth * (1 - truth) + 1 / runs) * (1 / runs + 1 / 2**15))
    assert np.all(np.abs(table.iloc[:, 0] - truth) <= 4 * error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predecessors": {"B": {"A": ("XS", 1)}}}, "kind of link"),
        ({"earliest_starts": {"C": 1}}, "'C'"),
        ({"earliest_starts": {"B": -1}}, "earliest start of 'B'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        vr.Network({"A": 1, "B": 2}, **options)
