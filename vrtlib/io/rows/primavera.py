"""Primavera's XER format: a dump of its tables, with tabs between the fields."""

import datetime
import re
from collections import Counter, defaultdict
from typing import TypeAlias

from vrtlib._validation import choice
from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import DAY_ZERO, check_count, listing, quote
from vrtlib.io.rows.calendars import Calendar, Periods, moment, period
from vrtlib.io.rows.planning_tools import Dependency, Project, Task

Fields: TypeAlias = defaultdict[str, str]

_TABLES = {"PROJECT", "CALENDAR", "SCHEDOPTIONS", "TASK", "TASKPRED"}
_SPANNING = ("TT_LOE", "TT_WBS")  # These take their lengths from other tasks.
_STARTS_FROM = {"CS_MSO", "CS_MSOA", "CS_MANDSTART"}
_FINISHES_FROM = {"CS_MEO", "CS_MEOA", "CS_MANDFIN"}
_ONLY_FROM = {"", "CS_MSOA", "CS_MEOA"}


def is_xer(text: str) -> bool:
    """Say whether some text begins as an XER file does."""
    return text.startswith(("ERMHDR\t", "%T\t"))


def read_plan(text: str, project: str | None, notes: list[Message]) -> Project:
    """Return the plan of one project."""
    tables = _tables(text)
    chosen = _choose(tables, project)
    own = [fields for fields in tables["TASK"] if fields["proj_id"] == chosen["proj_id"]]
    if spanning := [fields["task_code"] for fields in own if fields["task_type"] in _SPANNING]:
        notes.append(note(f"Level-of-effort and summary tasks were left out: {listing(spanning)}."))
    tasks = {f["task_id"]: _task(f) for f in own if f["task_type"] not in _SPANNING}

    ours, cut_off = {fields["task_id"] for fields in own}, []
    for link in tables["TASKPRED"]:
        task, other = tasks.get(link["task_id"]), tasks.get(link["pred_task_id"])
        if task and other:
            kind = link["pred_type"].removeprefix("PR_")[:2] or "FS"
            task.links.append(Dependency(other.id, kind, _hours(link, "lag_hr_cnt")))
        elif task and link["pred_task_id"] not in ours:
            cut_off.append(task.id)
    if cut_off:
        notes.append(Message(f"Links from outside the plan were left out, for {listing(cut_off)}."))
    for options in tables["SCHEDOPTIONS"]:  # Older files keep these with the project.
        if options["proj_id"] == chosen["proj_id"]:
            chosen.update({name: value for name, value in options.items() if value})
    if paused := [
        f["task_code"]
        for f in own
        if f["suspend_date"] and not f["resume_date"] and not f["act_end_date"]
    ]:
        notes.append(
            Message(f"Suspended tasks with no date to resume go on at once: {listing(paused)}.")
        )

    used = Counter(task.calendar for task in tasks.values() if task.calendar).most_common(1)
    key = used[0][0] if used else chosen["clndr_id"]
    calendars = {fields["clndr_id"]: fields for fields in tables["CALENDAR"]}
    hours_per_day = _hours(calendars[key], "day_hr_cnt") if key in calendars else 0
    calendar = _calendar(calendars, key)
    has_lags = any(link.lag for task in tasks.values() for link in task.links)
    is_by_clock = chosen["sched_calendar_on_relationship_lag"] == "rcal_24Hour"
    if has_lags and is_by_clock and calendar.weekly_hours < 7 * 24:
        notes.append(
            Message(
                "The lags run on a 24-hour calendar, but were read as working hours, which makes "
                "them too long. Give them in working hours, on the predecessor's calendar."
            )
        )
    return Project(
        tasks=list(tasks.values()),
        calendar=calendar,
        start=moment(chosen["plan_start_date"]),
        status_date=moment(chosen["last_recalc_date"]),
        hours_per_day=hours_per_day,
        retains_logic=chosen["sched_progress_override"] != "Y",
    )


def _tables(text: str) -> defaultdict[str, list[Fields]]:
    tables: defaultdict[str, list[Fields]] = defaultdict(list)
    table = ""
    names: list[str] = []
    for line in re.split(r"\r\n?|\n", text):
        mark, _, rest = line.partition("\t")
        if mark == "%T":
            table = rest.strip()
        elif mark == "%F":
            names = [name.strip() for name in rest.split("\t")]
        elif mark == "%R" and table in _TABLES:
            values = map(str.strip, rest.replace('""', '"').split("\t"))  # Quotes are doubled.
            tables[table].append(defaultdict(str, zip(names, values, strict=False)))
            check_count(len(tables["TASK"]))
        elif mark.strip() == "%E":
            return tables
    raise ValueError("this XER file has been cut short: it has no closing %E")


def _choose(tables: defaultdict[str, list[Fields]], name: str | None) -> Fields:
    described = {fields["proj_id"]: fields for fields in tables["PROJECT"]}
    projects: dict[str, Fields] = {}
    for key in dict.fromkeys(fields["proj_id"] for fields in tables["TASK"]):
        fields = described.get(key, defaultdict(str, proj_id=key))
        label = fields["proj_short_name"] or key
        projects[f"{label} ({key})" if label in projects else label] = fields
    if not projects:
        raise ValueError("this XER file has no tasks")
    if name is not None:
        return projects[choice("project", name, projects)]
    if len(projects) > 1:
        raise ValueError(f"it holds the projects {listing(projects)}; choose one (--project)")
    return next(iter(projects.values()))


def _hours(fields: Fields, name: str) -> float:
    text = fields[name].replace(",", ".")
    if not re.fullmatch(r"(-?\d{0,12}\.?\d+([eE]-?\d\d?)?)?", text):
        raise ValueError(f"{name} is {quote(text)}, which is not a number")
    return float(text or 0)


def _task(fields: Fields) -> Task:
    def date(end: str) -> datetime.datetime | None:
        dates = (fields[f"{which}_{end}_date"] for which in ("act", "early", "target"))
        return moment(next(filter(None, dates), ""))

    name = fields["task_code"] or fields["task_id"]
    duration = "target_drtn_hr_cnt" if fields["target_drtn_hr_cnt"] else "remain_drtn_hr_cnt"
    if not fields[duration] and not fields["task_type"].endswith("Mile"):
        raise ValueError(f"task {quote(name)} has no duration")
    task = Task(
        id=name,
        name=fields["task_name"],
        hours=_hours(fields, duration),
        start=date("start"),
        finish=date("end"),
        calendar=fields["clndr_id"],
        left=_hours(fields, "remain_drtn_hr_cnt" if fields["remain_drtn_hr_cnt"] else duration),
        has_begun=fields["status_code"] not in ("", "TK_NotStart"),
        is_finished=fields["status_code"] == "TK_Complete",
        resumes=moment(fields["resume_date"]),
    )
    for suffix in ("", "2"):
        constraint, when = fields[f"cstr_type{suffix}"], moment(fields[f"cstr_date{suffix}"])
        task.has_other_constraint |= constraint not in _ONLY_FROM
        if when and constraint in _STARTS_FROM:
            task.starts_from.append(when)
        if when and constraint in _FINISHES_FROM:
            task.finishes_from.append(when)
    return task


def _calendar(calendars: dict[str, Fields], key: str) -> Calendar:
    """Read a calendar's nested brackets, over the calendar that it is based on."""
    if key not in calendars:
        return Calendar()
    fields = calendars.pop(key)
    calendar = _calendar(calendars, fields["base_clndr_id"])
    calendar.name = fields["clndr_name"] or key
    week, _, exceptions = fields["clndr_data"].partition("Exceptions")
    _, *days = re.split(r"\(0\|\|([1-7])\(\)", week)
    for weekday, text in zip(days[::2], days[1::2], strict=True):  # From 1 for Sunday.
        calendar.week[(int(weekday) - 2) % 7] = _periods(text)
    _, *days = re.split(r"\(d\|(\d{1,6})\)", exceptions)
    for serial, text in zip(days[::2], days[1::2], strict=True):
        calendar.exceptions[DAY_ZERO + datetime.timedelta(int(serial))] = _periods(text)
    return calendar


def _periods(text: str) -> Periods:
    """Read pairs such as ``s|08:00|f|12:00``, which may come in either order."""
    starts, ends = (re.findall(rf"{end}\|(\d\d?:\d\d(?: ?[AaPp][Mm])?)", text) for end in "sf")
    return list(map(period, starts, ends))
