"""Deadlines and percentiles as dates."""

import datetime
import json
from pathlib import Path

import pytest

import vrtlib as vr
from vrtlib.cli import main

PLANS = Path(__file__).parents[1] / "io" / "plans"


@pytest.fixture(scope="module")
def plan():
    """It starts on Monday 2 February 2026, and works eight hours on each weekday."""
    return vr.load_network(PLANS / "inserted_subproject.xml")


@pytest.mark.parametrize(
    ("deadline", "hours"),
    [
        ("2026-03-13", 240),
        (datetime.date(2026, 3, 15), 240),
        ("16/03/2026", 248),
        ("March 16, 2026", 248),
        ("2026-03-16T12:00", 244),
    ],
)
def test_a_date_is_the_end_of_its_day(plan, deadline, hours):
    by_date, by_time = (vr.analyze(plan, deadlines=[it], n=512, rng=1) for it in (deadline, hours))
    (first,), (second,) = (it.to_dict()["probabilities"] for it in (by_date, by_time))
    assert (first["deadline"], first["value"]) == (hours, second["value"])


def test_the_command_gives_dates_and_names_the_calendar(capsys):
    file = str(PLANS / "suspended.xer")
    main(
        [
            "analyze",
            file,
            "--remaining",
            "--deadline",
            "2026-03-03",
            "--deadline",
            "2026-03-04",
            "--json",
        ]
    )
    report = json.loads(capsys.readouterr().out)
    assert [it["value"] for it in report["probabilities"]] == [0, 1]
    assert {it["date"] for it in report["quantiles"]} == {"2026-03-04"}
    assert "2026-02-12 on the calendar 'Five days'" in report["calendar"]


def test_a_tables_dates_show_its_week(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text(
        "id,pred,hours,start,finish\nA,,48,2026-03-02,2026-03-07\nB,A,56,2026-03-09,2026-03-16"
    )
    text = str(vr.analyze(vr.load_network(path), deadlines=["2026-03-15"]))
    assert "to 2026-03-16" in text and "2026-03-15 is missed" in text and "Sat," in text


@pytest.mark.parametrize(
    ("deadline", "message"),
    [
        ("03/04/2026", "two ways; write it in the ISO form"),
        ("26-03-31", "two ways"),
        ("2026-02-30", "neither a number nor a date"),
        ("soon", "neither a number nor a date"),
    ],
)
def test_a_doubtful_date_is_refused(plan, deadline, message):
    with pytest.raises(ValueError, match=message):
        vr.analyze(plan, deadlines=[deadline])


def test_a_plan_with_no_start_says_so(elmaghraby):
    with pytest.raises(ValueError, match="no start date"):
        vr.analyze(elmaghraby, deadlines=["2027-03-31"])
