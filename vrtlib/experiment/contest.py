"""Pilots that set line sampling against its rivals, on variance per unit of work.

Work is counted in evaluations of the model, never by a clock, so a seed repeats the choice.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from vrtlib._types import Floats
from vrtlib.designs import Sobol
from vrtlib.designs.sobol import SOBOL_DIMENSIONS
from vrtlib.estimators.quantiles import weighted_quantile
from vrtlib.experiment import direction, harness, importance
from vrtlib.experiment.methods import MANY_INPUTS, Method
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.workers import Execution
from vrtlib.targets import Probability, Quantile

RARE = 0.003
_GROUPS, _GROUP_SIZE = 16, 128
# A line costs about four evaluations and a rotation, where conditioning makes two sweeps and
# importance sampling one sweep and a weight.
LINE_WORK = 3
_HOPELESS_GAIN, _LARGE_GAIN = 4, 20
_USUAL_EVALUATIONS = 4  # A response with jumps takes many more.
_MOST_SECOND_MOMENT = 30  # Of one line's score, over the squared chance.


def with_line(rival: Procedure, execution: Execution, n: int) -> Procedure:
    """Return line sampling for the rival's target. A given `n` must suit its design."""
    design = rival.method.design
    if n.bit_count() <= 1 and rival.model.drawn.size <= SOBOL_DIMENSIONS:
        design = Sobol()  # However many inputs there are, the first few hold most of the variance.
    method = Method(design, line=True)
    fresh = Procedure(rival.model, rival.target, method, rival.pilot_runs)
    return direction.fitted(fresh, execution.for_pilot("line"))


def in_the_body(
    usual: Procedure, line: Procedure, execution: Execution, unit: int, line_work: float
) -> Procedure:
    """Try both at the line's own threshold, on groups of at most `unit`. Return the better."""
    assert line.line
    if line.line.gain < max(_HOPELESS_GAIN, line_work / 2):
        return replace(usual, pilot_runs=line.pilot_runs)
    _, t, _ = line.line.anchor
    size = min(unit, _GROUP_SIZE if usual.drawn.size <= 1024 else _GROUP_SIZE // 2)
    plan = harness.Plan(items=_GROUPS, item_runs=size, unit=size, cell=size)

    tried = [replace(candidate, target=Probability(t)) for candidate in (usual, line)]
    rival, lines = (harness.collect(it.source, plan, execution, it.record)[0] for it in tried)
    evaluations = round(lines[-1].sum() * size)
    work = line_work * max(evaluations / plan.runs / _USUAL_EVALUATIONS, 1)

    # A rival that gains this much already has few inputs that matter. Its gain will then grow with
    # the group far faster than a line's, so the line must be further ahead.
    chance, variance = rival[0].mean(), rival[0].var()
    gain = chance * (1 - chance) / size / max(variance, 1e-300)
    lead = np.sqrt(max(gain / _LARGE_GAIN, 1)) if size < unit else 1
    is_better = lead * work * lines[0].var() < variance
    spent = line.pilot_runs + plan.runs + evaluations
    return replace(line if is_better else usual, pilot_runs=spent)


def in_a_tail(tilted: Procedure, line: Procedure, execution: Execution) -> Procedure:
    """Return importance sampling, unless its own runs show that the line is safe and better."""
    of_lines, of_weights, spent = _second_moments(tilted, line, execution)
    is_better = np.log(LINE_WORK * of_lines).sum() < np.log(of_weights).sum()
    is_safe = np.all(of_lines < _MOST_SECOND_MOMENT)
    return replace(line if is_better and is_safe else tilted, pilot_runs=line.pilot_runs + spent)


def confirmed(line: Procedure, execution: Execution) -> Procedure:
    """Return a line that the user chose, with a doubt if it may miss a cause of a rare event."""
    if not reaches_a_tail(line):
        return line
    is_safe, spent = False, line.pilot_runs
    if line.model.drawn.size < MANY_INPUTS:
        method = Method(line.method.design, importance=True)
        untilted = Procedure(line.model, line.target, method, spent)
        tilted, reached = importance.fitted(untilted, execution.for_pilot("weights"))
        spent = tilted.pilot_runs
        if reached:
            of_lines, _, more = _second_moments(tilted, line, execution)
            is_safe, spent = bool(np.all(of_lines < _MOST_SECOND_MOMENT)), spent + more
    doubt = (
        "A pilot could not confirm that one line serves this far in a tail. It may miss a way in "
        "which the event happens, so the interval may be far too short."
    )
    return replace(line, pilot_runs=spent, doubts=() if is_safe else (doubt,))


def reaches_a_tail(line: Procedure) -> bool:
    """Say whether some point of the target is rare, by the runs of a line's pilot."""
    assert line.line
    points = line.target.points.ravel()
    if isinstance(line.target, Quantile):
        return bool(np.any(np.minimum(points, 1 - points) < RARE))
    responses = line.line.responses
    return bool(points.min() < responses.min() or points.max() >= responses.max())


def _second_moments(
    tilted: Procedure, line: Procedure, execution: Execution
) -> tuple[Floats, Floats, int]:
    """Return each point's mean squared score over its squared chance, for lines and for weights.

    A line's own runs cannot show a cause that they never meet. But the mean square of its score is
    the chance of the event, times the mean score of the lines *through* the event. Importance
    sampling supplies points of the event, of every cause that it found.
    """
    runs = importance.sample(tilted, execution.for_pilot("tail"))
    points = tilted.target.points.ravel()
    if isinstance(tilted.target, Quantile):
        shares = runs.weights / runs.weights.size
        lower = weighted_quantile(runs.responses, shares, points)
        upper = -weighted_quantile(-runs.responses, shares, 1 - points)
        points = np.where(points < 0.5, lower, upper)

    assert line.line
    of_lines, of_weights = np.full((2, points.size), np.inf)
    spent = runs.weights.size
    for index, t in enumerate(points):
        hits = runs.responses > t if t >= line.centre else runs.responses <= t
        if not hits.any():
            continue
        state = line.line.through(ndtri(runs.uniforms[:, hits]))
        chance = runs.weights[hits].sum() / hits.size
        shares = runs.weights[hits] / runs.weights[hits].sum()
        of_lines[index] = shares @ line.tail(state, t) / chance
        of_weights[index] = shares @ runs.weights[hits] / chance
        spent += int(state[-1].sum())
    return np.maximum(of_lines, 1), of_weights, spent
