"""Stochastic activity networks: their structure, their cutsets and their kernels."""

from vrtlib.models.network.graph import CycleError
from vrtlib.models.network.model import Network

__all__ = ["CycleError", "Network"]
