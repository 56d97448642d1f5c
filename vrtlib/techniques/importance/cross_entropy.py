"""A pilot of importance sampling: climb into a tail by the multilevel cross-entropy method.

It takes thousands of evaluations, but it needs no slopes, and it copes with many inputs.
"""

import math
from typing import NamedTuple

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.designs.uniforms import HIGHEST
from vrtlib.models.base import BaseModel, NotApplicableError, to_uniforms
from vrtlib.targets import Target
from vrtlib.techniques.importance import fitting, scaled_sigma
from vrtlib.techniques.importance.aims import NEGLIGIBLE, Aim, Sampler, Step, doubt, goals_of
from vrtlib.techniques.importance.mixture import Mixture, hazards
from vrtlib.techniques.pilot import Pilot

# The elite of a tenth is the method's usual one. The other numbers are our own judgement, and the
# tests hold them on sums of exponentials, and on series systems of up to five modes and fifty
# inputs.
_LEAST_STEP, _STEP_RUNS = 64, 4096
LEAST_PILOT = 5 * _LEAST_STEP
_STEP_SHARE = 1 / 6  # Of the evaluations that the pilot has left.
_MOST_STEPS = 16
# The share of a step's runs, the most extreme, to which the next mixture is fitted. A slow climb
# gets stricter, since an event that needs every input to be extreme never becomes common.
_ELITE, _STRICT_ELITE = 0.1, 0.02
_LEAST_ELITE = 20
_FITS = 3  # The last few fits are blended, so that one can cover what another missed.
_LEAST_EFFECTIVE = 20
_USUAL_CHANCE = 1e-7  # Assumed for an event that a climb never reached.


class Ascent(NamedTuple):
    """Where a climb ended: at a mixture for the event beyond `threshold`, which has a `chance`."""

    mixture: Mixture | None
    doubt: str
    threshold: float = math.nan
    chance: float = _USUAL_CHANCE


class Climber(Sampler):
    """Makes the steps of a climb on one model."""

    @property
    def size(self) -> int:
        """The runs in the next step; 0 if the pilot cannot afford one."""
        in_memory = max(2**23 // self.model.drawn.size, 512)
        size = min(_STEP_RUNS, in_memory, max(_STEP_SHARE * self.pilot.left, _LEAST_STEP))
        return int(size) if size <= self.pilot.left else 0

    def for_mean(self, step: Step, centre: float) -> Ascent:
        """Aim at the runs that lie far from the centre."""
        found = None
        for _ in range(_FITS):
            if found and self.size:
                step = self.step(found, self.size)
            distances = np.abs(step.responses - centre)
            if not distances.any():
                return Ascent(None, "it saw no variation")
            found = step.fit(distances)
        return Ascent(found, "", chance=NEGLIGIBLE)

    def for_tail(self, step: Step, point: float, is_order: bool, is_upper: bool) -> Ascent:
        """Aim beyond a threshold or a quantile, and then make sure of every failure mode."""
        ascent = self._climb(step, point, is_order, is_upper)
        sigma = scaled_sigma.inflation(ascent.chance)
        if sigma < 1.1:  # Ordinary runs meet every mode that matters.
            return ascent

        def fails(scores: Floats) -> Booleans:
            self.pilot.spent += scores.shape[1]
            responses, _ = self.model.run_where_defined(to_uniforms(scores), controls=False)
            return responses > ascent.threshold if is_upper else responses <= ascent.threshold

        size = self.size
        shape = self.model.drawn.size, size
        evaluations = min(2 * size, self.pilot.left - size)
        scores = np.empty((0, 0))
        if size:
            scores = scaled_sigma.failures(fails, shape, sigma, evaluations, self.rng)
        if not scores.size:
            is_starved = size < 512 and self.model.drawn.size > 1
            doubt = "it had too few runs to look for other failure modes" if is_starved else ""
            return ascent._replace(doubt=ascent.doubt or doubt)

        points = hazards(to_uniforms(scores))
        if _missed(ascent, points, 300) > 0.03 and self.size:
            scouted = fitting.fit(points, np.ones(scores.shape[1]))
            start = Mixture.blend([scouted, ascent.mixture or scouted])
            again = self._climb(self.step(start, self.size), point, is_order, is_upper, scouted)
            ascent = again if again.mixture else ascent
        if _missed(ascent, points, 3000) > 0.1:
            return ascent._replace(doubt="it found a failure mode that it could not aim at")
        return ascent

    def _climb(
        self, step: Step, point: float, is_order: bool, is_upper: bool, kept: Mixture | None = None
    ) -> Ascent:
        """Fit each mixture to the most extreme runs of the last. One that is `kept` stays in."""
        sign = 1 if is_upper else -1
        last_chance = 1.0
        climb, arrivals, doubts = [], [], []
        for _ in range(_MOST_STEPS):
            heights = sign * step.responses
            threshold = step.quantile(point) if is_order else point
            hits = heights >= sign * threshold if is_order else (step.responses > point) == is_upper
            least = min(_LEAST_ELITE / heights.size, 0.15)
            elite = heights > np.quantile(heights, 1 - max(_ELITE, least))
            chance = float(np.mean(step.weights * elite))
            if chance > last_chance / 3 and hits.mean() < _ELITE:
                elite = heights > np.quantile(heights, 1 - max(_STRICT_ELITE, least))
            last_chance = chance
            if hits.sum() >= elite.sum():
                elite = hits
            if not (step.weights * elite).any():
                break
            found = step.fit(elite)
            climb.append(found)
            if elite is hits:
                arrivals.append(found)
                doubts.append(_doubt(step, hits))
                reached = threshold, float(np.mean(step.weights * hits))
            if len(arrivals) == _FITS or not self.size:
                break
            step = self.step(Mixture.blend([found, found, kept]) if kept else found, self.size)
        if not arrivals or (len(arrivals) < _FITS and self.size):
            cause = "the event may be impossible" if self.size else "it needs a larger budget"
            return Ascent(None, f"it never got there, so {cause}", threshold)
        blend = Mixture.blend([*arrivals, kept] if kept else arrivals)
        blend = fitting.with_safety_net(blend, Mixture.blend(climb))
        return Ascent(blend, doubts[-1] if all(doubts[-2:]) else "", *reached)


def _missed(ascent: Ascent, points: Floats, factor: float) -> float:
    """Return the share of some failures whose weights exceed the event's chance by a `factor`."""
    if ascent.mixture is None:
        return 1.0
    return float(np.mean(ascent.mixture.weights(points) > factor * ascent.chance))


def _doubt(step: Step, hits: Booleans) -> str:
    """Return a reason to distrust a mixture that is fitted to these runs, or nothing."""
    shares = step.weights * hits
    shares /= shares.sum()
    if 1 / (shares**2).sum() < min(_LEAST_EFFECTIVE, shares.size / 20):
        return "a few weights dominated it, so it may have missed a failure mode"
    at_the_limit = (step.uniforms == HIGHEST).any(axis=0)
    if shares[at_the_limit].sum() > 0.01:
        return "it needs inputs nearer to 1 than 1e-16, which a uniform cannot hold"
    return ""


def aim(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> Aim:
    """Fit a mixture that serves every point of some targets, unless this pilot already has."""
    return pilot.once(targets, model, lambda: _aim(model, targets, pilot))


def _aim(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> Aim:
    if not pilot.searches_tails:
        raise NotApplicableError("its pilot would take too long")
    pilot.require(LEAST_PILOT)
    climber = Climber(model, pilot, "weights")
    untilted = Mixture.untilted(model.drawn.size)
    first = climber.step(untilted, climber.size)
    centre = first.quantile(0.5)

    goals = goals_of(targets, centre)
    ascents, messages = [], []
    for done, goal in enumerate(goals):
        with pilot.within(pilot.left / min(len(goals) - done, 2)):
            if np.isnan(goal.point):
                ascent = climber.for_mean(first, centre)
            else:
                ascent = climber.for_tail(first, goal.point, goal.is_order, goal.is_upper)
        ascents.append(ascent)
        if ascent.doubt:
            messages.append(doubt(goal.label, ascent.doubt))
    mixture = Mixture.blend([it.mixture for it in ascents if it.mixture] or [untilted])
    negligible = NEGLIGIBLE * min(ascent.chance for ascent in ascents)
    return climber.aim(mixture, centre, messages, negligible)
