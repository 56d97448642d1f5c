"""From records to a network with its activities on nodes."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Floats
from vrtlib.distributions import Distribution
from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import RowError, at, check_count, listing, quote
from vrtlib.io.network.schedule_checks import Schedule
from vrtlib.io.network.summary_links import Groups, Tie, read_ties
from vrtlib.io.network.times import Times
from vrtlib.io.tasks.header import Header, words
from vrtlib.io.tasks.link_notation import Links, is_nothing
from vrtlib.io.tasks.outline import find_summaries
from vrtlib.io.tasks.records import PLANNED, Record, check_readable, cycle_error, duplicate_error
from vrtlib.io.tasks.task_rows import select_nodes
from vrtlib.io.tasks.time_notation import Quantity, is_quantity
from vrtlib.models.network import CycleError, Network


class _Group(NamedTuple):
    """A row, with the ids of the activities for which it speaks."""

    record: Record
    members: list[str]


@dataclass
class Nodes:
    """One table on its way to a network. `notes` collects what was assumed or left out."""

    header: Header
    times: Times
    notes: list[Message]
    given: Collection[str]  # The roles whose columns the user named.
    is_exact: bool  # Whether any starts and finishes are on the scale of the durations.

    def network(self, records: list[Record]) -> tuple[Network, list[Record]]:
        """Return the network, and the record of each of its activities."""
        outline = find_summaries(self.header, records, self.notes)
        rows, skipped = select_nodes(records, outline, self.notes)
        owners = _owners(rows)
        summaries = self._summaries(records, outline, rows, owners)
        ties = self._ties(rows + [summary.record for summary in summaries], skipped)

        lags = [self.times.add_lag(tie) for tie in ties]
        numbers = [self.times.add_numbers(record) for record in rows]
        starts = self._starts([_Group(record, [record.id]) for record in rows] + summaries)
        self.times.settle(self.notes)

        laws, planned = self._laws(rows, numbers, owners)
        earliest: dict[str, float] = {}
        for quantity, members in starts:
            for member in members:
                earliest[member] = max(self.times.value(quantity), earliest.get(member, 0))
        stated = [(record, self.times.stated(record), members) for record, members in summaries]
        lengths = {record.id: length for record, length, _ in stated if length} | planned
        values = [self.times.lag(tie, lag, lengths) for tie, lag in zip(ties, lags, strict=True)]

        groups = Groups({record.id: ids for record, ids in summaries}, ties, earliest, self.notes)
        before: dict[str, dict[str, list[Any]]] = {activity: {} for activity in owners}
        for tie, lag in zip(ties, values, strict=True):
            for earlier, later in groups.pairs(tie):
                before[later].setdefault(earlier, []).append((tie.kind or "FS", lag))
        try:
            network = Network(laws, before)
        except CycleError as error:
            raise cycle_error(error, owners) from None
        durations = np.array([planned[activity] for activity in owners])
        if earliest and not self._are_results(earliest, network, durations):
            network = Network(laws, before, earliest_starts=earliest)

        self._note_loose_ends(before, network)
        activities = list(owners.values())
        schedule = Schedule(network, durations, activities)
        self.notes += schedule.discrepancies(self.header, stated, self.is_exact)
        network.origin = network.origin._replace(timeline=schedule.timeline)
        return network, activities

    def _summaries(
        self,
        records: list[Record],
        outline: Mapping[int, list[int]],
        rows: list[Record],
        owners: Mapping[str, Record],
    ) -> list[_Group]:
        """Return each summary's record, with the ids of the activities under it."""
        kept = {id(record.row) for record in rows}
        uses = Counter(records[index].id for index in outline)
        summaries = []
        for index, below in sorted(outline.items()):
            record = records[index]
            members = [records[row].id for row in below if id(records[row].row) in kept]
            if not record.id or record.id in owners or uses[record.id] > 1:
                record = record._replace(id=f"{record.id} (row {record.row.label})".strip())
            summaries.append(_Group(record, [name for name in dict.fromkeys(members) if name]))
        if summaries:
            names = listing(record.id for record, _ in summaries)
            self.notes.append(
                note(f"These summary rows are not activities, and pass on their links: {names}.")
            )
        return summaries

    def _ties(self, records: list[Record], skipped: Iterable[Record]) -> list[Tie]:
        ids = {record.id for record in records}
        left_out = {record.id: record for record in skipped if record.id and record.id not in ids}
        column = quote(at(self.header.row, self.header.roles["id"][0]))
        reader = Links(ids | left_out.keys(), self.times.has_decimal_commas, column)
        ties = read_ties(records, reader)
        for tie in ties:
            for other in left_out.keys() & {tie.earlier, tie.later}:
                what = "is a total" if left_out[other].timed else "has no duration"
                cause = f"{quote(other)} {what}, but row {tie.record.row.label} links to it"
                raise RowError(left_out[other].row, cause)
        self.notes += [note(f"Among the links, {it}.") for it in reader.assumed.values()]
        return ties

    def _starts(self, groups: list[_Group]) -> list[tuple[Quantity, list[str]]]:
        """Collect each earliest start, with the activities that it holds back."""
        role = "earliest_start"
        held = [group for group in groups if role in group.record.fields]
        for record, _ in held:
            if not is_quantity(record.fields[role]):
                self.notes.append(
                    Message(
                        f"The earliest starts were not applied, since that of {quote(record.id)} "
                        "is not a time from the project's start."
                    )
                )
                return []
        return [(self.times.add(record, role), members) for record, members in held]

    def _are_results(
        self, earliest: Mapping[str, float], network: Network, planned: Floats
    ) -> bool:
        """Say whether the earliest starts only repeat what the links give, as in a textbook."""
        header = words(at(self.header.row, self.header.roles["earliest_start"][0]))
        is_ambiguous = header[0] in ("earliest", "fruhester") and "earliest_start" not in self.given
        if not is_ambiguous or len(earliest) < len(network.activities):
            return False
        given = np.array([earliest[activity] for activity in network.activities])
        simulation = network.simulation
        for durations, first in itertools.product((planned, simulation.means), (0, 1)):
            if np.allclose(
                given - first, simulation.start_times(durations), atol=0.051, rtol=0.005
            ):
                self.notes.append(
                    note("The earliest starts follow from the links, so they were not used.")
                )
                return True
        return False

    def _laws(
        self, rows: list[Record], numbers: list[dict[str, Quantity]], owners: Mapping[str, Record]
    ) -> tuple[dict[str, Distribution], dict[str, float]]:
        """Return each activity's distribution and planned duration. Refuse a repeated id."""
        laws: dict[str, Distribution] = {}
        planned: dict[str, float] = {}
        seen: dict[tuple[object, ...], Record] = {}
        for record, values in zip(rows, numbers, strict=True):
            owner = owners[record.id]
            if record.timed or record is owner:
                law = self.times.law(record.id, record, values)
                if laws.setdefault(record.id, law) != law:
                    raise duplicate_error(record, owner)
                stated = [self.times.value(values[role]) for role in PLANNED if role in values]
                planned[record.id] = [*stated, law.mean][0]
            if record is not owner and not _continues(record, owner):
                raise duplicate_error(record, owner)
            key = (record.id, record.fields.get("link"), *record.links)
            if (earlier := seen.setdefault(key, record)) is not record:
                raise duplicate_error(record, earlier)
        return {name: laws[name] for name in owners}, planned

    def _note_loose_ends(self, before: Mapping[str, Mapping[str, Any]], network: Network) -> None:
        linked = {name for name, links in before.items() if links}.union(*before.values())
        alone = [name for name in before if name not in linked]
        if len(before) > 1 and not linked:
            held = ", or at its earliest start" if network.earliest_starts else ""
            self.notes.append(
                Message(f"The plan has no links, so every task starts at once{held}.")
            )
        elif len(before) > 1 and alone:
            self.notes.append(
                note(f"These have no links, and run beside all else: {listing(alone)}.")
            )


def _owners(rows: list[Record]) -> dict[str, Record]:
    """Return the row that describes each activity. Its other rows only add links."""
    owners: dict[str, Record] = {}
    for record in rows:
        check_readable(record)
        if record.id not in owners or (record.timed and not owners[record.id].timed):
            owners[record.id] = record
    check_count(len(owners))
    return owners


def _continues(record: Record, owner: Record) -> bool:
    """Return whether a second row for an id only adds a link, as with one row for each link."""
    renamed = any(a and b and a != b for a, b in zip(record.names, owner.names, strict=True))
    rows = [record, owner] if record.timed else [record]
    linked = all(any(not is_nothing(cell) for _, cell in row.links) for row in rows)
    return not renamed and (linked or not record.timed)
