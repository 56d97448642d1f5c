"""The header: which row it is, and what each column means."""

import difflib
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from vrtlib._validation import choice, count, suggestion
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import Row, RowError, at, clean, fold, listing, quote
from vrtlib.io.tasks.time_notation import is_quantity

Columns: TypeAlias = Mapping[str, str | int | None]

POINTS = ("optimistic", "most_likely", "pessimistic")
TIMES = ("duration", "mean", *POINTS)

_SEARCHED_ROWS = 100  # For the header. That is more than any title block is likely to take.
_MOST_COLUMNS = 1000
_SEVERAL = ("id", "predecessors", "successors")  # Roles that more than one column may have.
_NAMING = (known.ID_WORDS, known.TASK_WORDS, known.COUNTER_WORDS, known.NAME_WORDS)
_GENERAL = known.FILLER.union(known.DURATION_WORDS, known.TIME_WORDS, *_NAMING)
_SPELLINGS = known.HEADERS | dict.fromkeys(known.DURATION_WORDS, "duration")
_TERMS = {
    word
    for word in (*_GENERAL, *known.HEADERS, *known.UNITS, *known.MIDDLE)
    if len(word) > 2 and known.UNITS.get(word) not in known.ELAPSED
} | {"id"}
_SECONDARY = known.OTHER_KEYS | known.NAME_WORDS
# A header that resembles one of these is not taken for a misspelling.
_HARMLESS = ("from", "to", "link", "summary", "outline_level", "unit", "earliest_start")
_EXAMPLE = "'id,predecessors,duration' or 'id,predecessors,optimistic,most_likely,pessimistic'"


@dataclass
class Header:
    """A header row, with the positions of the columns that have each role.

    The columns under ``id`` are candidates, the likeliest first.
    """

    row: Row
    roles: dict[str, list[int]] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)  # Names in the mapping that no column has.
    naming: list[int] = field(default_factory=list)  # Every column that might have had the ids.
    has_numbers_below: bool = False
    beside: list[str] = field(default_factory=list)  # The three points of a table beside this one.
    consulted: set[str] = field(default_factory=set)  # Headers that served with no role.

    @property
    def linking(self) -> list[int]:
        """The columns of predecessors and of successors."""
        return [*self.roles.get("predecessors", []), *self.roles.get("successors", [])]

    @property
    def timed(self) -> bool:
        """Whether some column gives durations."""
        return any(role in self.roles for role in TIMES)

    @property
    def complete(self) -> bool:
        """Whether the columns name the activities and give their durations."""
        named = "id" in self.roles or {"from", "to"} <= self.roles.keys()
        is_dated = self.dated(known.STARTS) and self.dated(known.FINISHES) and self.linking
        return named and bool(self.timed or is_dated) and not self.absent

    @property
    def is_linked(self) -> bool:
        """Whether it is complete, and has columns for links too."""
        return self.complete and bool(self.linking or "from" in self.roles)

    @property
    def score(self) -> tuple[bool, bool, bool, bool, int]:
        """How much the row looks like the header of a plan. One that holds a time may be data."""
        has_times = self.complete and self.has_numbers_below
        is_words = not any(map(is_quantity, self.row.cells))
        return self.complete, has_times, self.is_linked, is_words, len(self.roles)

    def dated(self, names: frozenset[str]) -> list[int]:
        """Return the unused columns that are headed as a start, or as a finish."""
        return [
            place
            for place in self.ignored()
            if "".join(w for w in words(self.row.cells[place]) if w not in known.DATING) in names
        ]

    def look_below(self, rows: Iterable[Row]) -> "Header":
        """See whether the first time under this header is a number, as under a legend it is not."""
        places = [self.roles[role][0] for role in TIMES if role in self.roles]
        cells = (at(row, place) for row in rows for place in places or self.dated(known.STARTS))
        first = next((cell for cell in cells if cell and not _is_units(Row(0, [cell]))), "")
        self.has_numbers_below = any(map(str.isdecimal, first))
        return self

    def describing(self) -> list[int]:
        """Return the columns that are headed as ids or names, whichever of them gave the ids."""
        unused = [place for place in self.ignored() if _meaning(self.row.cells[place])[0] == "id"]
        return [*self.naming, *unused]

    def shift(self, added: int) -> None:
        """Allow for some columns that were put in front."""
        for places in [*self.roles.values(), self.naming]:
            places[:] = [place + added for place in places]
        self.units = {place + added: unit for place, unit in self.units.items()}

    def ignored(self) -> list[int]:
        """Return the columns that have a name but no role."""
        used = set(itertools.chain(*self.roles.values()))
        return [index for index, name in enumerate(self.row.cells) if name and index not in used]


def words(text: str) -> list[str]:
    """Split a header into folded words.

    Examples
    --------
    >>> words("predecessorTaskIDs"), words("Durée (jours)")
    (['predecessor', 'task', 'ids'], ['duree', 'jours'])
    """
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])))


def check_columns(columns: Columns | None) -> Columns:
    """Return the user's mapping from roles to columns, with the roles in their usual spelling."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise ValueError(f"columns must map roles to headers, as {{'id': 'Code'}}, not {columns!r}")
    checked = {}
    for role, column in columns.items():
        spelt = "_".join(words(str(role)))
        role = choice("each role in columns", known.HEADERS.get(spelt, spelt), known.ROLES)
        if column is not None and not isinstance(column, str):
            column = count(f"the position of the column for {role}", column)
        checked[role] = column
    return checked


def find_header(rows: Iterable[Row], columns: Columns) -> tuple[Header, Iterator[Row]]:
    """Return the row that looks most like a header, and the rows after it."""
    rows = iter(rows)
    top = list(itertools.islice(rows, _SEARCHED_ROWS))
    best, start = _interpret(Row(0, []), columns), 0
    if best.complete:  # Positions alone have settled it, so there need be no header.
        times = [best.roles[role][0] for role in TIMES if role in best.roles]
        for start, row in enumerate(top):
            if any(cell[:1].isdecimal() for place in times for cell in at(row, place)[:1]):
                best = _interpret(top[start - 1], columns) if start else best
                return best, itertools.chain(top[start:], rows)
    for index, row in enumerate(top):
        if len(row.cells) - row.cells.count("") > _MOST_COLUMNS:
            break
        header = _interpret(row, columns).look_below(top[index + 1 :])
        if header.score > best.score or not index:
            best, start = header, index + 1
        elif index == start and _is_units(row):
            pairs = itertools.zip_longest(best.row.cells, row.cells, fillvalue="")
            cells = [f"{name} ({unit})" if unit else name for name, unit in pairs]
            best.units |= _interpret(Row(row.label, cells), {}).units
            start += 1
        if index and not any(cell[:1].isdecimal() for cell in row.cells):
            # A header on two rows: "Duration" above "a, m, b", or headings broken in two.
            above = list(itertools.zip_longest(top[index - 1].cells, row.cells, fillvalue=""))
            lowest = [lower or upper for upper, lower in above]
            joined = [f"{upper} {lower}".strip() for upper, lower in above]
            for cells in (lowest, joined):
                both = _interpret(Row(row.label, cells), columns).look_below(top[index + 1 :])
                if both.score > best.score:
                    best, start = both, index + 1
        if best.is_linked and best.has_numbers_below and index > start:
            break
    return best, itertools.chain(top[start:], rows)


def is_another_header(row: Row) -> bool:
    """Say whether a row below the table begins a second one."""
    if len(row.cells) > _MOST_COLUMNS or any(map(is_quantity, row.cells)):
        return False
    places = itertools.chain(*_interpret(row, {}).roles.values())
    return sum(bool(row.cells[place]) for place in places) >= 2


def _is_units(row: Row) -> bool:
    cells = ["".join(words(cell)) for cell in row.cells if cell]
    return all(len(cell) > 1 and cell in known.UNITS for cell in cells)


def _terms(name: str) -> list[str]:
    """Return the words of a header, even where they run together as in "BESTCASEHOURS"."""
    found = []
    for word in words(name):
        splits: dict[int, list[str]] = {0: []}
        for end in range(2, len(word) + 1) if 5 < len(word) < 40 else ():
            for start in list(splits):
                if word[start:end] in _TERMS:
                    splits.setdefault(end, [*splits[start], word[start:end]])
        found += splits.get(len(word), [word])
    return found


def _meaning(name: str) -> tuple[str, int]:
    """Return the role that a header suggests, and its rank among columns with that role."""
    outside = re.sub(r"[(\[].*", "", name[:200], flags=re.DOTALL)
    for text in (name, outside):
        every = _terms(text)
        if (whole := "".join(every)) in known.HEADERS:
            return known.HEADERS[whole], 0
        rest = [word for word in every if word not in _GENERAL]
        if rest != ["min"]:
            rest = [word for word in rest if word not in known.UNITS]
        key = "".join(rest)
        if key in known.HEADERS:  # "Predecessors" comes before "Unique ID Predecessors".
            return known.HEADERS[key], int(not _SECONDARY.isdisjoint(every))
        if rest[:1] and known.HEADERS.get(rest[0]) in POINTS and len(rest[-1]) <= 2 == len(rest):
            return known.HEADERS[rest[0]], 0  # "Optimistic time, a"
        if (role := known.HEADERS.get(key.rstrip("0123456789"))) in _SEVERAL:
            return role, 0  # "Predecessor 2"
        if key in known.MIDDLE:
            return "middle", 0
        if key in known.MODE and not known.TASK_WORDS.intersection(every):
            return "mode", 0
        if not key:
            if known.DURATION_WORDS.intersection(every):
                return "duration", 0
            if known.TIME_WORDS.intersection(every) or _unit(name) or whole in ("d", "t"):
                return "duration", 1
            for rank in (0, 3, 2, 1):  # "Task name" is a name before it is a task.
                if _NAMING[rank].intersection(every):
                    return "id", rank
    return ("id", 2) if name == "#" else ("", 0)


def _unit(name: str) -> str:
    """Return the unit in a header. A short one counts only in brackets or after another word."""
    every = _terms(name)
    for position, word in reversed(list(enumerate(every))):
        if word in known.UNITS and word not in ("m", "min", "std", "s", "t", "j"):
            if len(word) > 2 or 0 < position == len(every) - 1:
                return known.UNITS[word]
        elif word == "min" and position and _meaning(" ".join(every[:position]))[0] in POINTS:
            return "minutes"
    return ""


def _interpret(row: Row, columns: Columns) -> Header:
    """Give each column of a would-be header its role, apart from those of a table beside the plan.

    Such a table stands beyond a blank column, and begins with labels of its own. If it comes first,
    its labels may be in any column.
    """
    header = _with_roles(row, columns, set())
    labels = {*header.ignored(), *header.roles.get("id", [])}
    named = itertools.groupby(enumerate(header.row.cells), key=lambda cell: bool(cell[1]))
    blocks = [[place for place, _ in cells] for is_named, cells in named if is_named]
    linking = {*header.linking, *header.roles.get("from", [])}
    labelled = [it for it in blocks if labels.intersection(it if it is blocks[0] else it[:1])]
    others = {place for block in labelled if linking.isdisjoint(block) for place in block}
    alone = _with_roles(row, columns, others) if others and linking else header
    has_own_ids = others.isdisjoint(alone.roles.get("id", []))
    if alone is header or not (alone.is_linked and alone.timed and has_own_ids):
        return header
    lost = [role for role in POINTS if role in header.roles and role not in alone.roles]
    alone.beside = [row.cells[header.roles[role][0]] for role in lost]
    return alone


def _with_roles(row: Row, columns: Columns, left_out: set[int]) -> Header:
    names = ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in row.cells]
    header = Header(Row(row.label, names))
    keys = ["".join(words(name)) for name in names]
    given: dict[str, list[int]] = {}
    for role, column in columns.items():
        if isinstance(column, int):
            given[role] = [column - 1]
        elif column is not None:
            exact = [index for index, name in enumerate(names) if name == clean(column)]
            key = "".join(words(column))
            if found := exact or [place for place, each in enumerate(keys) if key and each == key]:
                given[role] = found
            else:
                header.absent.append(column)
    free = set(range(len(names))).difference(left_out, *given.values())

    ranked: dict[str, list[tuple[int, int]]] = {}
    for roles, letters in known.LETTERS:
        # In "From, To, To, Tm, Tp" the second "To" is the optimistic time.
        places = {keys[place]: place for place in sorted(free)}
        places |= {
            _last_word(names[place]): place for place in sorted(free) if not _plain(names[place])
        }
        wanted = dict(zip(roles, letters, strict=True))
        if roles == POINTS:  # Naming one point must not lose the others.
            wanted = {role: letter for role, letter in wanted.items() if role not in given}
        low, high = places.get(letters[0], -1), places.get(letters[-1], -1)
        if roles == POINTS and 0 <= low == high - 2 and low + 1 in free:
            places.setdefault(letters[1], low + 1)  # Whatever the middle one is called.
        if set(wanted.values()) <= places.keys():
            for role, letter in wanted.items():
                ranked[role] = [(1, places[letter])]
                free.remove(places[letter])
    for index in sorted(free):
        if names[index]:
            role, rank = _meaning(names[index])
        else:  # A first column without a header holds the ids.
            role, rank = ("id" if index == 0 else ""), 4
        if role:
            ranked.setdefault(role, []).append((rank, index))
    roles_found = header.roles
    for role, places_found in ranked.items():
        least = min(places_found)[0]
        if role not in columns:
            kept = [place for rank, place in sorted(places_found) if rank == least or role == "id"]
            roles_found[role] = kept
    roles_found |= given
    header.units = {place: unit for place, name in enumerate(names) if (unit := _unit(name))}
    _settle(header, columns)
    return header


def _last_word(name: str) -> str:
    return "".join(word for word in words(name) if word not in _GENERAL and word not in known.UNITS)


def _plain(name: str) -> bool:
    return len(words(name)) < 2


def _settle(header: Header, columns: Columns) -> None:
    """Decide the roles that depend on what other columns there are."""
    roles, names = header.roles, header.row.cells
    if "pessimistic" not in roles and not any(role in roles for role in TIMES[:2]):
        low = roles.get("optimistic", [])
        if "optimistic" not in columns and len(low) == 1 and words(names[low[0]])[-1:] == ["min"]:
            roles["duration"], header.units[low[0]] = roles.pop("optimistic"), "minutes"
    middle, mode = roles.pop("middle", None), roles.pop("mode", None)
    bounded = "optimistic" in roles and "pessimistic" in roles
    if bounded and "most_likely" not in roles and "most_likely" not in columns:
        if centre := mode or middle:
            roles["most_likely"] = centre
    elif middle and not any(role in roles for role in TIMES) and "duration" not in columns:
        roles["duration"] = middle
    if "sd" in roles:
        roles.pop("variance", None)
    linked: list[str] = [role for role in ("predecessors", "successors") if role in roles]
    if {"from", "to"} <= roles.keys() and ("from" in columns or "to" in columns or not linked):
        unused = linked
    else:
        unused = ["from", "to"] if linked else []
    for role in unused:
        roles.pop(role, None)
    if linked and not {"id", "from"} & roles.keys() and "id" not in columns and header.ignored():
        roles["id"] = header.ignored()[:1]  # The links will show whether it holds the ids.
    if "from" in roles and "id" in roles and "id" not in columns:  # Arcs need no ids.
        roles["id"] = [place for place in roles["id"] if names[place]]
        if not roles["id"]:
            del roles["id"]


def check_header(header: Header, columns: Columns) -> None:
    """Refuse a header that lacks a column, has one twice, or seems to have one misspelt."""
    names, roles = header.row.cells, header.roles
    shown = listing(filter(None, names))
    if header.absent:
        hint = suggestion(header.absent[0], filter(None, names))
        raise ValueError(f"no column is headed {quote(header.absent[0])} among {shown}{hint}")
    for role, column in columns.items():
        if isinstance(column, int) and column > len(names) > 0:
            raise RowError(header.row, f"there is no column {column} for {role!r} among {shown}")
    if not columns and not _is_a_header(names, roles):
        raise ValueError(
            f"a header row is needed, such as {_EXAMPLE}; or say what each column is with "
            "columns (--column id=1 ...)"
        )
    for index in header.ignored():
        key = "".join(word for word in words(names[index]) if word not in known.UNITS)
        for text in {key, _last_word(names[index])} - _SPELLINGS.keys():
            close = difflib.get_close_matches(text, _SPELLINGS, n=1, cutoff=0.82)
            role = _SPELLINGS[close[0]] if close and len(text) > 4 else ""
            wanted = role not in roles or role in ("predecessors", "duration")
            if role and wanted and role not in columns and role not in _HARMLESS:
                raise RowError(
                    header.row,
                    f"is the column {quote(names[index])} meant to be {role!r}? Rename it, or "
                    f"settle it with columns (--column {role}=HEADER, or {role}= for none)",
                )
    if not header.complete:
        role = "id" if header.timed else "duration"
        raise RowError(
            header.row,
            f"none of {shown} is known as the {role} column; write a header such as {_EXAMPLE}, "
            f"or name it with columns (--column {role}=HEADER)",
        )
    for role, places in roles.items():
        if len(places) > 1 and role not in _SEVERAL:
            raise RowError(
                header.row,
                f"the columns {listing(names[place] for place in places)} could each be {role!r}; "
                f"choose one with columns (--column {role}={places[0] + 1})",
            )


def _is_a_header(names: list[str], roles: Mapping[str, list[int]]) -> bool:
    """Say whether a row names enough known columns. One that may be data must name two."""
    recognised = sum(any(names[place] for place in places) for places in roles.values())
    may_be_data = any(name[:1].isdecimal() for name in names)
    return recognised >= (2 if may_be_data else 1)
