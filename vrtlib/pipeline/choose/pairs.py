"""The choice of a method for the difference between two models."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from vrtlib.estimators.messages import has_warning
from vrtlib.models.base import BaseModel, NotApplicableError
from vrtlib.pipeline.choose.auto import LEAST_TRIAL, Auto, winner
from vrtlib.pipeline.choose.jumps import moving_jump
from vrtlib.pipeline.choose.methods import Method, MethodLike, is_auto, parse
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.run.common_numbers import Pair
from vrtlib.targets import Mean
from vrtlib.techniques.conditioning import Conditioning
from vrtlib.techniques.pilot import Pilot


def choose_pair(
    models: tuple[BaseModel, BaseModel],
    estimands: tuple[Estimand, ...],
    method: MethodLike,
    common: bool,
    pilot: Pilot,
    runs: int,
) -> Pair:
    """Return the method for a difference, and what a pilot has found of any jumps."""

    def paired(method: Method) -> Pair:
        first, second = (method.apply(it, estimands, pilot, is_difference=True) for it in models)
        return Pair.of(first, second, common)

    pilot.runs = runs
    auto = Auto(models[0], pilot, runs) if is_auto(method) else None
    pair = _best(paired, auto) if auto else paired(parse(method))
    if not common or not pair.technique.gives_responses or not pair.source.chosen.size:
        return pair
    means = [estimand for estimand in estimands if isinstance(estimand.target, Mean)]
    return replace(pair, jumps={estimand: moving_jump(pair, estimand, pilot) for estimand in means})


def _best(paired: Callable[[Method], Pair], auto: Auto) -> Pair:
    """Try conditioning too. It can lose, when the two models integrate out different inputs."""
    design = auto.design(paired(parse("direct")).source.chosen.size)
    plain = paired(Method(design))
    with suppress(NotApplicableError):
        conditioned = paired(Method(design, Conditioning))
        if has_warning(conditioned.technique.messages + conditioned.second.technique.messages):
            return replace(plain, messages=conditioned.messages)
        auto.pilot.require(4 * max(auto.trial_runs, LEAST_TRIAL))
        trials = [auto.trial(plain), auto.trial(conditioned)]
        return plain if winner(trials) is trials[0] else conditioned
    return plain
