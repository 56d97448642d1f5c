"""Seeds, blocks and workers: how the runs of an experiment get done, whatever the technique."""

from vrtlib.harness.records import Named, Plan, Recorder, Records
from vrtlib.harness.runs import Source, collect, run
from vrtlib.harness.summary import Summary
from vrtlib.harness.workers import Execution

__all__ = [
    "Execution",
    "Named",
    "Plan",
    "Recorder",
    "Records",
    "Source",
    "Summary",
    "collect",
    "run",
]
