"""Weighted runs: draw the inputs from another distribution, and correct for it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Stratified
from vrtlib.designs.uniforms import HIGHEST, LOWEST
from vrtlib.experiment.harness import Source


class Weighting(ABC):
    """A change of the inputs' distribution. A run's weight is its old density over its new one.

    Attributes
    ----------
    centre : float
        A typical response. Weights multiply only what lies beyond it: the distance from it for a
        mean, and the nearer tail for a probability. So their own noise does the least harm.
    """

    centre: float

    @abstractmethod
    def source(self, plain: Source) -> Source:
        """Return the uniforms that `apply` needs, given those of the model."""

    @abstractmethod
    def apply(self, block: Floats) -> tuple[Floats, Floats]:
        """Return the model's block of uniforms, and each run's weight."""

    def for_unit(self, unit: int) -> "Weighting":
        """Return the weighting to use when a design's unit has this many runs."""
        return self


@dataclass(frozen=True, eq=False)
class Allocation(Weighting):
    """Give the strata of one `row`, which end at `edges`, these `shares` of the runs."""

    row: int
    edges: Floats
    shares: Floats
    centre: float = 0.0

    def for_unit(self, unit: int) -> "Allocation":
        """Round the shares, so that each stratum has a whole number of runs, and at least one."""
        strata = self.shares.size
        if unit < strata:
            raise ValueError(f"n is too small: a group of {unit} runs cannot fill {strata} strata")
        spare = np.round(np.cumsum(self.shares) * (unit - strata))
        counts = 1 + np.diff(spare, prepend=0)
        return replace(self, shares=counts / unit)

    def source(self, plain: Source) -> Source:
        """Stratify in proportion to the shares. `apply` then maps those strata to the real ones."""
        cuts = np.cumsum(self.shares)[:-1]
        return replace(plain, design=Stratified(cuts))

    def apply(self, block: Floats) -> tuple[Floats, Floats]:
        """Stretch each share onto its stratum. The stretch is the weight."""
        ends = np.concatenate([[0], np.cumsum(self.shares)])
        strata = np.searchsorted(ends[1:-1], block[self.row], side="right")
        weights = np.diff(self.edges) / self.shares
        values = np.interp(block[self.row], ends, self.edges)
        block[self.row] = np.clip(values, LOWEST, HIGHEST)
        return block, weights[strata]
