"""The account of what the pilots may spend."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from vrtlib.harness import Execution
from vrtlib.models.base import TRIAL_RUNS, NotApplicableError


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
    is_choosing : bool
        Whether ``auto`` is choosing. A technique then declines if it would gain too little.
    searches_tails : bool
        Whether a pilot may climb into a far tail, which is slow on a large model.
    memory : dict
        What one pilot has found that another may need too.
    """

    execution: Execution
    budget: float = math.inf
    limit: float = math.inf
    spent: int = 0
    trial_runs: int = TRIAL_RUNS
    is_choosing: bool = False
    searches_tails: bool = True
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
