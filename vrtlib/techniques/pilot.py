"""The account of what the pilots may spend."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vrtlib import harness
from vrtlib._types import Floats
from vrtlib.designs import Independent
from vrtlib.harness import Execution
from vrtlib.models.base import TRIAL_RUNS, BaseModel, NotApplicableError

_LOOK_SHARE = 1 / 20  # So that two such samples still leave a gain of 0.9 where nothing helps.
_LEAST_LOOK = 8  # A median needs so many.
_MOST_LOOK = 4096  # A chance of 1e-3 shows in so many.


class Look(NamedTuple):
    """Some plain runs: their `uniforms`, `responses` and `controls`, each as (rows, runs)."""

    uniforms: Floats
    responses: Floats
    controls: Floats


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
    runs : int
        The runs that the experiment is to make, which set the size of a first look.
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
    runs: int = 0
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

    def look(self, model: BaseModel, most: int = _MOST_LOOK) -> Look:
        """Return a first few independent runs of a model, which are made only once."""
        key = "look", id(model)
        if key not in self.memory:
            in_memory = 2**22 // max(model.drawn.size, 1)
            size = max(
                int(min(_LOOK_SHARE * self.runs, most, in_memory, self.left / 8)), _LEAST_LOOK
            )
            source = harness.Source.of(Independent(), model, model.drawn)
            plan = harness.Plan(items=size, item_runs=1, unit=1, cell=1)
            wants_controls = self.is_choosing and model.is_users_own
            recorder = harness.Recorder(partial(_look_at, model, wants_controls))
            records = harness.collect(source, plan, self.execution.apart("look"), recorder)
            self.spent += size
            self.memory[key] = model, Look(**records.arrays)  # The model must outlive its id.
        return self.memory[key][1]

    def require(self, evaluations: int) -> None:
        """Raise NotApplicableError unless so many evaluations are left."""
        if evaluations > self.left:
            raise NotApplicableError(
                f"its pilot needs {evaluations:,} evaluations, and a pilot may take only half of "
                f"the budget, so it needs max_evaluations={2 * (self.spent + evaluations)} or more"
            )


def _look_at(model: BaseModel, wants_controls: bool, block: Floats) -> dict[str, Floats]:
    responses, controls = model.run(block.copy(), wants_controls)
    return Look(block, np.atleast_2d(responses), controls)._asdict()
