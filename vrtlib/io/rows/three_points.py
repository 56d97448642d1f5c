"""Three-point estimates, which Microsoft Project keeps in its spare fields for durations."""

import re
from collections.abc import Mapping, Sequence

from vrtlib.estimators.messages import Message, note
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import fold, listing
from vrtlib.io.rows.planning_tools import Task

FIRST_FIELDS = ("188743783", "188743784", "188743785")  # Duration1 to Duration3.
_ROLES = ("optimistic", "most_likely", "pessimistic")


def add_points(
    tasks: Sequence[Task],
    values: Sequence[Mapping[str, float]],
    aliases: Mapping[str, str],
    notes: list[Message],
) -> None:
    """Give tasks the points in their `values`, if aliases or order say what the fields are."""
    fields = {_role(alias): field for field, alias in aliases.items()}
    is_named = "optimistic" in fields and "pessimistic" in fields
    if not is_named and any(map(aliases.get, FIRST_FIELDS)):
        return
    low, middle, high = [fields.get(role, "") for role in _ROLES] if is_named else FIRST_FIELDS

    found, odd = [], []
    for task, own in zip(tasks, values, strict=True):
        if task.is_summary or not own.get(high):
            continue
        points = own.get(low, 0), own.get(middle) or task.hours, own[high]
        is_around = is_named or (low in own and points[0] <= task.hours <= points[2])
        if is_around and points[0] <= points[1] <= points[2]:
            found.append((task, points))
        else:
            odd.append(task.id)
    if odd and not is_named:
        found = []
    if odd:
        notes.append(
            Message(
                "The spare duration fields may hold three-point estimates, but they are not in "
                f"rising order around the duration for {listing(odd)}, so "
                f"{'those tasks' if is_named else 'all tasks'} kept their plain durations. Mend "
                "them, and name the fields Optimistic, Most likely and Pessimistic."
            )
        )
    for task, points in found:
        task.points = points
    if found:
        how = "their aliases" if is_named else "the order of Duration1 to Duration3"
        notes.append(
            note(f"Three-point estimates were found by {how}, for {len(found):,} of the tasks.")
        )


def _role(alias: str) -> str:
    """Return the point that a field's alias names, or nothing."""
    words = re.findall(r"[^\W\d_]+", fold(alias))
    for word in ["".join(words[:2]), *words]:
        role = "most_likely" if word in known.MIDDLE | known.MODE else known.HEADERS.get(word, "")
        if role in _ROLES:
            return role
    return ""
