"""Which column holds the ids: the one to which the links refer."""

import itertools

from vrtlib.estimators.messages import Message, note
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import Row, at, quote
from vrtlib.io.tasks.header import Header, words
from vrtlib.io.tasks.link_notation import is_nothing, mentions

_SAMPLE = 1000  # The links that are searched for the ids. It bounds the time.


def choose_id(header: Header, rows: list[Row], is_given: bool, notes: list[Message]) -> None:
    """Leave one column under the role ``id``, or none if arcs can do without."""
    roles = header.roles
    if "from" in roles and "to" in roles:
        _label_arcs(header, rows)
        return
    cells = (at(row, place) for row in rows for place in header.linking)
    links = (cell for cell in cells if not is_nothing(cell) and cell != "0")
    cited = [mentions(cell) for cell in itertools.islice(links, _SAMPLE)]

    def merit(names: list[str]) -> int:
        folded = {name.casefold() for name in names} - {""}
        return sum(not folded.isdisjoint(each) for each in cited) if folded else -1

    def column(place: int) -> list[str]:
        return [at(row, place) for row in rows]

    def keys(places: list[int]) -> frozenset[str]:
        names = " ".join(at(header.row, place) for place in places)
        return known.OTHER_KEYS.intersection(words(names))

    candidates = sorted(roles["id"], key=lambda place: keys([place]) != keys(header.linking))
    merits = {place: merit(column(place)) for place in candidates}
    # A few faulty links must not hand the ids to, say, a column of row numbers that they all fit.
    best = max(merits.values())
    chosen = next(place for place in merits if merits[place] == best or merits[place] >= best / 3)
    roles["id"] = [chosen]
    if is_given or best > 0 or not cited:
        return

    # No link names a row by these columns. So try those with unknown headers, and then the rows.
    for place in header.ignored():
        names = list(filter(None, column(place)))
        could_be_ids = place == 0 or not all(name[0].isdecimal() for name in names)
        if could_be_ids and merit(names) >= 0.9 * len(cited):
            roles["id"] = [place]
            notes.append(
                note(f"The links refer to {quote(header.row.cells[place])}, so it gave the ids.")
            )
            return
    has_numbers = any(name[:1].isdecimal() for place in candidates for name in column(place)[:1])
    numbers = _row_numbers(header, rows)
    if not has_numbers and merit(numbers) == len(cited):
        for row, number in zip([header.row, *rows], ["row", *numbers], strict=True):
            row.cells.insert(0, number)
        header.shift(1)
        roles["id"] = [0]
        notes.append(
            note("The links are numbers and no column is, so the rows were numbered from 1.")
        )


def _row_numbers(header: Header, rows: list[Row]) -> list[str]:
    """Count the rows below the header. A blank one has a number too, as in a planning tool."""
    if isinstance(header.row.label, int) and not any("\n" in "".join(row.cells) for row in rows):
        return [str(row.label - header.row.label) for row in rows]
    return [str(number) for number in range(1, len(rows) + 1)]


def _label_arcs(header: Header, rows: list[Row]) -> None:
    """Ids are only labels for arcs, so a column must give every arc one of its own."""
    roles = header.roles
    arcs = [row for row in rows if at(row, roles["from"][0]) and at(row, roles["to"][0])]
    whole = [
        place for place in roles["id"] if len({at(row, place) for row in arcs} - {""}) == len(arcs)
    ]
    if whole or not known.ID_WORDS.intersection(words(at(header.row, roles["id"][0]))):
        roles["id"] = whole
    roles["id"] = roles["id"][:1]
    if not roles["id"]:
        del roles["id"]
