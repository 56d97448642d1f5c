"""One stage of runs with its interval, and growing stages until an interval is short enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Sobol
from vrtlib.designs.base import Grouped
from vrtlib.designs.sobol import power_of_two_within
from vrtlib.estimators.mean import unit_means
from vrtlib.experiment import diagnosis, harness, intervals
from vrtlib.experiment.intervals import Interval
from vrtlib.experiment.methods import Method
from vrtlib.experiment.procedure import Procedure, batch_size
from vrtlib.experiment.workers import Execution
from vrtlib.targets import Quantile, Target

RANDOMISATIONS = 16


class Stage(NamedTuple):
    """What a stage found. `wrong_controls` describes the controls that it had to leave out."""

    interval: Interval
    method: str
    runs: int
    wrong_controls: tuple[str, ...] = ()
    evaluations: int = 0


def group_size(method: Method, n: int, inputs: int, controls: int = 0) -> int:
    """Return the runs in an independent unit, leaving enough units for an interval."""
    design = method.design
    if not isinstance(design, Grouped) or design.group_size is not None:
        return design.unit(n)
    # Each regression gets some eight units for every coefficient that it fits.
    regressions = {"": 0, "cv": 1, "split": 3}[method.control]
    groups = max(RANDOMISATIONS, 8 * (controls + 1) * regressions)
    size = max(n // groups, 1)
    if isinstance(design, Sobol):
        return power_of_two_within(size)
    size = min(size, 2**13, max(2**20 // max(inputs, 1), 64))  # A group is held in memory.
    for smaller in range(size, size // 2, -1):  # Prefer a size that wastes no runs.
        if n % smaller == 0:
            return smaller
    return size


def plan_for(target: Target, n: int, unit: int) -> harness.Plan:
    """Share at most `n` runs among independent items."""
    if isinstance(target, Quantile):  # It needs every run.
        item_runs, cell = unit, 1
    else:
        item_runs = cell = unit * batch_size(max(n // unit, 1))
    items = n // item_runs
    if items < 2:
        raise ValueError(f"n must give at least 2 independent groups of {unit} runs, not {items}")
    return harness.Plan(items, item_runs, unit, cell)


def run_stage(procedure: Procedure, level: float, execution: Execution, n: int) -> Stage:
    """Make at most `n` runs, and estimate the target from them."""
    inputs, controls = procedure.source.chosen.size, procedure.control_means.size
    unit = group_size(procedure.method, n, inputs, controls)
    procedure = procedure.for_unit(unit)
    plan = plan_for(procedure.target, n, unit)
    procedure.check_size(plan.items)
    records, tallies = harness.collect(
        procedure.source, plan, execution, procedure.record, procedure.watched
    )

    first_control = len(records) - controls
    units = unit_means(records[first_control:], plan.item_runs // plan.cell)
    wrong = diagnosis.wrong_controls(units, procedure.control_means, procedure.control_names)
    if wrong:
        records = np.delete(records, [first_control + index for index in wrong], axis=0)
        procedure = procedure.without_controls(wrong)
    interval = intervals.for_target(procedure, records, tallies, plan, level)
    notes = tuple(f"{note} It was left out." for note in wrong.values())
    evaluations = round(records[-1].sum() * plan.cell) if procedure.line else plan.runs
    return Stage(interval, str(procedure.method), plan.runs, notes, evaluations)


@dataclass(frozen=True)
class Goal:
    """When to stop: at either of two half-widths, or when the `budget` of runs is spent."""

    absolute: float
    relative: float
    budget: int

    def allowed(self, values: Floats) -> Floats:
        """Return the half-width that each of these estimates may have."""
        return np.maximum(self.absolute, self.relative * np.abs(values))


def until(
    stage: Callable[[int], Stage], n: int, goal: Goal, unit: int, spent: int, most: int
) -> tuple[list[Stage], list[str]]:
    """Run growing stages, in multiples of `unit`, after `spent` runs of pilots.

    Memory allows a stage `most` runs. Return the stages, and any warning that the last falls short.
    """
    n = min(n, goal.budget - goal.budget % unit)
    stages = []
    while True:
        last = stage(n)
        stages.append(last)
        spent += last.runs
        found = last.interval
        reached = np.atleast_1d((found.high - found.low) / 2)
        allowed = np.atleast_1d(goal.allowed(found.value))
        is_short_enough = bool(np.all(reached <= allowed))
        if is_short_enough and not found.needs_more_runs:
            return stages, []

        # Aim a little past the goal, in case of bad luck. Grow by at most 16, since an even design
        # converges faster than the square-root law predicts.
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = np.where(reached <= allowed, 0, reached / allowed).clip(max=1e6)
        growth = 16 if found.needs_more_runs else 1.3 * excess.max() ** 2
        wanted = math.ceil(n * min(max(growth, 2), 16))
        left = min(goal.budget - spent, most)
        is_last_chance = wanted == 16 * n and left < 2 * wanted  # No larger stage could follow.
        n = left if is_last_chance else min(wanted, left)
        n -= n % unit
        if n <= last.runs:
            worst = np.argmax(excess)
            limit = "memory" if most < goal.budget - spent else f"max_runs={goal.budget:,}"
            shortfall = (
                f"The half-width is {reached[worst]:.3g}, not {allowed[worst]:.3g}: "
                f"{limit} allows no larger stage."
            )
            return stages, [] if is_short_enough else [shortfall]
