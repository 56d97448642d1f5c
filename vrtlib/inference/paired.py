"""The difference between two models, with common random numbers."""

from collections.abc import Sequence
from typing import Any

from vrtlib._types import Seed
from vrtlib._validation import generator
from vrtlib.harness import Execution
from vrtlib.models.base import BaseModel
from vrtlib.pipeline.choose.methods import MethodLike
from vrtlib.pipeline.choose.pairs import choose_pair
from vrtlib.pipeline.estimands import estimands_of, is_list
from vrtlib.pipeline.partial_results import keeping_evaluations
from vrtlib.pipeline.request import DEFAULT_RUNS, Request
from vrtlib.pipeline.results import results
from vrtlib.pipeline.sequential import run_stages
from vrtlib.targets import Target


@keeping_evaluations
def difference(
    a: BaseModel,
    b: BaseModel,
    target: Target | Sequence[Target],
    *,
    common: bool = True,
    method: MethodLike = "auto",
    n: int = DEFAULT_RUNS,
    confidence_level: float = 0.95,
    half_width: float | None = None,
    relative_half_width: float | None = None,
    max_runs: int = 2**24,
    max_evaluations: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Any:
    """Estimate a target of model `a` less the same target of model `b`.

    Parameters
    ----------
    a, b : Model, Network or another of the package's models
    target : Mean, Probability, Exceedance, Quantile or ExpectedShortfall, or a list of those
    common : bool, default True
        Give both models the same random numbers. If False, their runs are independent.
    method : str, Design or sequence, default "auto"
        A design, with or without ``ce``. Under ``auto``, a pilot decides whether ``ce`` helps.
        Indices in a design's `on` are those of `a`.
    n : int, default 8192
        The runs of each model.
    confidence_level, half_width, relative_half_width, max_runs, rng, workers, progress
        As for `estimate`.
    max_evaluations : int, optional
        As for `estimate`, for the two models together.

    Returns
    -------
    Estimate or list of Estimate
        Its `variance_ratio` is against independent, plain runs of the two models.

    Notes
    -----
    Inputs are matched by the names in each model's `inputs`: a network's activities, or a `Model`'s
    distributions or streams. So an input may be added, removed, moved or made constant. Inputs
    without names, and those of models that share no name, are matched by position.

    A quantile's interval comes from sixteen sections of the runs. Far in a tail, or for a response
    with few values, it spans the two models' own intervals instead.

    If two models are nearly equal, a short search looks for a jump that they make at slightly
    different inputs, as at a barrier. If too few runs then fall between those, there is a warning.

    Examples
    --------
    >>> from vrtlib import Mean, load_network
    >>> plan = load_network("five-arc")
    >>> faster = plan.replace(durations={plan.activities[0]: 0})
    >>> round(difference(plan, faster, Mean(), rng=1).value, 2)
    0.79
    """
    estimands = estimands_of(a, target)
    if set(estimands) != set(estimands_of(b, target)):
        raise ValueError(
            "the two models have different outputs, so take one output at a time, as in "
            "model['name']"
        )
    limits = half_width, relative_half_width, max_runs, max_evaluations
    request = Request.of(estimands, n, confidence_level, *limits)
    pilot = request.pilot(Execution(generator(rng), workers, progress), a, b)
    pair = choose_pair((a, b), estimands, method, common, pilot, request.n)
    stages, evaluations = run_stages([pair], request, pilot)
    estimates = results(estimands, stages, request.level, evaluations, prefix="difference in ")
    return estimates if is_list(target) else estimates[0]
