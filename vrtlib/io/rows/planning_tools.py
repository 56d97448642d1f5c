"""What the planning tools' own formats share: a plan of tasks, and how it becomes a table."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from vrtlib.estimators.messages import Message, note
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import Row, check_count, clean, listing, to_cell
from vrtlib.io.rows.calendars import Calendar, Moment, Timeline

_HEADER = ["id", "name", "predecessors", "duration (hours)", "outline level"]
_HEADER += ["not before (hours)", "start", "finish"]
_HEADER += ["optimistic (hours)", "most likely (hours)", "pessimistic (hours)"]


class Dependency(NamedTuple):
    """A link from an `earlier` task's id, of a kind such as "SS", with a lag in working hours."""

    earlier: str
    kind: str
    lag: float


@dataclass
class Task:
    """A task, with its times in working hours.

    Attributes
    ----------
    points : tuple
        Its optimistic, most likely and pessimistic hours, if it has them.
    left : float
        The hours that remain.
    held_until : float
        The calendar's hours before which finished work holds back its start.
    """

    id: str
    name: str
    hours: float
    start: Moment | None
    finish: Moment | None
    level: int = 1
    calendar: str = ""
    is_summary: bool = False
    points: tuple[float, ...] = ()
    left: float = 0.0
    has_begun: bool = False
    is_finished: bool = False
    resumes: Moment | None = None
    links: list[Dependency] = field(default_factory=list)
    starts_from: list[Moment] = field(default_factory=list)
    finishes_from: list[Moment] = field(default_factory=list)
    held_until: float = 0.0
    has_other_constraint: bool = False


@dataclass
class Project:
    """Some tasks on a calendar. Time begins at `origin`, or with the first task, or at `start`."""

    tasks: list[Task]
    calendar: Calendar
    start: Moment | None
    status_date: Moment | None
    hours_per_day: float
    retains_logic: bool = True  # Whether work that began too soon still waits for its links.
    origin: Moment | None = None
    unapplied: tuple[str, ...] = ()  # The calendar's recurring exceptions.
    has_elapsed_times: bool = False

    @property
    def timeline(self) -> Timeline | None:
        """Where the plan's times fall on its calendar, if it has a start."""
        start = self.origin or min((it.start for it in self.tasks if it.start), default=self.start)
        return Timeline(self.calendar, start, 1.0, self.unapplied) if start else None

    def hours_at(self, task: Task, end: str) -> float | None:
        """Return the calendar's hours at a task's start, "S", or at its finish, "F"."""
        when = task.start if end == "S" else task.finish
        return self.calendar.hours(when) if when else None

    def links_across(self, gone: Collection[str]) -> list[tuple[Task, Dependency]]:
        """Return the links that would join the other tasks across those that are `gone`."""
        by_id = {task.id: task for task in self.tasks}
        found = []
        for task in self.tasks:
            waiting = [link for link in task.links if link.earlier in gone and task.id not in gone]
            seen = set()
            while waiting:
                link = waiting.pop()
                if link.earlier not in gone:
                    found.append((task, link))
                elif link.earlier not in seen:
                    seen.add(link.earlier)
                    for earlier, kind, lag in by_id[link.earlier].links:
                        waiting.append(Dependency(earlier, kind[0] + link.kind[1], lag + link.lag))
        return found

    def leave_out(self, gone: Collection[str]) -> None:
        """Remove some tasks, with their links."""
        self.tasks = [task for task in self.tasks if task.id not in gone]
        for task in self.tasks:
            task.links = [link for link in task.links if link.earlier not in gone]

    def rows(self, notes: list[Message]) -> Iterator[Row]:
        """Yield a header, and a row for each task."""
        tasks = self.tasks
        check_count(len(tasks))
        if all(task.level == 0 for task in tasks):
            raise ValueError("this plan has no tasks")
        notes += self._messages()
        timeline = self.timeline
        if timeline is None and any(task.starts_from or task.finishes_from for task in tasks):
            raise ValueError("some tasks have date constraints, but the project has no start date")
        origin = self.calendar.hours(timeline.start) if timeline else 0.0

        def offset(when: Moment | None) -> float | None:
            return round(self.calendar.hours(when) - origin, 6) if when else None

        # The file's own dates are a check on ours only if they count the same hours and work.
        has_actuals = not self.origin and any(task.has_begun for task in tasks)
        is_checked = not self.unapplied and not has_actuals
        yield Row("of column names", list(_HEADER))
        for task in tasks:
            bounds = [offset(when) or 0 for when in task.starts_from]
            bounds += [(offset(when) or 0) - task.hours for when in task.finishes_from]
            earliest = max(0, round(task.held_until - origin, 6), *bounds)
            links: dict[str, list[tuple[str, str]]] = {}
            for other, kind, lag in task.links:
                links.setdefault(other, []).append((kind, f"{lag:.6f} hours"))
            dates = [offset(task.start), offset(task.finish)] if is_checked else [None, None]
            values = [task.id, task.name, links or None, task.hours, task.level, earliest or None]
            values += [*dates, *task.points]
            yield Row(f"of task {clean(task.id)}", list(map(to_cell, values)))

    def _messages(self) -> Iterator[Message]:
        real = [task for task in self.tasks if not task.is_summary]
        if begun := [task.id for task in real if task.has_begun and not self.origin]:
            yield Message(
                f"{known.NOT_APPLIED['progress']} These have begun: {listing(begun)}. To simulate "
                "only the work that is left, use --remaining."
            )
        working = [task for task in real if task.hours]
        usual = Counter(task.calendar for task in working).most_common(1)
        if others := [task.id for task in working if task.calendar != usual[0][0]]:
            yield Message(f"{known.NOT_APPLIED['calendar']} These have another: {listing(others)}.")
        elif split := [task.id for task in working if self._is_split(task)]:
            yield Message(
                "These tasks are split, or wait for a resource, since their dates span more than "
                f"their durations: {listing(split)}. Their idle time is not simulated."
            )
        held = [task.id for task in self.tasks if task.starts_from or task.finishes_from]
        if self.unapplied and (held or self.origin or self.has_elapsed_times):
            yield Message(
                f"The calendar's recurring exceptions {listing(self.unapplied)} are not applied, "
                "so a date constraint, an elapsed time or the status date may be some days out."
            )
        if held:
            yield note(
                f"Date constraints and manual starts became earliest starts for {listing(held)}."
            )
        if others := [task.id for task in self.tasks if task.has_other_constraint]:
            yield note(
                f"No task is pulled earlier or left until late, though {listing(others)} ask it."
            )

    def _is_split(self, task: Task) -> bool:
        """Say whether a task that has not begun stands idle for at least a working day."""
        start, finish = self.hours_at(task, "S"), self.hours_at(task, "F")
        if start is None or finish is None or task.has_begun or self.unapplied:
            return False
        return finish - start - max(task.hours, task.left) >= (self.hours_per_day or 8)
