"""From a method's name to procedures that are ready to run, by way of any pilots.

A pilot has a random stream of its own, and its runs are then thrown away. So whatever it decides,
it cannot bias the estimate or the interval.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrtlib._types import Booleans
from vrtlib.designs import Independent
from vrtlib.designs.sobol import power_of_two_within
from vrtlib.experiment import contest, direction, harness, importance, neyman
from vrtlib.experiment.methods import (
    MANY_INPUTS,
    Method,
    MethodLike,
    has_sections,
    is_auto,
    resolve,
)
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.workers import Execution
from vrtlib.models.base import BaseModel
from vrtlib.targets import Mean, Quantile, Target, part_of

PILOT_RUNS = 1024
# A quantile keeps every line whole, so `auto` takes lines only if they fit in this many values.
MOST_LINE_VALUES = 2**27


class Part(NamedTuple):
    """A procedure, and the `points` of the whole target that it answers for."""

    points: Booleans
    procedure: Procedure


class Trial(NamedTuple):
    """How a candidate did in a pilot. `doubts` name any controls whose means look wrong."""

    variances: np.ndarray
    runs: int
    doubts: tuple[str, ...] = ()

    @property
    def score(self) -> float:
        """Less is better. Logarithms let every point count equally."""
        return float(np.log(np.clip(self.variances, 1e-300, 1e300)).sum())


def choose(
    model: BaseModel,
    target: Target,
    method: MethodLike,
    execution: Execution,
    runs: int,
    try_out: Callable[[Procedure, Execution], Trial | None],
    n: int = 0,
) -> list[Part]:
    """Return one procedure, or two if ``auto`` finds some points rare and others not.

    The experiment will make `runs` runs in all, in designs of `n` if that is given. `try_out` makes
    a pilot of a candidate, or returns None if the experiment is too small for it.
    """
    plain = Procedure(model, target, resolve(method, model, target, n), model.trial_runs)
    model.cautions  # noqa: B018 - The trial calls come first, since their errors are the clearest.
    everything = np.ones(target.points.size, dtype=bool)
    if not is_auto(method):
        return [Part(everything, _fitted(plain, execution))]

    parts = []
    rare = ~everything
    if runs >= PILOT_RUNS and _could_be_tilted(plain):
        rare, spent = _rare_points(model, target, execution.for_pilot("rarity"))
        plain = replace(plain, pilot_runs=plain.pilot_runs + spent)
    if rare.any():
        tilted = Method(plain.method.design, importance=True)
        candidate = replace(plain, target=part_of(target, rare), method=tilted)
        fitted, reached = importance.fitted(candidate, execution.for_pilot("weights"))
        if reached:
            if _could_take_lines(fitted, n or runs):
                line = contest.with_line(fitted, execution, n)
                fitted = contest.in_a_tail(fitted, line, execution)
            parts.append(Part(rare, fitted))
            plain = replace(plain, pilot_runs=0)  # That part has counted the shared pilot.
        else:  # The usual method knows its limits in a tail, and states them.
            rare = ~everything
            plain = replace(plain, pilot_runs=fitted.pilot_runs)
    if not rare.all():
        usual = replace(plain, target=part_of(target, ~rare))
        usual = _best(usual, try_out, execution.for_pilot("controls"))
        parts.insert(0, Part(~rare, or_line(usual, execution, runs, n)))
    return parts


def or_line(
    usual: Procedure, execution: Execution, runs: int, n: int = 0, work: float = contest.LINE_WORK
) -> Procedure:
    """Return line sampling in place of the usual procedure, if it repays so much more `work`."""
    if runs < PILOT_RUNS or not _could_take_lines(usual, n or runs):
        return usual
    line = contest.with_line(usual, execution, n)
    if contest.reaches_a_tail(line):  # There, a small trial says nothing.
        return replace(usual, pilot_runs=line.pilot_runs)
    unit = n or power_of_two_within(runs // 16)
    return contest.in_the_body(usual, line, execution.for_pilot("contest"), unit, work)


def _could_take_lines(procedure: Procedure, n: int) -> bool:
    """Say whether ``auto`` may try lines. It trusts no pilot to show that a model is monotone."""
    model, target = procedure.model, procedure.target
    rising = model.rising
    if rising is None or not rising.any() or isinstance(target, Mean) or has_sections(target):
        return False
    fits = not isinstance(target, Quantile) or n * model.drawn.size <= MOST_LINE_VALUES
    return fits and procedure.drawn.size > 0


def _fitted(procedure: Procedure, execution: Execution) -> Procedure:
    """Fit the line or the weights of a method that has any."""
    if procedure.method.line:
        line = direction.fitted(procedure, execution.for_pilot("line"))
        return contest.confirmed(line, execution)
    if procedure.method.importance:
        return importance.fitted(procedure, execution.for_pilot("weights"))[0]
    if procedure.method.is_weighted:
        return neyman.fitted(procedure, execution.for_pilot("weights"))
    return procedure


def _could_be_tilted(procedure: Procedure) -> bool:
    if isinstance(procedure.target, Mean) or has_sections(procedure.target):
        return False
    is_exact = procedure.source.chosen.size == 0
    return not is_exact and procedure.model.drawn.size < MANY_INPUTS


def _rare_points(model: BaseModel, target: Target, execution: Execution) -> tuple[Booleans, int]:
    """Say which points lie far in a tail, and how many runs it took to find out."""
    if isinstance(target, Quantile):
        chances, spent = target.points.ravel(), 0
    else:
        direct = Procedure(model, target, Method(Independent()))
        plan = harness.Plan(items=1, item_runs=PILOT_RUNS, unit=1, cell=PILOT_RUNS)
        records, _ = harness.collect(direct.source, plan, execution, direct.record)
        chances, spent = records[:, 0], PILOT_RUNS
    return np.minimum(chances, 1 - chances) < contest.RARE, spent


def _best(
    plain: Procedure, try_out: Callable[[Procedure, Execution], Trial | None], execution: Execution
) -> Procedure:
    """Try the user's controls against going without them, and return the winner."""
    model = plain.model
    if not (model.has_user_controls and model.control_means.size) or has_sections(plain.target):
        return plain
    methods = [plain.method, replace(plain.method, conditional=False, control="cv")]
    if plain.conditional and plain.conditional.has_controls:
        methods.append(replace(plain.method, control="cv"))

    trials = {}
    for method in methods:
        if trial := try_out(replace(plain, method=method), execution):
            trials[method] = trial
    if not trials:
        return plain
    best = min(trials, key=lambda method: trials[method].score)
    doubts = [doubt for trial in trials.values() for doubt in trial.doubts]
    return replace(
        plain,
        method=best,
        pilot_runs=plain.pilot_runs + sum(trial.runs for trial in trials.values()),
        doubts=() if best.control else tuple(doubts[:1]),  # With controls, it will test them again.
    )
