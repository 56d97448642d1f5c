"""What every technique offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import nan
from typing import Self

import numpy as np

from vrtlib._types import Booleans, Floats, Integers
from vrtlib.designs import Design
from vrtlib.estimators.inversion import InverseCdf
from vrtlib.estimators.messages import Message
from vrtlib.harness import Plan, Source, Summary
from vrtlib.models.base import BaseModel, NotApplicableError
from vrtlib.targets import Event, Mean, Target
from vrtlib.techniques.pilot import Pilot


class Technique(ABC):
    """A way to turn each run of a model into an unbiased contribution to some targets.

    A new technique defines `run` and `probability`, and `fit` if it needs a pilot. The other
    members have defaults. A *state* is an array of shape (any, runs) that only its technique reads.

    Attributes
    ----------
    word : str
        Its name in a method.
    messages : list of Message
        What its pilot found that the user should know.
    gives_responses : bool
        Whether the state is simply the responses of equally weighted runs. Those can be sorted and
        counted, and they show the variance of plain Monte Carlo.
    centre : float
        A typical response, if the technique works on the tails on either side of one.
    cost : float
        The evaluations that a budget must allow for each run.
    """

    word = ""
    gives_responses = False
    centre = nan
    cost = 1.0

    def __init__(
        self, model: BaseModel, targets: Sequence[Target], design: Design, pilot: Pilot
    ) -> None:
        self.model = model
        self.targets = tuple(targets)
        self.design = design
        self.messages: list[Message] = []
        self.fit(pilot)

    # Choose: its pilot.

    def fit(self, pilot: Pilot) -> None:  # noqa: B027 - Not every technique has a pilot.
        """Prepare for the runs that count, or raise NotApplicableError with the reason."""

    def for_unit(self, unit: int) -> Self:
        """Return the technique to use when the design's independent unit has this many runs."""
        return self

    # Run: from uniforms to a state.

    @property
    def drawn(self) -> Integers:
        """The model's inputs that a run draws, the most influential first."""
        return self.model.drawn

    @property
    def source(self) -> Source:
        """Where the blocks that `run` takes come from."""
        return Source.of(self.design, self.model, self.drawn)

    @abstractmethod
    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn a block of uniforms into a state, and into controls (q, runs) if they are wanted."""

    # Estimate: from a state to each run's contribution.

    def mean(self, state: Floats) -> Floats:
        """Return each run's estimate of E[Y]."""
        return state[0]

    @abstractmethod
    def probability(self, state: Floats, t: float, above: bool = False) -> Floats:
        """Return each run's estimate of P(Y <= t), or of P(Y > t) if `above`."""

    def excess(self, state: Floats, t: float) -> Floats:
        """Return each run's estimate of E[max(Y - t, 0)], for an expected shortfall."""
        raise NotApplicableError(f"'{self.word}' gives no expected shortfall")

    def rough_responses(self, state: Floats) -> Floats:
        """Return values on the scale of the response, to start the search for a quantile."""
        return state[0]

    # Diagnose: what its own runs can reveal.

    def conservative_error(
        self, p: Floats, error: Floats, plan: Plan, level: float
    ) -> tuple[Floats, Booleans]:
        """Return the standard error to claim for each probability, and whether it is too rare."""
        return error, np.zeros(p.shape, dtype=bool)

    def diagnose(self, tail: Summary, label: str) -> tuple[float, list[Message]]:
        """Judge what the runs add beyond the `centre`. Return an effective size, and warnings."""
        return nan, []

    def counts(self, state: Floats) -> dict[str | Message, Floats]:
        """Count things in each run: its "evaluations", or the occasions for some message."""
        return {}


def contributions(technique: Technique, state: Floats, target: Mean | Event) -> Floats:
    """Return what each run contributes to a mean or to some probabilities: (points, runs)."""
    if isinstance(target, Mean):
        return technique.mean(state)[None]
    return np.array([technique.probability(state, t, target.above) for t in target.points.flat])


def inverse_cdf(technique: Technique, state: Floats, weights: Floats | None = None) -> InverseCdf:
    """Return the quantile function of runs that have equal weights, or a regression's."""
    state = np.ascontiguousarray(state)
    runs = state.shape[1]
    shares = np.full(runs, 1 / runs) if weights is None else weights

    def cdf(t: float) -> float:
        value = float(np.einsum("n,n", shares, technique.probability(state, t)))
        # Runs that aim at one tail say little of the other, where their noise could pass for the
        # quantile. But the centre is a median, so the cdf cannot be extreme on its wrong side.
        if t < technique.centre:
            return min(value, 0.9)
        return max(value, 0.1) if t >= technique.centre else value

    return InverseCdf(cdf, technique.rough_responses(state))
