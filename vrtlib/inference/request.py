"""What the user asked for, and how the stages that answer it become an `Estimate`."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vrtlib._types import Booleans
from vrtlib._validation import count, number
from vrtlib.estimators.intervals import critical_value
from vrtlib.estimators.result import ConfidenceInterval, Estimate, plain
from vrtlib.harness import Execution
from vrtlib.inference.sequential import Goal, until
from vrtlib.models.base import TRIAL_RUNS, BaseModel
from vrtlib.output_analysis.stages import Stage
from vrtlib.targets import Target, has_sections
from vrtlib.techniques.base import Pilot, Technique


class _Unstated(int):
    """The default number of runs, which a budget may raise. A number that the user gave stays."""


DEFAULT_RUNS: int = _Unstated(8192)
_LEAST_BUDGET = 20


@dataclass
class Request:
    """The runs, the confidence level, any goal of precision and any budget, and the answers so far.

    Attributes
    ----------
    budget : float
        The most evaluations of the model.
    runs, evaluations : int
        Those made so far. A pilot's evaluations count as runs too.
    reserved : int
        The evaluations that trial calls may have made besides.
    answers : list
        For each part of the target, its points and its last stage.
    """

    n: int
    level: float
    goal: Goal | None = None
    budget: float = math.inf
    runs: int = 0
    evaluations: int = 0
    reserved: int = 0
    answers: list[tuple[Booleans, Stage]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        target: Target,
        n: int,
        level: float,
        half_width: float | None = None,
        relative_half_width: float | None = None,
        max_runs: int = 0,
        max_evaluations: int | None = None,
    ) -> "Request":
        """Check the user's arguments, before any work is done."""
        if has_sections(target):
            raise ValueError("an interval pools all runs for a quantile; sections is for replicate")
        critical_value(1, level)
        request = cls(count("n", n, 2), level)
        if half_width is not None or relative_half_width is not None:
            absolute = relative = 0.0
            if half_width is not None:
                absolute = number("half_width", half_width, 0, strict=True)
            if relative_half_width is not None:
                relative = number("relative_half_width", relative_half_width, 0, strict=True)
            request.goal = Goal(absolute, relative, count("max_runs", max_runs, 2))
        if max_evaluations is not None:
            request.budget = budget = count("max_evaluations", max_evaluations, _LEAST_BUDGET)
            if isinstance(n, _Unstated):  # With a goal, leave room for larger stages.
                request.n = min(n, max(budget // 8, 16)) if request.goal else budget
            request.n = min(request.n, budget)
        return request

    def pilot(self, execution: Execution, *models: BaseModel) -> Pilot:
        """Return the account of the pilots, which may take half of any budget."""
        most = min(self.budget, self.goal.max_runs if self.goal else math.inf)
        trial_runs = int(np.clip(most / 12 / len(models), 9, TRIAL_RUNS))
        self.reserved = trial_runs * sum(model.is_users_own for model in models)
        return Pilot(execution, self.budget, most / 2, trial_runs=trial_runs)

    def answer(
        self,
        stage: Callable[[int], Stage],
        technique: Technique,
        points: Booleans,
        sharers: int = 1,
    ) -> None:
        """Run one stage for some points of the target, or as many as the goal needs.

        What is left of a budget is divided among so many `sharers`.
        """
        unit = getattr(technique.design, "group_size", None) or 2
        left = (self.budget - self.reserved - self.evaluations) / sharers
        limits = {f"max_evaluations={self.budget:,}": left / technique.cost}
        if left / technique.cost < 2 * unit:
            needed = self.budget + sharers * (2 * unit * technique.cost - left)
            raise ValueError(
                f"an interval needs at least 2 independent groups of {unit} runs, and so "
                f"max_evaluations={math.ceil(12 / 11 * needed)} or more"
            )
        if self.goal:
            runs_left = (self.goal.max_runs - self.reserved - self.runs) / sharers
            limits[f"max_runs={self.goal.max_runs:,}"] = max(runs_left, 2 * unit)
        name = min(limits, key=limits.__getitem__)
        n = self.n if self.n <= limits[name] else int(limits[name] // unit * unit)

        if self.goal is None:
            stages = [stage(n)]
            if stages[0].runs < n == self.n:
                made = f"{stages[0].runs:,} of the {n:,} {technique.noun}"
                self.notes.append(f"{made} fill whole groups.")
        else:
            most = max(technique.most_runs, n)
            stages, shortfall = until(stage, n, self.goal, unit, int(limits[name]), name, most)
            self.cautions += shortfall
        last, runs = stages[-1], sum(stage.runs for stage in stages)
        if runs > last.runs:
            self.notes.append(f"All stages together took {runs:,} runs.")
        self.runs += runs
        self.evaluations += sum(stage.evaluations for stage in stages)
        self.notes += last.notes
        self.cautions += [*last.wrong_controls, *last.interval.warnings]
        self.answers.append((points, last))

    def result_of(self, stage: Stage) -> Estimate:
        """Return the estimate from a single stage that has been made already."""
        target = stage.procedure.target
        self.answer(
            lambda _: stage, stage.procedure.technique, np.ones(target.points.size, dtype=bool)
        )
        return self.result(target.points.shape, target.labels, stacklevel=4)

    def result(
        self, shape: tuple[int, ...], labels: Sequence[str], stacklevel: int = 3
    ) -> Estimate:
        """Put the answers for a target's points together, and give their warnings."""

        def gathered(name: str) -> Any:
            parts = [np.asarray(getattr(stage.interval, name)) for _, stage in self.answers]
            values = np.empty(len(labels), dtype=np.result_type(*parts))
            for (points, _), part in zip(self.answers, parts, strict=True):
                values[points] = part
            return plain(values.reshape(shape))

        cautions = list(dict.fromkeys(self.cautions))
        for caution in cautions:
            warnings.warn(caution, stacklevel=stacklevel)
        low, high = gathered("low"), gathered("high")
        if np.any(low == high):
            self.notes.append("The independent units agree exactly, so an interval has no width.")
        return Estimate(
            value=gathered("value"),
            standard_error=gathered("standard_error"),
            confidence_interval=ConfidenceInterval(low, high),
            confidence_level=self.level,
            degrees_of_freedom=gathered("degrees_of_freedom"),
            method=", ".join(str(stage.procedure) for _, stage in self.answers),
            runs=sum(stage.runs for _, stage in self.answers),
            variance_ratio=gathered("variance_ratio"),
            labels=tuple(labels),
            notes=(*dict.fromkeys(self.notes), *cautions),
            effective_sample_size=gathered("effective_sample_size"),
            evaluations=self.evaluations,
            covariance=self.answers[0][1].interval.covariance,
        )
