"""Whether lines in one direction serve far in a tail, where an event may have several causes.

A line's own runs cannot show a cause that they never meet. But the mean square of a line's
contribution is the chance of the event, times the mean contribution of the lines *through* the
event. Importance sampling supplies points of the event, of every cause that it finds.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from vrtlib.estimators.messages import Message
from vrtlib.harness import Summary
from vrtlib.models.base import NotApplicableError
from vrtlib.targets import Quantile, Target
from vrtlib.techniques.importance import cross_entropy
from vrtlib.techniques.line_sampling.lines import Lines
from vrtlib.techniques.pilot import Pilot

# These are our own judgement. The tests hold them on events with one cause and with several.
_RARE = 0.003
_LEAST_EFFECTIVE = 150  # Fewer points could miss a cause that holds a few percent of the chance.
_MOST_INPUTS = 2048  # With more, importance sampling is slow, and seldom gets there.
_MOST_SECOND_MOMENT = 30  # Of one line's contribution, over the squared chance.


def warnings(lines: Lines, targets: tuple[Target, ...], pilot: Pilot) -> list[Message]:
    """Return a warning if some point of a target is rare, and the lines may not serve there."""
    rare = [target for target in targets if _is_rare(lines, target)]
    with suppress(NotApplicableError):  # The budget may not stretch to the check.
        if all(_serve(lines, target, pilot) for target in rare):
            return []
    text = (
        "A pilot could not confirm that one line serves this far in a tail. It may miss a "
        "failure mode, so the interval may be far too short."
    )
    return [Message(text)]


def _is_rare(lines: Lines, target: Target) -> bool:
    points = target.points.ravel()
    if isinstance(target, Quantile):
        return np.minimum(points, 1 - points).min() < _RARE
    return points.min() < lines.responses.min() or points.max() >= lines.responses.max()


def _serve(lines: Lines, target: Target, pilot: Pilot) -> bool:
    """Say whether the second moment of the lines' contributions is small at every point."""
    if lines.direction.size >= _MOST_INPUTS:
        return False
    fitted = cross_entropy.fit_proposal(lines.model, (target,), pilot)
    sampler = cross_entropy.CrossEntropy(lines.model, pilot, "tail")
    if not sampler.size:
        return False
    step = sampler.step(fitted.proposal, sampler.size)
    for point in target.points.flat:
        t = step.quantile(point) if isinstance(target, Quantile) else point
        is_upper = t >= fitted.centre
        hits = (step.responses > t) == is_upper
        weights = step.weights[hits]
        if not hits.any() or Summary.of(weights).effective_size < _LEAST_EFFECTIVE:
            return False
        state = lines.through(ndtri(step.uniforms[:, hits]))
        roots = replace(lines, allowance=pilot.left / hits.sum()).roots(state, t)
        pilot.spent += int(state[-1].sum())
        probability = weights.sum() / hits.size
        through_the_event = np.average(ndtr(-roots if is_upper else roots), weights=weights)
        if through_the_event / probability >= _MOST_SECOND_MOMENT:
            return False
    return True
