import warnings

import numpy as np
import pytest
from scipy import stats


@pytest.fixture
def trials():
    """Repeat a call on one seeded stream. Return how often it covers, and how often it warns."""

    def run(call, exact, number):
        stream = np.random.default_rng(1)
        covered, warned = [], []
        for _ in range(number):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                low, high = call(stream).confidence_interval
            covered.append(np.all((low <= exact) & (exact <= high)))
            warned.append(bool(caught))
        return np.array(covered), np.array(warned)

    return run


@pytest.fixture
def at_least():
    """Say whether some outcomes are consistent with a chance of at least `share`."""

    def test(outcomes, share):
        hits = int(np.sum(outcomes))
        return stats.binomtest(hits, len(outcomes), share, alternative="less").pvalue > 1e-4

    return test
