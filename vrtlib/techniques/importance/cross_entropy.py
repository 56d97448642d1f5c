"""A pilot of importance sampling: reach a tail by the multilevel cross-entropy method.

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
from vrtlib.techniques.importance.mixture import Mixture, hazards
from vrtlib.techniques.importance.proposals import (
    NEGLIGIBLE,
    FittedProposal,
    Objective,
    Sampler,
    Step,
    objectives_of,
    pilot_warning,
)
from vrtlib.techniques.pilot import Pilot

# The elite of a tenth is the method's usual one. The other numbers in this file are our own
# judgement, and `benchmarks/sensitivity.py` varies the main ones. The tests hold them on sums of
# exponentials, and on series systems of up to five modes and fifty inputs.
_LEAST_STEP, _STEP_RUNS = 64, 4096
LEAST_PILOT = 5 * _LEAST_STEP
_STEP_SHARE = 1 / 6  # Of the evaluations that the pilot has left.
_MOST_STEPS = 16  # Each level is about ten times as rare, and uniforms end at 1e-16.
# The share of a step's runs, the most extreme, to which the next mixture is fitted. It shrinks if
# the levels rise slowly, since an event that needs every input to be extreme never becomes common.
_ELITE, _STRICT_ELITE = 0.1, 0.02
_LEAST_ELITE = 20  # So many runs give a hazard's mean within about a quarter.
_FITS = 3  # The last few fits are blended, so that one can cover what another missed.
_LEAST_EFFECTIVE = 20  # As for the elite.
_ASSUMED_PROBABILITY = 1e-7  # For an event that no level reached: the rarest in the benchmark.


class Outcome(NamedTuple):
    """A mixture for the event beyond `threshold`, any `fault` of it, and the event's chance."""

    mixture: Mixture | None
    fault: str
    threshold: float = math.nan
    probability: float = _ASSUMED_PROBABILITY


class CrossEntropy(Sampler):
    """Makes the steps of the multilevel method on one model."""

    @property
    def size(self) -> int:
        """The runs in the next step; 0 if the pilot cannot afford one."""
        in_memory = max(2**23 // self.model.drawn.size, 512)
        size = min(_STEP_RUNS, in_memory, max(_STEP_SHARE * self.pilot.left, _LEAST_STEP))
        return int(size) if size <= self.pilot.left else 0

    def for_mean(self, step: Step, centre: float) -> Outcome:
        """Aim at the runs that lie far from the centre."""
        found = None
        for _ in range(_FITS):
            if found and self.size:
                step = self.step(found, self.size)
            distances = np.abs(step.responses - centre)
            if not distances.any():
                return Outcome(None, "it saw no variation")
            found = step.fit(distances)
        return Outcome(found, "", probability=NEGLIGIBLE)

    def for_tail(self, step: Step, objective: Objective) -> Outcome:
        """Aim beyond a threshold or a quantile, and then make sure of every failure mode."""
        outcome = self._multilevel(step, objective)
        sigma = scaled_sigma.inflation(outcome.probability)
        if sigma < 1.1:  # Ordinary runs meet every mode that matters.
            return outcome

        def fails(scores: Floats) -> Booleans:
            self.pilot.spent += scores.shape[1]
            responses, _ = self.model.run_where_defined(to_uniforms(scores), controls=False)
            if objective.is_upper:
                return responses > outcome.threshold
            return responses <= outcome.threshold

        size = self.size
        shape = self.model.drawn.size, size
        evaluations = min(2 * size, self.pilot.left - size)
        scores = np.empty((0, 0))
        if size:
            scores = scaled_sigma.failures(fails, shape, sigma, evaluations, self.rng)
        if not scores.size:
            is_starved = size < 512 and self.model.drawn.size > 1
            fault = "it had too few runs to look for other failure modes" if is_starved else ""
            return outcome._replace(fault=outcome.fault or fault)

        points = hazards(to_uniforms(scores))
        # A run's relative variance is about the failures' mean weight, over the event's
        # probability. So try again if that must be above 9, and warn if it must be above 300.
        if _missed(outcome, points, 300) > 0.03 and self.size:
            of_failures = fitting.fit(points, np.ones(scores.shape[1]))
            start = Mixture.blend([of_failures, outcome.mixture or of_failures])
            again = self._multilevel(self.step(start, self.size), objective, of_failures)
            outcome = again if again.mixture else outcome
        if _missed(outcome, points, 3000) > 0.1:
            return outcome._replace(fault="it found a failure mode that it could not aim at")
        return outcome

    def _multilevel(self, step: Step, objective: Objective, kept: Mixture | None = None) -> Outcome:
        """Fit each mixture to the most extreme runs of the last. One that is `kept` stays in."""
        _, point, is_order, is_upper = objective
        sign = 1 if is_upper else -1
        last_probability = 1.0
        levels, at_target, faults = [], [], []
        for _ in range(_MOST_STEPS):
            signed = sign * step.responses
            threshold = step.quantile(point) if is_order else point
            hits = signed >= sign * threshold if is_order else (step.responses > point) == is_upper
            least = min(_LEAST_ELITE / signed.size, 0.15)
            elite = signed > np.quantile(signed, 1 - max(_ELITE, least))
            probability = float(np.mean(step.weights * elite))
            if probability > last_probability / 3 and hits.mean() < _ELITE:
                elite = signed > np.quantile(signed, 1 - max(_STRICT_ELITE, least))
            last_probability = probability
            if hits.sum() >= elite.sum():
                elite = hits
            if not (step.weights * elite).any():
                break
            found = step.fit(elite)
            levels.append(found)
            if elite is hits:
                at_target.append(found)
                faults.append(_fault(step, hits))
                reached = threshold, float(np.mean(step.weights * hits))
            if len(at_target) == _FITS or not self.size:
                break
            step = self.step(Mixture.blend([found, found, kept]) if kept else found, self.size)
        if not at_target or (len(at_target) < _FITS and self.size):
            cause = "the event may be impossible" if self.size else "it needs a larger budget"
            return Outcome(None, f"it never got there, so {cause}", threshold)
        blend = Mixture.blend([*at_target, kept] if kept else at_target)
        blend = fitting.with_defensive_component(blend, Mixture.blend(levels))
        return Outcome(blend, faults[-1] if all(faults[-2:]) else "", *reached)


def _missed(outcome: Outcome, points: Floats, factor: float) -> float:
    """Return the share of some failures whose weights exceed the event's chance by a `factor`."""
    if outcome.mixture is None:
        return 1.0
    return float(np.mean(outcome.mixture.weights(points) > factor * outcome.probability))


def _fault(step: Step, hits: Booleans) -> str:
    """Return a reason to distrust a mixture that is fitted to these runs, or nothing."""
    shares = step.weights * hits
    shares /= shares.sum()
    if 1 / (shares**2).sum() < min(_LEAST_EFFECTIVE, shares.size / 20):
        return "a few weights dominated it, so it may have missed a failure mode"
    at_the_limit = (step.uniforms == HIGHEST).any(axis=0)
    if shares[at_the_limit].sum() > 0.01:
        return "it needs inputs nearer to 1 than 1e-16, which a uniform cannot hold"
    return ""


def fit_proposal(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> FittedProposal:
    """Fit a mixture that serves every point of some targets, unless this pilot already has."""
    return pilot.once(targets, model, lambda: _fit_proposal(model, targets, pilot))


def _fit_proposal(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> FittedProposal:
    if not pilot.searches_tails:
        raise NotApplicableError("its pilot would take too long")
    pilot.require(LEAST_PILOT)
    sampler = CrossEntropy(model, pilot, "weights")
    untilted = Mixture.untilted(model.drawn.size)
    first = sampler.step(untilted, sampler.size)
    centre = first.quantile(0.5)

    objectives = objectives_of(targets, centre)
    outcomes, messages = [], []
    for done, objective in enumerate(objectives):
        with pilot.within(pilot.left / min(len(objectives) - done, 2)):
            if np.isnan(objective.point):
                outcome = sampler.for_mean(first, centre)
            else:
                outcome = sampler.for_tail(first, objective)
        outcomes.append(outcome)
        if outcome.fault:
            messages.append(pilot_warning(objective.label, outcome.fault))
    mixture = Mixture.blend([it.mixture for it in outcomes if it.mixture] or [untilted])
    negligible = NEGLIGIBLE * min(outcome.probability for outcome in outcomes)
    return sampler.result(mixture, centre, messages, negligible)
