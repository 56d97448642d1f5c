"""The account of what the pilots may spend."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Independent
from vrtlib.harness import Execution, Named, Plan, Recorder, Records, Source, collect
from vrtlib.models.base import TRIAL_RUNS, BaseModel, NotApplicableError

Found = TypeVar("Found")

_SAMPLE_SHARE = 1 / 20  # So that two such samples still leave a gain of 0.9 where nothing helps.
_LEAST_SAMPLE = 8  # A median needs so many.
_MOST_SAMPLE = 4096  # A chance of 1e-3 shows in so many.


class PlainSample(NamedTuple):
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
        The runs that the experiment is to make, which set the size of the plain sample.
    is_choosing : bool
        Whether ``auto`` is choosing. A technique then declines if it would gain too little.
    searches_tails : bool
        Whether a pilot may search a far tail, which is slow on a large model.
    """

    execution: Execution
    budget: float = math.inf
    limit: float = math.inf
    spent: int = 0
    trial_runs: int = TRIAL_RUNS
    runs: int = 0
    is_choosing: bool = False
    searches_tails: bool = True
    _found: dict[Any, Any] = field(default_factory=dict)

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

    def once(self, purpose: Hashable, model: BaseModel, find: Callable[[], Found]) -> Found:
        """Call `find` the first time only, since one pilot may need what another has found."""
        key = purpose, id(model)
        if key not in self._found:
            self._found[key] = model, find()  # The model must outlive its id.
        return self._found[key][1]

    def run(
        self,
        source: Source,
        runs: int,
        record: Callable[[Floats], Named],
        execution: Execution,
        unit: int = 1,
    ) -> Records:
        """Make some runs in groups of `unit`, and charge them to the account."""
        self.spent += runs
        plan = Plan(items=runs // unit, item_runs=unit, unit=unit, cell=1)
        return collect(source, plan, execution, Recorder(record))

    def plain_sample(self, model: BaseModel, most: int = _MOST_SAMPLE) -> PlainSample:
        """Return a first few independent runs of a model, which are made only once."""
        return self.once("look", model, lambda: self._draw_plain_sample(model, most))

    def _draw_plain_sample(self, model: BaseModel, most: int) -> PlainSample:
        in_memory = 2**22 // max(model.drawn.size, 1)
        affordable = min(_SAMPLE_SHARE * self.runs, most, in_memory, self.left / 8)
        runs = max(int(affordable), _LEAST_SAMPLE)
        source = Source.of(Independent(), model, model.drawn)
        record = partial(_record_plainly, model, self.is_choosing and model.is_users_own)
        return PlainSample(**self.run(source, runs, record, self.execution.apart("look")).arrays)

    def spend(self, evaluations: int) -> None:
        """Charge so many evaluations, or raise NotApplicableError if they are not left."""
        self.require(evaluations)
        self.spent += evaluations

    def require(self, evaluations: int) -> None:
        """Raise NotApplicableError unless so many evaluations are left."""
        if evaluations > self.left:
            raise NotApplicableError(
                f"its pilot needs {evaluations:,} evaluations, and a pilot may take only half of "
                f"the budget, so it needs max_evaluations={2 * (self.spent + evaluations)} or more"
            )


def _record_plainly(model: BaseModel, wants_controls: bool, block: Floats) -> dict[str, Floats]:
    responses, controls = model.run(block.copy(), wants_controls)
    return PlainSample(block, np.atleast_2d(responses), controls)._asdict()
