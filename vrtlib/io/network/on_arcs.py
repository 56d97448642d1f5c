"""From records to a network with its activities on arcs."""

import re
from collections import Counter

from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import RowError, check_count, listing, quote
from vrtlib.io.network.times import Times
from vrtlib.io.tasks.records import Record, check_readable, cycle_error, duplicate_error
from vrtlib.io.tasks.task_rows import select_arcs
from vrtlib.models.network import CycleError, Network

_DATE = re.compile(r"(?:\w+ )?(?:\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?/\d\d?/\d\d)\b.*")


def on_arcs(
    records: list[Record], times: Times, notes: list[Message]
) -> tuple[Network, list[Record]]:
    """Return the network, and the record of each of its activities."""
    arcs = select_arcs(records, notes)
    check_count(len(arcs))
    first: dict[str, Record] = {}
    for record in arcs:
        check_readable(record)
        if "lag" in record.fields or "link" in record.fields:
            raise RowError(record.row, "an arc takes no lag or kind of link; add a constant arc")
        if record.id and first.setdefault(record.id, record) is not record:
            raise duplicate_error(record, first[record.id])

    tails = _nodes(arcs, "from")
    heads = _nodes(arcs, "to")
    for kind, these, others in (("start", tails, heads), ("end", heads, tails)):
        loose = _loose_nodes(arcs, these, others)
        if len(loose) > 1:
            notes.append(note(f"The arcs have several {kind} nodes: {listing(loose)}."))
    ids = [record.id or f"{record.fields['from']}-{record.fields['to']}" for record in arcs]
    if repeats := [label for label, count in Counter(ids).items() if count > 1]:
        notes.append(note(f"Repeated arcs run in parallel: {listing(repeats)}."))
    if any("earliest_start" in record.fields for record in arcs):
        notes.append(note("An arc takes no earliest start, so that column was not used."))

    numbers = [times.add_numbers(record) for record in arcs]
    times.settle(notes)
    laws = map(times.law, ids, arcs, numbers)
    triples = list(zip(tails, heads, laws, strict=True))
    try:
        return Network.from_arcs(triples, ids=ids if first else None), arcs
    except CycleError as error:
        raise cycle_error(error, dict(zip(ids, arcs, strict=True))) from None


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
