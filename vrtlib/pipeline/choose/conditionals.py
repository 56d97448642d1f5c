"""A test of the user's conditional mean or cdf, against the model's own function."""

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import SOBOL_DIMENSIONS, LatinHypercube, Sobol
from vrtlib.estimators.messages import Message, has_warning
from vrtlib.models.base import BaseModel
from vrtlib.pipeline.estimands import estimands_of
from vrtlib.pipeline.run.common_numbers import Pair
from vrtlib.pipeline.run.procedure import Procedure
from vrtlib.pipeline.stage import run_stage
from vrtlib.targets import Event, Mean, Probability, Target
from vrtlib.techniques.conditioning import Conditioning
from vrtlib.techniques.direct import Direct
from vrtlib.techniques.pilot import Pilot

_LEAST_RUNS, _USUAL_RUNS, _MOST_RUNS = 32, 512, 2**14  # The limits page says what they find.
_FALSE_ALARM = 0.001  # A tenth of what we promise, since the groups' averages are not quite normal.
_MOST_POINTS = 8  # Each further point is one more call, and takes a share of the false alarms.
_ROUNDING = 1e-4  # In standard deviations of the response. A conditional may be a quadrature.


def contradictions(model: BaseModel, targets: list[Target], pilot: Pilot) -> list[Message]:
    """Warn if the conditional functions that some targets need do not average as the model does.

    Both are run on the same Sobol points, so that nearly all of their noise cancels.
    """
    return pilot.once("conditional", model, lambda: _test(model, targets, pilot))


def _test(model: BaseModel, targets: list[Target], pilot: Pilot) -> list[Message]:
    runs = int(min(max(pilot.runs / 4, _USUAL_RUNS), _MOST_RUNS, pilot.left / 5))
    if runs < _LEAST_RUNS:
        return []
    tested: list[Target] = [Mean()] if Mean() in targets else []
    if others := [target for target in targets if target != Mean()]:
        tested.append(Probability(_thresholds(others, pilot.plain_sample(model).responses[0])))
    estimands = estimands_of(model, tested)
    design = Sobol() if model.dimension <= SOBOL_DIMENSIONS else LatinHypercube()
    plain = Procedure(Direct(model, tested, design, pilot), estimands)
    conditioned = Procedure(Conditioning(model, tested, design, pilot), estimands)
    level = 1 - _FALSE_ALARM / sum(len(estimand.places) for estimand in estimands)
    pair = Pair.of(plain, conditioned, common=True)
    stage = run_stage(pair, runs, level, pilot.execution.apart("conditional"))
    pilot.spent += stage.evaluations

    messages = []
    for estimand, answer in stage.answers.items():
        gap, is_mean = answer.interval, isinstance(estimand.target, Mean)
        margin = np.where(gap.value > 0, gap.value - gap.low, gap.high - gap.value)
        if is_mean:
            if has_warning(stage.diagnoses[estimand].messages):  # Its own interval is in doubt.
                margin = 4 * margin
            margin = np.maximum(margin, _ROUNDING * answer.deviations)
        worst = np.argmax(np.abs(gap.value) - margin)
        if abs(gap.value[worst]) > margin[worst]:
            name = "conditional_mean" if is_mean else "conditional_cdf"
            messages.append(
                Message(
                    f"The model's {name} puts {'the ' * is_mean}{estimand.labels[worst]} "
                    f"{abs(gap.value[worst]):.2g} {'below' if gap.value[worst] > 0 else 'above'} "
                    f"what its function gives on the same {stage.runs:,} runs, with a standard "
                    f"error of {gap.standard_error[worst]:.2g}. One of them is wrong, so do not "
                    "trust 'ce'. If the inputs are correlated, it must allow for that."
                )
            )
    return messages


def _thresholds(targets: list[Target], responses: Floats) -> Floats:
    """Return where to test the cdf: at some of the targets' points, and across the responses."""
    points = []
    for target in targets:
        own = target.points.ravel()
        points += list(own if isinstance(target, Event) else np.quantile(responses, own))
    some = np.sort(points)[:: len(points) // _MOST_POINTS + 1]
    return np.unique([*some, *np.quantile(responses, [0.15, 0.5, 0.85])])
