"""A pilot of importance sampling: find the design point of every failure mode that matters.

One search starts from the origin. Others start from a sample with an inflated variance, at points
that fall in the event, but beyond the tangent plane of no known design point. It takes some tens of
evaluations for each mode, but it needs a response with slopes.
"""

import math
from contextlib import suppress

import numpy as np
from scipy.special import ndtr, ndtri

from vrtlib._types import Floats
from vrtlib.designs import Sobol
from vrtlib.estimators.messages import Message, note
from vrtlib.harness import Summary
from vrtlib.models.base import BaseModel, NotApplicableError, to_uniforms
from vrtlib.targets import Target
from vrtlib.techniques.importance.limit_state import FARTHEST, SAME_POINT, LimitState, length_of
from vrtlib.techniques.importance.normal_mixture import NormalMixture
from vrtlib.techniques.importance.proposals import (
    NEGLIGIBLE,
    FittedProposal,
    Objective,
    Sampler,
    objectives_of,
    pilot_warning,
)
from vrtlib.techniques.pilot import Pilot

# We chose the numbers in this file by trials on the benchmark's families, with seeds that its table
# does not use.
_LEAST_GRADIENTS = 12  # The pilot must be able to afford so many.
_MOST_INPUTS = 100  # With more, an inflated point hardly points toward its mode.
_MOST_POINTS, _MOST_TURNS = 12, 3
_INFLATED_SHARE, _MOST_INFLATED = 0.3, 2048  # Of the evaluations that the pilot has left.
_REACH = 1.3  # The inflated scale is β over this, so a tenth of its points pass a flat boundary.
_COMMON = 1.3  # An event with a smaller β has a chance above a tenth, and needs no help.
_MATTERS = 1e-3  # A mode gets runs if it has this share of the likeliest one's chance.
_NOISE = 0.02  # Of plain runs' range. A smooth response moves a tenth as far in a short step.
_CHECK_RUNS, _LEAST_EFFECTIVE = 512, 40


class DesignPointSearch:
    """The design `points` of one objective, and whether some failures are still `unexplained`."""

    def __init__(
        self, model: BaseModel, objective: Objective, pilot: Pilot, sampler: Sampler
    ) -> None:
        self.pilot = pilot
        self.state = LimitState(model, 1 if objective.is_upper else -1, pilot)
        self.points: list[Floats] = []
        self.unexplained = True
        self.origin = np.zeros(model.drawn.size)
        spread = np.ptp(pilot.plain_sample(model).responses)
        self.direction = self.state.gradient_direction(
            self.origin, noise=_NOISE * spread or math.inf
        )
        self.sampler = sampler
        self.inflated_runs = math.ceil(min(_INFLATED_SHARE * pilot.left, _MOST_INFLATED))
        if objective.is_order:
            self._for_index(-ndtri(1 - objective.point if objective.is_upper else objective.point))
        else:
            self._for_level(self.state.sign * objective.point)

    @property
    def probabilities(self) -> Floats:
        """Each mode's chance, if its boundary were flat."""
        return ndtr(-np.linalg.norm(self.points, axis=1))

    def _for_level(self, level: float) -> None:
        self.level = level
        with suppress(NotApplicableError), self.pilot.within(self.pilot.left - self.inflated_runs):
            end = FARTHEST * self.direction
            for _ in range(_MOST_TURNS):
                if not end.any() or self.state.value(end) > level:
                    break
                # In a parallel system another component holds out, so turn toward that one too.
                end = end + FARTHEST / 2 * self.state.gradient_direction(end)
                end *= FARTHEST / max(length_of(end), 1)
            self._follow(end)
        self._sample_inflated(length_of(self.points[0]) if self.points else FARTHEST)
        self._explain()

    def _for_index(self, index: float) -> None:
        """Move the level until the modes' chances add up to that of this reliability index."""
        self._sample_inflated(index)
        self.level = np.nanquantile(self.values, 0.7)  # A flat boundary would be at 0.9.
        starts = [index * self.direction]
        self.level = np.fmax(self.level, self.state.value(starts[0]))
        for _ in range(3):
            self.points = []
            for start in starts:
                self._follow(start)
            self._explain()
            gap = index + ndtri(min(self.probabilities.sum(), 0.5))
            starts = self.points = [it * (1 + gap / length_of(it)) for it in self.points]
            if abs(gap) < 0.5 or self.pilot.left < 4 * len(starts) * (self.origin.size + 4):
                return
            self.level = self.state.value(self.points[self.probabilities.argmax()])

    def _sample_inflated(self, index: float) -> None:
        if index < _COMMON:
            raise NotApplicableError("the event is not rare")
        self.scale = float(np.clip(index / _REACH, 1.5, 4))
        size = self.inflated_runs
        design = Sobol(1 << size.bit_length())
        uniforms = design.sample(1 << size.bit_length(), self.origin.size, rng=self.sampler.rng)
        self.inflated = (self.scale * ndtri(uniforms[:size].T)).clip(-FARTHEST, FARTHEST)
        self.values = self.state.values(self.inflated)
        shrinking = (1 - self.scale**-2) * np.square(self.inflated).sum(axis=0) / 2
        weights = self.scale**self.origin.size * np.exp(-shrinking)
        self.sampler.note_undefined(weights * np.isnan(self.values), to_uniforms(self.inflated))

    def _follow(self, start: Floats) -> bool:
        """Search from a point, and say whether that found a new design point."""
        point = self.state.nearest(start, self.level, self.points)
        is_new = point is not None and all(length_of(point - it) > SAME_POINT for it in self.points)
        if point is not None and is_new:
            self.points.append(point)
        return is_new

    def _explain(self) -> None:
        """Search from the failures that no design point explains, the most unlike those first."""
        failed = self.inflated[:, self.values > self.level].T
        lengths = np.linalg.norm(failed, axis=1)
        nearest_failure = lengths.min(initial=math.inf)
        tried: list[Floats] = []
        patience = int(np.clip(self.pilot.left / 30 / self.origin.size, 2, 8))
        in_vain = 0
        self.unexplained = True
        with suppress(NotApplicableError):  # The evaluations ran out.
            while len(self.points) <= _MOST_POINTS:
                is_open = np.ones(len(failed), dtype=bool)
                for point in self.points:
                    is_open &= failed @ point < point @ point - 0.5 * length_of(point)
                cosines = [failed @ it / length_of(it) / lengths for it in self.points + tried]
                likeness = np.max(cosines, axis=0) if cosines else lengths
                if not is_open.any() or in_vain >= patience:
                    self.unexplained = False
                    break
                index = np.argmin(np.where(is_open, likeness, np.inf))
                tried.append(failed[index])
                in_vain = 0 if self._follow(failed[index]) else in_vain + 1
                failed, lengths = np.delete(failed, index, axis=0), np.delete(lengths, index)
        if not self.points or self.probabilities.max() > ndtr(-_COMMON):
            raise NotApplicableError("it found no design point")
        if nearest_failure < min(map(length_of, self.points)) - SAME_POINT:
            raise NotApplicableError("a sampled failure was nearer to the origin than the search's")


def fit_proposal(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> FittedProposal:
    """Place a mixture at the design points of each rare event, or raise NotApplicableError."""
    inputs = model.drawn.size
    if inputs > _MOST_INPUTS or not model.has_fixed_inputs:
        raise NotApplicableError("a search needs a fixed, small number of inputs")
    pilot.require(_LEAST_GRADIENTS * (inputs + 4))
    sample = pilot.plain_sample(model)
    _, repeats = np.unique(sample.responses, return_counts=True)
    if np.sum(repeats > 1) > 2:  # Two ties may be a floor and a ceiling.
        raise NotApplicableError("the response moves in steps")
    centre = float(np.median(sample.responses))
    sampler = Sampler(model, pilot, "design points")
    objectives = objectives_of(targets, centre)
    rare = [it for it in objectives if it.share(sample.responses[0]) < ndtr(-_COMMON)]
    if not rare:
        raise NotApplicableError("no event is rare")

    points, shares, messages, searches = [], [], [], []
    for done, objective in enumerate(rare):
        with pilot.within(pilot.left / (len(rare) - done)):
            search = DesignPointSearch(model, objective, pilot, sampler)
        searches.append(search)
        matters = np.flatnonzero(search.probabilities > _MATTERS * search.probabilities.max())
        points += [search.points[index] for index in matters]
        flattened = search.probabilities[matters] ** 0.7  # Since a boundary need not be flat.
        shares += list(flattened / flattened.sum())
        messages.append(_explanation(objective, search.probabilities[matters]))
        if search.unexplained:
            messages.append(
                pilot_warning(objective.label, "it could not follow up every failure mode")
            )
    # Ordinary runs serve the other objectives, and bound the weights in a mode that was missed.
    if len(rare) < len(objectives) or any(search.unexplained for search in searches):
        points.insert(0, np.zeros(inputs))
        shares.insert(0, 1.0)
    wide = max(search.scale for search in searches)
    mixture = NormalMixture.around(np.array(points), np.array(shares), wide)

    if pilot.left > 4 * _CHECK_RUNS:  # There is room to try the mixture, and to turn elsewhere.
        step = sampler.step(mixture, _CHECK_RUNS * min(len(objectives), 4))
        for search in searches:
            hits = search.state.sign * step.responses > search.level
            if Summary.of(step.weights * hits).effective_size < _LEAST_EFFECTIVE:
                raise NotApplicableError("the design points serve the event badly")
    negligible = NEGLIGIBLE * min(search.probabilities.sum() for search in searches)
    return sampler.result(mixture, centre, messages, negligible)


def _explanation(objective: Objective, probabilities: Floats) -> Message:
    indices = ", ".join(f"{index:.2f}" for index in np.sort(-ndtri(probabilities)))
    found = "one design point, with the reliability index"
    if probabilities.size > 1:
        found = f"{probabilities.size} design points, with the reliability indices"
    return note(f"For {objective.label}, the runs were drawn around {found} {indices}.")
