"""How much work the user asks for: a number of runs, a precision, or a budget."""

import math
from dataclasses import dataclass

import numpy as np

from vrtlib._types import Floats
from vrtlib._validation import clamp, count, number
from vrtlib.estimators.intervals import critical_value
from vrtlib.harness import Execution
from vrtlib.models.base import TRIAL_RUNS, BaseModel
from vrtlib.pipeline.estimands import Estimand
from vrtlib.targets import has_sections
from vrtlib.techniques.pilot import Pilot


class _Unstated(int):
    """The default number of runs, which a budget may raise. A number that the user gave stays."""


DEFAULT_RUNS: int = _Unstated(8192)
_LEAST_BUDGET = 20  # Trial calls take 9 evaluations, and an interval needs a few runs more.


@dataclass
class Request:
    """The runs of a first stage, the confidence level, any tolerances, and any limits.

    Attributes
    ----------
    half_width, relative_half_width : float
        An interval must meet one of these, unless both are 0.
    max_runs, budget : float
        The most runs, and the most evaluations of the model.
    reserved : int
        The evaluations that are set aside for trial calls.
    """

    n: int
    level: float
    half_width: float = 0.0
    relative_half_width: float = 0.0
    max_runs: float = math.inf
    budget: float = math.inf
    reserved: int = 0

    @classmethod
    def of(
        cls,
        estimands: tuple[Estimand, ...],
        n: int,
        level: float,
        half_width: float | None = None,
        relative_half_width: float | None = None,
        max_runs: int = 0,
        max_evaluations: int | None = None,
    ) -> "Request":
        """Check the user's arguments, before any work is done."""
        if any(has_sections(estimand.target) for estimand in estimands):
            raise ValueError("an interval pools all runs for a quantile; sections is for replicate")
        critical_value(1, level)
        request = cls(count("n", n, 2), level)
        if half_width is not None:
            request.half_width = number("half_width", half_width, 0, strict=True)
        if relative_half_width is not None:
            relative = number("relative_half_width", relative_half_width, 0, strict=True)
            request.relative_half_width = relative
        if request.has_tolerance:
            request.max_runs = count("max_runs", max_runs, 2)
        if max_evaluations is not None:
            request.budget = budget = count("max_evaluations", max_evaluations, _LEAST_BUDGET)
            if isinstance(n, _Unstated):  # With a tolerance, leave room for larger stages.
                request.n = min(n, max(budget // 8, 16)) if request.has_tolerance else budget
            request.n = min(request.n, budget)
        return request

    @property
    def has_tolerance(self) -> bool:
        """Whether stages are to go on until the intervals are short enough."""
        return bool(self.half_width or self.relative_half_width)

    def allowed(self, values: Floats) -> Floats:
        """Return the half-width that each of these estimates may have."""
        return np.maximum(self.half_width, self.relative_half_width * np.abs(values))

    def pilot(self, execution: Execution, *models: BaseModel) -> Pilot:
        """Return the account of the pilots, which may take half of any budget."""
        most = min(self.budget, self.max_runs)
        trial_runs = int(clamp(self.n / 40 / len(models), 9, TRIAL_RUNS))
        self.reserved = trial_runs * sum(model.is_users_own for model in models)
        return Pilot(execution, self.budget, most / 2, trial_runs=trial_runs)
