"""Signs that the network is not the plan that its file describes."""

import datetime
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vrtlib._types import Floats
from vrtlib.estimators.messages import Message
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import at, fold, listing, quote
from vrtlib.io.rows.calendars import Calendar, Timeline
from vrtlib.io.tasks.dates import read_date
from vrtlib.io.tasks.header import Header, words
from vrtlib.io.tasks.link_notation import is_nothing
from vrtlib.io.tasks.records import Record
from vrtlib.models.network import Network
from vrtlib.models.network.graph import abridge

_MATERIAL = 0.05  # Holidays alone can make a table's dates differ by a few per cent.
_MATERIAL_IN_NUMBERS = 0.01  # Plain numbers have no holidays, but may have been rounded.
_FIRST_SERIAL, _LAST_SERIAL = 30_000, 70_000  # Dates from 1982 to 2091, in a spreadsheet.
_WEEKS = ("1111100", "1111110", "1111111")
_REMAINING = (
    "For the work that is left, name a column of remaining durations (--column duration=HEADER), "
    "or use --remaining on the planning tool's own file."
)
_UNKNOWN = " Calendars, resources or constraints may be the cause."
_ZERO = re.compile(r"[0.,]+ ?[^\s\d]*")


def in_columns(header: Header, records: Sequence[Record]) -> Iterator[Message]:
    """Warn of columns that would change the answer, if we applied them."""
    found: dict[str, list[str]] = {}
    for place in header.ignored():
        name = header.row.cells[place]
        subject = _subject(name)
        values = {at(record.row, place) for record in records} if subject else set()
        telling = {value for value in values if not _is_idle(value)}
        if subject == "calendar" and len(values) == 1:  # One calendar is just a unit of time.
            continue
        if telling:
            found.setdefault(subject, []).append(name)
    for subject, names in found.items():
        remedy = f" {_REMAINING}" if subject == "progress" else ""
        yield Message(f"{known.NOT_APPLIED[subject]} See {listing(names)}.{remedy}")


def _subject(name: str) -> str:
    terms = set(words(name))
    for subject, (these, with_those) in known.UNAPPLIED_COLUMNS.items():
        if terms & these and (not with_those or terms & with_those):
            return subject
    return ""


def _is_idle(value: str) -> bool:
    return is_nothing(value) or bool(_ZERO.fullmatch(value)) or fold(value) in known.IDLE


class Schedule:
    """The plan with every activity at its planned duration, to set beside what the file states."""

    def __init__(self, network: Network, planned: Floats, records: Sequence[Record]) -> None:
        self._network, self._planned, self._records = network, planned, records
        self.starts = network.simulation.start_times(planned)
        self._finishes = self.starts + planned
        self.timeline: Timeline | None = None  # `discrepancies` sets it, if the dates are clear.

    def discrepancies(
        self, header: Header, stated: Sequence[tuple[Record, float, list[str]]], is_exact: bool
    ) -> Iterator[Message]:
        """Check the plan against its dates or, if it has none, its summaries' `stated` lengths.

        Dates are the better witness, since a summary may be counted in another calendar. Those that
        are `exact` are already on the scale of the durations.
        """
        starts, finishes = (self._column(header, ends) for ends in (known.STARTS, known.FINISHES))
        readings = []
        if starts and finishes:
            readings = list(_readings(starts, finishes, self._planned, is_exact))
        if not readings:
            return self._against_summaries(stated)
        best = max(readings, key=lambda reading: reading.merit)
        rivals = {it.timeline.start for it in readings if it.timeline and it.merit == best.merit}
        fits_most_rows = 2 * best.merit > np.sum(self._planned > 0)
        if len(rivals) == 1 and fits_most_rows and not self.starts.min():
            self.timeline = best.timeline
        return self._against_dates(best, is_exact)

    def _against_summaries(
        self, stated: Sequence[tuple[Record, float, list[str]]]
    ) -> Iterator[Message]:
        """Warn of the summary, of those with a `stated` length, that we miss by most."""
        places = self._network.inputs
        misses = []
        for record, length, members in stated:
            if not length or not members:
                continue
            rows = [places[member] for member in members]
            ours = self._finishes[rows].max() - self.starts[rows].min()
            if abs(ours - length) > _MATERIAL * length:
                misses.append((abs(ours - length), record, length, ours, members))
        if misses:
            _, record, length, ours, members = max(misses, key=lambda miss: miss[0])
            before = self._network.predecessors
            loose = [places[member] for member in members if not before[member]]
            cause = self._loose(loose) if len(loose) > 1 else _UNKNOWN
            yield Message(
                f"The file gives the summary {_name(record)} a length of {length:.6g}, but its "
                f"links make it {ours:.6g}.{cause}"
            )

    def _against_dates(self, reading: "_Reading", is_exact: bool) -> Iterator[Message]:
        """Warn if the file's own starts and finishes span another length than our critical path."""
        _, begins, ends, tick, share, _ = reading
        origin = 0 if is_exact else np.nanmin(begins) - self.starts.min()  # It may have to wait.
        theirs, ours = np.nanmax(ends) - origin, self._finishes.max()
        dated = self._finishes[~np.isnan(ends)].max()  # Rows without dates may lie beyond them.
        if min(abs(theirs - ours), abs(theirs - dated)) <= max(share * theirs, tick):
            return

        # Blame only the tasks that can explain the gap: those whose dates take up all their float,
        # or else critical ones whose dates are too tight.
        late_ends = ends - origin - self._finishes
        floats = self._network.simulation.total_floats(self._planned)
        least = max(tick / 2, share * theirs / 10)
        sign = 1 if theirs > ours else -1
        matters = late_ends > floats + least if theirs > ours else floats < least
        places = self._network.inputs
        waits = begins - origin - self.starts  # Less what a task inherits from those before it.
        for activity, earlier in self._network.predecessors.items():
            waits[places[activity]] -= np.nanmax([0, *(late_ends[places[it]] for it in earlier)])

        def worst(excess: Floats) -> list[int]:
            return [j for j in np.argsort(-excess).tolist() if matters[j] and excess[j] > least]

        cause = self._loose(worst(waits)) if theirs > ours else ""
        if misfits := worst(sign * (ends - begins - self._planned)):
            names, amount = self._names(misfits), "more" if theirs > ours else "less"
            cause += f" The dates of {names} span {amount} working time than the duration."
        yield Message(
            f"The file's own dates span {theirs:.6g}, but its links give a critical path of "
            f"{ours:.6g}, with the durations as planned.{cause or _UNKNOWN}"
        )

    def _column(self, header: Header, names: frozenset[str]) -> list[str]:
        """Return the best filled column among those that are headed as a start, or a finish."""
        places = header.dated(names)
        columns = [[at(record.row, place) for record in self._records] for place in places]
        return max(columns, key=lambda cells: sum(map(bool, cells)), default=[])

    def _loose(self, places: Sequence[int]) -> str:
        advice = "Link them, or give earliest starts."
        return f" No link holds these in place: {self._names(places)}. {advice}" if places else ""

    def _names(self, places: Sequence[int]) -> str:
        return abridge([_name(self._records[place]) for place in places], ", ")


def _name(record: Record) -> str:
    others = [name for name in record.names if name != record.id and re.search(r"[^\W\d]", name)]
    return quote(record.id) + (f" ({quote(others[0])})" if others else "")


class _Reading(NamedTuple):
    """A way to read a table's starts and finishes as times, with the length of a day as `tick`.

    A whole plan may then differ from our schedule by a `share`.
    """

    merit: float
    begins: Floats
    ends: Floats
    tick: float = 0.0
    share: float = _MATERIAL_IN_NUMBERS
    timeline: Timeline | None = None


def _readings(
    starts: list[str], finishes: list[str], planned: Floats, is_exact: bool
) -> Iterator[_Reading]:
    """Yield each way to read the two columns as times on the scale of the durations.

    The table does not say whether days or months come first, which days are worked, or whether the
    last day counts. So each way comes with a merit: how well it gives the rows their own durations.
    """
    for (first, last, timeline), inclusive in itertools.product(_clocks(starts, finishes), (1, 0)):
        if is_exact and not np.isnan(last - first).all():
            yield _Reading(0, first, last)
            return
        last = last + inclusive * (planned > 0)
        spans = last - first
        usable = (spans > 0) & (planned > 0)
        for scale in [1.0, np.median(planned[usable] / spans[usable])] if usable.any() else ():
            fits = np.isclose(scale * spans, planned, rtol=0.02)[usable]
            if scale != 1 and fits.mean() <= 0.5:  # Another unit must suit most of the rows.
                continue
            merit = fits.sum() + 0.5 * (scale == 1)
            begins, ends = scale * first, scale * last
            if timeline:  # In a tie, a spreadsheet's serial numbers are dates.
                scaled = timeline._replace(per_hour=scale / 24)
                yield _Reading(merit + 0.25, begins, ends, scale, _MATERIAL, scaled)
            else:
                yield _Reading(merit, begins, ends)


def _clocks(
    starts: list[str], finishes: list[str]
) -> Iterator[tuple[Floats, Floats, Timeline | None]]:
    """Yield the columns as plain numbers, and as counts of working days."""
    cells = starts + finishes
    numbers = np.array([float(c) if re.fullmatch(r"\d+(\.\d+)?", c) else np.nan for c in cells])
    if not np.isnan(numbers).all():
        first, last = np.split(numbers, 2)
        yield first, last, None
        if not _FIRST_SERIAL < np.nanmin(numbers) <= np.nanmax(numbers) < _LAST_SERIAL:
            return
    for day_first in (False, True):
        numbers = np.full(len(cells), np.nan)
        dates: Mapping[str, datetime.date | None] = {c: read_date(c, day_first) for c in set(cells)}
        days = np.array([dates[cell] for cell in cells], dtype="datetime64[D]")
        is_read = ~np.isnat(days)
        for week in _WEEKS if is_read.any() else ():
            start = days[is_read].min()
            numbers[is_read] = np.busday_count(start, days[is_read], weekmask=week)
            first, last = np.split(numbers.copy(), 2)
            calendar = Calendar([[(0.0, 24.0)] if day == "1" else [] for day in week])
            yield first, last, Timeline(calendar, start.astype("datetime64[s]").item())
