"""The difference between two models, with common random numbers."""

from dataclasses import replace
from functools import partial

import numpy as np

from vrtlib._types import Seed
from vrtlib._validation import generator
from vrtlib.designs import LatinHypercube
from vrtlib.estimators.result import Estimate
from vrtlib.experiment.choice import Trial
from vrtlib.experiment.differences import run_stage
from vrtlib.experiment.methods import MANY_INPUTS, Method, MethodLike, is_auto, resolve
from vrtlib.experiment.pairing import Pair
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.workers import Execution
from vrtlib.inference.answer import DEFAULT_RUNS, Request, assemble
from vrtlib.models.base import BaseModel
from vrtlib.targets import Target


def difference(
    a: BaseModel,
    b: BaseModel,
    target: Target,
    *,
    common: bool = True,
    method: MethodLike = "auto",
    n: int = DEFAULT_RUNS,
    confidence_level: float = 0.95,
    half_width: float | None = None,
    relative_half_width: float | None = None,
    max_runs: int = 2**24,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Estimate:
    """Estimate a target of model `a` less the same target of model `b`.

    Parameters
    ----------
    a, b : Model, Network or another of the package's models
    target : Mean, Probability, Exceedance or Quantile
    common : bool, default True
        Give both models the same random numbers. If False, their runs are independent.
    method : str, Design or sequence, default "auto"
        A design, with or without ``ce``. Under ``auto``, a pilot decides whether ``ce`` helps.
        Indices in a design's `on` are those of `a`.
    n : int, default 8192
        The runs of each model.
    confidence_level, half_width, relative_half_width, max_runs, rng, workers, progress
        As for `estimate`.

    Returns
    -------
    Estimate
        Its `variance_ratio` is against independent, direct runs of the two models.

    Notes
    -----
    Inputs are matched by the names in each model's `inputs`: a network's activities, or a `Model`'s
    distributions or streams. So an input may be added, removed, moved or made constant. Inputs
    without names, and those of models that share no name, are matched by position.

    A quantile's interval comes from sixteen sections of the runs. Far in a tail, or for a response
    with few values, it spans the two models' own intervals instead.

    Examples
    --------
    >>> from vrtlib import Mean, load_network
    >>> plan = load_network("five-arc")
    >>> faster = plan.replace(durations={plan.activities[0]: 0})
    >>> round(difference(plan, faster, Mean(), rng=1).value, 2)
    0.79
    """
    request = Request.of(target, n, confidence_level, half_width, relative_half_width, max_runs)
    execution = Execution(generator(rng), workers, progress)
    first, second = resolve(method, a, target), resolve(method, b, target)
    if first.control or first.line or first.is_weighted:
        raise ValueError(f"difference takes a design with equal weights, and 'ce', not '{first}'")
    cautions = [*a.cautions, *b.cautions]

    def paired(method: Method) -> Pair:
        return Pair(Procedure(a, target, method), Procedure(b, target, method), common)

    pair, pilots = paired(first), 0
    if is_auto(method):
        plain = replace(first, conditional=False)
        if paired(plain).source.chosen.size > MANY_INPUTS:
            plain = replace(plain, design=LatinHypercube())
        pair = paired(plain)
        if first.conditional and second.conditional:
            conditioned = paired(replace(plain, conditional=True))
            pair = _better([pair, conditioned], request, execution.for_pilot("conditioning"))
            pilots = 2 * request.pilot_runs

    stage = partial(run_stage, pair, confidence_level, execution)
    request = request.after(pilots + a.trial_runs + b.trial_runs)
    answer = request.answer(stage, pair.first, np.ones(target.points.size, dtype=bool))
    answer.evaluations += 2 * pilots
    answer.warnings[:0] = cautions + pair.first.cautions + pair.second.cautions
    labels = tuple(f"difference in {label}" for label in target.labels)
    return assemble([answer], target.points.shape, labels, confidence_level)


def _better(pairs: list[Pair], request: Request, execution: Execution) -> Pair:
    """Try each pair. Conditioning can lose, when the models integrate out different inputs."""

    def score(pair: Pair) -> float:
        stage = run_stage(pair, request.level, execution, request.pilot_runs)
        return Trial(np.square(stage.interval.standard_error), stage.runs).score

    return min(pairs, key=score)
