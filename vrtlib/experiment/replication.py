"""Repeating an estimator many times."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from vrtlib import harness
from vrtlib._types import Floats, Seed
from vrtlib._validation import count, generator
from vrtlib.estimators.assumptions import wrong_controls
from vrtlib.estimators.messages import Message, warn
from vrtlib.estimators.regression import dropped_controls
from vrtlib.harness import Execution, Plan, Recorder
from vrtlib.models.base import BaseModel
from vrtlib.pipeline.choose.auto import choose
from vrtlib.pipeline.choose.methods import MethodLike
from vrtlib.pipeline.diagnose.runs import counted
from vrtlib.pipeline.diagnose.uniformity import non_uniformity
from vrtlib.pipeline.estimands import Estimand, by_target, estimands_of, is_list, shape_of
from vrtlib.pipeline.estimate.points import item_estimates
from vrtlib.pipeline.partial_results import keeping_evaluations
from vrtlib.pipeline.run.grouping import batch_size
from vrtlib.pipeline.run.procedure import Procedure
from vrtlib.pipeline.stage import check_size
from vrtlib.targets import Target
from vrtlib.techniques.pilot import Pilot


@keeping_evaluations
def replicate(
    model: BaseModel,
    target: Target | Sequence[Target],
    *,
    method: MethodLike = "auto",
    n: int,
    macroreplications: int,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Any:
    """Repeat an estimator independently, each time on one design of `n` runs.

    Parameters
    ----------
    model : Model, Network or another of the package's models
    target : Mean, Probability, Exceedance, Quantile or ExpectedShortfall, or a list of those
    method : str, Design or sequence, default "auto"
        Up to one design (``direct``, ``av``, ``lhs``, ``sobol``), one of ``ce``, ``is`` and
        ``rotate``, and one of ``cv`` and ``split``, joined by ``+``. Or a design and ``line``, for
        a response that is monotone in each input. A design object may replace the word, alone or
        in a sequence such as ``("ce", LatinHypercube(8))``.
    n : int
        The runs in one macroreplication.
    macroreplications : int
    rng : int, Generator or None
        The seed, as in SciPy. The results do not depend on `workers`.
    workers : int, optional
        The number of threads; all cores by default. Under `joblib.parallel_config`, its backend
        and its ``n_jobs`` are the defaults.
    progress : bool, default True
        Show a progress bar once the work has taken two seconds.

    Returns
    -------
    ndarray
        The point estimates, with shape ``(macroreplications,)``, then an axis for several
        outputs, and one for a list of thresholds or orders. A list of targets gives a list.

    Notes
    -----
    Controls are regressed on the averages of the design's independent units. If all n runs form
    one unit, as under plain ``lhs`` or ``sobol``, they are regressed on the runs themselves.

    A method that needs a pilot makes it once, and all the macroreplications share what it found.

    Examples
    --------
    >>> from vrtlib import Mean, Model
    >>> model = Model(lambda u: u.sum(axis=1), dimension=5)
    >>> replicate(model, Mean(), method="av", n=2, macroreplications=3, rng=1)
    array([2.5, 2.5, 2.5])
    """
    n = count("n", n)
    macroreplications = count("macroreplications", macroreplications)
    estimands = estimands_of(model, target)
    execution = Execution(generator(rng), workers, progress)
    procedures = choose(model, estimands, method, Pilot(execution), n * macroreplications, n)
    values = repeat(procedures, estimands, execution, n, macroreplications)
    return values if is_list(target) else values[0]


def repeat(
    procedures: list[Procedure],
    estimands: tuple[Estimand, ...],
    execution: Execution,
    n: int,
    repeats: int,
) -> list[Floats]:
    """Return each target's estimates, with the repeats first, and warn of whatever was amiss."""
    values = {(it.number, it.output): np.empty((repeats, len(it.places))) for it in estimands}
    messages: list[Message] = []
    for procedure in procedures:
        estimates, found = _estimates(procedure, execution, n, repeats)
        messages += [*procedure.messages, *found]
        for part in procedure.estimands:
            values[part.number, part.output][:, part.places] = estimates[part]
    warn(messages)
    arrays = []
    for wanted in by_target(estimands):
        array = np.hstack([values[it.number, it.output] for it in wanted])
        arrays.append(array.reshape(repeats, *shape_of(wanted)))
    return arrays


def _estimates(
    procedure: Procedure, execution: Execution, n: int, repeats: int
) -> tuple[dict[Estimand, Floats], list[Message]]:
    """Return one procedure's estimates (repeats, points), and the warnings that they deserve."""
    unit = procedure.design.unit(n)
    procedure = procedure.for_unit(unit)
    point_runs = 1 if unit == n else unit  # The runs behind one point of a regression.
    check_size(procedure, n // point_runs)

    # Average as early as possible, to keep the records small.
    if procedure.keeps_states:
        cell, point_cells = 1, point_runs
    elif procedure.controls:
        batched = point_runs * batch_size(n // point_runs)
        cell = batched if n % batched == 0 else point_runs
        point_cells = 1
    else:
        cell, point_cells = n, 1
    plan = Plan(items=repeats, item_runs=n, unit=unit, cell=cell)
    tasks = harness.run(procedure.source, plan, execution, partial(_task, procedure, point_cells))
    estimates, messages, controls = zip(*tasks, strict=True)
    wrong = wrong_controls(np.hstack(controls), procedure.control_means, procedure.control_names)
    joined = {it: np.concatenate([task[it] for task in estimates]) for it in procedure.estimands}
    return joined, [
        *sorted(set().union(*messages)),
        *wrong.values(),
        *non_uniformity(procedure.source, unit),
    ]


def _task(
    procedure: Procedure, cells: int, blocks: Iterable[Floats], plan: Plan
) -> tuple[dict[Estimand, Floats], list[Message], Floats]:
    """Return some experiments' estimates, their messages, and each control's average in each."""
    records = Recorder(procedure.record)(blocks, plan)
    estimates, dropped = item_estimates(procedure, records, cells)
    _, notes = counted(procedure, records)
    messages = dropped_controls(dropped, procedure.control_names)
    controls = records.units("controls") if procedure.controls else np.empty((0, plan.items))
    return estimates, messages + notes, controls
