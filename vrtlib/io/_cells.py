"""Rows of cells: what every format becomes before its meaning is read."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vrtlib.models.network.graph import abridge

MOST_ACTIVITIES = 100_000
MOST_ROWS = 1_000_000
MOST_COLUMNS = 16_384  # As in Excel.
MOST_LINKS = 1_000_000
MOST_BYTES = 50 * 2**20
DAY_ZERO = datetime.date(1899, 12, 30)  # From which spreadsheets and Primavera count days.

_PLAINER = str.maketrans(
    "０１２３４５６７８９．", "0123456789.", "\u00ad\u200b\u200e\u200f\u2060\ufeff"
)
_TEXT_GUARD = re.compile(r'="(.*)"')  # How an export stops a spreadsheet from reading 001 as 1.


class Number(str):
    """A cell that was stored as a number, so that its point is a decimal point."""


class Unreadable(str):
    """A cell that has lost what was typed in it. Its text says what it holds instead."""


class Indented(str):
    """A cell whose text stood so many spaces from its left edge."""

    indent: int


class Listed(str):
    """A cell that holds a list of ids, each with its kind of link and its lag, as in "SS+2"."""

    items: list[tuple[str, str]]


class Row(NamedTuple):
    """A row that is not blank. Its `label` is its number in the file, or its index label."""

    label: Any
    cells: list[str]


class RowError(ValueError):
    """A fault, with the row that has it."""

    def __init__(self, row: Row, cause: object) -> None:
        super().__init__(row, str(cause))

    def __str__(self) -> str:
        return f"row {self.args[0].label}: {self.args[1]}"


def at(row: Row, place: int) -> str:
    """Return a cell of a row, which may be too short to have it."""
    return row.cells[place] if place < len(row.cells) else ""


def check_count(activities: int) -> None:
    """Refuse a network that is past the limit."""
    if activities > MOST_ACTIVITIES:
        raise ValueError(f"there are more than {MOST_ACTIVITIES:,} activities, which is the limit")


def clean(text: str) -> str:
    """Drop what cannot be seen in a cell, but keep the breaks between its lines."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_PLAINER))
    if text.startswith("=") and (guarded := _TEXT_GUARD.fullmatch(text)):
        text = guarded[1]
    if "\n" in text or "\r" in text:
        return "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))
    return " ".join(text.split())


def indented(cell: str, indent: int) -> str:
    """Return a cell that remembers its indent, if it has one."""
    if not indent or type(cell) is not str:
        return cell
    marked = Indented(cell)
    marked.indent = indent
    return marked


def leading_spaces(text: str) -> int:
    """Return the width of the blank at the start of some text."""
    return len(text[: len(text) - len(text.lstrip())].expandtabs(4))


def fold(text: str) -> str:
    """Return `text` in lower case and without accents, for comparing words."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def quote(text: str) -> str:
    """Show a user's text in a message: short, on one line and with control characters escaped."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listing(texts: Iterable[str]) -> str:
    """Show several texts in a message."""
    return abridge([quote(text) for text in texts], ", ")


def printable(text: str) -> str:
    """Escape every character that a terminal would obey rather than show."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def to_cell(value: Any) -> str:
    """Turn a value from a workbook or a DataFrame into a cell."""
    if isinstance(value, str):
        return indented(clean(value), leading_spaces(value) if value[:1].isspace() else 0)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, numbers.Integral):
        return Number(value)
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else Number(str(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(days=1):.15f} days"
    if isinstance(value, datetime.date | datetime.time):
        shown = str(value).removesuffix(" 00:00:00")
        return Unreadable(f"the date or time {shown}; format the column as text and retype it")
    if isinstance(value, Mapping | list | tuple | set | frozenset | np.ndarray):
        pairs = value.items() if isinstance(value, Mapping) else ((item, "") for item in value)
        named = [(name, given) for item, given in pairs if (name := to_cell(item))]
        items = [(name, text) for name, given in named for text in _link_texts(given)]
        cell = Listed(", ".join(name for name, _ in items))
        cell.items = items
        return cell
    return clean(str(value))


def _link_texts(given: Any) -> list[str]:
    """Write out what a network's `predecessors` hold: a lag, a kind with a lag, or a list."""
    if isinstance(given, list):
        return [text for entry in given for text in _link_texts(entry)]
    if isinstance(given, tuple):
        return [Number(" ".join(map(to_cell, given)))]
    return [to_cell(given)]


def frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    """Yield a DataFrame's header, then its rows. An index that may hold ids comes first."""
    index = frame.index
    default = index.name is None and index.equals(pd.RangeIndex(len(index)))
    levels = [] if default else list(index.names)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    header = [None if name in names else name for name in levels] + names
    yield Row("of column names", [to_cell(name) for name in header])
    for label, *values in frame.itertuples(name=None):
        keys = list(label) if isinstance(index, pd.MultiIndex) else [label][: len(levels)]
        cells = [to_cell(value) for value in keys + values]
        if any(cells[len(levels) :]) or any(map(bool, levels)):
            yield Row(label, cells)
