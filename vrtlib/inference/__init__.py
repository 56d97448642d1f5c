"""One estimate, with a confidence interval, for the reader's own question."""

from vrtlib.inference.answer import DEFAULT_RUNS
from vrtlib.inference.critical import criticality
from vrtlib.inference.outside import estimate_from
from vrtlib.inference.paired import difference
from vrtlib.inference.single import estimate

__all__ = ["DEFAULT_RUNS", "criticality", "difference", "estimate", "estimate_from"]
