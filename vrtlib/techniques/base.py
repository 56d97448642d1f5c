"""What every technique offers, and the account of what its pilot may spend."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from vrtlib._types import Booleans, Floats, Integers
from vrtlib.designs import Design
from vrtlib.estimators.inversion import InverseCdf
from vrtlib.harness import Execution, Plan, Source, Summary
from vrtlib.models.base import TRIAL_RUNS, BaseModel, NotApplicableError
from vrtlib.targets import Event, Quantile, Target


@dataclass
class Pilot:
    """The runs that choose and fit a technique.

    They have random streams of their own, and are then thrown away. So whatever they decide, they
    cannot bias the estimate or its interval.

    Attributes
    ----------
    budget : float
        The evaluations of the model that the whole experiment may make, whatever happens.
    limit, spent : float
        Those that all the pilots together may make, and have made.
    trial_runs : int
        Those that the search for mistakes in a user's model may make.
    memory : dict
        What one pilot has found that another may need too.
    """

    execution: Execution
    budget: float = math.inf
    limit: float = math.inf
    spent: int = 0
    trial_runs: int = TRIAL_RUNS
    memory: dict[Any, Any] = field(default_factory=dict)

    @property
    def left(self) -> float:
        """The evaluations that may still be made."""
        return self.limit - self.spent

    @contextmanager
    def within(self, evaluations: float) -> Iterator[None]:
        """Allow at most so many further evaluations, for the time being."""
        limit = self.limit
        self.limit = min(limit, self.spent + evaluations)
        try:
            yield
        finally:
            self.limit = limit

    def require(self, evaluations: int) -> None:
        """Raise NotApplicableError unless so many evaluations are left."""
        if evaluations > self.left:
            raise NotApplicableError(
                f"its pilot needs {evaluations:,} evaluations, and a pilot may take only half of "
                f"the budget, so it needs max_evaluations={2 * (self.spent + evaluations)} or more"
            )


class Technique(ABC):
    """A way to turn each run of a model into an unbiased contribution to a target.

    A new technique defines `run` and `chance`, and `fit` if it needs a pilot. The other members
    have defaults. A *state* is an array of shape (any, runs) that only its technique can read.

    Attributes
    ----------
    word : str
        Its name in a method.
    noun : str
        What a message calls its runs.
    gives_responses : bool
        Whether the state is simply the responses of equally weighted runs. Those can be sorted and
        counted, and they show the variance of plain Monte Carlo.
    centre : float
        A typical response, if the technique works on the tails on either side of one.
    doubts : sequence of str
        What the pilot found that the user must be warned of.
    is_promising : bool
        Whether the pilot found enough for ``auto`` to give it a trial.
    most_runs : float
        The runs that memory allows in one stage.
    cost : float
        The evaluations that a budget must allow for each run.
    work : int
        The plain runs that one of its own usually costs. A report makes so many times fewer.
    """

    word = ""
    noun = "runs"
    gives_responses = False
    centre = math.nan
    doubts: Sequence[str] = ()
    most_runs = math.inf
    cost = 1.0
    work = 1
    is_promising = True

    def __init__(self, model: BaseModel, target: Target, design: Design, pilot: Pilot) -> None:
        self.model = model
        self.target = target
        self.design = design
        self.cautions = model.cautions(pilot.trial_runs)  # First, as its errors are the clearest.
        self.fit(pilot)

    def fit(self, pilot: Pilot) -> None:  # noqa: B027 - Not every technique has a pilot.
        """Prepare for the runs that count, or raise NotApplicableError with the reason."""

    def for_target(self, target: Target, pilot: Pilot) -> Self:
        """Return the technique for other points of the cdf, with what its pilot found."""
        other = copy.copy(self)
        other.target = target
        return other

    def for_unit(self, unit: int) -> Self:
        """Return the technique to use when the design's independent unit has this many runs."""
        return self

    # The uniforms that it needs.

    @property
    def drawn(self) -> Integers:
        """The model's inputs that a run draws, the most influential first."""
        return self.model.drawn

    @property
    def source(self) -> Source:
        """Where the blocks that `run` takes come from."""
        return Source.of(self.design, self.model, self.drawn)

    # What it records.

    @abstractmethod
    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn a block of uniforms into a state, and into controls (q, runs) if they are wanted."""

    @abstractmethod
    def chance(self, state: Floats, t: float, above: bool = False) -> Floats:
        """Return each run's estimate of P(Y <= t), or of P(Y > t) if `above`."""

    def mean(self, state: Floats) -> Floats:
        """Return each run's estimate of E[Y], with shape (outputs, runs)."""
        return state

    def record(self, state: Floats) -> Floats:
        """Return what is kept of each run. A quantile needs the whole state."""
        if isinstance(self.target, Quantile):
            return state
        if isinstance(self.target, Event):
            above = self.target.above
            return np.array([self.chance(state, t, above) for t in self.target.points.flat])
        return self.mean(state)

    def rough_responses(self, state: Floats) -> Floats:
        """Return values on the scale of the response, to start the search for a quantile."""
        return state[0]

    def inverse(self, state: Floats, weights: Floats | None = None) -> Callable[[Floats], Floats]:
        """Return the quantile function of runs that have equal weights, or a regression's."""
        state = np.ascontiguousarray(state)
        runs = state.shape[1]
        shares = np.full(runs, 1 / runs) if weights is None else weights

        def cdf(t: float) -> float:
            return float(np.einsum("n,n", shares, self.chance(state, t)))

        return InverseCdf(cdf, self.rough_responses(state))

    # Its diagnostics and its cost.

    def resolved(self, error: Floats, plan: Plan, level: float) -> Floats:
        """Return the standard error to claim for probabilities, given that of the units."""
        return error

    def unreached(self, runs: int, p: Floats) -> Booleans:
        """Say which probabilities may come mostly from inputs that so few runs never drew."""
        return np.zeros(p.shape, dtype=bool)

    def diagnose(self, tail: Summary, label: str) -> tuple[float, str]:
        """Judge what the runs add beyond the `centre`. Return an effective size, and any doubt."""
        return math.nan, ""

    def notes(self, records: Floats) -> list[str]:
        """Return what a reader should know of these runs, although it casts no doubt on them."""
        return []

    def evaluations(self, records: Floats, plan: Plan) -> int:
        """Return how often the model was evaluated for these records."""
        return plan.runs
