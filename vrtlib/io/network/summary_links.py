"""From the links that the rows write to links between activities."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from vrtlib.estimators.messages import Message
from vrtlib.io._cells import MOST_LINKS, RowError, listing, quote
from vrtlib.io.tasks.link_notation import Links, WrittenLink, kind_and_lag
from vrtlib.io.tasks.records import Record


class Tie(NamedTuple):
    """A link between two ids. Its `kind` may be empty, and its lag is still text."""

    earlier: str
    later: str
    kind: str
    lag: str
    record: Record


def read_ties(records: list[Record], reader: Links) -> list[Tie]:
    """Read every row's links. A link that another column gives in full counts only there."""
    found: list[tuple[Tie, tuple[str, int]]] = []
    for record in records:
        try:
            written = [
                (role, place, link)
                for (role, cell), place in zip(record.links, record.link_places, strict=True)
                for link in reader.read(cell, role)
            ]
            links = _with_own_columns(record, [(role, link) for role, _, link in written])
        except ValueError as error:
            raise RowError(record.row, f"activity {quote(record.id)}: {error}") from None
        for (role, place, _), (other, kind, lag) in zip(written, links, strict=True):
            ends = (other, record.id) if role == "predecessors" else (record.id, other)
            found.append((Tie(*ends, kind, lag, record), (role, place)))

    in_full: dict[tuple[str, str], set[tuple[str, int]]] = {}
    for tie, column in found:
        if tie.kind or tie.lag:
            in_full.setdefault(tie[:2], set()).add(column)
    return [
        tie
        for tie, column in found
        if tie.kind or tie.lag or column in in_full.get(tie[:2], {column})
    ]


def _with_own_columns(record: Record, written: list[tuple[str, WrittenLink]]) -> list[WrittenLink]:
    """Apply the row's columns of kinds and lags. They describe its predecessors, if it has any."""
    links = [link for _, link in written]
    roles = [role for role, _ in written]
    described = "predecessors" if "predecessors" in roles else "successors"
    places = [place for place, role in enumerate(roles) if role == described]
    for column in ("link", "lag"):
        cell = record.fields.get(column, "")
        if not cell or (column == "lag" and not cell.strip("0.,; ")):
            continue
        if not places and column == "link":
            continue
        entries = [cell]
        if len(places) > 1:
            entries = re.split(r" ?[;\n] ?" if re.search(r"[;\n]", cell) else " ?, ?", cell)
        if len(entries) == 1 and column == "link":
            entries *= len(places)
        if len(entries) != len(places):
            raise ValueError(f"the {column} column must have one entry for each of its links")
        for place, entry in zip(places, entries, strict=True):
            name, kind, lag = links[place]
            new_kind, new_lag = kind_and_lag(entry) if column == "link" else ("", entry)
            if (kind and new_kind and kind != new_kind) or (lag and new_lag):
                raise ValueError(f"its link with {quote(name)} and its {column} column disagree")
            links[place] = WrittenLink(name, kind or new_kind, lag or new_lag)
    return links


@dataclass
class Groups:
    """Passes each summary's links on to its activities.

    `members` has the activities under each summary, and `anchored` those with an earliest start.
    """

    members: Mapping[str, list[str]]
    ties: list[Tie]
    anchored: Collection[str]
    notes: list[Message]
    _count: int = 0

    def pairs(self, tie: Tie) -> Iterable[tuple[str, str]]:
        """Return every two activities that a tie joins."""
        if tie.earlier not in self.members and tie.later not in self.members:
            return [(tie.earlier, tie.later)]
        before = self._all(tie.earlier)
        after = self._all(tie.later)
        if not before or not after:
            empty = quote(tie.later if before else tie.earlier)
            raise RowError(tie.record.row, f"{empty} is a summary with links, but no activities")
        if not set(before).isdisjoint(after):
            names = f"{quote(tie.earlier)} and {quote(tie.later)}"
            raise RowError(tie.record.row, f"{names} are linked, but one sums up the other")
        if tie.kind.startswith("S"):
            before = self._outermost(tie.earlier, first=True)
        if tie.kind.endswith("F"):
            after = self._outermost(tie.later, first=False)
        self._count += len(before) * len(after)
        if self._count > MOST_LINKS:
            raise ValueError(f"the summaries make more than {MOST_LINKS:,} links, the limit")
        return itertools.product(before, after)

    def _all(self, name: str) -> list[str]:
        return self.members.get(name, [name])

    def _outermost(self, name: str, first: bool) -> list[str]:
        """Return the activity that starts a summary, or else the one that ends it."""
        if name not in self.members:
            return [name]
        inside = set(self.members[name])
        inner: set[str] = set()
        held = set(self.anchored)
        for tie in self.ties:
            own, other = (tie.later, tie.earlier) if first else (tie.earlier, tie.later)
            if own != name and inside.issuperset(self._all(own)):
                (inner if inside.issuperset(self._all(other)) else held).update(self._all(own))
        outer = [member for member in self.members[name] if member not in inner]
        free = [member for member in outer if member not in held]
        if first and free:  # Nothing holds it back that does not hold back all the others.
            return free[:1]
        chosen = (outer or self.members[name])[0 if first else -1]
        if len(outer) != 1:
            end = "start" if first else "finish"
            self.notes.append(
                Message(
                    f"A link uses the {end} of the summary {quote(name)}, which could be that of "
                    f"any of {listing(outer)}. It was tied to {quote(chosen)}."
                )
            )
        return [chosen]
