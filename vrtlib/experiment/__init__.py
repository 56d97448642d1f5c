"""Experiments on estimators: repeat a method many times, and compare methods."""

from vrtlib.experiment.comparison import compare
from vrtlib.experiment.replication import replicate
from vrtlib.experiment.simulation import Runs, simulate

__all__ = ["Runs", "compare", "replicate", "simulate"]
