"""One estimate, with a confidence interval, for the reader's own question."""

from vrtlib.inference.paired import difference
from vrtlib.inference.projects import criticality
from vrtlib.inference.recorded import estimate_from
from vrtlib.inference.single import estimate
from vrtlib.pipeline.request import DEFAULT_RUNS

__all__ = ["DEFAULT_RUNS", "criticality", "difference", "estimate", "estimate_from"]
