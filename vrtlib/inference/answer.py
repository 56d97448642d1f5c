"""What the user asked for, and how the stages that answer it become an `Estimate`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vrtlib._types import Booleans
from vrtlib._validation import count, number
from vrtlib.estimators.intervals import critical_value
from vrtlib.estimators.result import ConfidenceInterval, Estimate, plain
from vrtlib.experiment.choice import MOST_LINE_VALUES, PILOT_RUNS
from vrtlib.experiment.methods import has_sections
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.stages import Goal, Stage, until
from vrtlib.targets import Quantile, Target

DEFAULT_RUNS = 8192


@dataclass
class Answer:
    """The last stage for some `points` of a target, with all the runs that were `spent` on them."""

    stage: Stage
    points: Booleans
    spent: int
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    evaluations: int = 0


@dataclass(frozen=True)
class Request:
    """The runs, the confidence level and any goal of precision. `spent` counts against the goal."""

    n: int
    level: float
    goal: Goal | None = None
    spent: int = 0

    @classmethod
    def of(
        cls,
        target: Target,
        n: int,
        level: float,
        half_width: float | None = None,
        relative_half_width: float | None = None,
        max_runs: int = 0,
    ) -> "Request":
        """Check the user's arguments, before any work is done."""
        if has_sections(target):
            raise ValueError("an interval pools all runs for a quantile; sections is for replicate")
        critical_value(1, level)
        n = count("n", n, 2)
        if half_width is None and relative_half_width is None:
            return cls(n, level)
        absolute = relative = 0.0
        if half_width is not None:
            absolute = number("half_width", half_width, 0, strict=True)
        if relative_half_width is not None:
            relative = number("relative_half_width", relative_half_width, 0, strict=True)
        return cls(n, level, Goal(absolute, relative, count("max_runs", max_runs, 2)))

    @property
    def pilot_runs(self) -> int:
        """The runs on which to try each candidate for ``auto``."""
        return min(self.n, max(self.n // 8, PILOT_RUNS))

    def after(self, runs: int) -> "Request":
        """Return the request once some of its budget has gone."""
        return replace(self, spent=self.spent + runs)

    def answer(
        self, stage: Callable[[int], Stage], procedure: Procedure, points: Booleans
    ) -> Answer:
        """Run one stage, or as many as the goal needs."""
        pilots = max(procedure.pilot_runs - procedure.model.trial_runs, 0)
        if self.goal is None:
            last = stage(self.n)
            answer = Answer(last, points, last.runs, evaluations=pilots + last.evaluations)
            if last.runs < self.n:
                answer.notes.append(f"{last.runs:,} of the {self.n:,} runs fill whole groups.")
            return answer
        unit = getattr(procedure.method.design, "group_size", None) or 2
        before = self.spent + procedure.pilot_runs
        most = self.goal.budget
        if procedure.line and isinstance(procedure.target, Quantile):
            most = max(2 * MOST_LINE_VALUES // procedure.drawn.size, self.n)
        stages, shortfall = until(stage, self.n, self.goal, unit, before, most)
        last, spent = stages[-1], sum(stage.runs for stage in stages)
        evaluations = pilots + sum(stage.evaluations for stage in stages)
        answer = Answer(last, points, spent, warnings=shortfall, evaluations=evaluations)
        if spent > last.runs:
            answer.notes.append(f"All stages together took {spent:,} runs.")
        return answer


def assemble(
    answers: list[Answer],
    shape: tuple[int, ...],
    labels: tuple[str, ...],
    level: float,
    stacklevel: int = 3,
) -> Estimate:
    """Put the answers for a target's points together, and give their warnings."""

    def gathered(name: str) -> Any:
        parts = [np.asarray(getattr(answer.stage.interval, name)) for answer in answers]
        values = np.empty(len(labels), dtype=np.result_type(*parts))
        for answer, part in zip(answers, parts, strict=True):
            values[answer.points] = part
        return plain(values.reshape(shape))

    notes, cautions = [], []
    for answer in answers:
        notes += answer.notes
        cautions += [
            *answer.warnings,
            *answer.stage.wrong_controls,
            *answer.stage.interval.warnings,
        ]
    cautions = list(dict.fromkeys(cautions))
    for caution in cautions:
        warnings.warn(caution, stacklevel=stacklevel)
    low, high = gathered("low"), gathered("high")
    if np.any(low == high):
        notes.append("The independent units agree exactly, so an interval has no width.")
    return Estimate(
        value=gathered("value"),
        standard_error=gathered("standard_error"),
        confidence_interval=ConfidenceInterval(low, high),
        confidence_level=level,
        degrees_of_freedom=gathered("degrees_of_freedom"),
        method=", ".join(answer.stage.method for answer in answers),
        runs=sum(answer.stage.runs for answer in answers),
        variance_ratio=gathered("variance_ratio"),
        labels=labels,
        notes=(*dict.fromkeys(notes), *cautions),
        effective_sample_size=gathered("effective_sample_size"),
        evaluations=sum(answer.evaluations for answer in answers),
    )
