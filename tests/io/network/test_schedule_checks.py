"""Our schedule beside the one that the file states."""

import datetime

import pytest


def test_dates_that_a_spreadsheet_shows_as_numbers(load):
    text = "id,pred,duration,start,finish\nA,,5,46083,46087\nB,A,7,46090,46098"
    assert load(text).warnings == ()


def test_a_summary_that_its_links_cannot_fill(load):
    text = "id,pred,dur,outline level\nS,,24,1\nA,,10,2\nB,,8,2\nC,B,1,2"
    with pytest.warns(UserWarning, match="'S' a length of 24, .* make it 10.* 'A', 'B'"):
        load(text)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%a %m/%d/%y", "%d-%b-%y", "%B %d, %Y"])
def test_dates_warn_only_if_they_disagree(load, form):
    def plan(*days):
        dates = [f'"{datetime.date(2026, 3, day):{form}}"' for day in days]
        return "id,pred,duration,start,finish\nA,,5,{},{}\nB,A,7,{},{}".format(*dates)

    assert load(plan(2, 6, 9, 17)).warnings == ()
    with pytest.warns(UserWarning, match="span 17, .* of 12, .* 'B'"):
        load(plan(2, 6, 16, 24))


def test_a_late_task_with_float_is_not_blamed(load):
    rows = ["A,,2,0,2", "B,A,9,6,15", "C,A,1,8,9", "D,B C,1,15,16"]
    with pytest.warns(UserWarning, match="in place: 'B'. Link"):
        load("\n".join(["id,pred,duration,start,finish", *rows]))
