"""A technique together with any control variates, and what it records of each run."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Design
from vrtlib.estimators.messages import Message
from vrtlib.harness import Named, Source
from vrtlib.pipeline.estimands import Estimand
from vrtlib.targets import Event, Mean, Ordered
from vrtlib.techniques.base import Technique, contributions

CONTROL_WORDS = {"cv": "classical", "split": "split"}


@dataclass(frozen=True)
class Procedure:
    """A method that is applied to some `estimands` of a model.

    Its records hold each mean's and each probability's contributions, under that estimand. They
    also hold any ``"controls"``, the technique's counts, and the ``"states"`` if some estimand
    needs single runs.

    Attributes
    ----------
    words : tuple of str
        The words for the technique and the design.
    control : str
        The word for the control-variate procedure. It matters only if there are `controls`.
    controls : tuple of int
        The model's controls that are in use.
    messages : tuple of Message
        What is known before any run counts.
    """

    technique: Technique
    estimands: tuple[Estimand, ...]
    words: tuple[str, ...] = ()
    control: str = ""
    controls: tuple[int, ...] = ()
    messages: tuple[Message, ...] = ()

    def __str__(self) -> str:
        words = [*self.words, self.control] if self.controls else self.words
        return "+".join(words) or "direct"

    @property
    def design(self) -> Design:
        """The design that draws the uniforms."""
        return self.technique.design

    @cached_property
    def source(self) -> Source:
        """Where the blocks come from."""
        return self.technique.source

    @property
    def cost(self) -> float:
        """The evaluations that a budget must allow for each run."""
        return self.technique.cost

    @cached_property
    def keeps_states(self) -> bool:
        """Whether some estimand needs single runs, as a quantile does."""
        return any(isinstance(estimand.target, Ordered) for estimand in self.estimands)

    @property
    def control_means(self) -> Floats:
        """The means of the controls in use."""
        return self.technique.model.control_means[list(self.controls)]

    @property
    def control_names(self) -> list[str]:
        """The names of the controls in use."""
        return [self.technique.model.control_names[index] for index in self.controls]

    def for_unit(self, unit: int) -> "Procedure":
        """Return the procedure for a design whose unit has this many runs."""
        return self.with_technique(self.technique.for_unit(unit))

    def with_technique(self, technique: Technique) -> "Procedure":
        """Return the procedure with another technique, or itself if that is its own."""
        return self if technique is self.technique else replace(self, technique=technique)

    def without_controls(self, places: Collection[int]) -> "Procedure":
        """Return the procedure without some of the controls that it now uses."""
        kept = [index for place, index in enumerate(self.controls) if place not in places]
        return replace(self, controls=tuple(kept))

    def state_of(self, states: Floats, estimand: Estimand) -> Floats:
        """Return the part of the states that belongs to an estimand's output."""
        outputs = self.technique.model.outputs
        return states[[outputs.index(estimand.output)]] if outputs else states

    def record(self, block: Floats) -> Named:
        """Simulate a block, and return what is to be kept."""
        states, controls = self.technique.run(block, bool(self.controls))
        arrays: dict[Any, Floats] = {}
        if self.controls:
            arrays["controls"] = controls[list(self.controls)]
        for estimand in self.estimands:
            if isinstance(estimand.target, Mean | Event):
                state = self.state_of(states, estimand)
                arrays[estimand] = contributions(self.technique, state, estimand.target)
        if self.keeps_states:
            arrays["states"] = states
        else:
            for name, counts in self.technique.counts(states).items():
                arrays["count", name] = counts[None]
        return arrays

    def to_summarise(self, arrays: Named) -> Named:
        """Return the rows to summarise: a mean's own runs, and what each adds beyond any centre."""
        centre = self.technique.centre
        summarised: dict[Any, Floats] = {}
        for estimand in filter(arrays.__contains__, self.estimands):
            target, values = estimand.target, arrays[estimand]
            if not isinstance(target, Event):
                summarised[estimand] = values
            if math.isnan(centre):
                continue
            if isinstance(target, Event):
                is_tail = (target.points.reshape(-1, 1) >= centre) == target.above
                summarised["tail", estimand] = np.where(is_tail, values, 1 - values)
            else:  # A shortfall's runs add to its quantile, which is the least of their values.
                base = centre if isinstance(target, Mean) else values.min(axis=1, keepdims=True)
                summarised["tail", estimand] = np.abs(values - base)
        return summarised
