"""Importance sampling: draw the inputs from a mixture that a pilot has aimed at the target.

There are two pilots. `design_points.py` finds the likeliest point of each failure mode, with the
optimiser in `limit_state.py`, and `normal_mixture.py` draws around those. `cross_entropy.py` fits a
`mixture.py` by `fitting.py`, and looks for missed modes by `scaled_sigma.py`. `proposals.py` has
what they share.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vrtlib._types import Floats
from vrtlib.estimators.messages import Message, has_warning, note
from vrtlib.harness import Source
from vrtlib.models.base import NotApplicableError
from vrtlib.techniques.importance import cross_entropy, design_points
from vrtlib.techniques.importance.proposals import FittedProposal, Undefined
from vrtlib.techniques.likelihood_ratio import Weighted
from vrtlib.techniques.pilot import Pilot


class ImportanceSampling(Weighted):
    """Importance sampling, ``is``: the runs come from a mixture that favours the target's tail.

    Notes
    -----
    If the inputs have the density f, but are drawn from g, then a run contributes y(X) f(X) / g(X).

    References
    ----------
    Heidelberger (1993), "Fast simulation of rare events in queueing and reliability models". Cited
    through Sabuncuoglu, Fadiloglu and Çelik (2008).

    Lemaire (2009), Structural Reliability, Wiley, for design points. Cited through the
    documentation of the R package mistral.
    """

    word = "is"

    def fit(self, pilot: Pilot) -> None:
        """Aim the proposal at the targets."""
        if not self.drawn.size:
            raise NotApplicableError("the model has no random input")
        self.fitted = self._fit_proposal(pilot)
        self.centre = self.fitted.centre
        self.messages += self.fitted.messages
        self.undefined = note(
            "The model was undefined in some runs that importance sampling had pushed far into a "
            "tail. They were given no weight, since all such inputs together have a chance below "
            f"{self.fitted.negligible:.0e}."
        )
        if self.fitted.met_undefined:
            self.messages.insert(0, self.undefined)

    def _fit_proposal(self, pilot: Pilot) -> FittedProposal:
        """Take the design points, unless they fail and the cross-entropy method does better."""
        found = None
        if self.model.rising is None:  # A network has a mode for every path.
            with suppress(NotApplicableError):
                found = design_points.fit_proposal(self.model, self.targets, pilot)
        if found is None:
            return cross_entropy.fit_proposal(self.model, self.targets, pilot)
        if has_warning(found.messages):
            with suppress(NotApplicableError):
                other = cross_entropy.fit_proposal(self.model, self.targets, pilot)
                return found if has_warning(other.messages) else other
        return found

    @property
    def source(self) -> Source:
        """One more uniform than the model's comes first, and picks each run's component."""
        plain = self.inner.source
        return replace(plain, chosen=np.concatenate([[True], plain.chosen]))

    def reweigh(self, block: Floats) -> tuple[Floats, Floats]:
        """Draw from the mixture."""
        return self.fitted.proposal.draw(block)

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return the responses, the weights that undefined runs lost, and the weights.

        Tilting can push an input to where the model was never meant to go. If a run is undefined
        there, it gets no weight, provided that all such runs together are negligible.
        """
        uniforms, weights = self.reweigh(block)
        responses, values = self.model.run_where_defined(uniforms.copy(), controls)
        is_undefined = np.isnan(responses)
        lost = weights * is_undefined
        Undefined.of(lost, uniforms).check(self.model, self.fitted.negligible)
        state = np.array([np.where(is_undefined, self.centre, responses), lost, weights - lost])
        return state, self.weighted_controls(np.nan_to_num(values), state[-1])

    def counts(self, state: Floats) -> dict[str | Message, Floats]:
        """Say so if any run was undefined."""
        return {self.undefined: state[1]}
