import os
import warnings
from pathlib import Path

import hypothesis
import matplotlib
import numpy as np
import pytest
from scipy import stats

import vrtlib as vr

matplotlib.use("agg")
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")
for variable in ("VRTLIB_CHAPTERS", "TQDM_DISABLE", "PYTHONDONTWRITEBYTECODE"):
    os.environ.pop(variable, None)
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The tests already keep every core busy.
paths = [str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


def pytest_collection_modifyitems(items):
    """Start the whole book first, and the quick files last, so that no core waits at the end."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(
        key=lambda item: (item.path.name != "test_whole_book.py", item.path not in slow_files)
    )


@pytest.fixture(autouse=True)
def own_environment():
    """Remove the variables that a test leaves behind. Dask's would slow every later process."""
    before = set(os.environ)
    yield
    for name in set(os.environ) - before:
        del os.environ[name]


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def elmaghraby():
    return vr.load_network("elmaghraby")


@pytest.fixture
def series(tmp_path):
    """Two unit exponentials in a row, so that T is gamma with shape 2."""
    path = tmp_path / "series.csv"
    path.write_text("id,predecessors,distribution,mean\nA,,exponential,1\nB,A,exponential,1")
    return path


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
