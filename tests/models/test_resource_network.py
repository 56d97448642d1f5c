import numpy as np
import pandas as pd
import pytest
import simpy

import vrtlib as vr

PROJECT = vr.ResourceNetwork.repair_and_retrofit()


def simpy_starts(model, durations):
    """Each activity is a process. A dispatcher acts once nothing else is left to do at a moment."""
    env, names = simpy.Environment(), model.network.activities
    length, needs = dict(zip(names, durations, strict=True)), model.demands.to_dict("index")
    free, waiting, starts = model.capacities, {}, {}
    ended = {name: env.event() for name in names}

    def after(other, lag):
        yield ended[other]
        yield env.timeout(lag)

    def activity(name, predecessors):
        yield env.all_of([env.process(after(*link)) for link in predecessors.items()])
        if any(needs[name].values()):
            waiting[name] = env.event()
            yield waiting[name]
        starts[name] = env.now
        yield env.timeout(length[name])
        for resource in free:
            free[resource] += needs[name][resource]
        ended[name].succeed()

    def dispatch():
        for name in sorted(waiting, key=model.priority.index):
            if all(needs[name][resource] <= free[resource] for resource in free):
                for resource in free:
                    free[resource] -= needs[name][resource]
                waiting.pop(name).succeed()
            elif not model.overtaking:
                break

    for each in model.network.predecessors.items():
        env.process(activity(*each))
    while env.peek() < np.inf:
        env.step()
        if env.peek() > env.now:
            dispatch()
    return [starts[name] for name in names]


def random_project(rng, overtaking):
    names = [f"a{index}" for index in range(rng.integers(1, 14))]
    links = {
        name: {other: rng.choice([0, 0, 2]) for other in names[:index] if rng.random() < 0.25}
        for index, name in enumerate(names)
    }
    net = vr.Network({name: vr.Exponential(1) for name in rng.permutation(names)}, links)
    capacities = {f"r{index}": rng.integers(1, 5) for index in range(rng.integers(0, 4))}
    demands = {name: {r: rng.integers(0, c + 1) for r, c in capacities.items()} for name in names}
    order = rng.permutation(names)
    return vr.ResourceNetwork(net, capacities, demands, priority=order, overtaking=overtaking)


@pytest.mark.parametrize("overtaking", [True, False])
class TestAgainstSimPy:
    def test_the_bundled_project(self, overtaking):
        model = PROJECT.replace(overtaking=overtaking)
        u = vr.Independent().sample(60, 16, rng=1)
        durations = model.network.durations(u)
        expected = np.array([simpy_starts(model, row) for row in durations])
        np.testing.assert_allclose(model.start_times(durations), expected, rtol=1e-12)
        np.testing.assert_allclose(model(u), (expected + durations).max(axis=1), rtol=1e-12)

    def test_random_projects_with_lags_ties_and_zero_durations(self, overtaking):
        rng = np.random.default_rng(1)
        for _ in range(60):
            model = random_project(rng, overtaking)
            size = (2, model.dimension)
            durations = np.vstack([rng.exponential(size=size), rng.integers(0, 4, size)])
            expected = [simpy_starts(model, row) for row in durations]
            np.testing.assert_allclose(model.start_times(durations), expected, rtol=1e-12)


def test_ample_resources_give_the_plain_network():
    rng = np.random.default_rng(2)
    for model in [PROJECT, *(random_project(rng, True) for _ in range(20))]:
        ample = model.replace(capacities=dict.fromkeys(model.capacities, 100), control_paths=None)
        u = rng.random((50, model.dimension))
        np.testing.assert_allclose(ample(u), model.network(u), rtol=1e-12)
        ours, plain = (each.controls(u) - each.control_means for each in (ample, model.network))
        np.testing.assert_allclose(ours, plain, atol=1e-12)


def test_no_schedule_exceeds_a_capacity():
    durations = PROJECT.network.durations(vr.Independent().sample(500, 16, rng=3))
    starts = PROJECT.start_times(durations)
    moments = starts[:, :, None]
    busy = (starts[:, None] <= moments) & (moments < (starts + durations)[:, None])
    assert (busy @ PROJECT.demands.to_numpy()).max(axis=(0, 1)).tolist() == [5, 3]


def test_one_worker_does_the_activities_in_turn_shortest_first():
    net = vr.Network({"a": 3, "b": 1, "c": 2})
    model = vr.ResourceNetwork(net, {"crew": 1}, {name: {"crew": 1} for name in "abc"})
    assert model.priority == ("b", "c", "a")
    assert model.start_times([[3, 1, 2]]).tolist() == [[3, 0, 1]]
    assert vr.simulate(model, n=2, rng=1).response.tolist() == [6, 6]


def test_rounding_neither_breaks_a_tie_nor_withholds_a_resource():
    net = vr.Network(
        {"a": 0.1, "b": 0.2, "hold": 0.3, "urgent": 1, "other": 1}, {"b": "a", "urgent": "b"}
    )
    order = ["hold", "urgent", "other"]
    model = vr.ResourceNetwork(net, {"crew": 1}, {x: {"crew": 1} for x in order}, priority=order)
    assert model.start_times([[0.1, 0.2, 0.3, 1, 1]])[0, 3:] == pytest.approx([0.3, 1.3])
    net = vr.Network({"a": 1, "b": 1})
    shares = vr.ResourceNetwork(net, {"crew": 0.3}, {"a": {"crew": 0.1}, "b": {"crew": 0.2}})
    assert shares.completion_time([[1, 1]]).tolist() == [1]


def test_the_bundled_project_has_what_the_paper_states():
    net = PROJECT.network
    assert (len({node for arc in net.arcs for node in arc}), net.dimension) == (11, 16)
    assert PROJECT.capacities == {"mechanics": 5, "technicians": 3}
    assert set(PROJECT.control_paths) <= set(net.longest_paths(net.path_count))
    mechanics = [int(name) for name in PROJECT.priority if PROJECT.demands.mechanics[name]]
    assert mechanics == [4, 8, 10, 13, 15, 3, 5, 11, 14, 1, 16, 6, 12]
    assert (np.flatnonzero(PROJECT.control_inputs) + 1).tolist() == [1, 2, 6, 7, 12, 13, 14]


def test_what_the_model_hands_out_is_a_copy():
    table, capacities = PROJECT.demands, PROJECT.capacities
    table.loc["1", "mechanics"] = capacities["mechanics"] = 99
    assert (PROJECT.demands.loc["1", "mechanics"], PROJECT.capacities["mechanics"]) == (3, 5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"capacities": {"mechanics": 3, "technicians": 3}},
            "activity '6' needs 4 of 'mechanics', but the capacity is 3",
        ),
        ({"capacities": {"mechanics": -1}}, "capacity of 'mechanics'"),
        ({"capacities": [5, 3]}, "capacities must map"),
        ({"demands": {"1": {"mechanic": 1}}}, "did you mean 'mechanics'"),
        ({"demands": {"17": {"mechanics": 1}}}, "demands names '17'"),
        ({"demands": {"1": {"mechanics": -1}}}, "activity '1' for 'mechanics'"),
        ({"demands": {"1": 3}}, "demands of activity '1' must map"),
        ({"demands": [[1, 0]]}, "demands must be a mapping"),
        ({"demands": pd.DataFrame({"mechanics": [1, np.nan]}, ["1", "2"])}, "activity '2' for"),
        ({"demands": pd.DataFrame({"mechanics": [1, 2]}, ["1", "1"])}, "'1' more than once"),
        ({"demands": pd.DataFrame({"mechanics": [1] * 16})}, "demands has no activities"),
        ({"demands": PROJECT.demands[["mechanics"] * 2]}, "more than one column for 'mechanics'"),
        ({"priority": PROJECT.priority[:-1]}, "leaves out '2'"),
        ({"priority": [*PROJECT.priority, "4"]}, "priority names activity '4' more than once"),
        ({"priority": set(PROJECT.priority)}, "in order, not a set"),
        ({"overtaking": "no"}, "overtaking must be True or False"),
        ({"control_paths": ["12", "13"]}, "each of control_paths must be a list"),
        ({"control_paths": 2}, "control_paths must be a list"),
        ({"control_paths": [["2", "77"]]}, "control_paths names '77'"),
        ({"network": "elmaghraby"}, "network must be a Network"),
        ({"network": vr.Network({"a": 1, "b": 1}, {"b": {"a": -1}})}, "lag from 'a' to 'b'"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        PROJECT.replace(**changes)


@pytest.mark.parametrize("durations", [np.ones(16), np.ones((1, 15)), -np.ones((1, 16))])
def test_bad_durations_are_refused(durations):
    with pytest.raises(ValueError, match=r"durations must be non-negative, with shape \(n, 16\)"):
        PROJECT.start_times(durations)
