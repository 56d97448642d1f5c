"""Which rows are activities, and which are headings, totals or footnotes."""

import re
from collections.abc import Collection
from functools import cache

from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import Row, RowError, Unreadable, quote
from vrtlib.io.tasks.header import words
from vrtlib.io.tasks.link_notation import is_nothing, mentions
from vrtlib.io.tasks.records import NUMERIC, Record, is_total
from vrtlib.io.tasks.time_notation import is_quantity
from vrtlib.models.network.graph import abridge

_DATE = re.compile(r"\d[-/., ].*20\d\d\b|\b20\d\d-\d")


def select_nodes(
    records: list[Record], summaries: Collection[int], notes: list[Message]
) -> tuple[list[Record], list[Record]]:
    """Return the records that describe activities, and those that are skipped.

    The `summaries` are neither. A row with a link is never skipped, unless it is prose: the link
    would be lost.
    """
    timed = {record.id for record in records if _has_number(record)}
    folded = {name.casefold() for name in timed}
    last = max(
        (at for at, record in enumerate(records) if record.id and _has_number(record)), default=-1
    )
    kept: list[Record] = []
    skipped: list[Record] = []

    @cache
    def mentioned() -> set[str]:
        return {part for record in records for _, cell in record.links for part in _parts(cell)}

    for index, record in enumerate(records):
        if index in summaries:
            continue
        cells = [cell for _, cell in record.links if not is_nothing(cell)]
        footer = index > last >= 0 and all(folded.isdisjoint(_parts(cell)) for cell in cells)
        if _is_comment(record) or (footer and _is_footnote(record, records[last])):
            skipped.append(record)
        elif not record.id and cells and not record.timed and not any(record.names) and kept:
            kept.append(record._replace(id=kept[-1].id))  # The id above was a merged cell.
        elif not cells and (
            (not record.timed and not (record.id and record.id in timed))
            or (not record.id and index > last >= 0 and not any(record.names))
            or (is_total(record.row) and record.id.casefold() not in mentioned())
        ):
            skipped.append(record)
        elif not record.id:
            raise RowError(record.row, "the activity has no id")
        else:
            kept.append(record)
    return _checked(kept, skipped, notes), skipped


def select_arcs(records: list[Record], notes: list[Message]) -> list[Record]:
    """Return the records that describe arcs."""
    kept: list[Record] = []
    skipped: list[Record] = []
    last = max((at for at, record in enumerate(records) if _has_number(record)), default=-1)
    for index, record in enumerate(records):
        ends = sum(role in record.fields for role in ("from", "to"))
        if _is_comment(record) or (index > last >= 0 and _is_footnote(record, records[last], ends)):
            skipped.append(record)
        elif ends == 2:
            kept.append(record)
        elif (
            not record.timed or is_total(record.row) or (index == last and not (ends or record.id))
        ):
            skipped.append(record)
        else:
            raise RowError(record.row, "an arc needs both a from node and a to node")
    return _checked(kept, skipped, notes)


def _checked(kept: list[Record], skipped: list[Record], notes: list[Message]) -> list[Record]:
    if not kept:
        raise ValueError("no row under the header has a duration")
    if skipped:
        rows = abridge([_describe(record.row) for record in skipped], ", ")
        notes.append(note(f"Skipped as headings, totals or notes: {rows}."))
    return kept


def _describe(row: Row) -> str:
    return f"row {row.label} ({quote(next(filter(None, row.cells), ''))})"


def _has_number(record: Record) -> bool:
    cells = (record.fields[role] for role in NUMERIC if role in record.fields)
    return any(cell.isdecimal() or is_quantity(cell) for cell in cells)


def _parts(cell: str) -> set[str]:
    return mentions(cell) | set(cell.casefold().split())


def _is_comment(record: Record) -> bool:
    first = next(filter(None, record.row.cells), "")
    return first.startswith(("# ", "* ", "// ")) and not _has_number(record)


def _is_footnote(record: Record, last: Record, ends: int = 0) -> bool:
    """Return whether a row below the `last` with a number is prose, and no broken activity."""
    if any(isinstance(cell, Unreadable) for cell in record.fields.values()):
        return is_total(record.row)
    first = next(filter(None, record.row.cells), "")
    if record.timed:
        return first.endswith(":") or any(map(_DATE.search, record.fields.values()))
    labels = record.row.label, last.row.label
    apart = all(isinstance(label, int) for label in labels) and labels[0] > labels[1] + 1
    return apart or (ends < 2 and (":" in first or first.endswith(" by") or len(words(first)) > 4))
