"""A planning tool's dates, and the calendar that turns them into working hours."""

import bisect
import datetime
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from vrtlib.io._cells import quote

Moment: TypeAlias = datetime.datetime
Periods: TypeAlias = list[tuple[float, float]]  # A day's working hours, from midnight.

_OFFICE_DAY = [(8.0, 12.0), (13.0, 17.0)]
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def moment(text: str) -> Moment | None:
    """Read a date and time in ISO's form. Nothing, or "NA", gives None."""
    if not text[:1].isdecimal():
        return None
    try:
        return Moment.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise ValueError(f"{quote(text)} is not a date") from None


def period(start: str, end: str) -> tuple[float, float]:
    """Turn two times such as 13:30 or 1:30 PM into hours. An end at midnight is the next day's."""
    first, last = _hour(start), _hour(end)
    return first, last if last > first else 24.0


def _hour(time: str) -> float:
    hours, minutes, *_ = time.split(":")
    hour = int(hours)
    if time.upper().endswith("M"):
        hour = hour % 12 + 12 * time.upper().endswith("PM")
    return hour + int(minutes[:2]) / 60


@dataclass
class Calendar:
    """The working hours of each weekday from Monday, and of the days that are exceptions."""

    week: list[Periods] = field(default_factory=lambda: [_OFFICE_DAY] * 5 + [[], []])
    exceptions: dict[datetime.date, Periods] = field(default_factory=dict)
    name: str = ""

    @property
    def weekly_hours(self) -> float:
        """The working hours of an ordinary week."""
        return sum(self._daily)

    def __str__(self) -> str:
        days = [name for name, hours in zip(_DAYS, self._daily, strict=True) if hours]
        title = f"the calendar {quote(self.name)}" if self.name else "an assumed calendar"
        holidays = "its own holidays" if self.exceptions else "no holidays"
        return f"{title}, which works {', '.join(days)}, with {holidays}"

    def hours(self, until: Moment) -> float:
        """Return the working hours up to a moment, from a fixed day long ago."""
        day = until.date()
        weeks, weekday = divmod(day.toordinal() - 1, 7)
        days, corrections = self._corrections
        usual = weeks * self.weekly_hours + sum(self._daily[:weekday])
        now = until.hour + round(until.minute + until.second / 60) / 60
        periods = self.exceptions.get(day, self.week[weekday])
        today = sum(max(min(now, end) - start, 0) for start, end in periods)
        return float(usual + corrections[np.searchsorted(days, day.toordinal())] + today)

    @cached_property
    def _daily(self) -> list[float]:
        return [sum(end - start for start, end in periods) for periods in self.week]

    @cached_property
    def _corrections(self) -> tuple[np.ndarray, np.ndarray]:
        """The exceptional days in order, and the hours that those before each have added."""
        days = sorted(self.exceptions)
        added = [
            sum(end - start for start, end in self.exceptions[day]) - self._daily[day.weekday()]
            for day in days
        ]
        return np.array([day.toordinal() for day in days]), np.cumsum([0, *added])


class Timeline(NamedTuple):
    """Where a network's times fall on a calendar.

    Time 0 is the moment `start`, and a working hour lasts `per_hour` of the network's own units.
    `unapplied` names the calendar's recurring exceptions, which are not counted.
    """

    calendar: Calendar
    start: Moment
    per_hour: float = 1.0
    unapplied: tuple[str, ...] = ()

    def time_at(self, when: datetime.date) -> float:
        """Return the time at a moment, or at the end of a day."""
        if not isinstance(when, Moment):
            when = Moment.combine(when, datetime.time.max)
        return round(
            self.per_hour * (self.calendar.hours(when) - self.calendar.hours(self.start)), 9
        )

    def date_at(self, time: float) -> datetime.date | None:
        """Return the first day by whose end so much time has passed, if there is one."""
        days = range(self.start.toordinal(), datetime.date.max.toordinal())
        to_date = datetime.date.fromordinal
        place = bisect.bisect_left(days, time - 1e-7, key=lambda day: self.time_at(to_date(day)))
        return to_date(days[place]) if place < len(days) else None
