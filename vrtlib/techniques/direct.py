"""Plain Monte Carlo, which the papers call direct simulation: a run contributes its response."""

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.estimators.intervals import step_error
from vrtlib.harness import Plan
from vrtlib.techniques.base import Technique


class Direct(Technique):
    """No change to the runs. Any gain comes from the design or from the controls."""

    gives_responses = True

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return the responses as the state."""
        responses, values = self.model.run(block, controls)
        return np.atleast_2d(responses), values

    def probability(self, state: Floats, t: float, above: bool = False) -> Floats:
        """Return the indicator of the event."""
        has_met = state[0] <= t + self.model.rounding * abs(t)
        return (has_met != above).astype(float)

    def excess(self, state: Floats, t: float) -> Floats:
        """Return how far each response lies beyond `t`."""
        return np.maximum(state[0] - t, 0)

    def conservative_error(
        self, p: Floats, error: Floats, plan: Plan, level: float
    ) -> tuple[Floats, Booleans]:
        """Units that happen to count equally many events do not prove that the count is exact."""
        if plan.unit > 1:
            error = np.maximum(error, step_error(1, plan.runs, plan.unit, level))
        else:
            error = np.where(error < 1e-6 / plan.runs, 1 / plan.runs, error)
        return super().conservative_error(p, error, plan, level)
