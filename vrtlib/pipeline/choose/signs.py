"""Cheap signs of what may help a model, which ``auto`` reads before it risks a pilot."""

import math

import numpy as np
from scipy.special import ndtri

from vrtlib._types import Floats
from vrtlib.estimators.moments import evenness, standardised
from vrtlib.harness import Summary
from vrtlib.models.base import BaseModel
from vrtlib.targets import Target
from vrtlib.techniques.importance.aims import Sampler, Step, goals_of
from vrtlib.techniques.pilot import Look, Pilot

_SKEWED = 0.2  # An evenness between those of lognormals with a σ of 1 and 2.
_LOOK_FOR_SKEW = 256  # So many runs showed the skew of all the benchmark's skewed means.
_ONE_DIRECTION = 0.85  # A sum of skewed inputs comes near to this share, and a maximum does not.


def _explained(predictors: Floats, responses: Floats) -> float:
    """Return the largest share of a response's variance that a linear regression explains."""
    predictors, responses = standardised(predictors), standardised(responses)
    slopes, *_ = np.linalg.lstsq(predictors.T, responses.T)
    return float(np.square(predictors.T @ slopes).mean(axis=0).max())


def controls_help(look: Look) -> bool:
    """Say whether the controls explain more of some response than chance would."""
    controls, runs = look.controls.shape
    chi_squared = runs * _explained(look.controls, look.responses)
    return chi_squared > controls + 3 * math.sqrt(2 * controls)


def is_skewed(model: BaseModel, pilot: Pilot) -> bool:
    """Say whether a few runs lie much further from the median than the rest."""
    return evenness(pilot.look(model, _LOOK_FOR_SKEW).responses[0]) < _SKEWED


def extrapolated_chance(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> float:
    """Return a generous guess at the chance of an event that the look missed.

    It is four times what the look's top quarter would give, if that went on as an exponential tail.
    """
    responses = pilot.look(model).responses[0]
    chances = []
    for goal in goals_of(targets, float(np.median(responses))):
        sign = 1 if goal.is_upper else -1
        top = np.sort(sign * responses)[-(responses.size // 4) - 1 :]
        excess = np.mean(top[1:] - top[0])
        if goal.is_order or np.isnan(goal.point) or not excess:
            chances.append(goal.share(responses))
        else:
            chances.append(math.exp(min((top[0] - sign * goal.point) / excess, 0)))
    return min(*chances, 1 / responses.size)


def tilting_helps(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> bool:
    """Say whether a tilt would help.

    It would if the response rises along one direction. Otherwise, one step of the cross-entropy
    method must clearly raise the effective sample size.
    """
    look = pilot.look(model)
    responses = look.responses[0]
    ranks = (responses.argsort().argsort() + 0.5) / responses.size
    is_narrow = 4 * len(look.uniforms) <= responses.size  # Or a regression would fit anything.
    if is_narrow and _explained(ndtri(look.uniforms), ndtri(ranks[None])) > _ONE_DIRECTION:
        return True

    centre = float(np.median(responses))
    goal = min(goals_of(targets, centre), key=lambda it: it.share(responses))
    sign = 1 if goal.is_upper else -1
    level = np.quantile(sign * responses, 0.9)

    def importance(values: Floats) -> Floats:
        return np.abs(values - centre) if np.isnan(goal.point) else 1.0 * (sign * values >= level)

    before = Summary.of(importance(responses)).effective_size
    plain = Step(responses, np.ones(responses.size), look.uniforms)
    tilted = Sampler(model, pilot, "promise").step(plain.fit(importance(responses)), responses.size)
    after = Summary.of(tilted.weights * importance(tilted.responses)).effective_size
    return after > before + 3 * math.sqrt(before)
