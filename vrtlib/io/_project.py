"""From the records of a table to a network, with activities on nodes or on arcs."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from vrtlib.distributions import Distribution
from vrtlib.io._cells import RowError, check_count, listing, quote
from vrtlib.io._durations import Durations
from vrtlib.io._header import Header, words
from vrtlib.io._links import Links, check_kind, is_nothing
from vrtlib.io._quantities import Quantities, Quantity
from vrtlib.io._records import NUMERIC, Record, check_readable, is_yes
from vrtlib.io._selection import select_arcs, select_nodes
from vrtlib.io._vocabulary import UNITS
from vrtlib.models.network import CycleError, Network
from vrtlib.models.network.graph import abridge

_DATE = re.compile(r"(?:\w+ )?(?:\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?/\d\d?/\d\d)\b.*")


@dataclass
class Project:
    """One table on its way to a network. `notes` collects what was assumed or left out."""

    header: Header
    quantities: Quantities
    durations: Durations
    separator: str
    notes: list[str]

    def network(self, records: list[Record], name: str) -> Network:
        """Build the network that `records` describe."""
        on_arcs = "from" in self.header.roles and "to" in self.header.roles
        build, owners = self._on_arcs(records) if on_arcs else self._on_nodes(records)
        try:
            network = build(name=name, notes=self.notes + self.durations.notes())
        except CycleError as error:
            labels = {record.id or _arc(record): record.row.label for record in owners}
            rows = [str(labels[step]) for step in error.cycle if step in labels]
            noun = "rows" if len(rows) > 1 else "row"
            raise ValueError(f"{noun} {abridge(rows, ', ')}: {error}") from None
        members = zip(network.activities, owners, strict=True)
        cutset = [activity for activity, record in members if is_yes(record, "cutset")]
        return network.replace(cutset=cutset) if cutset else network

    def _on_arcs(self, records: list[Record]) -> tuple[Callable[..., Network], list[Record]]:
        arcs = select_arcs(records, self.notes)
        check_count(len(arcs))
        first: dict[str, Record] = {}
        for record in arcs:
            check_readable(record)
            if "lag" in record.fields or "link" in record.fields:
                raise RowError(
                    record.row, "an arc takes no lag or kind of link; add a constant arc"
                )
            if record.id and first.setdefault(record.id, record) is not record:
                raise _duplicate(record, first[record.id])
        tails, heads = _nodes(arcs, "from"), _nodes(arcs, "to")
        starts, ends = _loose_nodes(arcs, tails, heads), _loose_nodes(arcs, heads, tails)
        for kind, loose in (("start", starts), ("end", ends)):
            if len(loose) > 1:
                self.notes.append(f"The arcs have several {kind} nodes: {listing(loose)}.")
        ids = [record.id or _arc(record) for record in arcs]
        if repeats := [label for label, times in Counter(ids).items() if times > 1]:
            self.notes.append(f"Repeated arcs run in parallel: {listing(repeats)}.")
        numbers = [self._numbers(record) for record in arcs]
        self.quantities.settle(self.separator, self.notes)
        laws = map(self._law, ids, arcs, numbers)
        triples = list(zip(tails, heads, laws, strict=True))
        return partial(Network.from_arcs, triples, ids=ids if first else None), arcs

    def _on_nodes(self, records: list[Record]) -> tuple[Callable[..., Network], list[Record]]:
        records, skipped = select_nodes(records, self.notes)
        owners: dict[str, Record] = {}
        for record in records:
            check_readable(record)
            if record.id not in owners or (record.timed and not owners[record.id].timed):
                owners[record.id] = record
        check_count(len(owners))
        links = self._links(records, owners, skipped)
        numbers = [self._numbers(record) for record in records]
        self.quantities.settle(self.separator, self.notes)

        laws: dict[str, Distribution] = {}
        seen: dict[tuple[object, ...], Record] = {}
        for record, values in zip(records, numbers, strict=True):
            owner = owners[record.id]
            if record.timed or record is owner:
                law = self._law(record.id, record, values)
                if laws.setdefault(record.id, law) != law:
                    raise _duplicate(record, owner)
            if record is not owner and not _continues(record, owner):
                raise _duplicate(record, owner)
            if (earlier := seen.setdefault((record.id, *record.links), record)) is not record:
                raise _duplicate(record, earlier)

        before: dict[str, dict[str, float]] = {activity: {} for activity in owners}
        for earlier_id, later_id, quantity in links:
            lag = self.quantities.value(quantity) if quantity else 0.0
            before[later_id][earlier_id] = max(lag, before[later_id].get(earlier_id, lag))
        linked = {activity for link in links for activity in link[:2]}
        if len(owners) > 1 and (alone := [name for name in owners if name not in linked]):
            self.notes.append(f"These have no links, and run beside all else: {listing(alone)}.")
        return partial(Network, {name: laws[name] for name in owners}, before), [*owners.values()]

    def _links(
        self, records: list[Record], owners: Mapping[str, Record], skipped: Iterable[Record]
    ) -> list[tuple[str, str, Quantity | None]]:
        """Return each link as the earlier id, the later id and the lag."""
        left_out = {
            record.id: record for record in skipped if record.id and record.id not in owners
        }
        comma = self.quantities.decimal == "," or self.separator == ";"
        reader = Links(owners.keys() | left_out.keys(), comma and self.quantities.decimal != ".")
        links = []
        for record in records:
            try:
                found = [
                    (role, *link) for role, cell in record.links for link in reader.read(cell, role)
                ]
                if found and "link" in record.fields:
                    for kind in re.split(" ?[,;] ?", record.fields["link"]):
                        check_kind(kind)
                if "lag" in record.fields and record.fields["lag"].strip("0.,"):
                    if len(found) != 1 or found[0][2]:
                        raise ValueError("a lag column needs exactly one link, with no lag in it")
                    found = [(*found[0][:2], record.fields["lag"])]
            except ValueError as error:
                raise RowError(record.row, f"activity {quote(record.id)}: {error}") from None
            for role, other, text in found:
                if other in left_out:
                    what = "is a summary or total" if left_out[other].timed else "has no duration"
                    cause = f"{quote(other)} {what}, but row {record.row.label} links to it"
                    raise RowError(left_out[other].row, cause)
                unit = self._unit(record, "lag") or None
                lag = self.quantities.add(record.row, text, "a lag", unit) if text else None
                ends = (other, record.id) if role == "predecessors" else (record.id, other)
                links.append((*ends, lag))
        self.notes += [f"Among the links, {example}." for example in reader.assumed.values()]
        return links

    def _unit(self, record: Record, role: str) -> str:
        """Return the unit of a bare number: its row's, or else its column's."""
        if text := record.fields.get("unit"):
            if (word := "".join(words(text.removesuffix("(s)")))) not in UNITS:
                raise RowError(record.row, f"{quote(text)} is not a known unit of time")
            return UNITS[word]
        return self.header.units.get(self.header.roles.get(role, [-1])[0], "")

    def _numbers(self, record: Record) -> dict[str, Quantity]:
        return {
            role: self.quantities.add(
                record.row, text, f"the {role} cell", self._unit(record, role)
            )
            for role, text in record.fields.items()
            if role in NUMERIC
        }

    def _law(self, activity: str, record: Record, numbers: Mapping[str, Quantity]) -> Distribution:
        values = {
            role: self.quantities.value(quantity, 2 if role == "variance" else 1)
            for role, quantity in numbers.items()
        }
        try:
            return self.durations.build(activity, record.fields.get("distribution", ""), values)
        except ValueError as error:
            raise RowError(record.row, f"activity {quote(activity)}: {error}") from None


def _arc(record: Record) -> str:
    return f"{record.fields['from']}-{record.fields['to']}"


def _nodes(arcs: list[Record], role: str) -> list[str]:
    """Return one end of every arc, without the ".0" that a column of floats gives it."""
    floats = all(re.fullmatch(r"\d+\.0", record.fields[role]) for record in arcs)
    for record in arcs:
        if _DATE.fullmatch(node := record.fields[role]):
            raise RowError(record.row, f"{role} must name a node, not the date {quote(node)}")
        if re.fullmatch(r"#.*[!?]|#N/A", node):
            raise RowError(record.row, f"the {role} cell holds the error {quote(node)}")
        record.fields[role] = node[:-2] if floats else node
    return [record.fields[role] for record in arcs]


def _loose_nodes(arcs: list[Record], these: list[str], others: list[str]) -> list[str]:
    """Return the nodes that no arc has at its other end, unless one seems to be misspelt there."""

    def key(node: str) -> object:
        return float(node) if re.fullmatch(r"\d+(\.\d+)?([eE][-+]?\d+)?", node) else node.casefold()

    joined = set(others)
    loose = {node: arc for node, arc in zip(these, arcs, strict=True) if node not in joined}
    twins = {key(node): node for node in joined.difference(these)}
    for node, arc in loose.items():
        if len(loose) > 1 and (twin := twins.get(key(node))):
            cause = f"are the nodes {quote(node)} and {quote(twin)} one node? Write them alike"
            raise RowError(arc.row, cause)
    return list(loose)


def _continues(record: Record, owner: Record) -> bool:
    """Return whether a second row for an id only adds a link, as with one row for each link."""
    renamed = any(a and b and a != b for a, b in zip(record.names, owner.names, strict=True))
    rows = [record, owner] if record.timed else [record]
    linked = all(any(not is_nothing(cell) for _, cell in row.links) for row in rows)
    return not renamed and (linked or not record.timed)


def _duplicate(record: Record, other: Record) -> ValueError:
    return ValueError(
        f"row {other.row.label} and row {record.row.label} both have the id {quote(record.id)}; "
        "an id may be repeated only to add a link"
    )
