"""The pilot of importance sampling: climb into a tail, one tilt after another."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.designs import Independent
from vrtlib.designs.uniforms import HIGHEST
from vrtlib.estimators.quantiles import weighted_quantile
from vrtlib.experiment import harness, tilt
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.tilt import Tilt
from vrtlib.experiment.workers import Execution
from vrtlib.models.base import BaseModel
from vrtlib.targets import Mean, Quantile

_STEP_RUNS = 4096
_MOST_STEPS = 16
# The share of a step's runs, the most extreme, to which the next tilt is fitted. A slow climb gets
# stricter, since an event that needs every input to be extreme never becomes common.
_ELITE, _STRICT_ELITE = 0.1, 0.02
_FITS = 3  # The last few fits are blended, so that one can cover what another missed.
_MOST_AIMS = 6  # A longer list of points shares this many climbs.
_LEAST_EFFECTIVE = 20


@dataclass(frozen=True)
class Step:
    """The runs of one step of the pilot."""

    responses: Floats
    weights: Floats
    uniforms: Floats

    def fit(self, importance: Floats | Booleans) -> Tilt:
        """Fit a tilt to the runs, in proportion to how much each matters."""
        weights = self.weights * importance
        kept = weights > 1e-12 * weights.max()
        return tilt.fit(tilt.depths(self.uniforms[:, kept]), weights[kept])

    def doubt(self, importance: Floats | Booleans) -> str:
        """Return a reason to distrust a tilt that is fitted to these runs, or nothing."""
        shares = self.weights * importance
        shares /= shares.sum()
        if 1 / (shares**2).sum() < _LEAST_EFFECTIVE:
            return "a few weights dominated it, so it may have missed a way in which that happens"
        at_the_limit = (self.uniforms == HIGHEST).any(axis=0)
        if shares[at_the_limit].sum() > 0.01:
            return "it needs inputs nearer to 1 than 1e-16, which a uniform cannot hold"
        return ""


class _Pilot:
    """Makes the steps, and counts their runs."""

    def __init__(self, model: BaseModel, execution: Execution) -> None:
        self.model = model
        self.execution = execution
        self.runs = 0
        self.size = _step_runs(model)
        self.level = Tilt.level(model.drawn.size)
        self.first = self.step(self.level)
        order = np.array([0.5])
        shares = self.first.weights / self.first.weights.sum()
        self.centre = float(weighted_quantile(self.first.responses, shares, order)[0])

    def step(self, drawn_from: Tilt) -> Step:
        """Make independent runs under a tilt."""
        self.runs += self.size
        return _step(self.model, drawn_from, self.execution)

    def for_mean(self) -> tuple[Tilt | None, str]:
        """Aim at the runs that lie far from the centre. Return any tilt, and any doubt of it."""
        step, found = self.first, self.level
        for _ in range(3):
            distances = np.abs(step.responses - self.centre)
            if not distances.any():
                return None, "it saw no variation"
            found = step.fit(distances)
            step = self.step(found)
        return found, ""

    def for_tail(self, point: float, is_order: bool) -> tuple[Tilt | None, str]:
        """Aim beyond a threshold or a quantile. Return any tilt, and any doubt of it."""
        upper = point > 0.5 if is_order else point >= self.centre
        sign = 1 if upper else -1
        step, last_chance = self.first, 1.0
        climb, arrivals, doubts = [], [], []
        for _ in range(_MOST_STEPS):
            heights = sign * step.responses
            if is_order:
                tail = np.array([min(point, 1 - point)])
                goal = -weighted_quantile(-heights, step.weights / self.size, tail)[0]
                hits = heights >= goal
            else:
                hits = (step.responses > point) == upper

            elite = heights > np.quantile(heights, 1 - _ELITE)
            chance = float(np.mean(step.weights * elite))
            if chance > last_chance / 3 and hits.mean() < _ELITE:
                elite = heights > np.quantile(heights, 1 - _STRICT_ELITE)
            last_chance = chance
            if hits.sum() >= elite.sum():
                elite = hits
            if not elite.any():
                break
            found = step.fit(elite)
            climb.append(found)
            if elite is hits:
                arrivals.append(found)
                doubts.append(step.doubt(hits))
            if len(arrivals) == _FITS:
                blend = tilt.with_safety_net(Tilt.blend(arrivals), Tilt.blend(climb))
                return blend, doubts[-1] if all(doubts[1:]) else ""
            step = self.step(found)
        return None, "it never got there, so the event may be impossible"


def _step_runs(model: BaseModel) -> int:
    return max(min(_STEP_RUNS, 2**23 // model.drawn.size), 512)


def _step(model: BaseModel, drawn_from: Tilt, execution: Execution) -> Step:
    plain = harness.Source.of(Independent(), model, model.drawn)
    plan = harness.Plan(items=_step_runs(model), item_runs=1, unit=1, cell=1)
    features = partial(_record, model, drawn_from)
    records, _ = harness.collect(drawn_from.source(plain), plan, execution, features)
    return Step(records[0], records[1], records[2:])


def sample(procedure: Procedure, execution: Execution) -> Step:
    """Make one more step of independent runs, under a procedure's fitted tilt."""
    assert isinstance(procedure.weighting, Tilt)
    return _step(procedure.model, procedure.weighting, execution)


def _record(model: BaseModel, drawn_from: Tilt, block: Floats) -> Floats:
    uniforms, weights = drawn_from.apply(block)
    responses, _ = model.run(uniforms.copy(), controls=False)
    return np.vstack([responses, weights, uniforms])


def fitted(procedure: Procedure, execution: Execution) -> tuple[Procedure, bool]:
    """Return the procedure with a tilt for its target, and whether the pilot reached any point."""
    model, target = procedure.model, procedure.target
    if not model.drawn.size:
        raise ValueError("method 'is' does not apply: the model has no random input")
    pilot = _Pilot(model, execution)
    if isinstance(target, Mean):
        aims = {"the mean": pilot.for_mean()}
    else:
        points = target.points.ravel()
        ranks = np.linspace(0, points.size - 1, _MOST_AIMS).round().astype(int)
        aims = {
            target.labels[index]: pilot.for_tail(points[index], isinstance(target, Quantile))
            for index in np.argsort(points)[np.unique(ranks)]
        }
    cautions = [
        f"Importance sampling may be wrong for {label}. Its pilot is in doubt: {doubt}."
        for label, (_, doubt) in aims.items()
        if doubt
    ]
    tilts = [found for found, _ in aims.values() if found]
    procedure = replace(
        procedure,
        weighting=Tilt.blend(tilts or [pilot.level], pilot.centre),
        pilot_runs=procedure.pilot_runs + pilot.runs,
        doubts=tuple(cautions),
    )
    return procedure, bool(tilts)
