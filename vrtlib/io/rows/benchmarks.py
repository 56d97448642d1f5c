"""The benchmark formats of project scheduling: PSPLIB's .sm and Patterson's .rcp."""

import re
from collections.abc import Iterator

from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import Row, RowError, check_count, quote, to_cell

_HEADER = Row(0, ["id", "successors", "duration"])
_RESOURCES = "The file's resource limits are not applied: only precedence delays an activity."
_PRECEDENCE = re.compile(r"^ *PRECEDENCE RELATIONS *:", re.MULTILINE)
_TWO_COUNTS = re.compile(r"\s*\d+[ \t]+\d+[ \t]*(?:[\r\n][\d\s]*)?")


def benchmark_rows(text: str, suffix: str, notes: list[Message]) -> list[Row] | None:
    """Return a benchmark instance as the rows of a table, or None if `text` is not one."""
    if _PRECEDENCE.search(text.replace("\r", "\n")):
        return [_HEADER, *_psplib(text, notes)]
    if _TWO_COUNTS.fullmatch(text) or (suffix == ".rcp" and text.lstrip()[:1].isdecimal()):
        return [_HEADER, *_patterson(text, notes)]
    return None


def _lines(text: str) -> Iterator[Row]:
    return (Row(number, line.split()) for number, line in enumerate(text.splitlines(), 1))


def _whole(row: Row, word: str) -> int:
    if not word.isdecimal() or len(word) > 15:
        raise RowError(row, f"{quote(word)} is not a whole number of at least 0")
    return int(word)


def _activity(row: Row, job: int, successors: list[int], duration: int) -> Row:
    return Row(row.label, [str(job), to_cell(successors), str(duration)])


def _psplib(text: str, notes: list[Message]) -> Iterator[Row]:
    stated = re.search(r"^ *jobs.*: *(\d{1,15})", text.replace("\r", "\n"), re.MULTILINE)
    check_count(int(stated[1]) if stated else 0)
    section = ""
    jobs: dict[int, tuple[Row, list[int]]] = {}
    durations: dict[int, int] = {}
    demands = False
    for row in _lines(text):
        if row.cells and row.cells[-1].endswith(":"):
            section = row.cells[0]
        if not row.cells or not row.cells[0].isdecimal():
            continue
        if section == "PROJECT" and row.cells[2:3] not in ([], ["0"]):
            notes.append(note("The project's release date is not applied: time starts at 0."))
        if not section.startswith(("PRECEDENCE", "REQUESTS")):
            continue
        if len(row.cells) < 3:
            raise RowError(row, "a job's line needs at least three numbers")
        job, modes, third, *rest = (_whole(row, word) for word in row.cells)
        if modes != 1:
            raise RowError(row, f"job {job} has several modes; only single-mode files are read")
        if job in (jobs if section == "PRECEDENCE" else durations):
            raise RowError(row, f"job {job} is listed twice")
        if section == "PRECEDENCE":
            if third != len(rest):
                raise RowError(row, f"job {job} declares {third} successors but lists {len(rest)}")
            jobs[job] = row, rest
            check_count(len(jobs))
        elif job not in jobs:
            raise RowError(row, f"job {job} is not among the precedence relations")
        else:
            durations[job], demands = third, demands or bool(rest)
    if stated and int(stated[1]) != len(jobs):
        raise ValueError(f"the file declares {stated[1]} jobs but lists {len(jobs)}")
    if demands:
        notes.append(note(_RESOURCES))
    for job, (row, successors) in jobs.items():
        if job not in durations:
            raise RowError(row, f"job {job} has no line under REQUESTS/DURATIONS")
        yield _activity(row, job, successors, durations[job])


def _patterson(text: str, notes: list[Message]) -> Iterator[Row]:
    """Read the counts, the limits, then each activity's duration, demands and successors."""
    numbers = ((row, _whole(row, word)) for row in _lines(text) for word in row.cells)

    def take(what: str) -> tuple[Row, int]:
        if (found := next(numbers, None)) is None:
            raise ValueError(f"the file ends before {what} is complete")
        return found

    activities, resources = take("the first line")[1], take("the first line")[1]
    check_count(activities)
    for _ in range(resources):
        take("the line of resource limits")
    if resources:
        notes.append(note(_RESOURCES))
    for job in range(1, activities + 1):
        what = f"activity {job} of {activities}"
        row, duration = take(what)
        *_, count = (take(what)[1] for _ in range(resources + 1))
        yield _activity(row, job, [take(what)[1] for _ in range(count)], duration)
    if surplus := next(numbers, None):
        raise RowError(surplus[0], f"numbers go on after the {activities} activities declared")
