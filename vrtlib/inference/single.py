"""The front door for one model."""

from collections.abc import Sequence
from typing import Any

from vrtlib._types import Seed
from vrtlib._validation import generator
from vrtlib.harness import Execution
from vrtlib.models.base import BaseModel
from vrtlib.pipeline.choose.auto import choose
from vrtlib.pipeline.choose.methods import MethodLike
from vrtlib.pipeline.estimands import estimands_of, is_list
from vrtlib.pipeline.partial_results import keeping_evaluations
from vrtlib.pipeline.request import DEFAULT_RUNS, Request
from vrtlib.pipeline.results import results
from vrtlib.pipeline.sequential import run_stages
from vrtlib.targets import Target


@keeping_evaluations
def estimate(
    model: BaseModel,
    target: Target | Sequence[Target],
    *,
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
    """Estimate a mean, probabilities, quantiles or shortfalls, each with a confidence interval.

    Parameters
    ----------
    model : Model, Network or another of the package's models
    target : Mean, Probability, Exceedance, Quantile or ExpectedShortfall, or a list of those
        A list is answered from one set of runs, by one method. If a target is too rare for that
        method, its own estimate says so.
    method : str, Design or sequence, default "auto"
        As for `replicate`. ``auto`` makes a small trial of each method that shows promise for the
        model and the target, and takes the one with the least variance for its work. The result
        records the choice.
    n : int, default 8192
        The total number of runs. ``lhs`` and ``sobol`` share them among at least 16 independent
        groups (more with controls). Runs that do not fill a group are not made, and the result
        says so. A pilot's runs come on top, unless there is a `max_evaluations`.
    confidence_level : float, default 0.95
    half_width : float, optional
        Start with `n` runs, and repeat with more until every interval is at most twice this long.
    relative_half_width : float, optional
        The same, as a share of each estimate: 0.01 asks for 1%. If both are given, an interval
        need meet only one.
    max_runs : int, default 16,777,216
        The budget of runs for those two. If it runs out, the last estimate comes with a warning.
    max_evaluations : int, optional
        The most rows on which the model's function is ever called, in trial calls, pilots, stages
        and searches together. Pilots take at most half. Unless `n` or a half-width asks for less,
        the rest goes to the runs that count.
    rng, workers, progress
        As for `replicate`.

    Returns
    -------
    Estimate or list of Estimate
        A list if `target` is one, in the same order. Each states the `evaluations` of the whole
        call.

    Notes
    -----
    Standard errors come from the design's independent units, and controls are regressed on those
    units' averages. A mean gets Student's interval. A probability gets Wilson's score interval
    for its effective sample size; if it is estimated as 0 or 1, it gets the binomial bound and a
    warning. A quantile gets the interval for the cdf, mapped through the estimated inverse. An
    expected shortfall gets a mean's interval, which reaches further up to allow for its skew. Under
    ``ce``, a tail in which fewer than ten runs would fall gets a wider interval and a warning.

    Stratified designs and Sobol points get two more safeguards. If the response moves in steps,
    the standard error is at least what an unseen group with one more step would bring. If it has a
    long tail, a mean's interval reaches up to twice as far on that side.

    Under `half_width`, each stage uses fresh runs, in a number chosen from the stage before, and
    the result rests on the last stage alone. Stages go on while the runs have shown little or no
    variation, however short the interval is.

    A control whose average is far from its given mean is left out, with a warning. Other warnings
    say when a few runs or a heavy tail make an interval doubtful. All are kept in the result's
    `notes`.

    Examples
    --------
    >>> from vrtlib import Probability, load_network
    >>> result = estimate(load_network("elmaghraby"), Probability(50), rng=1)
    >>> result.method, round(result.value, 2)
    ('ce+sobol', 0.44)

    >>> from vrtlib import Mean, Quantile
    >>> mean, p95 = estimate(load_network("elmaghraby"), [Mean(), Quantile(0.95)], rng=1)
    >>> round(mean.value), p95.value > mean.value
    (57, True)
    """
    estimands = estimands_of(model, target)
    limits = half_width, relative_half_width, max_runs, max_evaluations
    request = Request.of(estimands, n, confidence_level, *limits)
    pilot = request.pilot(Execution(generator(rng), workers, progress), model)
    procedures = choose(model, estimands, method, pilot, request.n)
    stages, evaluations = run_stages(procedures, request, pilot)
    estimates = results(estimands, stages, request.level, evaluations)
    return estimates if is_list(target) else estimates[0]
