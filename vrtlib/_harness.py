"""Seeds, blocks and workers: how the runs of an experiment get done.

An experiment is a row of independent *items*, such as macroreplications. The items are cut into
tasks by a rule that depends on the experiment's size alone, and each task has its own random
stream. So results do not depend on how many workers there are, or on where they run.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from vrtlib._methods import Method
from vrtlib._types import Booleans, Floats, Seed
from vrtlib._validation import count, generator
from vrtlib.designs import Design
from vrtlib.models.base import BaseModel

_TASKS = 32  # The number to aim for, within the limits below.
_TASK_VALUES = (2**13, 2**23)  # The least and the most random numbers in a task.
_TASK_CELLS = 2**17  # The most results that a task keeps, for each feature.
_WORTH_SHARING = 0.05  # Seconds of work below which workers cost more than they save.


@dataclass(frozen=True, eq=False)  # Dask needs to hash it.
class _Task:
    """All that a worker needs, apart from its stream and its number of items."""

    design: Design
    mask: Booleans
    features: Callable[[Floats], Floats]
    finish: Callable[[Floats], Any] | None
    item_runs: int
    unit: int
    cell: int

    def __call__(self, seed: np.random.SeedSequence, items: int) -> Any:
        rng, runs = np.random.Generator(np.random.SFC64(seed)), items * self.item_runs
        blocks = self.design._blocks(rng, runs, self.unit, self.mask)
        cells = _cell_means(map(self.features, blocks), runs, self.cell)
        cells = cells.reshape(len(cells), items, self.item_runs // self.cell)
        return cells if self.finish is None else self.finish(cells)


def _cell_means(blocks: Iterable[Floats], runs: int, cell: int) -> Floats:
    """Average blocks of shape (features, runs) over cells of runs, which may straddle them."""
    sums, start = np.empty(0), 0
    for block in blocks:
        if not start:
            sums = np.zeros((len(block), runs // cell))
        if cell == 1:
            sums[:, start : start + block.shape[1]] = block
        else:
            edges = np.maximum(np.arange(-(start % cell), block.shape[1], cell), 0)
            first = start // cell
            sums[:, first : first + edges.size] += np.add.reduceat(block, edges, axis=1)
        start += block.shape[1]
    return sums if cell == 1 else sums / cell


def _uses_threads() -> bool:
    """Say whether the work would go to threads, and not to a backend that the user chose."""
    if "joblib" not in sys.modules:  # It is slow to import, and small jobs do without it.
        return True
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend(prefer="threads")
    return bool(getattr(backend, "uses_threads", False))


def run(
    model: BaseModel,
    method: Method,
    features: Callable[[Floats], Floats],
    finish: Callable[[Floats], Any] | None = None,
    *,
    items: int,
    item_runs: int,
    unit: int,
    cell: int,
    rng: Seed,
    workers: int | None,
    progress: bool,
) -> Iterator[Any]:
    """Simulate `items` items of `item_runs` runs, and yield each task's result in order.

    `features` turns a block of uniforms into an array of shape (features, runs). That is averaged
    over every `cell` runs, and `finish` gets it with shape (features, items, cells of an item).
    """
    jobs = -1 if workers is None or workers == -1 else count("workers", workers)
    rows = model._rows(method.conditional)
    mask = method.design._mask(model.dimension, model.inputs)[rows]
    task = _Task(method.design, mask, features, finish, item_runs, unit, cell)

    cost = item_runs * max(rows.size, 4)
    least, most = _TASK_VALUES
    size = min(max(-(-items // _TASKS), least // cost), most // cost)
    size = max(min(size, _TASK_CELLS * cell // item_runs), 1)
    entropy = generator(rng).integers(2**63, size=2).tolist()
    tasks = -(-items // size)
    arguments = (
        (np.random.SeedSequence(entropy, spawn_key=(index,)), min(size, items - index * size))
        for index in range(tasks)
    )

    if tasks == 1:
        jobs = 1
    elif size * cost <= most and _uses_threads():  # Time a short task: is the rest worth sharing?
        began = time.perf_counter()
        first = task(*next(arguments))
        tasks -= 1
        jobs = 1 if (time.perf_counter() - began) * tasks < _WORTH_SHARING else jobs
        yield first
    if jobs == 1:
        results: Iterable[Any] = (task(*each) for each in arguments)
    else:
        import joblib

        parallel = joblib.Parallel(jobs, prefer="threads", return_as="generator")
        results = parallel(joblib.delayed(task)(*each) for each in arguments)
    yield from (
        tqdm(results, desc=str(method), total=tasks, delay=2, leave=False) if progress else results
    )
