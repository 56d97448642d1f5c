"""How `estimate` does on a family of models."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

import vrtlib as vr
from benchmarks.families import FAMILIES


def trials(family: str, budget: int | None, seeds: Iterable[int]) -> pd.DataFrame:
    """Draw a model from each seed, and estimate its target with the defaults."""
    rows = []
    for seed in seeds:
        rng = np.random.default_rng([seed, *family.encode()])
        case = FAMILIES[family](rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = vr.estimate(
                case.model, case.target, max_evaluations=budget, rng=rng, workers=1
            )
        low, high = result.confidence_interval
        evaluations = budget or result.evaluations
        rows.append(
            {
                "error": abs(result.value / case.exact - 1),
                "loss": (result.value - case.exact) ** 2 * evaluations / case.variance,
                "quiet": not caught,
                "covered": low <= case.exact <= high,
                "counted": result.runs / evaluations,
            }
        )
    return pd.DataFrame(rows)


def summary(rows: pd.DataFrame) -> dict[str, str]:
    """Return the figures that a user cares about.

    The gain is plain Monte Carlo's mean squared error at as many evaluations, over ours.
    """
    gain = float(f"{1 / rows.loss.mean():.2g}")
    return {
        "Median error": f"{100 * rows.error.median():.2g}%"
        if rows.error.median() < 0.99
        else "100%",
        "Gain": f"{gain:,.10g}",
        "No warning": f"{rows.quiet.mean():.0%}",
        "Of those, covered": f"{rows.covered[rows.quiet].mean():.0%}"
        if rows.quiet.sum() >= 10
        else "",
    }
