"""The runs themselves, for estimators of the user's own."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrtlib import harness
from vrtlib._types import Floats, Seed
from vrtlib._validation import count
from vrtlib.designs import Design
from vrtlib.estimators.messages import warn
from vrtlib.harness import Execution, Plan, Recorder
from vrtlib.models.base import BaseModel, no_controls
from vrtlib.pipeline.choose.methods import parse_design
from vrtlib.pipeline.diagnose.uniformity import non_uniformity
from vrtlib.pipeline.estimands import estimands_of
from vrtlib.pipeline.partial_results import keeping_evaluations
from vrtlib.targets import Probability
from vrtlib.techniques.pilot import Pilot


class Runs(NamedTuple):
    """The outputs of single runs.

    Attributes
    ----------
    response : ndarray, shape (..., n)
        A model with several outputs adds a last axis.
    controls : ndarray, shape (..., n, q)
    """

    response: Floats
    controls: Floats


@keeping_evaluations
def simulate(
    model: BaseModel,
    *,
    design: str | Design = "direct",
    n: int,
    macroreplications: int | None = None,
    statistic: Callable[[Runs], ArrayLike] | None = None,
    controls: bool = True,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Any:
    """Return the runs themselves, or a statistic of your own from each macroreplication.

    Use this to apply several estimators to the same runs.

    Parameters
    ----------
    model : Model, Network or another of the package's models
    design : str or Design, default "direct"
    n : int
        The runs in one macroreplication. A pair or a group is made of consecutive runs.
    macroreplications : int, optional
        If given, the results get a leading axis of this length.
    statistic : callable, optional
        Takes the `Runs` of several macroreplications and returns an array with the same leading
        axis. Only its results are kept, so memory stays small.
    controls : bool, default True
        Whether to compute the model's controls.
    rng, workers, progress
        As for `replicate`.

    Returns
    -------
    Runs or ndarray
        The runs, or the results of `statistic`.

    Examples
    --------
    >>> from vrtlib import Model
    >>> model = Model(lambda u: u.sum(axis=1), dimension=5)
    >>> simulate(model, design="lhs", n=8, macroreplications=3, rng=1).response.shape
    (3, 8)
    """
    n = count("n", n)
    execution = Execution(rng, workers, progress)
    procedure = parse_design(design).apply(
        model, estimands_of(model, Probability(0)), Pilot(execution)
    )
    items = 1 if macroreplications is None else count("macroreplications", macroreplications)
    plan = Plan(items=items, item_runs=n, unit=procedure.design.unit(n), cell=1)
    warn([*procedure.messages, *non_uniformity(procedure.source, plan.unit)])
    tasks = harness.run(
        procedure.source, plan, execution, partial(_task, model, controls, statistic)
    )
    which = 0 if macroreplications is None else slice(None)
    if statistic is None:
        return Runs(*(np.concatenate(parts)[which] for parts in zip(*tasks, strict=True)))
    return np.concatenate(list(tasks))[which]


def _task(
    model: BaseModel,
    wants_controls: bool,
    statistic: Callable[[Runs], ArrayLike] | None,
    blocks: Iterable[Floats],
    plan: Plan,
) -> Runs | Floats:
    """Return the runs of some macroreplications, or their statistic."""

    def record(block: Floats) -> dict[str, Floats]:
        responses, controls = model.run(block, wants_controls)
        controls = controls if wants_controls else no_controls(block)
        return {"responses": np.atleast_2d(responses), "controls": controls}

    records = Recorder(record)(blocks, plan)
    responses = np.moveaxis(records.by_item("responses"), 0, -1)
    controls = np.moveaxis(records.by_item("controls"), 0, -1)
    runs = Runs(responses if model.outputs else responses[..., 0], controls)
    if statistic is None:
        return runs
    result = np.array(statistic(runs))
    if result.shape[:1] != (plan.items,):
        raise ValueError(
            f"statistic must keep the leading axis: for {plan.items} macroreplications "
            f"it returned shape {result.shape}"
        )
    return result
