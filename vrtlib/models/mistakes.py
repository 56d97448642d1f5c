"""Trial calls that find the usual mistakes in a user's model, before any run counts."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Independent


@lru_cache(maxsize=4)
def _trial_uniforms(dimension: int, runs: int) -> Floats:
    return Independent().sample(runs, dimension, rng=0)


def trial_block(dimension: int, runs: int) -> Floats:
    """Return the same few runs every time, and never as many runs as inputs.

    A function that confuses runs with inputs then returns the wrong shape, which is refused.
    """
    runs = max(min(runs, 2**20 // dimension), 3)
    if runs == dimension:
        runs -= 1
    return _trial_uniforms(dimension, runs).T.copy()


def in_inputs(inputs: Mapping[str, Any]) -> list[str]:
    """Find distributions that were given where only indices belong."""
    names = [name for name, value in inputs.items() if hasattr(value, "cdf")]
    if not names:
        return []
    return [
        f"inputs[{names[0]!r}] is a distribution, but inputs only names columns, so the function "
        "still gets uniforms. To give it variates, pass distributions= in place of inputs=."
    ]


def in_randomness(respond: Callable[[Floats], Floats], block: Floats, first: Floats) -> list[str]:
    """Find responses that depend on anything but their own inputs; the block gave `first`."""
    # Put the runs in another order, and leave one out, unless as many as the inputs would be left.
    others = np.roll(np.arange(block.shape[1]), 1)
    if others.size != len(block) + 1:
        others = others[:-1]
    if _same(first[..., others], respond(block[:, others].copy())):
        return []
    if not _same(first, respond(block)):
        return [
            "The model's function gave two answers for the same inputs, so it draws random numbers "
            "of its own. No design can act on those, and a seed will not repeat the result."
        ]
    return [
        "A run's response changed when it moved among the other runs, so do not trust this "
        "interval. The model's function may seed a generator of its own, mix the rows of its "
        "argument, or be written for one run at a time (vectorized=False)."
    ]


def _same(first: Floats, second: Floats) -> bool:
    """Say whether two sets of responses differ by no more than rounding could explain."""
    allowed = 1e-4 * np.ptp(first) + 1e-12 * np.abs(first).max()
    return bool(np.abs(first - second).max() <= allowed)
