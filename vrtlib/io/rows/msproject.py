"""Microsoft Project's XML format."""

import datetime
import re
from collections.abc import Iterator
from typing import NoReturn
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from vrtlib.estimators.messages import Message
from vrtlib.io._cells import check_count, listing, quote
from vrtlib.io.rows import three_points
from vrtlib.io.rows.calendars import Calendar, Periods, moment, period
from vrtlib.io.rows.planning_tools import Dependency, Project, Task

_OPENING = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:Project|APIBusinessObjects)[\s>])", re.I)
# The parser knows UTF, but none of the East Asian encodings.
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)
_OTHER_ROOTS = {
    "project": "a GanttProject file; there, export it as CSV or as Microsoft Project XML",
    "APIBusinessObjects": "Primavera XML; export the project as XER, or as Microsoft Project XML",
}
_KINDS = {"0": "FF", "1": "FS", "2": "SF", "3": "SS"}
_DURATION = re.compile(r"PT(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?")
# The codes of a unit. Adding 32 marks an estimate.
_ELAPSED, _PER_CENT = {4, 6, 8, 10, 12}, {19, 20}
_STARTS_FROM, _FINISHES_FROM, _OTHER_CONSTRAINTS = {"2", "4"}, {"3", "6"}, {"1", "2", "3", "5", "7"}
_LONGEST_EXCEPTION = 3660  # Days.


class _Builder(ElementTree.TreeBuilder):
    """Drops the namespaces, and refuses a DTD, whose entities could fill the memory."""

    def start(self, tag: str, attributes: dict[str, str]) -> Element:
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str) -> Element:
        return super().end(tag.rpartition("}")[2])

    def doctype(self, *_: object) -> NoReturn:
        raise ValueError("this XML has a DTD, which is refused; a planning tool writes none")


def is_xml(data: bytes) -> bool:
    """Say whether a file begins as XML does, in UTF-8 or UTF-16."""
    return bool(_OPENING.match(data[:400].replace(b"\0", b"").decode("ascii", "ignore")))


def read_plan(data: bytes, notes: list[Message]) -> Project:
    """Return the plan in a Microsoft Project file."""
    check_count(data.count(b"<Task>"))
    declared = _DECLARED.match(data)
    try:
        text = data.decode(declared[1].decode()) if declared else data
        root = ElementTree.fromstring(text.lstrip(), ElementTree.XMLParser(target=_Builder()))
    except (ElementTree.ParseError, LookupError, UnicodeError) as error:
        raise ValueError(f"this XML is broken ({error})") from None
    if root.tag != "Project" or root.find("Tasks") is None:
        what = _OTHER_ROOTS.get(root.tag, "XML with no Microsoft Project tasks; save a CSV file")
        raise ValueError(f"this is {what}")

    main = _text(root, "CalendarUID")
    calendars = {_text(each, "UID"): each for each in root.iterfind("Calendars/Calendar")}
    unapplied: list[Element] = []
    calendar = _calendar(calendars, main, unapplied)
    reader = _Reader(calendar, main, notes)
    tasks = reader.tasks(root)
    reader.finish()

    start, status_date = (moment(_text(root, name)) for name in ("StartDate", "StatusDate"))
    plan = Project(tasks, calendar, start, status_date, _number(root, "MinutesPerDay") / 60)
    plan.unapplied = tuple(_text(each, "Name") for each in unapplied if _overlaps(each, tasks))
    plan.has_elapsed_times = bool(reader.elapsed)
    if reader.inactive:
        notes.append(_without_inactive(plan, reader.inactive))
    return plan


def _without_inactive(plan: Project, inactive: list[str]) -> Message:
    """Leave out the inactive tasks. Project links across them since 2013, but did not before."""
    by_id, gone = {task.id: task for task in plan.tasks}, set(inactive)
    across = plan.links_across(gone)
    how = "and the tasks on either side were linked, as since Project 2013"
    for task, link in across:
        earlier = plan.hours_at(by_id[link.earlier], link.kind[0])
        later = plan.hours_at(task, link.kind[1])
        if earlier is not None and later is not None and later < earlier + link.lag - 0.01:
            across, how = [], "with their links, which the file's own dates do not keep"
    for task, link in across:
        task.links.append(link)
    plan.leave_out(gone)
    return Message(f"Inactive tasks were left out, {how}: {listing(inactive)}.")


def _text(element: Element, path: str) -> str:
    text = (element.findtext(path) or "").strip()
    return {"true": "1", "false": "0"}.get(text, text)


def _id(element: Element) -> str:
    return _text(element, "ID") or _text(element, "UID")


def _hours(element: Element, path: str) -> float | None:
    parts = _DURATION.fullmatch(_text(element, path))
    if parts is None:
        return None
    hours, minutes, seconds = map(float, parts.groups("0"))
    return hours + minutes / 60 + seconds / 3600


def _is_elapsed(element: Element) -> bool:
    return _number(element, "DurationFormat") % 32 in _ELAPSED


def _number(element: Element, path: str, default: float = 0) -> float:
    text = _text(element, path)
    if not re.fullmatch(r"(-?\d{1,12}(\.\d+)?)?", text):
        raise ValueError(f"{path} is {quote(text)}, which is not a number")
    return float(text or default)


class _Reader:
    """Reads tasks and links, and keeps track of what it had to approximate or drop."""

    def __init__(self, calendar: Calendar, main: str, notes: list[Message]) -> None:
        self._calendar, self._main, self._notes = calendar, main, notes
        self.elapsed: list[str] = []
        self.inactive: list[str] = []
        self._cut_off: list[str] = []
        self._aliases: dict[str, str] = {}

    def tasks(self, project: Element, owner: Task | None = None) -> list[Task]:
        """Return a project's tasks, with those of each inserted project under its `owner`."""
        elements = [it for it in project.iterfind("Tasks/Task") if _text(it, "IsNull") != "1"]
        own = [self.task(element, owner) for element in elements]
        by_uid = {_text(element, "UID"): task for element, task in zip(elements, own, strict=True)}
        for field in project.iterfind("ExtendedAttributes/ExtendedAttribute"):
            if _text(field, "FieldName").startswith("Duration"):
                self._aliases[_text(field, "FieldID")] = _text(field, "Alias")
        three_points.add_points(
            own, list(map(self._spare, elements, own)), self._aliases, self._notes
        )

        found = []
        for element, task in zip(elements, own, strict=True):
            task.links = list(self.links(element, task, by_uid))
            found.append(task)
            for inserted in element.iterfind("Project"):
                task.is_summary = True
                found += self.tasks(inserted, task)
        return found

    def _spare(self, element: Element, task: Task) -> dict[str, float]:
        """Return the spare durations in working hours. An elapsed one shrinks as the task does."""
        share = self._calendar.weekly_hours / (7 * 24)
        if _is_elapsed(element) and (by_clock := _hours(element, "Duration")):
            share = task.hours / by_clock
        found = {}
        for field in element.iterfind("ExtendedAttribute"):
            if (hours := _hours(field, "Value")) is not None:
                is_elapsed = _is_elapsed(field if _text(field, "DurationFormat") else element)
                found[_text(field, "FieldID")] = share * hours if is_elapsed else hours
                self.elapsed += [task.id] if is_elapsed and hours and not task.is_summary else []
        return found

    def task(self, element: Element, owner: Task | None) -> Task:
        name, hours = _id(element), _hours(element, "Duration")
        name = f"{owner.id}/{name}" if owner else name
        self.inactive += [name] if _text(element, "Active") == "0" else []
        is_summary = _text(element, "Summary") == "1"
        is_idle = (
            is_summary or _text(element, "Milestone") == "1" or _text(element, "Active") == "0"
        )
        if hours is None and not is_idle:
            raise ValueError(f"task {quote(name)} has no duration such as PT8H0M0S")
        own_calendar = _text(element, "CalendarUID")
        task = Task(
            id=name,
            name=_text(element, "Name"),
            hours=hours or 0,
            start=moment(_text(element, "Start")),
            finish=moment(_text(element, "Finish")),
            level=int(_number(element, "OutlineLevel", 1)) + (owner.level + 1 if owner else 0),
            calendar=self._main if own_calendar in ("", "-1") else own_calendar,
            is_summary=is_summary,
            resumes=moment(_text(element, "Resume")),
        )
        if _is_elapsed(element):  # A summary's length is only a check, which we can do without.
            task.hours = 0 if is_summary else self._worked(task.start, task.hours, task)

        done = _number(element, "PercentComplete") / 100
        task.is_finished = done >= 1 or bool(moment(_text(element, "ActualFinish")))
        task.has_begun = bool(done or task.is_finished or moment(_text(element, "ActualStart")))
        left = _hours(element, "RemainingDuration") if task.has_begun else None
        task.left = task.hours * (1 - done if left is None or not hours else left / hours)

        constraint = _text(element, "ConstraintType")
        date = moment(_text(element, "ConstraintDate"))
        task.has_other_constraint = constraint in _OTHER_CONSTRAINTS
        if date and constraint in _STARTS_FROM:
            task.starts_from.append(date)
        if date and constraint in _FINISHES_FROM and not is_summary:
            task.finishes_from.append(date)
        if task.start and _text(element, "Manual") == "1":
            task.starts_from.append(task.start)
        return task

    def links(self, element: Element, task: Task, by_uid: dict[str, Task]) -> Iterator[Dependency]:
        for link in element.iterfind("PredecessorLink"):
            other = by_uid.get(_text(link, "PredecessorUID"))
            if other is None or _text(link, "CrossProject") == "1":
                self._cut_off.append(task.id)
                continue
            code = _text(link, "Type") or "1"
            if code not in _KINDS:
                raise ValueError(f"task {quote(task.id)} has a link of the type {quote(code)}")
            kind = _KINDS[code]
            lag = _number(link, "LinkLag")  # In tenths of a minute, or in per cent.
            unit = _number(link, "LagFormat") % 32
            hours = other.hours * lag / 100 if unit in _PER_CENT else lag / 600
            if unit in _ELAPSED and lag:
                hours = self._worked(other.start if kind[0] == "S" else other.finish, hours, task)
            yield Dependency(other.id, kind, hours)

    def finish(self) -> None:
        if self.elapsed:
            self._notes.append(
                Message(
                    "Elapsed times became the working hours that they cover on their planned "
                    f"dates, for {listing(dict.fromkeys(self.elapsed))}."
                )
            )
        if self._cut_off:
            names = listing(dict.fromkeys(self._cut_off))
            self._notes.append(Message(f"Links from outside the plan were left out, for {names}."))

    def _worked(self, start: datetime.datetime | None, elapsed: float, task: Task) -> float:
        """Return the working hours within some hours of the clock."""
        if start is None or abs(elapsed) > 24 * _LONGEST_EXCEPTION:
            raise ValueError(f"task {quote(task.id)} has an elapsed time, which needs its dates")
        self.elapsed.append(task.id)
        end = start + datetime.timedelta(hours=elapsed)
        return self._calendar.hours(end) - self._calendar.hours(start)


def _calendar(calendars: dict[str, Element], uid: str, unapplied: list[Element]) -> Calendar:
    """Read a calendar over its base calendar. Its recurring exceptions go to `unapplied`."""
    if uid not in calendars:
        return Calendar()
    element = calendars.pop(uid)
    calendar = _calendar(calendars, _text(element, "BaseCalendarUID"), unapplied)
    calendar.name = _text(element, "Name") or uid
    for week in element.iterfind("WorkWeeks/WorkWeek"):  # Other hours, for a range of dates.
        own = {_weekday(day): _periods(day) for day in week.iter("WeekDay")}
        for date in _dates(week):
            if date.weekday() in own:
                calendar.exceptions[date] = own[date.weekday()]
    for day in [*element.iterfind("WeekDays/WeekDay"), *element.iterfind("Exceptions/Exception")]:
        recurs = _text(day, "Type") not in ("", "1") or _number(day, "Period") > 1
        if _number(day, "DayType"):
            calendar.week[_weekday(day)] = _periods(day)
        elif recurs and len(_dates(day)) > 1:
            unapplied.append(day)
        else:
            calendar.exceptions |= dict.fromkeys(_dates(day), _periods(day))
    return calendar


def _weekday(day: Element) -> int:
    return (int(_number(day, "DayType")) - 2) % 7  # Project counts from 1 for Sunday.


def _dates(element: Element) -> list[datetime.date]:
    """Return the days of an element's period, up to a limit."""
    first, last = (moment(_text(element, f"TimePeriod/{end}Date")) for end in ("From", "To"))
    if not first or not last:
        return []
    days = min((last.date() - first.date()).days + 1, _LONGEST_EXCEPTION)
    return [first.date() + datetime.timedelta(offset) for offset in range(days)]


def _overlaps(exception: Element, tasks: list[Task]) -> bool:
    """Say whether an exception's period may hold some of the plan's days."""
    first, last = (_text(exception, f"TimePeriod/{end}Date") for end in ("From", "To"))
    dates = [when.isoformat() for task in tasks for when in (task.start, task.finish) if when]
    return not dates or (first <= max(dates) and min(dates) <= last)


def _periods(day: Element) -> Periods:
    if _text(day, "DayWorking") != "1":
        return []
    times = [
        (_text(each, "FromTime"), _text(each, "ToTime"))
        for each in day.iterfind("WorkingTimes/WorkingTime")
    ]
    periods = [period(*pair) for pair in times if all(":" in time for time in pair)]
    return periods or Calendar().week[0]
