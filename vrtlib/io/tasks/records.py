"""The rows under the header: which are activities, and what each holds in each role."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from vrtlib._types import Floats
from vrtlib.estimators.messages import Message, note
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import (
    MOST_ACTIVITIES,
    Row,
    RowError,
    Unreadable,
    at,
    check_count,
    fold,
    listing,
    quote,
)
from vrtlib.io.tasks.dates import add_durations
from vrtlib.io.tasks.header import TIMES, Columns, Header, find_header, is_another_header, words
from vrtlib.io.tasks.id_column import choose_id
from vrtlib.io.tasks.link_notation import is_nothing
from vrtlib.io.tasks.time_notation import is_quantity, rough_value
from vrtlib.models.network.graph import CycleError, abridge

LINKING = ("predecessors", "successors")
NUMERIC = (*TIMES, "sd", "variance")
PLANNED = ("duration", "most_likely", "mean")

_ARC = re.compile(r"\(?(\w+) ?(?:[-–—,→]|->) ?(\w+)\)?")
_RULE = re.compile(r"[-=:+_ ]*")
_SAMPLE = 1000  # The rows that are searched for what a column means. It bounds the time.
_MOST_REPEATS = 1000


class Record(NamedTuple):
    """A row, with its cells by role. Empty cells are left out."""

    row: Row
    id: str
    names: list[str]  # Under every header that might have been the id.
    fields: dict[str, str]
    links: list[tuple[str, str]]  # Each cell of predecessors or successors, after its role.
    link_places: list[int]  # Their columns.

    @property
    def planned(self) -> str:
        """The cell with the duration that the plan's own dates rest on."""
        return next((self.fields[role] for role in PLANNED if role in self.fields), "")

    @property
    def timed(self) -> bool:
        """Whether it says anything about a duration."""
        return "distribution" in self.fields or not self.fields.keys().isdisjoint(NUMERIC)


def read_records(
    header: Header, body: Iterable[Row], columns: Columns, delimited: bool, notes: list[Message]
) -> list[Record]:
    """Return a record for each row. This also completes the roles in `header` from the data."""
    rows, roles = _collect(header, body, notes), header.roles
    if not header.timed:
        add_durations(header, rows, notes)
    _inspect_ignored(header, rows[:_SAMPLE], columns)
    if "most_likely" not in columns:
        _find_mode(header, rows, notes)
    _refuse_inactive(header, rows)
    header.naming = list(roles.get("id", []))
    if header.naming:
        choose_id(header, rows, "id" in columns, notes)
    if not any(role in roles for role in LINKING) and not {"from", "to"} <= roles.keys():
        _split_arcs(header, rows)
    ids = {at(row, place) for place in roles.get("id", []) for row in rows} - {""}
    _gather_spills(header, rows, ids, delimited, notes)
    notes += _ignored_notes(header, rows, ids)
    single = [(role, found[0]) for role, found in roles.items() if role not in ("id", *LINKING)]
    linking = [(role, place) for role in LINKING for place in roles.get(role, [])]
    width = 1 + max(itertools.chain(header.naming, *roles.values()))
    records = []
    for row in rows:
        cells = row.cells + [""] * (width - len(row.cells))
        name = cells[roles["id"][0]] if "id" in roles else ""
        fields = {
            role: cell
            for role, place in single
            if (cell := cells[place])
            and (cell[0].isdecimal() or role in ("from", "to") or not is_nothing(cell))
        }
        links = [(role, cells[place]) for role, place in linking if cells[place]]
        places = [place for _, place in linking if cells[place]]
        names = [cells[place] for place in header.naming]
        name = name.replace("\n", " ") if "\n" in name else name
        records.append(Record(row, name, names, fields, links, places))
    return records


def check_readable(record: Record) -> None:
    """Refuse a record in which a spreadsheet has lost a value that matters."""
    for role, cell in [("id", record.id), *record.fields.items(), *record.links]:
        if isinstance(cell, Unreadable):
            raise RowError(record.row, f"the {role} cell holds {cell}")


def duplicate_error(record: Record, other: Record) -> ValueError:
    """Return the error for two rows with one id."""
    return ValueError(
        f"row {other.row.label} and row {record.row.label} both have the id {quote(record.id)}; "
        "an id may be repeated only to add a link"
    )


def cycle_error(error: CycleError, owners: Mapping[str, Record]) -> ValueError:
    """Return a cycle's error, with the rows of its activities."""
    rows = [str(owners[step].row.label) for step in error.cycle if step in owners]
    noun = "rows" if len(rows) > 1 else "row"
    return ValueError(f"{noun} {abridge(rows, ', ')}: {error}")


def _collect(header: Header, body: Iterable[Row], notes: list[Message]) -> list[Row]:
    """Read the rows down to any second table, but stop as soon as they are surely too many."""
    naming = [] if "from" in header.roles else header.roles["id"]
    times = [header.roles[role][0] for role in TIMES if role in header.roles]
    rows: list[Row] = []
    seen: set[tuple[str, ...]] = set()
    repeats: Counter[tuple[str, ...]] = Counter()
    for row in body:
        if row.cells == header.row.cells or all(map(_RULE.fullmatch, row.cells)):
            continue
        is_apart = rows and isinstance(row.label, int) and row.label != rows[-1].label + 1
        if is_apart and is_another_header(row):
            text = f"A second table begins in row {row.label}, and was not read."
            second, below = find_header([row], {})[0], next(iter(body), row)
            repeats_ours = any(
                at(below, place) in names
                for place in second.roles.get("id", [])
                for names in seen
                if naming
            )
            holds_tasks = second.is_linked or (second.complete and not repeats_ours)
            notes.append(Message(text, is_warning=holds_tasks))
            break
        rows.append(row)
        names = tuple(at(row, place) for place in naming)
        seen.add(names or (str(len(rows)),))
        check_count(len(seen) - MOST_ACTIVITIES // 10)  # Some may be headings.
        if len(seen) < len(rows):
            key = (*names, *(at(row, place) for place in header.linking))
            repeats[key] += 1
            is_activity = any(names) and any(at(row, place) for place in times)
            most = _MOST_REPEATS if is_activity else MOST_ACTIVITIES
            if repeats[key] > most and not is_total(row):
                name = quote(next(filter(None, names), ""))
                raise RowError(row, f"over {most:,} rows have the id {name} and add no link")
    if not rows:
        raise ValueError("the table has a header but no activities")
    return rows


def _inspect_ignored(header: Header, rows: list[Row], columns: Columns) -> None:
    """Find columns whose contents show that they matter, whatever their headers say."""
    for place in header.ignored():
        values = {"".join(words(at(row, place))) for row in rows} - {"", *known.NOTHING}
        codes = {"fs", "ss", "ff", "sf"}
        typed = values & codes or any(len(value) > 2 for value in values)
        listed = all(
            re.fullmatch(r"((pr)?[fs]{2}(\d+[a-z]{0,5}?)?)+", value[:60]) for value in values
        )
        if typed and (listed or values <= known.LINKS.keys()) and "link" not in columns:
            header.roles.setdefault("link", [place])
        telling = {known.FAMILIES.get(value) for value in values} - {"constant", "normal"}
        settled = "distribution" in header.roles or "distribution" in columns
        if telling and None not in telling and not settled:
            header.roles["distribution"] = [place]
        if values & known.SUMMARY and len(values) <= 5 and "summary" not in columns:
            header.roles.setdefault("summary", [place])


def _find_mode(header: Header, rows: list[Row], notes: list[Message]) -> None:
    """Take a column that lies between the other two points in every row as the most likely one."""
    roles = header.roles
    if "most_likely" in roles or not {"optimistic", "pessimistic"} <= roles.keys():
        return
    first, last = roles["optimistic"][0], roles["pessimistic"][0]
    rows = [row for row in rows[:_SAMPLE] if is_quantity(at(row, last)) and not is_total(row)]

    def column(place: int) -> Floats:
        return np.array([rough_value(at(row, place))[0] for row in rows])

    def is_mean_of(place: int, mode: int) -> bool:
        means = (column(first) + 4 * column(mode) + column(last)) / 6
        return place != mode and np.allclose(column(place), means, atol=0.051)

    def is_between(place: int) -> bool:
        values = column(place)
        return bool(values.any() and np.all((column(first) <= values) & (values <= column(last))))

    # A column of durations would do as the mode too. So the other must stand between the two
    # points, or else the durations must be the means that it gives.
    durations = roles.get("duration", [])
    between = [place for place in header.ignored() if is_between(place)]
    for place in sorted(between, key=lambda place: abs(2 * place - first - last)):
        name = quote(header.row.cells[place])
        if any(
            is_mean_of(place, other) and not is_mean_of(other, place)
            for other in between + durations
        ):
            continue
        stands_between = min(first, last) < place < max(first, last)
        if stands_between or all(is_mean_of(other, place) for other in durations):
            roles["most_likely"] = [place]
            notes.append(
                note(f"{name} lies between the other two points, so it gave the likeliest one.")
            )
            return
        notes.append(
            Message(
                f"The durations gave the most likely values, but {name} may hold them. Settle that "
                "with --column most_likely=HEADER."
            )
        )


def _refuse_inactive(header: Header, rows: list[Row]) -> None:
    """Refuse an inactive task: a planning tool leaves it out, but its links could go either way."""
    for place in header.ignored():
        if fold(name := header.row.cells[place]) in known.ACTIVE:
            for row in rows:
                if fold(at(row, place)) in known.NO:
                    cause = f"{quote(name)} marks the task as inactive; delete the row or the mark"
                    raise RowError(row, cause)


def _ignored_notes(header: Header, rows: list[Row], ids: Collection[str]) -> Iterator[Message]:
    """Point out the columns that play no part, but might have."""
    names = {place: header.row.cells[place] for place in header.ignored()}
    if header.beside:
        yield Message(
            f"The columns {listing(header.beside)} seem to belong to a table beside the plan, "
            "and were not used. If they are the plan's, delete the blank column."
        )
    for place, name in names.items():
        for row in rows if ids else ():
            cell = at(row, place)
            if cell in ids and not is_quantity(cell) and row.cells.count(cell) == 1:
                yield note(
                    f"The unused column {quote(name)} holds the id {quote(cell)} in row "
                    f"{row.label}. If that is a link, move it to the other links."
                )
                break
    found = {word.rstrip("0123456789") for name in names.values() for word in words(name)}
    if found & known.RESOURCES:
        yield note("Resource limits are not applied: only precedence delays an activity.")


def _split_arcs(header: Header, rows: list[Row]) -> None:
    """With no column of links, the ids must be arcs such as "1-2"."""
    (place,) = header.roles["id"]
    times = [header.roles[role][0] for role in TIMES if role in header.roles]
    arcs = [_ARC.fullmatch(at(row, place)) for row in rows]
    tails, heads = ({arc[end] for arc in arcs if arc} for end in (1, 2))
    others = (row for row, arc in zip(rows, arcs, strict=True) if not arc and not is_total(row))
    if tails.isdisjoint(heads) or any(at(row, time) for row in others for time in times):
        raise RowError(
            header.row,
            f"none of {listing(filter(None, header.row.cells))} is known as a column of "
            "predecessors, of successors, or of from and to; name it with columns "
            "(--column predecessors=HEADER)",
        )
    header.row.cells[:0] = ["from", "to"]
    header.shift(2)
    header.roles |= {"from": [0], "to": [1]}
    for row, arc in zip(rows, arcs, strict=True):
        row.cells[:0] = arc.groups() if arc else ["", ""]


def is_total(row: Row) -> bool:
    """Return whether a row's first words announce a total."""
    for cell in row.cells:
        if cell and not is_quantity(cell):
            found = set(words(cell))
            general = known.DURATION_WORDS | known.TIME_WORDS | known.FILLER | known.UNITS.keys()
            rest = found - general - {"grand", "general", "project", "proyecto", "projet", "du"}
            if rest <= known.TOTALS and (rest or {"project", "duration"} <= found):
                return True
    return False


def is_yes(record: Record, role: str) -> bool:
    """Read a cell that says yes or no."""
    word = fold(record.fields.get(role, "no")).removesuffix(".0")
    if word not in known.YES and word not in known.NO:
        raise RowError(record.row, f"{role} must be yes or no, not {quote(record.fields[role])}")
    return word in known.YES


def _gather_spills(
    header: Header, rows: list[Row], ids: Collection[str], delimited: bool, notes: list[Message]
) -> None:
    """Put ids that spilled to the right back into their cell, and refuse other surplus cells."""
    names, roles = header.row.cells, header.roles
    used = set(itertools.chain(*roles.values()))
    named = used | {place for place, name in enumerate(names) if name}
    last = max(named)
    linking = sorted(place for role in LINKING for place in roles.get(role, []))
    usual = max(len(names), len(rows[0].cells))
    gaps = [place for place in range(min(named), last) if place not in named]
    times = [roles[role][0] for role in TIMES if role in roles]
    spilled, stray = [], []
    for row in rows:
        cells = row.cells
        if len(cells) <= last + 1 and not gaps:
            continue
        if not any(at(row, place)[:1].isdecimal() for place in range(min(times), len(cells))):
            continue  # Prose, which is skipped later.
        beyond = [place for place in range(last + 1, len(cells)) if cells[place]]
        start = linking[-1] if linking else last
        surplus = max(len(cells) - usual, beyond[-1] - last if beyond else 0)
        pushed = beyond or (delimited and at(row, max(used) + 1))
        if start < last and surplus > 0 and pushed and cells[start] and cells[start + 1] in ids:
            moved = cells[start + 1 : start + 1 + surplus]
            if all(cell in ids and not is_quantity(cell) for cell in moved):
                cells[start : start + 1 + surplus] = [";".join([cells[start], *moved])]
                spilled.append(row)
                continue
            if delimited:
                raise RowError(row, _TOO_LONG)
        for place in [gap for gap in gaps if at(row, gap)] + beyond:
            owner = max(column for column in named if column < place)
            if owner in linking and (cells[place] in ids or cells[place - 1] or place == owner + 1):
                cells[owner] = f"{cells[owner]};{cells[place]}"
                spilled.append(row)
            elif delimited and (
                place >= len(names) > 0 or (place - 1 in times and cells[place].isdecimal())
            ):
                raise RowError(row, _TOO_LONG)
            else:
                stray.append(row)
    if spilled:
        notes.append(
            note(f"Surplus cells were read as further links, first in row {spilled[0].label}.")
        )
    if stray:
        notes.append(note(f"Cells under no header were not used, first in row {stray[0].label}."))


_TOO_LONG = (
    "it has more cells than the header; put a list, or a number with a decimal comma, "
    'in "quotation marks"'
)
