"""Print how much each constant that we set by judgement matters, on the benchmark's families.

Each is set to a lower and a higher value in turn, and the same models are estimated again.
"""

import argparse
from contextlib import nullcontext
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.families import FAMILIES
from benchmarks.measure import trials

BUDGETS = (500, 2000, None)
# Most of these halve and double a constant. A share that is near 1 moves its complement instead.
OTHER_VALUES: dict[str, dict[str, tuple[float, float]]] = {
    "pipeline.choose.auto": {
        "_FEW_INPUTS": (2, 10),
        "_RARE": (0.005, 0.02),
        "_UNCOMMON": (0.05, 0.2),
        "_LARGE_GAIN": (20, 80),
        "_SPECULATION": (0.075, 0.3),
        "_SPECULATION_IN_BUDGET": (0.05, 0.2),
    },
    "pipeline.choose.screening": {"_SKEWED": (0.1, 0.4), "_ONE_DIRECTION": (0.7, 0.925)},
    "techniques.pilot": {"_SAMPLE_SHARE": (0.025, 0.1)},
    "techniques.rotation": {"_PROMISING": (0.84, 0.96), "_UNRELATED": (1.15, 1.6)},
    "techniques.importance.cross_entropy": {
        "_STEP_RUNS": (2048, 8192),
        "_STEP_SHARE": (1 / 12, 1 / 3),
        "_STRICT_ELITE": (0.01, 0.04),
        "_LEAST_ELITE": (10, 40),
        "_FITS": (2, 6),
    },
    "techniques.importance.fitting": {
        "_LEAST_EFFECTIVE": (25, 100),
        "_DEFENSIVE": (0.05, 0.2),
        "_MOST_SHAPE": (2, 8),
    },
    "techniques.importance.mixture": {
        "DEFENSIVE": (0.025, 0.1),
        "DEFENSIVE_MEAN": (6, 24),
        "WEIBULL": (0.6, 0.9),
    },
    "techniques.importance.design_points": {"_INFLATED_SHARE": (0.15, 0.6)},
    "techniques.importance.normal_mixture": {"_BROAD": (0.1, 0.4), "_WIDE": (0.025, 0.1)},
}


def outcomes(models: int, constant: str = "", value: float = 0) -> pd.DataFrame:
    """Estimate so many models of each family at each budget, with any one constant changed."""
    with mock.patch(f"vrtlib.{constant}", value) if constant else nullcontext():
        cells = [trials(family, budget, range(models)) for family in FAMILIES for budget in BUDGETS]
    return pd.concat(cells, ignore_index=True)


def change(before: pd.DataFrame, after: pd.DataFrame) -> dict[str, str]:
    """Return the geometric mean of the ratios of the errors at equal work, and the coverage."""
    logs = np.log(after.loss.clip(lower=1e-300) / before.loss.clip(lower=1e-300)) / 2
    return {
        "Error": f"{np.expm1(logs.mean()):+.1%} ± {logs.sem():.1%}",
        "No warning": f"{after.quiet.mean():.1%}",
        "Of those, covered": f"{after.covered[after.quiet].mean():.1%}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sensitivity", description=__doc__)
    parser.add_argument("--models", type=int, default=30, help="how many to draw from each family")
    models = parser.parse_args().models

    settings: list[tuple[str, float]] = [("", 0)]
    for module, constants in OTHER_VALUES.items():
        for name, values in constants.items():
            settings += [(f"{module}.{name}", value) for value in values]
    found = Parallel(-1)(delayed(outcomes)(models, *setting) for setting in settings)
    labels = [f"{name} = {value:g}" if name else "As they are" for name, value in settings]
    print(pd.DataFrame([change(found[0], after) for after in found], labels).to_string())
