"""The loop that makes the runs of an experiment, a block at a time.

An experiment is a row of independent *items*, such as macroreplications. The items are cut into
tasks by a rule that depends on the experiment's size alone, and each task has its own random
stream. So results do not depend on how many workers there are, or on where they run.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vrtlib._types import Booleans, Floats, Integers
from vrtlib._validation import generator
from vrtlib.designs import Design
from vrtlib.designs.base import chosen_inputs
from vrtlib.harness.records import Plan, Recorder, Records
from vrtlib.harness.workers import Execution, do_tasks, entropy_from
from vrtlib.models.base import BaseModel

# These are our own judgement. They fix the streams, so a change alters every seeded result.
_TASKS = 32  # The number to aim for, within the limits below: a few for each of a laptop's cores.
# The random numbers in a task. Fewer cost less than its seeding, and more would make Ctrl-C wait.
_LEAST_VALUES, _MOST_VALUES = 2**13, 2**23
_MOST_CELLS = 2**17  # The results that a task keeps, for each row: 1 MB.

# A task frees a few megabytes as it ends. The allocator of glibc would return those to the system,
# and the next task would fetch them again page by page, which can take a third of the time. But it
# keeps up to twice the largest array that it has seen freed, so we free one of 8 MB here.
np.empty(2**20)


@dataclass(frozen=True, eq=False)
class Source:
    """Where the uniforms come from: a design, and the rows of a block that it acts on.

    If `batch` is given, the design's blocks are joined until they have that many runs.
    """

    design: Design
    chosen: Booleans
    batch: int = 0

    @classmethod
    def of(cls, design: Design, model: BaseModel, drawn: Integers) -> "Source":
        """Apply `design` to a block of the inputs `drawn` of `model`."""
        chosen = chosen_inputs(design.on, model.dimension, model.inputs)
        return cls(design, chosen[drawn], model.batch)

    def blocks(self, rng: np.random.Generator, runs: int, unit: int) -> Iterator[Floats]:
        """Yield the uniforms of `runs` runs."""
        waiting: list[Floats] = []
        for block in self.design.blocks(rng, runs, unit, self.chosen):
            if not waiting and block.shape[1] >= min(self.batch, runs):
                yield block
                continue
            waiting.append(block.copy())
            if sum(part.shape[1] for part in waiting) >= self.batch:
                joined, waiting = np.hstack(waiting), []
                yield joined
        if waiting:
            yield np.hstack(waiting)


def run(
    source: Source,
    plan: Plan,
    execution: Execution,
    record: Callable[[Iterable[Floats], Plan], Any],
) -> Iterator[Any]:
    """Cut a plan into tasks, and yield what `record` makes of each task's blocks, in order."""
    item_values = plan.item_runs * max(source.chosen.size, 4)
    size = math.ceil(plan.items / _TASKS)  # The items in a task.
    size = max(size, _LEAST_VALUES // item_values)
    size = min(size, _MOST_VALUES // item_values, _MOST_CELLS * plan.cell // plan.item_runs)
    size = max(size, source.batch // plan.item_runs, 1)

    entropy = entropy_from(generator(execution.rng))
    tasks = math.ceil(plan.items / size)

    def arguments() -> Iterator[tuple[np.random.SeedSequence, Plan]]:
        for index in range(tasks):
            seed = np.random.SeedSequence(entropy, spawn_key=(index,))
            items = min(size, plan.items - index * size)
            yield seed, Plan(items, plan.item_runs, plan.unit, plan.cell)

    is_short = size * item_values <= _MOST_VALUES and not source.batch
    return do_tasks(partial(_task, source, record), arguments(), tasks, is_short, execution)


def collect(source: Source, plan: Plan, execution: Execution, recorder: Recorder) -> Records:
    """Make the runs of a plan, and return all their records together."""
    if plan.cell > 1 or recorder.to_summarise is None:
        return Records.join(list(run(source, plan, execution, recorder)), plan)
    records = collect(source, plan, execution, Recorder(recorder.record))
    records.summarise(recorder.to_summarise(records.arrays))  # Once is quicker than in every task.
    return records


def _task(
    source: Source,
    record: Callable[[Iterable[Floats], Plan], Any],
    seed: np.random.SeedSequence,
    plan: Plan,
) -> Any:
    rng = np.random.Generator(np.random.SFC64(seed))
    return record(source.blocks(rng, plan.runs, plan.unit), plan)
