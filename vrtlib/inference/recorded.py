"""An estimate from responses that were simulated elsewhere."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats
from vrtlib._validation import finite
from vrtlib.designs import Design
from vrtlib.designs.base import Grouped
from vrtlib.estimators.assumptions import dependence
from vrtlib.estimators.control_variates import aligned
from vrtlib.estimators.moments import unit_means
from vrtlib.harness import Execution, Plan, Recorder, Source
from vrtlib.models.base import BaseModel
from vrtlib.pipeline.choose.methods import parse_design
from vrtlib.pipeline.diagnose.uniformity import non_uniformity
from vrtlib.pipeline.estimands import estimands_of, is_list
from vrtlib.pipeline.request import Request
from vrtlib.pipeline.results import results
from vrtlib.pipeline.stage import analyse, check_size
from vrtlib.targets import Target
from vrtlib.techniques.pilot import Pilot


class _Recorded(BaseModel):
    """A model whose block already holds its responses, and below them any controls."""

    dimension = 1
    control_means = np.empty(0)
    control_names: tuple[str, ...] = ()

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        return block[0], block[1:]


def estimate_from(
    responses: ArrayLike,
    target: Target | Sequence[Target],
    *,
    design: str | Design,
    controls: ArrayLike | None = None,
    control_means: Any = None,
    confidence_level: float = 0.95,
) -> Any:
    """Estimate a target from the responses of another simulator, with the intervals of `estimate`.

    Take the inputs away with the design's `sample`, and bring one response back for each row.

    Parameters
    ----------
    responses : array_like, shape (n,)
        They must be in the order of the rows, with none left out.
    target : Mean, Probability, Exceedance, Quantile or ExpectedShortfall, or a list of those
    design : str or Design
        The design that drew the inputs, or ``"direct"`` for independent runs. A design with groups
        must have a `group_size` that leaves several of them; sixteen is a good number.
    controls, control_means : optional
        Controls from the same runs, and their exact means, as for `control_variates`. They are
        regressed on the averages of the design's units. One whose mean looks wrong is left out.
    confidence_level : float, default 0.95

    Returns
    -------
    Estimate or list of Estimate

    Examples
    --------
    >>> from vrtlib import Quantile, Sobol
    >>> design = Sobol(256)
    >>> u = design.sample(16 * 256, 2, rng=1)
    >>> round(estimate_from(u.sum(axis=1), Quantile(0.5), design=design).value, 1)
    1.0
    """
    values = finite("responses", responses)
    if values.ndim == 2 and values.shape[1] == 1:  # A table with one column.
        values = values[:, 0]
    if values.ndim != 1 or values.size < 2:
        raise ValueError(f"responses must be one number for each run, not of shape {values.shape}")
    model, method, block = _Recorded(), parse_design(design), values[None]
    if (controls is None) != (control_means is None):
        raise ValueError("give both controls and control_means, or neither")
    if controls is not None:
        labelled = responses if hasattr(responses, "iloc") else values  # To compare the indexes.
        _, rows, model.control_means, names = aligned(labelled, controls, control_means)
        model.control_names = tuple(names)
        method, block = replace(method, control="cv"), np.vstack([values, rows])
    estimands = estimands_of(model, target)
    request = Request.of(estimands, values.size, confidence_level)
    procedure = method.apply(model, estimands, Pilot(Execution(None, None, progress=False)))
    plan = _plan(method.design, values.size, procedure.keeps_states)
    check_size(procedure, plan.items)

    records = Recorder(procedure.record, procedure.to_summarise)([block], plan)
    stage = analyse(procedure, records, request.level)
    stage.messages += dependence(unit_means(values, plan.unit))
    with suppress(IndexError, ValueError):  # We do not know the dimension that it was made for.
        stage.messages += non_uniformity(Source(method.design, np.ones(2, dtype=bool)), plan.unit)
    estimates = results(estimands, [stage], request.level, evaluations=0)
    return estimates if is_list(target) else estimates[0]


def _plan(design: Design, runs: int, keeps_single_runs: bool) -> Plan:
    """Return how the design grouped these runs."""
    if isinstance(design, Grouped) and design.group_size in (None, runs):
        raise ValueError(
            "an interval needs several independent groups: draw the inputs with a group size, "
            "as in Sobol(256).sample(16 * 256, dimension), and give that same design here"
        )
    unit = design.unit(runs)
    if runs == unit:
        raise ValueError("responses must hold at least 2 independent units for an interval")
    return Plan(runs // unit, unit, unit, cell=1 if keeps_single_runs else unit)
