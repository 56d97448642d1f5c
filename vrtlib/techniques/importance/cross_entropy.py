"""The pilot of importance sampling: climb into a tail by the multilevel cross-entropy method."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from vrtlib import harness
from vrtlib._types import Booleans, Floats
from vrtlib._validation import generator
from vrtlib.designs import Independent
from vrtlib.designs.uniforms import HIGHEST
from vrtlib.estimators.messages import Message
from vrtlib.estimators.quantiles import weighted_quantile
from vrtlib.models.base import BaseModel, NotApplicableError, to_uniforms
from vrtlib.targets import Event, ExpectedShortfall, Mean, Target
from vrtlib.techniques.importance import fitting, scaled_sigma
from vrtlib.techniques.importance.mixture import Mixture, hazards
from vrtlib.techniques.pilot import Pilot

_LEAST_STEP, _STEP_RUNS = 64, 4096
_STEP_SHARE = 1 / 6  # Of the evaluations that the pilot has left.
_MOST_STEPS = 16
# The share of a step's runs, the most extreme, to which the next mixture is fitted. A slow climb
# gets stricter, since an event that needs every input to be extreme never becomes common.
_ELITE, _STRICT_ELITE = 0.1, 0.02
_LEAST_ELITE = 20
_FITS = 3  # The last few fits are blended, so that one can cover what another missed.
_MOST_AIMS = 6  # A longer list of points shares this many climbs.
_LEAST_EFFECTIVE = 20
_USUAL_CHANCE = 1e-7  # Assumed for an event that a climb never reached.
_NEGLIGIBLE = 1e-3  # As a share of the event's chance. It is a tenth of a usual standard error.


class Aim(NamedTuple):
    """What the pilot found: a mixture, the median response, and any reasons for doubt.

    The model may be undefined with a chance that is `negligible`.
    """

    mixture: Mixture
    centre: float
    messages: list[Message]
    negligible: float
    met_undefined: bool


class Ascent(NamedTuple):
    """Where a climb ended: at a mixture for the event beyond `threshold`, which has a `chance`."""

    mixture: Mixture | None
    doubt: str
    threshold: float = math.nan
    chance: float = _USUAL_CHANCE


class Undefined(NamedTuple):
    """The chance of the inputs at which some runs were undefined, and the likeliest of those."""

    chance: float
    uniforms: Floats

    @classmethod
    def of(cls, lost: Floats, uniforms: Floats) -> "Undefined":
        """Take the weights of the undefined runs, which are 0 for the others."""
        return cls(float(lost.mean()), uniforms[:, lost.argmax()])

    def check(self, model: BaseModel, negligible: float) -> None:
        """Raise ValueError if the chance is more than negligible."""
        if self.chance > negligible:
            raise ValueError(
                f"the model's function gave NaN, infinity or an error for the inputs "
                f"{model.describe(self.uniforms)}. Such inputs have a chance of roughly "
                f"{self.chance:.0e}, which is too much to leave out of this estimate"
            )


@dataclass(frozen=True)
class Step:
    """The runs of one step of the pilot."""

    responses: Floats
    weights: Floats
    uniforms: Floats

    def fit(self, importance: Floats | Booleans) -> Mixture:
        """Fit a mixture to the runs, in proportion to how much each matters."""
        weights = self.weights * importance
        kept = weights > 1e-12 * weights.max()
        return fitting.fit(hazards(self.uniforms[:, kept]), weights[kept])

    def quantile(self, order: float) -> float:
        """Estimate a quantile from the weights of the runs in its own tail."""
        sign = 1 if order < 0.5 else -1
        tail = np.array([min(order, 1 - order)])
        shares = self.weights / self.weights.size
        return sign * float(weighted_quantile(sign * self.responses, shares, tail)[0])

    def doubt(self, hits: Booleans) -> str:
        """Return a reason to distrust a mixture that is fitted to these runs, or nothing."""
        shares = self.weights * hits
        shares /= shares.sum()
        if 1 / (shares**2).sum() < min(_LEAST_EFFECTIVE, shares.size / 20):
            return "a few weights dominated it, so it may have missed a failure mode"
        at_the_limit = (self.uniforms == HIGHEST).any(axis=0)
        if shares[at_the_limit].sum() > 0.01:
            return "it needs inputs nearer to 1 than 1e-16, which a uniform cannot hold"
        return ""


class Climber:
    """Makes the steps of a pilot on one model."""

    def __init__(self, model: BaseModel, pilot: Pilot, purpose: str) -> None:
        self.model = model
        self.pilot = pilot
        self.execution = pilot.execution.apart(purpose)
        self.undefined = Undefined(0.0, np.empty(0))

    @property
    def size(self) -> int:
        """The runs in the next step; 0 if the pilot cannot afford one."""
        in_memory = max(2**23 // self.model.drawn.size, 512)
        size = min(_STEP_RUNS, in_memory, max(_STEP_SHARE * self.pilot.left, _LEAST_STEP))
        return int(size) if size <= self.pilot.left else 0

    def step(self, mixture: Mixture) -> Step:
        """Make independent runs from a mixture."""
        chosen = np.ones(1 + self.model.drawn.size, dtype=bool)
        source = harness.Source(Independent(), chosen, self.model.batch)
        plan = harness.Plan(items=self.size, item_runs=1, unit=1, cell=1)
        recorder = harness.Recorder(partial(_record, self.model, mixture))
        records = harness.collect(source, plan, self.execution, recorder)
        self.pilot.spent += plan.runs
        responses, weights = records["responses"][0], records["weights"][0]
        uniforms = records["uniforms"]
        is_undefined = np.isnan(responses)
        if is_undefined.any():
            found = Undefined.of(weights * is_undefined, uniforms)
            found.check(self.model, _NEGLIGIBLE)
            self.undefined = max(self.undefined, found, key=lambda it: it.chance)
            kept = responses[~is_undefined]
            responses[is_undefined] = np.median(kept) if kept.size else 0
        return Step(responses, weights * ~is_undefined, uniforms)

    def for_target(self, step: Step, target: Target, centre: float) -> dict[str, Ascent]:
        """Make a climb for each point of a target, or for a few that span them."""
        if isinstance(target, Mean):
            return {"the mean": self.for_mean(step, centre)}
        points = target.points.ravel()
        is_order = not isinstance(target, Event)
        is_upper = points > 0.5 if is_order else points >= centre
        is_upper |= isinstance(target, ExpectedShortfall)
        ranks = np.linspace(0, points.size - 1, _MOST_AIMS).round().astype(int)
        chosen = np.argsort(points)[np.unique(ranks)]
        ascents = {}
        for done, index in enumerate(chosen):
            with self.pilot.within(self.pilot.left / min(chosen.size - done, 2)):
                ascent = self.for_tail(step, points[index], is_order, is_upper[index])
            ascents[target.labels[index]] = ascent
        return ascents

    def for_mean(self, step: Step, centre: float) -> Ascent:
        """Aim at the runs that lie far from the centre."""
        found = None
        for _ in range(_FITS):
            if found:
                step = self.step(found)
            distances = np.abs(step.responses - centre)
            if not distances.any():
                return Ascent(None, "it saw no variation")
            found = step.fit(distances)
        return Ascent(found, "", chance=_NEGLIGIBLE)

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
            scores = scaled_sigma.failures(
                fails, shape, sigma, evaluations, generator(self.execution.rng)
            )
        if not scores.size:
            is_starved = size < 512 and self.model.drawn.size > 1
            doubt = "it had too few runs to look for other failure modes" if is_starved else ""
            return ascent._replace(doubt=ascent.doubt or doubt)

        points = hazards(to_uniforms(scores))
        if _missed(ascent, points, 300) > 0.03 and self.size:
            scouted = fitting.fit(points, np.ones(scores.shape[1]))
            start = Mixture.blend([scouted, ascent.mixture or scouted])
            again = self._climb(self.step(start), point, is_order, is_upper, scouted)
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
                doubts.append(step.doubt(hits))
                reached = threshold, float(np.mean(step.weights * hits))
            if len(arrivals) == _FITS or not self.size:
                break
            step = self.step(Mixture.blend([found, found, kept]) if kept else found)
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


def _record(model: BaseModel, mixture: Mixture, block: Floats) -> dict[str, Floats]:
    uniforms, weights = mixture.draw(block)
    responses, _ = model.run_where_defined(uniforms.copy(), controls=False)
    return {"responses": responses[None], "weights": weights[None], "uniforms": uniforms}


def aim(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> Aim:
    """Fit a mixture that serves every point of some targets, unless this pilot already has."""
    key = id(model), targets
    if key in pilot.memory:
        return pilot.memory[key]
    if not pilot.searches_tails:
        raise NotApplicableError("its pilot would take too long")
    pilot.require(5 * _LEAST_STEP)
    climber = Climber(model, pilot, "weights")
    untilted = Mixture.untilted(model.drawn.size)
    first = climber.step(untilted)
    centre = first.quantile(0.5)

    ascents: dict[str, Ascent] = {}
    for place, target in enumerate(targets):
        with pilot.within(pilot.left / (len(targets) - place)):
            ascents |= climber.for_target(first, target, centre)
    negligible = _NEGLIGIBLE * min(ascent.chance for ascent in ascents.values())
    climber.undefined.check(model, negligible)
    messages = [
        Message(f"Importance sampling may be wrong for {label}. Its pilot is in doubt: {it.doubt}.")
        for label, it in ascents.items()
        if it.doubt
    ]
    mixtures = [ascent.mixture for ascent in ascents.values() if ascent.mixture]
    mixture = Mixture.blend(mixtures or [untilted])
    pilot.memory[key] = Aim(mixture, centre, messages, negligible, climber.undefined.chance > 0)
    return pilot.memory[key]
