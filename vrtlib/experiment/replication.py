"""Repeating an estimator many times."""

import warnings
from functools import partial

import numpy as np

from vrtlib._types import Floats, Seed
from vrtlib._validation import count
from vrtlib.experiment import harness
from vrtlib.experiment.methods import MethodLike, resolve
from vrtlib.experiment.procedure import Procedure, batch_size
from vrtlib.experiment.workers import Execution
from vrtlib.models.base import BaseModel
from vrtlib.targets import Quantile, Target


def replicate(
    model: BaseModel,
    target: Target,
    *,
    method: MethodLike = "auto",
    n: int,
    macroreplications: int,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Floats:
    """Repeat an estimator independently, each time on one design of `n` runs.

    Parameters
    ----------
    model : Model, Network or another of the package's models
    target : Mean, Probability or Quantile
    method : str, Design or sequence, default "auto"
        Up to one design (``direct``, ``av``, ``lhs``, ``sobol``), ``ce``, and one of ``cv`` and
        ``split``, joined by ``+``. A design object may replace the word, alone or in a sequence
        such as ``("ce", LatinHypercube(8))``.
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
        The point estimates, with shape ``(macroreplications,)``, and a last axis if the target
        has a list of thresholds or orders.

    Notes
    -----
    Controls are regressed on the averages of the design's independent units. If all n runs form
    one unit, as under plain ``lhs`` or ``sobol``, they are regressed on the runs themselves.

    Examples
    --------
    >>> from vrtlib import Mean, Model
    >>> model = Model(lambda u: u.sum(axis=1), dimension=5)
    >>> replicate(model, Mean(), method="av", n=2, macroreplications=3, rng=1)
    array([2.5, 2.5, 2.5])
    """
    n = count("n", n)
    macroreplications = count("macroreplications", macroreplications)
    procedure = Procedure(model, target, resolve(method, model, target, n))
    unit = procedure.method.design.unit(n)
    point_runs = 1 if unit == n else unit  # The runs behind one point of a regression.
    procedure.check_size(n // point_runs)

    # Average as early as possible, to keep the records small.
    if isinstance(target, Quantile):
        cell, point_cells = 1, point_runs
    elif procedure.method.control:
        batched = point_runs * batch_size(n // point_runs)
        cell = batched if n % batched == 0 else point_runs
        point_cells = 1
    else:
        cell, point_cells = n, 1
    results = harness.run(
        procedure.source,
        harness.Plan(items=macroreplications, item_runs=n, unit=unit, cell=cell),
        Execution(rng, workers, progress),
        procedure.record,
        partial(procedure.point_estimates, unit=point_cells),
    )
    values, notes = zip(*results, strict=True)
    for note in sorted(set().union(*notes)):
        warnings.warn(note, stacklevel=2)
    return np.concatenate(values).reshape(macroreplications, *target.points.shape)
