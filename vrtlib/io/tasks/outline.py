"""Summary rows: which rows sum up which others.

A flag or an outline level says so outright. A code such as 2.1, a plain level or an indent only
suggests it, so there a row must also behave as a summary does.
"""

import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from vrtlib.estimators.messages import Message
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import Indented, at, fold, listing
from vrtlib.io.tasks.header import Header, words
from vrtlib.io.tasks.link_notation import mentions
from vrtlib.io.tasks.records import Record, is_total
from vrtlib.io.tasks.time_notation import is_quantity, rough_value

Parents: TypeAlias = dict[int, int]  # Records are known by their places in the list.
_DEEPEST = 50
_ZEROS = {"0", "00", "000", "0.0", "0,0"}
_NUMBER = re.compile(r"\d+[.,]\d+(?P<exponent>[Ee]\+\d+)?")


def find_summaries(
    header: Header, records: list[Record], notes: list[Message]
) -> dict[int, list[int]]:
    """Return each summary row, with all the rows under it."""
    flags = {index: _flag(record) for index, record in enumerate(records)}
    flagged = [index for index, flag in flags.items() if flag]
    levels = [_level(record.fields.get("outline_level", "")) for record in records]
    below = _descendants(_by_depth(levels))
    if unplaced := _unplaced(records, levels):
        notes.append(
            Message(f"These have no outline level, so no summary holds them: {listing(unplaced)}.")
        )
    if not below:
        below = _suggested(header, records, notes, trusted=bool(flagged))
    if flagged and not below:
        below = _descendants(_by_depth([0 if flag else 1 for flag in flags.values()]))
        if any(records[index].links for index in flagged) or _are_cited(records, flagged):
            notes.append(
                Message(
                    "Summary rows have links, but the table has no outline levels. Each summary "
                    "was taken to hold the rows down to the next one."
                )
            )
    summaries = {index: rows for index, rows in below.items() if flags[index] is not False}
    if _is_whole_project(header, records):
        summaries[0] = list(range(1, len(records)))
    return summaries | {index: below.get(index, []) for index in flagged}


def _is_whole_project(header: Header, records: list[Record]) -> bool:
    """Say whether the first row is a project's own summary, which planning tools number 0."""
    first, rows = records[0], [at for at, it in enumerate(records) if at and not is_total(it.row)]
    is_coded = any(at(first.row, place) in _ZEROS for place in _coded(header))
    is_zero = is_coded or not _ZEROS.isdisjoint(first.names)
    if not is_zero or not rows or not _behaves(records, 0, rows):
        return False
    # Real tasks may count from 0 too, so a mere id needs the length to bear it out.
    return is_coded or rough_value(first.planned)[0] >= _longest_chain(records, rows) > 0


def _coded(header: Header) -> list[int]:
    """Return the columns that are headed as outline codes."""
    names = enumerate(header.row.cells)
    return [place for place, name in names if known.OUTLINE_CODES.intersection(words(name))]


def _unplaced(records: list[Record], levels: list[int | None]) -> list[str]:
    """Return the activities that lack an outline level, if others have one."""
    if all(level is None for level in levels):
        return []
    without = [record for record, level in zip(records, levels, strict=True) if level is None]
    return [record.id for record in without if record.timed and not is_total(record.row)]


def _flag(record: Record) -> bool | None:
    """Read the summary column, unless it holds a description."""
    word = fold(record.fields.get("summary", "?")).removesuffix(".0")
    is_marked = word in known.YES or word.replace(" ", "") in known.SUMMARY
    return True if is_marked else False if word in known.NO else None


def _are_cited(records: list[Record], places: list[int]) -> bool:
    ids = {records[index].id.casefold() for index in places}
    return any(ids & _cited(record) for record in records)


def _cited(record: Record) -> set[str]:
    return {name for _, cell in record.links for name in mentions(cell)}


def _level(cell: str) -> int | None:
    try:
        level = float(cell.replace(",", "."))
    except ValueError:
        return None
    return int(level) if level.is_integer() and 0 <= level < 1000 else None


def _suggested(
    header: Header, records: list[Record], notes: list[Message], trusted: bool
) -> dict[int, list[int]]:
    """Take the first hierarchy that some column suggests and that the rows bear out."""
    totals = {at for at, record in enumerate(records) if not record.links and is_total(record.row)}
    for place, parents in _hierarchies(header, records):
        below = _descendants({row: parents[row] for row in parents.keys() - totals})
        odd = [index for index, rows in below.items() if not _behaves(records, index, rows)]
        if not below or (len(odd) == len(below) and not trusted):
            continue
        header.consulted.add(at(header.row, place))
        if odd and not trusted:
            names = listing(records[index].id for index in odd)
            notes.append(
                Message(
                    f"These look like summary rows, but were read as activities: {names}. Each is "
                    "shorter than a row under it, or linked to one. Add an outline level column."
                )
            )
        return {index: rows for index, rows in below.items() if trusted or index not in odd}
    return {}


def _hierarchies(header: Header, records: list[Record]) -> Iterator[tuple[int, Parents]]:
    def column(place: int) -> list[str]:
        return [at(record.row, place) for record in records]

    names = {place: set(words(name)) for place, name in enumerate(header.row.cells)}
    for place in [*_coded(header), *header.roles["id"]]:
        if place not in header.linking:
            yield place, _by_code(column(place))
    for place in header.ignored():
        if names[place] and names[place] <= known.LEVELS and len(set(column(place))) < len(records):
            yield place, _by_depth(list(map(_level, column(place))))
    for place in header.naming:
        cells = column(place)
        depths = [cell.indent if isinstance(cell, Indented) else 0 for cell in cells]
        is_aligned_right = (
            len({depth + len(c) for depth, c in zip(depths, cells, strict=True)}) == 1
        )
        if any(depths) and not is_aligned_right and not all(map(is_quantity, filter(None, cells))):
            yield (
                place,
                _by_depth(
                    [d // 2 if cell else None for d, cell in zip(depths, cells, strict=True)]
                ),
            )

    # Under any other header, such marks may be costs or priorities. So they need more evidence.
    for place in header.ignored():
        cells = column(place)
        parents = _by_code(cells)
        if all(
            re.search(r"[.,]0*1\.?$", cells[min(rows)]) for rows in _descendants(parents).values()
        ):
            yield place, parents
        marks = set(cells) if len(set(cells)) <= 3 else set()
        readings: list[Sequence[int | None]] = [list(map(_level, cells))]
        for mark in sorted(marks):
            readings.append([int(cell != mark) for cell in cells])
        for levels in readings:
            parents = _by_depth(levels)
            below = _descendants(parents) if len(set(levels)) < 10 else {}
            if len(below) > 1 and all(_adds_up(records, *each) for each in below.items()):
                yield place, parents


def _by_depth(depths: Sequence[int | None]) -> Parents:
    """Give each row the nearest one above it that is less deep."""
    parents: Parents = {}
    above: list[tuple[int, int]] = []
    for index, depth in enumerate(depths):
        if depth is None:
            continue
        while above and above[-1][0] >= depth:
            above.pop()
        if above:
            parents[index] = above[-1][1]
        above.append((depth, index))
    return parents


def _by_code(cells: list[str]) -> Parents:
    """Give the row 2.1 the parent 2. A code that many rows share only files them under it."""
    cells = _as_typed(cells)
    codes = [re.sub(r"(\.0+)*\.?$", "", cell[:200]) if "." in cell else cell for cell in cells]
    places = {code: index for index, code in enumerate(codes) if code}
    if len(places) < len(codes) - codes.count(""):
        return {}
    stems = {index: code.rpartition(".")[0] for code, index in places.items() if "." in code}
    return {index: places[stem] for index, stem in stems.items() if stem in places}


def _as_typed(cells: list[str]) -> list[str]:
    """Restore the codes that a spreadsheet took for numbers.

    It may have given them a decimal comma or an exponent. It also turns 1.10 into 1.1, which then
    repeats a code that stands nine or more rows above.
    """
    codes = []
    last_row: dict[str, int] = {}
    for row, code in enumerate(cells):
        if number := _NUMBER.fullmatch(code):
            code = code.replace(",", ".")
            if number["exponent"]:
                code = f"{float(code):g}"
            if code in last_row and row - last_row[code] >= 9:
                code += "0"
            last_row[code] = row
        codes.append(code)
    return codes


def _descendants(parents: Parents) -> dict[int, list[int]]:
    below: dict[int, list[int]] = {}
    for index in sorted(parents):
        ancestor = index
        for _ in range(_DEEPEST):
            if ancestor not in parents:
                break
            ancestor = parents[ancestor]
            below.setdefault(ancestor, []).append(index)
        else:
            raise ValueError(f"the outline is deeper than {_DEEPEST} levels, which is the limit")
    return below


def _longest_chain(records: list[Record], rows: list[int]) -> float:
    """Return roughly how long some rows take, as if each link were from a finish to a start."""
    ends: dict[str, float] = {}
    for record in (records[row] for row in rows):
        before = max((ends.get(name, 0) for name in _cited(record)), default=0)
        ends[record.id.casefold()] = before + rough_value(record.planned)[0]
    return max(ends.values())


def _adds_up(records: list[Record], index: int, rows: list[int]) -> bool:
    """Say whether a row lasts exactly as long as the longest chain of the rows under it."""
    longest_row = max(rough_value(records[row].planned)[0] for row in rows)
    length = rough_value(records[index].planned)[0]
    return (
        abs(length - _longest_chain(records, rows)) < 1e-9
        and length >= longest_row > 0
        and len(rows) > 1
    )


def _behaves(records: list[Record], index: int, rows: list[int]) -> bool:
    """Say whether a row has no link with the rows under it, and lasts as long as each of them."""
    own = records[index]
    ids = {records[row].id.casefold() for row in rows}
    if ids & _cited(own) or any(own.id.casefold() in _cited(records[row]) for row in rows):
        return False
    length, unit = rough_value(own.planned)
    others = (rough_value(records[row].planned) for row in rows)
    return not length or not any(value > length for value, other in others if other == unit)
