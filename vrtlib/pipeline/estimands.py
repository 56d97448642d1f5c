"""The quantities that a call is to estimate: each target, of each output of the model."""

from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Booleans
from vrtlib.models.base import BaseModel
from vrtlib.targets import Event, Target, part_of


class Estimand(NamedTuple):
    """A target of one `output`, which has no name if it is the model's only one.

    It is the user's target of this `number`, or a part of it whose points go to these `places`.
    """

    target: Target
    output: str
    number: int
    places: tuple[int, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each point."""
        if not self.output:
            return self.target.labels
        if isinstance(self.target, Event):
            return tuple(label.replace("Y", self.output) for label in self.target.labels)
        return tuple(f"{label} of {self.output}" for label in self.target.labels)

    def part(self, chosen: Booleans) -> "Estimand":
        """Return it with only the `chosen` of its points."""
        places = np.array(self.places)[chosen].tolist()
        return self._replace(target=part_of(self.target, chosen), places=tuple(places))


def is_list(target: Any) -> bool:
    """Say whether the user gave several targets, and so expects a list of results."""
    return isinstance(target, list | tuple)


def estimands_of(model: Any, target: Any) -> tuple[Estimand, ...]:
    """Check a model and a target or a list of them, and return all that is to be estimated."""
    if not isinstance(model, BaseModel):
        hint = "; wrap a function as Model(function, dimension)" if callable(model) else ""
        raise ValueError(f"model must be one of vrtlib's models, not {type(model).__name__}{hint}")
    targets = target if is_list(target) and target else [target]
    estimands = []
    for number, each in enumerate(targets):
        if not isinstance(each, Target):
            raise ValueError(
                "target must be Mean(), Probability(t), Exceedance(t), Quantile(r) or "
                f"ExpectedShortfall(r), or a list of those, not {each!r}"
            )
        places = tuple(range(each.points.size))
        estimands += [Estimand(each, output, number, places) for output in model.outputs or [""]]
    return tuple(estimands)


def shape_of(estimands: tuple[Estimand, ...]) -> tuple[int, ...]:
    """Return the shape of one target's estimate, given its estimand for each output."""
    outputs = (len(estimands),) if estimands[0].output else ()
    return (*outputs, *estimands[0].target.points.shape)


def by_target(estimands: tuple[Estimand, ...]) -> list[tuple[Estimand, ...]]:
    """Group the estimands by the user's targets, in order."""
    numbers = range(estimands[-1].number + 1)
    return [tuple(it for it in estimands if it.number == number) for number in numbers]
