"""Trial calls that find the usual mistakes in a user's model, before any run counts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Independent
from vrtlib.models.base import BaseModel, Conditional

MOST_RUNS = 1024  # In all the trial calls together.
_SURE = 6  # Standard errors by which two versions of a model must differ.


def trial_block(dimension: int, runs: int) -> Floats:
    """Return the same few runs every time, and never as many runs as inputs.

    A function that confuses runs with inputs then returns the wrong shape, which is refused.
    """
    runs = max(min(runs, 2**20 // dimension), 5)
    if runs == dimension:
        runs += 1
    return Independent().sample(runs, dimension, rng=0).T.copy()


def in_inputs(inputs: Mapping[str, Any]) -> list[str]:
    """Find distributions that were given where only indices belong."""
    names = [name for name, value in inputs.items() if hasattr(value, "cdf")]
    if not names:
        return []
    return [
        f"inputs[{names[0]!r}] is a distribution, but inputs only names columns, so the function "
        "still gets uniforms. To give it variates, pass distributions= in place of inputs=."
    ]


def in_randomness(respond: Callable[[Floats], Floats], block: Floats) -> list[str]:
    """Find responses that depend on anything but their own run's inputs."""
    first = respond(block)
    if not _same(first, respond(block)):
        return [
            "The model's function gave two answers for the same inputs, so it draws random numbers "
            "of its own. No design can act on those, and a seed will not repeat the result."
        ]
    moved = respond(np.roll(block, 1, axis=1))
    fewer = respond(block[:, :-2].copy()) if block.shape[1] != len(block) + 2 else first[:-2]
    if not (_same(np.roll(first, 1), moved) and _same(first[:-2], fewer)):
        return [
            "A run's response changed when it moved among the other runs, so do not trust this "
            "interval. The model's function may seed a generator of its own, mix the rows of its "
            "argument, or be written for one run at a time (vectorized=False)."
        ]
    return []


def _same(first: Floats, second: Floats) -> bool:
    """Say whether two sets of responses differ by no more than rounding could explain."""
    allowed = 1e-4 * np.ptp(first) + 1e-12 * np.abs(first).max()
    return bool(np.abs(first - second).max() <= allowed)


def in_conditioning(model: BaseModel, conditional: Conditional, mean: bool) -> list[str]:
    """Find a conditional function whose average is not that of the model itself."""
    block = trial_block(model.dimension, 512)
    plain, _ = model.run(block, controls=False)
    state, _ = conditional.run(block, controls=False)
    if mean:
        name, conditioned = "conditional_mean", state[0]
    else:
        t = float(np.median(plain))
        name, conditioned = f"conditional_cdf at t = {t:.4g}", conditional.cdf(state, t)
        plain = (plain <= t).astype(float)
    gaps = conditioned - plain
    if np.count_nonzero(plain != np.median(plain)) < 50:  # Too few events to judge by.
        return []
    error = max(gaps.std(), 1e-3 * plain.std()) / np.sqrt(gaps.size)
    if abs(gaps.mean()) <= _SURE * error:
        return []
    return [
        f"The model's {name} averages {conditioned.mean():.4g} over {gaps.size} trial runs, but "
        f"its function gives {plain.mean():.4g}. One of them is wrong, so do not trust 'ce'."
    ]
