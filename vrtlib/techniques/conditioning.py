"""Conditional Monte Carlo: a run contributes E[Y | X], or P(Y <= t | X), in place of Y.

The model does the integration, since only it knows which of its inputs can be integrated out.
"""

import numpy as np

from vrtlib._types import Booleans, Floats, Integers
from vrtlib.harness import Plan
from vrtlib.models.base import NotApplicableError
from vrtlib.targets import Mean
from vrtlib.techniques.base import Technique
from vrtlib.techniques.pilot import Pilot

_FEW_EVENTS = 10  # The usual rule of thumb for the normal approximation to a count.


class Conditioning(Technique):
    """Conditional Monte Carlo, ``ce``: the model's own `Conditional` is run in its place.

    Notes
    -----
    Since Var Y = Var E[Y | X] + E Var(Y | X), averaging E[Y | X] removes the second term.

    References
    ----------
    Avramidis and Wilson (1996), "Integrated variance reduction strategies for simulation",
    Operations Research 44, 327-346.
    """

    word = "ce"

    def fit(self, pilot: Pilot) -> None:
        """Ask the model for its conditional mean, its conditional cdf, or both."""
        kinds = sorted({isinstance(target, Mean) for target in self.targets})
        try:
            self.conditionals = [self.model.conditional(mean=is_mean) for is_mean in kinds]
        except NotApplicableError as reason:
            raise NotApplicableError(f"{reason}; leave out 'ce'") from None

    @property
    def drawn(self) -> Integers:
        """The inputs X that are not integrated out."""
        return self.conditionals[0].drawn

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return the state for any cdf above any E[Y | X], and E[C | X] as the controls."""
        state, values = self.conditionals[0].run(block, controls)
        if len(self.conditionals) > 1:
            means, _ = self.conditionals[1].run(block, controls=False)
            state = np.vstack([state, means])
        return state, values

    def _for_cdf(self, state: Floats) -> Floats:
        return state[:-1] if len(self.conditionals) > 1 else state

    def mean(self, state: Floats) -> Floats:
        """Return the conditional mean."""
        return state[-1]

    def probability(self, state: Floats, t: float, above: bool = False) -> Floats:
        """Return the conditional probability."""
        if above:
            return self.conditionals[0].survival(self._for_cdf(state), t)
        return self.conditionals[0].cdf(self._for_cdf(state), t)

    def rough_responses(self, state: Floats) -> Floats:
        """Return the conditional's own."""
        return self.conditionals[0].rough_responses(self._for_cdf(state))

    def conservative_error(
        self, p: Floats, error: Floats, plan: Plan, level: float
    ) -> tuple[Floats, Booleans]:
        """Say where rare values of the inputs that are still drawn may mislead.

        The runs can all agree on a tiny probability, while most of the true one comes from inputs
        that none of them drew. Their spread then says nothing about the error.
        """
        expected_events = plan.runs * np.minimum(p, 1 - p)
        return error, (expected_events < _FEW_EVENTS) & (self.drawn.size > 0)
