"""What the two pilots of importance sampling share: their objectives, runs and result."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib._validation import generator
from vrtlib.designs import Independent
from vrtlib.estimators.messages import Message
from vrtlib.estimators.quantiles import weighted_quantile
from vrtlib.harness import Source
from vrtlib.models.base import BaseModel
from vrtlib.targets import Event, ExpectedShortfall, Mean, Target
from vrtlib.techniques.importance import fitting
from vrtlib.techniques.importance.mixture import Mixture, hazards
from vrtlib.techniques.pilot import Pilot

NEGLIGIBLE = 1e-3  # As a share of the event's chance. It is a tenth of a usual standard error.
_MOST_OBJECTIVES = 6  # A longer list of points shares this many, which span it.


class Proposal(Protocol):
    """A distribution that importance sampling can draw from."""

    def draw(self, block: Floats) -> tuple[Floats, Floats]:
        """Return the model's uniforms and their likelihood ratios, given one row more."""


class FittedProposal(NamedTuple):
    """What a pilot found: a proposal, the median response, and what to tell the user.

    The model may be undefined with a chance that is `negligible`.
    """

    proposal: Proposal
    centre: float
    messages: list[Message]
    negligible: float
    met_undefined: bool


class Objective(NamedTuple):
    """The tail beyond a threshold or a quantile's order, or else a mean, whose `point` is NaN."""

    label: str
    point: float = np.nan
    is_order: bool = False
    is_upper: bool = True

    def share(self, responses: Floats) -> float:
        """Return the share of some ordinary runs that should fall in the tail."""
        if np.isnan(self.point):
            return 1.0
        below = self.point if self.is_order else np.mean(responses <= self.point)
        return float(1 - below if self.is_upper else below)


def objectives_of(targets: tuple[Target, ...], centre: float) -> list[Objective]:
    """Return what a pilot must aim at, given the median response."""
    objectives = []
    for target in targets:
        if isinstance(target, Mean):
            objectives.append(Objective("the mean"))
            continue
        points = target.points.ravel()
        is_order = not isinstance(target, Event)
        is_upper = points > 0.5 if is_order else points >= centre
        is_upper |= isinstance(target, ExpectedShortfall)
        ranks = np.linspace(0, points.size - 1, _MOST_OBJECTIVES).round().astype(int)
        for index in np.argsort(points)[np.unique(ranks)]:
            objectives.append(
                Objective(target.labels[index], points[index], is_order, is_upper[index])
            )
    return objectives


def pilot_warning(label: str, reason: str) -> Message:
    """Return the warning of a pilot that cannot vouch for its proposal."""
    return Message(
        f"Importance sampling may be wrong for {label}. Its pilot is in doubt: {reason}."
    )


class Undefined(NamedTuple):
    """The chance of the inputs at which some runs were undefined, and the likeliest of those."""

    probability: float
    uniforms: Floats

    @classmethod
    def of(cls, lost: Floats, uniforms: Floats) -> "Undefined":
        """Take the weights of the undefined runs, which are 0 for the others."""
        return cls(float(lost.mean()), uniforms[:, lost.argmax()])

    def check(self, model: BaseModel, negligible: float) -> None:
        """Raise ValueError if the chance is more than negligible."""
        if self.probability > negligible:
            raise ValueError(
                f"the model's function gave NaN, infinity or an error for the inputs "
                f"{model.describe(self.uniforms)}. Such inputs have a chance of roughly "
                f"{self.probability:.0e}, which is too much to leave out of this estimate"
            )


@dataclass(frozen=True)
class Step:
    """The runs of one step of the pilot."""

    responses: Floats
    weights: Floats
    uniforms: Floats

    def fit(self, importance: Floats | Booleans) -> Mixture:
        """Fit a mixture to the runs, in proportion to how much each matters."""
        weights = self.weights * importance
        kept = weights > 1e-12 * weights.max()
        return fitting.fit(hazards(self.uniforms[:, kept]), weights[kept])

    def quantile(self, order: float) -> float:
        """Estimate a quantile from the weights of the runs in its own tail."""
        sign = 1 if order < 0.5 else -1
        tail = np.array([min(order, 1 - order)])
        shares = self.weights / self.weights.size
        return sign * float(weighted_quantile(sign * self.responses, shares, tail)[0])


class Sampler:
    """Makes a pilot's weighted runs, and keeps the largest chance at which they were undefined."""

    def __init__(self, model: BaseModel, pilot: Pilot, purpose: str) -> None:
        self.model = model
        self.pilot = pilot
        self.execution = pilot.execution.apart(purpose)
        self.rng = generator(self.execution.rng)
        self.undefined = Undefined(0.0, np.empty(0))

    def step(self, proposal: Proposal, size: int) -> Step:
        """Make so many independent runs."""
        chosen = np.ones(1 + self.model.drawn.size, dtype=bool)
        source = Source(Independent(), chosen, self.model.batch)
        record = partial(_record, self.model, proposal)
        records = self.pilot.run(source, size, record, self.execution)
        responses, weights = records["responses"][0], records["weights"][0]
        is_undefined = np.isnan(responses)
        if is_undefined.any():
            self.note_undefined(weights * is_undefined, records["uniforms"])
            kept = responses[~is_undefined]
            responses[is_undefined] = np.median(kept) if kept.size else 0
        return Step(responses, weights * ~is_undefined, records["uniforms"])

    def note_undefined(self, lost: Floats, uniforms: Floats) -> None:
        """Take the weights of the undefined runs, which are 0 for the others."""
        found = Undefined.of(lost, uniforms)
        found.check(self.model, NEGLIGIBLE)
        self.undefined = max(self.undefined, found, key=lambda it: it.probability)

    def result(
        self, proposal: Proposal, centre: float, messages: list[Message], negligible: float
    ) -> FittedProposal:
        """Return the pilot's result, unless the model was undefined too often."""
        self.undefined.check(self.model, negligible)
        return FittedProposal(
            proposal, centre, messages, negligible, self.undefined.probability > 0
        )


def _record(model: BaseModel, proposal: Proposal, block: Floats) -> dict[str, Floats]:
    uniforms, weights = proposal.draw(block)
    responses, _ = model.run_where_defined(uniforms.copy(), controls=False)
    return {"responses": responses[None], "weights": weights[None], "uniforms": uniforms}
