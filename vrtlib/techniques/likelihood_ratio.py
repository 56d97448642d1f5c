"""Weighted runs: draw the inputs from another distribution, and correct by the likelihood ratio."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from vrtlib._types import Floats, Integers
from vrtlib.designs import Design
from vrtlib.estimators.messages import Message
from vrtlib.harness import Summary
from vrtlib.models.base import BaseModel
from vrtlib.targets import Target
from vrtlib.techniques.base import Technique
from vrtlib.techniques.direct import Direct
from vrtlib.techniques.pilot import Pilot

# The effective sample size must be a twenty-fifth of the runs, within these limits. The upper one
# is a rule of thumb. With the lower, the benchmark's parallel systems cover 95% where they do not
# warn.
_LEAST_EFFECTIVE = 12, 50


class Weighted(Technique):
    """A change of the inputs' distribution, around an `inner` technique.

    A subclass defines `reweigh`, and its `fit` sets the `centre`. The weights multiply only what
    lies beyond the centre: the distance from it for a mean, and the nearer tail for a probability.
    So their own noise does the least harm. The state is the inner one, with the weights below it.
    """

    centre = 0.0

    def __init__(
        self,
        model: BaseModel,
        targets: Sequence[Target],
        design: Design,
        pilot: Pilot,
        inner: type[Technique] = Direct,
    ) -> None:
        self.inner = inner(model, targets, design, pilot)
        super().__init__(model, targets, design, pilot)
        self.messages += self.inner.messages

    @abstractmethod
    def reweigh(self, block: Floats) -> tuple[Floats, Floats]:
        """Return the changed uniforms, and each run's old density over its new one."""

    @property
    def drawn(self) -> Integers:
        """Those of the inner technique."""
        return self.inner.drawn

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Run the inner technique on the changed uniforms, and weight its controls."""
        block, weights = self.reweigh(block)
        state, values = self.inner.run(block, controls)
        return np.vstack([state, weights]), self.weighted_controls(values, weights)

    def weighted_controls(self, values: Floats, weights: Floats) -> Floats:
        """Weight each control's distance from its mean, which leaves that mean as it is."""
        means = self.model.control_means[: len(values), None]
        return means + weights * (values - means)

    def mean(self, state: Floats) -> Floats:
        """Weight each run's distance from the centre."""
        distances = self.inner.mean(state[:-1]) - self.centre
        return self.centre + state[-1] * distances

    def probability(self, state: Floats, t: float, above: bool = False) -> Floats:
        """Weight the chance of the tail that lies beyond `t`."""
        is_upper = t >= self.centre
        tail = state[-1] * self.inner.probability(state[:-1], t, is_upper)
        return tail if above == is_upper else 1 - tail

    def excess(self, state: Floats, t: float) -> Floats:
        """Weight the excess."""
        return state[-1] * self.inner.excess(state[:-1], t)

    def rough_responses(self, state: Floats) -> Floats:
        """Return those of the inner technique."""
        return self.inner.rough_responses(state[:-1])

    def diagnose(self, tail: Summary, label: str) -> tuple[float, list[Message]]:
        """Warn if the estimate leans on a few runs."""
        size = tail.effective_size
        if size >= np.clip(tail.count / 25, *_LEAST_EFFECTIVE):
            return size, []
        text = (
            f"A few weights carry the estimate of {label}: its effective sample size is "
            f"{size:.0f}, so the interval may be far too short; raise n."
        )
        return size, [Message(text, needs_more_runs=True)]
