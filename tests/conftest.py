import os
from pathlib import Path

import hypothesis
import matplotlib
import pytest

import vrtlib as vr

matplotlib.use("agg")
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")
for variable in ("VRTLIB_CHAPTERS", "TQDM_DISABLE"):
    os.environ.pop(variable, None)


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
