"""The dates in a table, and the durations that they give if it states none."""

import datetime
import re

import numpy as np

from vrtlib.estimators.messages import Message, note
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import DAY_ZERO, Number, Row, RowError, at, fold, quote
from vrtlib.io.tasks.header import Header
from vrtlib.io.tasks.link_notation import is_nothing

_DATE = re.compile(r"(\d{1,4})[-/. ]+(\d\d?|[^\W\d]{3,10})[-/., ']+(\d{4}|\d\d?)(?!\d)")
_MONTH_FIRST = re.compile(r"([^\W\d]{3,10})\.? (\d\d?),? '?(\d{4}|\d\d)(?![\d:])")


def read_date(cell: str, day_first: bool) -> datetime.date | None:
    """Return the date in a cell, or None."""
    text = fold(cell[:80])
    if serial := re.fullmatch(r"(\d{5})(\.\d+)?", text):
        return DAY_ZERO + datetime.timedelta(int(serial[1]))
    if (found := _MONTH_FIRST.search(text)) and found[1][:3] in known.MONTHS:
        month, day, year = found.groups()
    elif found := _DATE.search(text):
        day, month, year = found.groups()
        if len(day) == 4:
            day, year = year, day
        elif month.isdecimal() and not day_first:
            day, month = month, day
    else:
        return None
    try:
        number = int(month) if month.isdecimal() else known.MONTHS[month[:3]]
        return datetime.date(int(year) + (2000 if len(year) < 4 else 0), number, int(day))
    except (KeyError, ValueError):
        return None


def add_durations(header: Header, rows: list[Row], notes: list[Message]) -> None:
    """Put a column of durations in front: the days from each start to its finish, both counted."""
    places = header.dated(known.STARTS)[0], header.dated(known.FINISHES)[0]
    dated = [row for row in rows if not any(is_nothing(at(row, place)) for place in places)]
    readings, faults = set(), []
    for day_first in (True, False):
        spans = [tuple(read_date(at(row, place), day_first) for place in places) for row in dated]
        wrong = [row for row, (a, b) in zip(dated, spans, strict=True) if not a or not b or b < a]
        faults.append(wrong)
        if not wrong:
            readings.add(tuple(spans))
    remedy = "add a column of durations, or name it (--column duration=HEADER)"
    if not readings:
        row = min(faults, key=len)[0]
        cells = " to ".join(quote(at(row, place)) for place in places)
        raise RowError(row, f"there are no durations, and {cells} is no range of dates; {remedy}")
    if len(readings) > 1 or not dated:
        raise ValueError(
            "there are no durations, and the dates may have their days or their months first; "
            f"write them as 2026-03-02, or {remedy}"
        )

    starts, finishes = np.array(readings.pop(), dtype="datetime64[D]").T
    is_office_week = np.is_busday([starts, finishes]).all()
    days = np.busday_count(starts, finishes + 1, "1111100" if is_office_week else "1111111")
    lengths = {id(row): Number(length) for row, length in zip(dated, days, strict=True)}
    for row in rows:
        row.cells.insert(0, lengths.get(id(row), ""))
    header.row.cells.insert(0, "days")
    header.shift(1)
    header.roles["duration"], header.units[0] = [0], "days"
    kind = "from Monday to Friday" if is_office_week else "on all seven days of the week"
    notes.append(
        note(
            f"There are no durations, so the dates gave them: the days worked {kind}, with "
            "both the "
            "first and the last counted."
        )
    )
