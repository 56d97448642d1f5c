"""The runs that count: one stage, or growing stages until every interval is short enough."""

import math
from collections.abc import Sequence

import numpy as np

from vrtlib.estimators.messages import Message, note
from vrtlib.harness import Execution
from vrtlib.pipeline.estimate.answers import Answer
from vrtlib.pipeline.request import Request
from vrtlib.pipeline.run.procedure import Procedure
from vrtlib.pipeline.stage import Stage, run_stage
from vrtlib.techniques.pilot import Pilot

# A design's error can fall faster than the square-root law predicts, so a stage grows by at most
# this factor. It aims 30% past the runs that the law asks for, in case of bad luck.
_MOST_GROWTH, _MARGIN = 16, 1.3


def run_stages(
    procedures: Sequence[Procedure], request: Request, pilot: Pilot
) -> tuple[list[Stage], int]:
    """Return each procedure's last stage, and all the evaluations. They share a budget equally."""
    runs = evaluations = pilot.spent
    last_stages = []
    for done, procedure in enumerate(procedures):
        waiting = len(procedures) - done
        unit = getattr(procedure.design, "group_size", None) or 2
        left = (request.budget - request.reserved - evaluations) / waiting
        if left < 2 * unit * procedure.cost:
            needed = request.budget + waiting * (2 * unit * procedure.cost - left)
            raise ValueError(
                f"an interval needs at least 2 independent groups of {unit} runs, and so "
                f"max_evaluations={math.ceil(40 / 39 * needed)} or more"
            )
        runs_left = max((request.max_runs - request.reserved - runs) / waiting, 2 * unit)
        limits = {
            f"max_evaluations={request.budget:,}": left / procedure.cost,
            f"max_runs={request.max_runs:,}": runs_left,
        }
        stages = _until_short_enough(procedure, request, pilot.execution, unit, limits)
        runs += sum(stage.runs for stage in stages)
        evaluations += sum(stage.evaluations for stage in stages)
        last_stages.append(stages[-1])
    return last_stages, evaluations


def _until_short_enough(
    procedure: Procedure,
    request: Request,
    execution: Execution,
    unit: int,
    limits: dict[str, float],
) -> list[Stage]:
    """Run stages in multiples of `unit`. All their runs together must meet each of the `limits`."""
    limit = min(limits, key=limits.__getitem__)
    n = request.n if request.n <= limits[limit] else int(limits[limit] // unit * unit)
    stages = [run_stage(procedure, n, request.level, execution)]
    if not request.has_tolerance:
        if stages[0].runs < n == request.n:
            made = f"{stages[0].runs:,} of the {n:,} runs fill whole groups."
            stages[0].messages.insert(0, note(made))
        return stages

    while growth := _growth(stages[-1], request):
        last = stages[-1]
        left = limits[limit] - sum(stage.runs for stage in stages)
        most = int(min(left, last.most_runs))
        wanted = math.ceil(n * growth)
        is_last_chance = growth == _MOST_GROWTH and most < 2 * wanted  # None larger could follow.
        n = most if is_last_chance else min(wanted, most)
        n -= n % unit
        if n <= last.runs:
            _warn_of_shortfall(last, request, "memory" if last.most_runs < left else limit)
            break
        stages.append(run_stage(procedure, n, request.level, execution))
    if len(stages) > 1:
        runs = sum(stage.runs for stage in stages)
        stages[-1].messages.insert(0, note(f"All stages together took {runs:,} runs."))
    return stages


def _widths(answer: Answer, request: Request) -> tuple[float, float, float]:
    """Return how many times too long the worst interval is, its half-width, and the one allowed."""
    interval = answer.interval
    reached, allowed = (interval.high - interval.low) / 2, request.allowed(interval.value)
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.where(reached <= allowed, 0, reached / allowed).clip(max=1e6)
    worst = np.argmax(excess)
    return excess[worst], reached[worst], allowed[worst]


def _growth(stage: Stage, request: Request) -> float:
    """Return how many times larger the next stage should be, or 0 if none is needed."""
    for diagnosis in stage.diagnoses.values():
        if any(message.needs_more_runs for message in diagnosis.messages):
            return _MOST_GROWTH
    excess = max(_widths(answer, request)[0] for answer in stage.answers.values())
    return float(np.clip(_MARGIN * excess**2, 2, _MOST_GROWTH)) if excess else 0


def _warn_of_shortfall(stage: Stage, request: Request, limit: str) -> None:
    for estimand, answer in stage.answers.items():
        excess, reached, allowed = _widths(answer, request)
        if excess:
            text = f"The half-width is {reached:.3g}, not {allowed:.3g}: "
            text += f"{limit} allows no larger stage."
            stage.diagnoses[estimand].messages.insert(0, Message(text))
