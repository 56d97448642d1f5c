"""Small plans with the habits of real ones. `plans/expected.csv` says what each must give."""

import csv
from pathlib import Path

import pytest

import vrtlib as vr

PLANS = Path(__file__).parent / "plans"
CASES = list(csv.DictReader((PLANS / "expected.csv").read_text("utf-8").splitlines()))


def expecting(*kinds):
    chosen = [case for case in CASES if case["expect"] in kinds]
    values = [(PLANS / case["file"], case["value"]) for case in chosen]
    return pytest.mark.parametrize(("path", "value"), values, ids=[c["file"] for c in chosen])


@expecting("quiet", "length", "mean")
def test_the_length_is_right_and_nothing_warns(path, value):
    network = vr.load_network(path)
    assert network.critical_path_length == pytest.approx(float(value))
    assert network.warnings == ()


@expecting("mean")
def test_three_points_are_used_with_a_note(path, value):
    network = vr.load_network(path)
    assert all(law.sd > 0 for law in network.distributions)
    assert any("Three-point estimates were found" in note for note in network.notes)


@expecting("remaining")
def test_the_remaining_work_is_asked_for(path, value):
    assert vr.load_network(path, remaining=True).critical_path_length == float(value)
    with pytest.warns(UserWarning):
        whole = vr.load_network(path)
    assert any("use --remaining" in warning for warning in whole.warnings)
    assert len(whole.warnings) == 1 and whole.critical_path_length != float(value)


@expecting("warned length")
def test_the_length_is_right_although_it_rests_on_an_assumption(path, value):
    with pytest.warns(UserWarning):
        assert vr.load_network(path).critical_path_length == pytest.approx(float(value))


@expecting("error")
def test_a_plan_with_no_tasks_is_refused(path, value):
    with pytest.raises(ValueError, match="no tasks"):
        vr.load_network(path)


@expecting("warning")
def test_the_warning_names_the_cause(path, value):
    with pytest.warns(UserWarning) as caught:
        vr.load_network(path)
    assert any(value in str(warning.message) for warning in caught)


@expecting("name")
def test_names_keep_their_accents(path, value):
    assert value in vr.load_network(path).activities


@pytest.mark.parametrize("columns", [None, {"id": "Code"}])
def test_a_table_keeps_its_names(load, columns):
    network = load("Code,Task name,pred,days\nA,Dig,,1\nB,Build,A,2", columns=columns)
    assert vr.analyze(network).to_dict()["names"] == {"A": "Dig", "B": "Build"}


def test_a_table_cannot_give_its_remaining_work(load):
    with pytest.raises(ValueError, match="remaining"):
        load("id,pred,duration\nA,,1", remaining=True)


@pytest.mark.parametrize("marks", ["1 1.1 1.2 2 2.1 2.2", "1 2 2 1 2 2", "x . . x . ."])
def test_summaries_under_an_unfamiliar_header(load, marks):
    rows = ["1,5,", "2,2,", "3,3,2", "4,7,1", "5,3,", "6,4,5"]
    lines = [f"{row},{mark}" for row, mark in zip(rows, marks.split(), strict=True)]
    network = load("\n".join(["id,days,pred,Zq", *lines]))
    assert network.activities == ("2", "3", "5", "6")
    assert network.critical_path_length == 12


def test_priorities_are_not_taken_for_levels(load):
    rows = ["1,4,,1", "2,2,1,2", "3,3,2,2", "4,6,3,1", "5,3,4,2", "6,4,5,2"]
    assert load("\n".join(["id,days,pred,Zq", *rows])).critical_path_length == 22


@pytest.mark.parametrize(
    ("first", "second", "length"),
    [
        ("2026-03-05,2026-03-10", "2026-03-11,2026-03-11", 5),
        ("2026-03-05,2026-03-07", "2026-03-08,2026-03-11", 7),
        ("19/03/2026,20/03/2026", "23/03/2026,24/03/2026", 4),
        ("46085,46087", "46090,46093", 7),
    ],
)
def test_dates_give_durations(load, first, second, length):
    network = load(f"id,pred,start,finish\nA,,{first}\nB,A,{second}")
    assert network.critical_path_length == length


def test_dates_in_an_unknown_order_are_refused(load):
    with pytest.raises(ValueError, match="days or their months first"):
        load("id,pred,start,finish\nA,,02/03/2026,04/03/2026\nB,A,05/03/2026,06/03/2026")
