"""Common random numbers: one block of uniforms feeds two models."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from vrtlib._types import Floats, Integers
from vrtlib.designs.base import chosen_inputs
from vrtlib.harness import Named, Records, Source
from vrtlib.models.base import BaseModel, named_inputs
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.run.procedure import Procedure


def match(first: BaseModel, second: BaseModel) -> dict[int, int]:
    """Pair inputs of the second model with those of the first: by name, or else by position.

    No input is used twice, so each model still gets independent uniforms.
    """
    ours, theirs = named_inputs(first), named_inputs(second)
    groups = [(ours[name], theirs[name]) for name in theirs if name in ours]
    if groups:
        groups.append((_unnamed(first, ours), _unnamed(second, theirs)))
    else:
        groups = [(np.arange(first.dimension), np.arange(second.dimension))]

    pairs: dict[int, int] = {}
    taken = set()
    for in_first, in_second in groups:
        for one, other in zip(in_first.tolist(), in_second.tolist(), strict=False):
            if one not in taken and other not in pairs:
                pairs[other] = one
                taken.add(one)
    return pairs


def _unnamed(model: BaseModel, names: Mapping[str, Integers]) -> Integers:
    return np.setdiff1d(np.arange(model.dimension), np.concatenate(list(names.values())))


@dataclass(frozen=True, kw_only=True)
class Pair(Procedure):
    """One method, applied to the same estimands of two models.

    The joint inputs are the first model's, and then those of the second that have no match. The
    records hold each model's own arrays, with its side, 0 or 1, in front of their names. `jumps`
    has the size of any jump that the two responses make at different inputs.
    """

    first: Procedure
    second: Procedure
    common: bool
    jumps: Mapping[Estimand, float] = field(default_factory=dict)
    cost = 2  # A run evaluates both models.

    @classmethod
    def of(cls, first: Procedure, second: Procedure, common: bool) -> "Pair":
        """Join two procedures. The pair has the first one's technique, and the messages of both."""
        return cls(
            technique=first.technique,
            estimands=first.estimands,
            words=first.words,
            messages=first.messages + second.messages,
            first=first,
            second=second,
            common=common,
        )

    @cached_property
    def places(self) -> Integers:
        """Where each input of the second model is among the joint inputs."""
        first, second = self.first.technique.model, self.second.technique.model
        pairs = match(first, second) if self.common else {}
        unmatched = first.dimension + np.arange(second.dimension)
        return np.array([pairs.get(index, unmatched[index]) for index in range(second.dimension)])

    @cached_property
    def _layout(self) -> tuple[list[int], Integers, Integers]:
        """The joint inputs that a block holds, and the rows that each model takes from it."""
        ours = self.first.technique.drawn.tolist()
        theirs = self.places[self.second.technique.drawn].tolist()
        by_influence = [index for pair in zip_longest(ours, theirs) for index in pair]
        drawn = [index for index in dict.fromkeys(by_influence) if index is not None]
        rows = {index: row for row, index in enumerate(drawn)}
        our_rows = np.array([rows[index] for index in ours], dtype=np.intp)
        their_rows = np.array([rows[index] for index in theirs], dtype=np.intp)
        return drawn, our_rows, their_rows

    @cached_property
    def source(self) -> Source:
        """The uniforms that a run of both models needs."""
        first, second = self.first.technique.model, self.second.technique.model
        names = dict(named_inputs(first))
        for name, indices in named_inputs(second).items():
            names[name] = np.union1d(names.get(name, self.places[indices]), self.places[indices])
        chosen = chosen_inputs(self.design.on, first.dimension + second.dimension, names)
        drawn, _, _ = self._layout
        return Source(self.design, chosen[drawn], max(first.batch, second.batch))

    def record(self, block: Floats) -> Named:
        """Simulate a block on both models."""
        _, our_rows, their_rows = self._layout
        return together(self.first.record(block[our_rows]), self.second.record(block[their_rows]))

    def to_summarise(self, arrays: Named) -> Named:
        """Return the rows to summarise: each model's own, and the differences."""
        ours, theirs = _side(arrays, 0), _side(arrays, 1)
        gaps = {it: ours[it] - theirs[it] for it in self.estimands if it in ours}
        return gaps | together(self.first.to_summarise(ours), self.second.to_summarise(theirs))


def together(ours: Named, theirs: Named) -> dict[Any, Floats]:
    """Put the arrays of two models under names that tell them apart."""
    sides = enumerate([ours, theirs])
    return {(side, name): values for side, arrays in sides for name, values in arrays.items()}


def separate(records: Records) -> list[Records]:
    """Return each model's own part of a pair's records."""
    plan, arrays, summaries = records.plan, records.arrays, records.summaries
    return [Records(plan, _side(arrays, side), _side(summaries, side)) for side in (0, 1)]


def _side(named: Mapping[Any, Any], side: int) -> dict[Any, Any]:
    return {name[1]: values for name, values in named.items() if name[0] == side}
