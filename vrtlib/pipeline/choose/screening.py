"""Screening tests: cheap signs of what may help a model, before ``auto`` risks a pilot."""

import math

import numpy as np
from scipy.special import ndtri

from vrtlib._types import Floats
from vrtlib.estimators.moments import effective_fraction, standardised
from vrtlib.harness import Summary
from vrtlib.models.base import BaseModel
from vrtlib.targets import Target
from vrtlib.techniques.importance.proposals import Sampler, Step, objectives_of
from vrtlib.techniques.pilot import Pilot, PlainSample

_SKEWED = 0.2  # An effective fraction between those of lognormals with a σ of 1 and 2.
_RUNS_FOR_SKEW = 256  # So many runs showed the skew of all the benchmark's skewed means.
_ONE_DIRECTION = 0.85  # A sum of skewed inputs comes near to this share, and a maximum does not.


def _explained(predictors: Floats, responses: Floats) -> float:
    """Return the largest share of a response's variance that a linear regression explains."""
    predictors, responses = standardised(predictors), standardised(responses)
    slopes, *_ = np.linalg.lstsq(predictors.T, responses.T)
    return float(np.square(predictors.T @ slopes).mean(axis=0).max())


def controls_help(sample: PlainSample) -> bool:
    """Say whether the controls explain more of some response than chance would.

    The statistic is chi-squared if they explain nothing, and must be 3 standard deviations high.
    """
    controls, runs = sample.controls.shape
    chi_squared = runs * _explained(sample.controls, sample.responses)
    return chi_squared > controls + 3 * math.sqrt(2 * controls)


def is_skewed(model: BaseModel, pilot: Pilot) -> bool:
    """Say whether a few runs lie much further from the median than the rest."""
    return effective_fraction(pilot.plain_sample(model, _RUNS_FOR_SKEW).responses[0]) < _SKEWED


def extrapolated_probability(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> float:
    """Return a generous guess at the chance of an event that the plain sample missed.

    It is four times what that sample's top quarter would give, if it had an exponential tail.
    """
    responses = pilot.plain_sample(model).responses[0]
    probabilities = []
    for objective in objectives_of(targets, float(np.median(responses))):
        sign = 1 if objective.is_upper else -1
        top = np.sort(sign * responses)[-(responses.size // 4) - 1 :]
        excess = np.mean(top[1:] - top[0])
        if objective.is_order or np.isnan(objective.point) or not excess:
            probabilities.append(objective.share(responses))
        else:
            probabilities.append(math.exp(min((top[0] - sign * objective.point) / excess, 0)))
    return min(*probabilities, 1 / responses.size)


def tilting_helps(model: BaseModel, targets: tuple[Target, ...], pilot: Pilot) -> bool:
    """Say whether a tilt would help.

    It would if the response rises along one direction. Otherwise, one step of the cross-entropy
    method must clearly raise the effective sample size.
    """
    sample = pilot.plain_sample(model)
    responses = sample.responses[0]
    ranks = (responses.argsort().argsort() + 0.5) / responses.size
    is_narrow = 4 * len(sample.uniforms) <= responses.size  # Or a regression would fit anything.
    if is_narrow and _explained(ndtri(sample.uniforms), ndtri(ranks[None])) > _ONE_DIRECTION:
        return True

    centre = float(np.median(responses))
    objective = min(objectives_of(targets, centre), key=lambda it: it.share(responses))
    sign = 1 if objective.is_upper else -1
    level = np.quantile(sign * responses, 0.9)

    def importance(values: Floats) -> Floats:
        if np.isnan(objective.point):
            return np.abs(values - centre)
        return (sign * values >= level).astype(float)

    before = Summary.of(importance(responses)).effective_size
    plain = Step(responses, np.ones(responses.size), sample.uniforms)
    tilted = Sampler(model, pilot, "promise").step(plain.fit(importance(responses)), responses.size)
    after = Summary.of(tilted.weights * importance(tilted.responses)).effective_size
    return after > before + 3 * math.sqrt(before)
