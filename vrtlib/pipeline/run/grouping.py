"""How the runs of a stage are shared among independent units."""

import math

from vrtlib.designs import Design, Sobol
from vrtlib.designs.base import Grouped
from vrtlib.designs.sobol import power_of_two_within
from vrtlib.harness import Plan

# With 16 groups, Student's interval is 9% longer than with very many. More groups would be smaller,
# and a design's gain grows with its size.
RANDOMISATIONS = 16
_MOST_CELLS = 2**17  # The averages that a stage keeps for each row: 1 MB.
_FEW_RUNS = 2**13  # So few are quicker to keep than to average in each task.


def group_size(design: Design, n: int, inputs: int, coefficients: int = 0) -> int:
    """Return the runs in an independent unit, leaving enough units for an interval."""
    if not isinstance(design, Grouped) or design.group_size is not None:
        return design.unit(n)
    groups = max(RANDOMISATIONS, 8 * coefficients)  # A regression needs some eight for each.
    size = max(n // groups, 1)
    if isinstance(design, Sobol):
        return power_of_two_within(size)
    size = min(size, 2**13, max(2**20 // max(inputs, 1), 64))  # A group is held in memory.
    for smaller in range(size, size // 2, -1):  # Prefer a size that wastes no runs.
        if n % smaller == 0:
            return smaller
    return size


def batch_size(units: int) -> int:
    """Return how many independent units to average together, so that memory stays bounded.

    Averages of equally many units are themselves independent units. The size divides `units` if
    some size up to eight times the least one does.
    """
    least = math.ceil(units / _MOST_CELLS)
    for size in range(least, 8 * least):
        if units % size == 0:
            return size
    return least


def plan_for(n: int, unit: int, keeps_single_runs: bool) -> Plan:
    """Share at most `n` runs among independent items."""
    if keeps_single_runs or n <= _FEW_RUNS:
        item_runs, cell = unit, 1
    else:
        item_runs = cell = unit * batch_size(max(n // unit, 1))
    items = n // item_runs
    if items < 2:
        raise ValueError(f"n must give at least 2 independent groups of {unit} runs, not {items}")
    return Plan(items, item_runs, unit, cell)
