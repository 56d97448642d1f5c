"""The command that prints a report."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest

from vrtlib.cli import main

DATA = Path(__file__).parents[1] / "io" / "data"
FIELDS = {"value", "standard_error", "low", "high"}


@pytest.fixture
def command(capsys):
    def run(*arguments, status=0):
        assert main(["analyze", *map(str, arguments)]) == status
        out, err = capsys.readouterr()
        err = err.replace("vrtlib: compiling; this is needed only once\n", "")
        assert not (out if status else err)
        if "--json" in arguments and not status:
            return json.loads(out, parse_constant=pytest.fail)
        return err or out

    return run


def test_json_agrees_with_the_closed_form(command, series):
    order = 1 - 4 * math.exp(-3)
    report = command(series, "--deadline", 3, "--quantile", order, "--seed", 1, "--json")
    assert list(report) == [
        *("activities", "critical_path_length", "mean", "probabilities", "quantiles"),
        *("criticality", "method", "n", "seed", "notes", "correlation", "warnings"),
        *("names", "unit", "hours_per_day", "sensitivity", "calendar"),
    ]
    mean, (chance,), (quantile,) = report["mean"], report["probabilities"], report["quantiles"]
    assert (set(mean), chance["deadline"], quantile["order"]) == (FIELDS, 3, order)
    for found, truth in ((mean, 2), (chance, order), (quantile, 3)):
        assert abs(found["value"] - truth) < 4 * found["standard_error"]
        assert found["low"] < found["value"] < found["high"]
    assert report["criticality"] == {"A": 1, "B": 1}
    assert (report["method"], report["n"], report["seed"]) == ("ce+sobol", 8192, 1)


def test_the_seed_that_was_chosen_repeats_the_report(command, series):
    first = command(series, "-n", 256, "--json")
    assert command(series, "-n", 256, "--json", "--seed", first["seed"]) == first
    assert (
        command(series, "-n", 256, "--json", "--seed", first["seed"] + 1)["mean"] != first["mean"]
    )


def test_the_text_report(command):
    text = command(DATA / "planner.csv", "--deadline", 11, "--seed", 7, "-n", "1e3")
    for part in ("3 activities", "Mean", "P50", "P80", "P95", "P(T <= 11 hours)", "Gain", "seed 7"):
        assert part in text
    assert "100.0%  L1" in text
    assert "Skipped as headings" in text


def test_warnings_become_notes_and_infinities_null(command, series):
    options = ["--method", "direct", "-n", 16, "--quantile", 0.999, "--deadline", -1, "--seed", 1]
    report = command(series, *options, "--json")
    assert report["quantiles"][0]["high"] is None
    assert sum("too few" in note for note in report["notes"]) == 1
    assert any("P(T <= -1) was estimated as 0" in note for note in report["notes"])
    assert "inf" in command(series, *options)


def test_constant_durations_give_exact_answers(command, tmp_path):
    (path := tmp_path / "a.csv").write_text("id,pred,duration\nA,,1.1\nB,A,2.2\nC,,1")
    report = command(path, "--deadline", 3.3, "--deadline", 3.2, "--json")
    assert report["mean"] == {"value": 3.3, "standard_error": 0, "low": 3.3, "high": 3.3}
    assert [each["value"] for each in report["probabilities"]] == [1, 0]
    assert report["criticality"] == {"A": 1, "B": 1, "C": 0}
    assert "--distribution" in command(path, "--plot", tmp_path / "a.png")


def test_the_flags_for_reading(command, tmp_path):
    (path := tmp_path / "a.csv").write_bytes("Őr;;1,200 wks\nB;Őr;2d".encode("cp1250"))
    flags = "--column id=1 --column predecessors=2 --column duration=3 --encoding cp1250 "
    flags += "--decimal , --unit weeks=5 --unit days=1 --distribution uniform --spread 0.5 --json"
    report = command(path, *flags.split())
    assert (report["critical_path_length"], list(report["criticality"])) == (8, ["Őr", "B"])
    assert 8 < report["quantiles"][-1]["value"] < 12


def test_names_stay_text(command, tmp_path):
    path = tmp_path / "$a^$.csv"
    path.write_text("id,pred,a,m,b\n\x1b[2J\u202e,,1,2,3\n$\\oops$ 基,,1,2,3", encoding="utf-8")
    text = command(path, "-n", 256, "--plot", tmp_path / "a.png")
    assert text.replace("\n", "").isprintable()
    assert r"\x1b[2J\u202e" in text
    assert "font lacks" in text
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("plan.png", "input file"),
        ("no/a.png", "no folder"),
        ("a.csv", "must end"),
        ("", "a folder"),
    ],
)
def test_a_bad_plot_path_fails_first(command, tmp_path, monkeypatch, name, cause):
    (path := tmp_path / "plan.png").write_text(text := "id,pred,duration\nA,,1")
    monkeypatch.setattr("vrtlib.cli.analyze.analyze", pytest.fail)
    assert cause in command(path, "--plot", tmp_path / name, status=2)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([DATA / "bad_cycle.csv"], "B -> C -> D"),
        (["five-arcs"], "did you mean 'five-arc'"),
        (["five-arc", "--quantile", 95], "between 0 and 1"),
        (["five-arc", "--deadline", "nan"], "deadline must be finite"),
        (["five-arc", "--method", "sobel"], "did you mean 'sobol'"),
        (["five-arc", "-n", 0], "n must be"),
        (["five-arc", "--seed", -1], "seed must be"),
    ],
)
def test_errors_take_one_line(command, arguments, cause):
    message = command(*arguments, status=2)
    assert cause in message
    assert message.count("\n") == 1


def test_warnings_stand_above_the_results_and_apart_from_the_notes(command):
    plan = DATA.parent / "plans" / "dates_not_links.csv"
    text = command(plan, "--distribution", "pert")
    assert text.startswith("WARNINGS")
    assert text.index("own dates span 12") < text.index("activities") < text.index("summary rows")
    report = command(plan, "--json")
    assert len(report["warnings"]) == 1
    assert "own dates span 12" in report["warnings"][0]
    assert not any("own dates" in note for note in report["notes"])


def test_a_project_is_chosen_by_name(command):
    plan = DATA.parent / "plans" / "shed.xer"
    assert command(plan, "--project", "SHED", "--json")["critical_path_length"] == 96
    assert "'SHED'" in command(plan, "--project", "SHAD", status=2)


PLANS = DATA.parent / "plans"


def test_tasks_have_names_and_times_have_units(command):
    plan = PLANS / "three_point_aliases.xml"
    text = command(plan, "--seed", 1)
    assert "120 hours (15.0 working days)" in text
    assert re.search(r"100\.0%  2\b.*Draft", text)
    report = command(plan, "--seed", 1, "--json")
    assert report["names"]["2"] == "Draft"
    assert (report["unit"], report["hours_per_day"]) == ("hours", 8)


def test_a_constant_plan_gives_the_command_that_adds_uncertainty(command):
    text = command(PLANS / "begun.xer", "--remaining")
    assert text.startswith("This plan has no uncertainty")
    assert "P80" not in text
    _, _, *arguments = shlex.split(text.splitlines()[2])
    report = command(*arguments, "--json")
    assert report["critical_path_length"] == pytest.approx(72)
    assert report["quantiles"][1]["value"] > 72


def test_a_long_independent_chain_points_to_correlation(command, tmp_path):
    chain = tmp_path / "chain.csv"
    chain.write_text("id,pred,days\n1,,5\n" + "".join(f"{i + 1},{i},5\n" for i in range(1, 20)))
    options = "--distribution", "pert", "--seed", 1, "-n", 512
    assert "--correlation" in command(chain, *options)
    assert "largely cancel" not in command(chain, *options, "--correlation", 0.3)
