"""Tables as planning tools export them: links, summaries, earliest starts and warnings."""

import datetime
from pathlib import Path

import pandas as pd
import pytest

import vrtlib as vr

PLANS = Path(__file__).parent / "plans"
HEAD = "id,predecessors,duration\n"


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("ss_link.csv", 13),
        ("ff_link.csv", 12),
        ("sf_link.csv", 9),
        ("percent_lag.csv", 13),
        ("p6_details.csv", 10),
        ("type_first_successor.csv", 7),
        ("localised_links.csv", 18),
        ("smartsheet_rows.csv", 10),
        ("summary_link_level.csv", 14),
        ("summary_link_wbs.csv", 14),
        ("ganttproject_summary.csv", 14),
        ("summary_three_point.csv", 10),
        ("ganttproject_two_tables.csv", 9),
        ("id_header_unknown.csv", 5),
        ("shed.xer", 96),
        ("shed_mspdi.xml", 104),
    ],
)
def test_plans_are_read_with_no_warning(name, length):
    network = vr.load_network(PLANS / name)
    assert network.critical_path_length == pytest.approx(length)
    assert network.warnings == ()


def test_naming_one_point_keeps_the_other_two():
    columns = {"predecessors": "P", "optimistic": "T0"}
    network = vr.load_network(PLANS / "explicit_column_breaks.csv", columns=columns)
    assert network.critical_path_length == pytest.approx(14)


def test_a_duration_in_two_units():
    network = vr.load_network(PLANS / "compound_duration.csv", units={"days": 1, "hours": 0.125})
    assert network.critical_path_length == 3.5


@pytest.mark.parametrize(
    ("name", "length", "warning"),
    [
        ("dates_not_links.csv", 7, r"span 12, .* path of 7, .* in place: '4' \('Build'\)\."),
        ("no_links_at_all.csv", 7, "no links, so every task starts at once"),
        ("progress.csv", 20, "Progress is not applied"),
        ("risk_events.csv", 8, "Risk events .* 'risk_event_prob', 'risk_event_days'"),
    ],
)
def test_plans_with_a_warning(name, length, warning):
    with pytest.warns(UserWarning, match=warning) as caught:
        network = vr.load_network(PLANS / name)
    assert network.critical_path_length == pytest.approx(length)
    assert network.warnings == (str(caught[0].message),)
    assert network.warnings[0] not in network.notes
    assert vr.analyze(network.replace(correlation=0.1)).warnings == network.warnings


@pytest.mark.parametrize(
    ("name", "message"),
    [("elapsed_lag.csv", "needs a calendar"), ("shed.gan", "GanttProject .* export it as CSV")],
)
def test_plans_that_are_refused(name, message):
    with pytest.raises(ValueError, match=message):
        vr.load_network(PLANS / name)


@pytest.mark.parametrize(
    ("cell", "link"),
    [
        ("1SS", ("SS", 0)),
        ("1SS+2 days", ("SS", 2)),
        ("1 ff -1d", ("FF", -1)),
        ("1SF+3", ("SF", 3)),
        ("1 (SS+2)", ("SS", 2)),
        ("1[FF]", ("FF", 0)),
        ("1: SS 2", ("SS", 2)),
        ("SS1", ("SS", 0)),
        ("1 start-to-start", ("SS", 0)),
        ("1CC+2 días", ("SS", 2)),
        ("1EE", ("FF", 0)),
        ("1FS+50%", 4),
        ("1SS+25%", ("SS", 2)),
        ("1SS+1;1FF+2", [("SS", 1), ("FF", 2)]),
    ],
)
def test_ways_to_write_a_link(load, cell, link):
    assert load(f"{HEAD}1,,8\n2,{cell},4").predecessors["2"] == {"1": link}


def test_kinds_and_lags_in_columns_of_their_own(load):
    text = 'id,pred,type,lag,duration\nA,,,,5\nB,,,,3\nC,"A,B","SS,FF","1,2",4\n'
    assert load(text).predecessors["C"] == {"A": ("SS", 1), "B": ("FF", 2)}
    with pytest.raises(ValueError, match=r"row 4: .* one entry for each"):
        load(text.replace('"1,2"', "1"))
    with pytest.raises(ValueError, match=r"row 4: .* disagree"):
        load(text.replace('"A,B"', '"A FF,B"'))


def test_a_network_goes_through_a_dataframe_with_its_links():
    links = {"B": {"A": [("SS", 1), ("FF", 2)]}, "C": {"B": ("SF", -1), "A": 3}}
    network = vr.Network({"A": 4, "B": 2, "C": 1}, links)
    table = {"id": ["A", "B", "C"], "duration": [4, 2, 1]}
    table["predecessors"] = list(network.predecessors.values())
    assert vr.load_network(pd.DataFrame(table)).predecessors == network.predecessors


@pytest.mark.parametrize(
    ("header", "marks"),
    [
        ("outline level", ["1", "1", "2", "2", "1"]),
        ("level", ["0", "0", "1", "1", "0"]),
        ("WBS", ["1", "2", "2.1", "2.2", "3"]),
        ("outline number", ["1", "2", '"2,1"', '"2,2"', "3"]),
        ("name", ["Plan", "Build", "  Walls", "  Roof", "Leave"]),
    ],
)
@pytest.mark.parametrize("own_duration", ["5", "", "see below"])
def test_a_summary_passes_on_its_links(load, header, marks, own_duration):
    rows = ["1,,2", f"2,1,{own_duration}", "3,,5", "4,,3", "5,2,1"]
    lines = [f"{row},{mark}" for row, mark in zip(rows, marks, strict=True)]
    network = load("\n".join([f"id,predecessors,duration,{header}", *lines]))
    assert network.predecessors == {"1": {}, "3": {"1": 0}, "4": {"1": 0}, "5": {"3": 0, "4": 0}}


def test_summaries_within_summaries(load):
    text = "id,pred,dur,outline level\nA,,2,1\nS,A,9,1\nT,,4,2\nB,,4,3\nC,T,5,2\nD,S SS+1,20,1"
    network = load(text)
    assert network.activities == ("A", "B", "C", "D")
    assert network.critical_path_length == 23


def test_a_row_that_has_lost_its_level(load):
    with pytest.warns(UserWarning, match="no outline level, .* 'S'"):
        load("id,pred,dur,outline level\nS,,5,#REF!\nA,,2,2\nB,A,3,2")


def test_dates_that_a_spreadsheet_shows_as_numbers(load):
    text = "id,pred,duration,start,finish\nA,,5,46083,46087\nB,A,7,46090,46098"
    assert load(text).warnings == ()


def test_a_dotted_id_that_follows_its_stem_is_an_activity(load):
    assert load(f"{HEAD}1,,2\n1.1,1,3\n2,1.1,1").critical_path_length == 6


def test_a_summary_that_its_links_cannot_fill(load):
    text = "id,pred,dur,outline level\nS,,24,1\nA,,10,2\nB,,8,2\nC,B,1,2"
    with pytest.warns(UserWarning, match="'S' a length of 24, .* make it 10.* 'A', 'B'"):
        load(text)


def test_earliest_starts(load):
    network = load("id,pred,duration,earliest start\nA,,2,\nB,A,3,10\nC,B,1,")
    assert network.earliest_starts == {"B": 10}
    assert network.critical_path_length == 14


def test_a_textbooks_earliest_starts_are_results_and_hold_nothing_back(load):
    text = "id,pred,duration,earliest start\nA,,2,0\nB,A,3,2\nC,B,1,5"
    assert load(text).earliest_starts == {}
    assert load(text.replace("earliest start", "not before")).earliest_starts == {"B": 2, "C": 5}


def test_earliest_starts_that_are_dates_are_not_dropped_silently(load):
    with pytest.warns(UserWarning, match="earliest starts were not applied"):
        load("id,pred,duration,not before\nA,,2,\nB,A,3,2026-03-02")


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%a %m/%d/%y", "%d-%b-%y", "%B %d, %Y"])
def test_dates_warn_only_if_they_disagree(load, form):
    def plan(*days):
        dates = [f'"{datetime.date(2026, 3, day):{form}}"' for day in days]
        return "id,pred,duration,start,finish\nA,,5,{},{}\nB,A,7,{},{}".format(*dates)

    assert load(plan(2, 6, 9, 17)).warnings == ()
    with pytest.warns(UserWarning, match="span 17, .* of 12, .* 'B'"):
        load(plan(2, 6, 16, 24))


@pytest.mark.parametrize(
    ("header", "idle", "telling", "warning"),
    [
        ("% Complete", "0%", "40%", "Progress"),
        ("Activity Status", "Not Started", "In Progress", "Progress"),
        ("Calendar", "Five days", "Seven days", "Calendars"),
        ("Risk probability", "0", "0.5", "Risk events"),
        ("Constraint Type", "As Soon As Possible", "Must Start On", "Date constraints"),
    ],
)
def test_a_column_warns_only_if_it_would_matter(load, header, idle, telling, warning):
    text = f"id,pred,duration,{header}\nA,,2,{idle}\nB,A,3,"
    assert load(text + idle).warnings == ()
    with pytest.warns(UserWarning, match=f"{warning} (is|are) not applied"):
        load(text + telling)


def test_an_unknown_link_names_the_column_of_ids(load):
    with pytest.raises(ValueError, match=r"the ids were read from 'task'"):
        load("task,pred,duration\nDig,,1\nPour,X17,2")


def test_many_rows_with_one_id_are_refused_early(load):
    with pytest.raises(ValueError, match="row 1003: over 1,000 rows have the id 'A'"):
        load(HEAD + "A,,1\n" * 999_000)


def test_a_row_of_too_many_cells(load):
    with pytest.raises(ValueError, match=r"16,384 .* limit"):
        load(HEAD + "A," * 1_000_000)


@pytest.mark.parametrize("shown", ["g", ".2f", ".2E"])
def test_codes_that_a_spreadsheet_took_for_numbers_still_mark_summaries(load, shown):
    rows = [("Phase", 1, 12, "")]
    for step in range(1, 13):  # The tenth code, 1.10, becomes the same number as the first.
        rows.append((f"T{step}", float(f"1.{step}"), 1, f"T{step - 1}" if step > 1 else ""))
    rows += [("Later", 2, 2, "Phase"), ("Last", 2.1, 2, "")]
    lines = [f"{name},{code:{shown}},{days},{after}" for name, code, days, after in rows]
    net = load("\n".join(["Name,WBS,Duration,Predecessors", *lines]))
    assert len(net.activities) == 13
    assert list(net.predecessors["Last"]) == [f"T{step}" for step in range(1, 13)]
