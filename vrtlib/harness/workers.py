"""Where an experiment's tasks are done: here, on threads, or on the user's joblib backend."""

import os
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from vrtlib._types import Seed
from vrtlib._validation import clamp, count, generator

_ALL_CORES = -1
_WORTH_SHARING = 0.05  # Seconds of work below which workers cost more than they save.
# Threads take their tasks in batches of about so many seconds. Each handover wakes three more
# threads, which all need the GIL. With single tasks, that cost about 5% on the LH-SS experiment.
_BATCH_SECONDS = 0.025


@dataclass(frozen=True)
class Execution:
    """The `rng`, `workers` and `progress` that every experiment takes."""

    rng: Seed
    workers: int | None
    progress: bool

    def apart(self, purpose: str) -> "Execution":
        """Return the same with a stream of its own, and leave this one's stream where it is.

        So a seed gives the same runs, whether or not others were made apart before them.
        """
        rng = generator(self.rng)
        state = rng.bit_generator.state
        entropy = entropy_from(rng)
        rng.bit_generator.state = state
        seed = np.random.SeedSequence(entropy, spawn_key=tuple(purpose.encode()))
        return Execution(np.random.default_rng(seed), self.workers, self.progress)


def entropy_from(rng: np.random.Generator) -> Any:
    """Draw the root of some new streams, as the 32-bit words that a `SeedSequence` holds."""
    return rng.integers(2**63, size=2).view(np.uint32)


def do_tasks(
    task: Callable[..., Any],
    arguments: Iterator[tuple[Any, ...]],
    number: int,
    is_short: bool,
    execution: Execution,
) -> Iterator[Any]:
    """Call `task` on each of a `number` of argument lists, and yield the results in order."""
    jobs, in_this_process = _configuration(execution.workers)
    shows_progress, batch = execution.progress, 1
    if number == 1:
        jobs, shows_progress = 1, False
    elif is_short and in_this_process:  # Time one task: is the rest worth sharing?
        began = time.perf_counter()
        first = task(*next(arguments))
        number -= 1
        seconds = time.perf_counter() - began
        if seconds * number < _WORTH_SHARING:
            jobs, shows_progress = 1, False
        else:  # However many cores there are, leave some batches for each.
            batch = int(clamp(_BATCH_SECONDS / seconds, 1, 1 + number / 8 / (os.cpu_count() or 1)))
        yield first

    if jobs == 1:
        results: Iterable[Any] = (task(*values) for values in arguments)
    elif in_this_process:
        results = _in_parallel(task, arguments, jobs, batch)
    else:
        results = _in_parallel(partial(_call_pickled, _pickled(task)), arguments, jobs)
    if shows_progress:
        results = tqdm(results, desc="simulating", total=number, delay=2, leave=False)
    yield from results


def _configuration(workers: int | None) -> tuple[int, bool]:
    """Return the number of jobs, and whether they would share this process's memory."""
    configured, in_this_process = None, True
    if "joblib" in sys.modules:  # It is slow to import, and small jobs do without it.
        from joblib.parallel import get_active_backend

        _, configured = get_active_backend()  # With `prefer`, it reports one job whatever was set.
        backend, _ = get_active_backend(prefer="threads")
        in_this_process = bool(getattr(backend, "uses_threads", False))
    if workers is None:
        return configured or _ALL_CORES, in_this_process
    if workers == _ALL_CORES:
        return _ALL_CORES, in_this_process
    return count("workers", workers), in_this_process


def _in_parallel(
    task: Callable[..., Any],
    arguments: Iterator[tuple[Any, ...]],
    jobs: int,
    batch: int | str = "auto",
) -> Iterable[Any]:
    import joblib

    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    form = "generator" if backend.supports_return_generator else "list"
    parallel = joblib.Parallel(jobs, prefer="threads", return_as=form, batch_size=batch)
    return parallel(joblib.delayed(task)(*values) for values in arguments)


def _pickled(task: Callable[..., Any]) -> bytes:
    """Pickle a task for another process. Left to a backend, a failure could hang it."""
    import joblib

    try:
        return pickle.dumps(joblib.wrap_non_picklable_objects(task, keep_wrapper=False))
    except Exception as error:  # An object can refuse with any exception.
        raise ValueError(
            f"the model cannot be sent to the joblib backend's workers: {error}. Make such an "
            "object inside the model's function, or use threads"
        ) from error


def _call_pickled(task: bytes, *arguments: Any) -> Any:
    return pickle.loads(task)(*arguments)
