"""The work that is left of a plan that has begun."""

from vrtlib.estimators.messages import Message, note
from vrtlib.io.rows.planning_tools import Project, Task


def keep_remaining(plan: Project, notes: list[Message]) -> None:
    """Cut a plan down to its unfinished work, with time counted from its status date."""
    for task in plan.tasks:
        share = task.left / task.hours if task.hours else 0
        task.points = tuple(share * point for point in task.points)
        task.hours = task.left
    begun = [task for task in plan.tasks if task.has_begun]
    if not begun:
        notes.append(note("No work has begun, so the whole plan remains."))
        return
    finished = {task.id for task in begun if task.is_finished}
    if all(task.is_summary or task.is_finished for task in plan.tasks):
        raise ValueError("every task is finished, so no work remains")
    plan.origin = plan.status_date
    if plan.origin is None:
        worked = [task.finish if task.is_finished else task.resumes or task.start for task in begun]
        plan.origin = max(filter(None, worked), default=plan.start)
        notes.append(
            note("The file has no status date, so the last date of its progress stands in.")
        )
    if plan.origin is None:
        raise ValueError("remaining needs a status date, and this file has no dates")

    if plan.retains_logic:
        for task, link in plan.links_across(finished):
            if link.kind[0] == "F":
                task.links.append(link._replace(lag=0))
    by_id = {task.id: task for task in plan.tasks}
    for task in plan.tasks:
        _settle_links(plan, task, by_id)
    for task in begun:
        task.start = max(task.resumes or plan.origin, plan.origin)
        task.starts_from = [task.start] if task.start > plan.origin else []
    plan.leave_out(finished)
    done = sum(task.is_finished and not task.is_summary for task in begun)
    notes.append(
        note(
            "Only the remaining work was simulated, and time counts from "
            f"{plan.origin:%Y-%m-%d %H:%M}"
            f". Finished tasks were left out: {done:,} of them."
        )
    )


def _settle_links(plan: Project, task: Task, by_id: dict[str, Task]) -> None:
    """Drop the links that the past has met, and let any lag that still runs hold the task back."""
    ignores_links = task.has_begun and not task.is_summary and not plan.retains_logic
    kept = []
    for link in task.links:
        earlier = by_id[link.earlier]
        if ignores_links and link.kind[1] == "S":
            continue
        if earlier.is_finished or (earlier.has_begun and link.kind[0] == "S"):
            since = plan.hours_at(earlier, link.kind[0]) or 0
            own = task.hours * (link.kind[1] == "F")
            task.held_until = max(task.held_until, since + link.lag - own)
        else:
            kept.append(link)
    task.links = kept
