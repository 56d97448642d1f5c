"""Deadlines, which are times or dates."""

import datetime
import re
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from vrtlib._validation import finite
from vrtlib.io._cells import listing, quote
from vrtlib.io.tasks.dates import read_date
from vrtlib.models.network import Network

Deadline: TypeAlias = float | datetime.date
_ISO = "write it in the ISO form, as 2027-03-31"


def checked_deadlines(network: Network, deadlines: Any) -> list[Deadline]:
    """Return each deadline once, as a number or as a date that the plan can place."""
    found = list(dict.fromkeys(map(_read, np.ravel(np.array(deadlines, dtype=object)))))
    for deadline in found:
        if isinstance(deadline, datetime.date) and not network.origin.timeline:
            raise ValueError(
                f"the deadline {deadline} is a date, but this plan has no start date, or its dates "
                "do not show which days are worked; give the deadline as a time from the start"
            )
    return found


def _read(deadline: Any) -> Deadline:
    if isinstance(deadline, datetime.date):
        deadline = deadline.isoformat()
    if isinstance(deadline, np.datetime64):
        deadline = str(deadline)
    if not isinstance(deadline, str) or re.fullmatch(
        r"[-+]?[\d_]*\.?\d*([eE][-+]?\d+)?|nan|inf", deadline.strip()
    ):
        return float(finite("each deadline", deadline))
    with suppress(ValueError):
        moment = datetime.datetime.fromisoformat(deadline.strip()).replace(tzinfo=None)
        return moment if moment.time() != datetime.time.min else moment.date()
    dates = {date for day_first in (True, False) if (date := read_date(deadline, day_first))}
    if not dates:
        raise ValueError(f"the deadline {quote(deadline)} is neither a number nor a date; {_ISO}")
    if len(dates) > 1 or not re.search(r"\d{4}", deadline):
        raise ValueError(f"the deadline {quote(deadline)} could be read in two ways; {_ISO}")
    return dates.pop()


def time_of(network: Network, deadline: Deadline) -> float:
    """Return a deadline as a time. A date means the end of that day."""
    if isinstance(deadline, datetime.date):
        return network.origin.timeline.time_at(deadline)
    return deadline


def date_of(network: Network, time: float) -> str | None:
    """Return the day on which a time falls, in the ISO form, if the plan has a start date."""
    date = network.origin.timeline.date_at(time) if network.origin.timeline else None
    return date.isoformat() if date else None


def calendar_notes(network: Network) -> list[str]:
    """Say how times became dates, if they did."""
    timeline = network.origin.timeline
    if not timeline:
        return []
    note = f"Dates count from {timeline.start:%Y-%m-%d} on {timeline.calendar}."
    note += " A deadline is the end of its day."
    if timeline.unapplied:
        names = listing(timeline.unapplied)
        note += f" The recurring exceptions {names} are not counted, so dates may be too early."
    return [note]
