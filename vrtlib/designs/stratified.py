"""Stratified sampling of one input."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib._validation import choice, count, fractions
from vrtlib.designs.base import Grouped
from vrtlib.designs.uniforms import HIGHEST, LOWEST


@dataclass(frozen=True, repr=False)
class Stratified(Grouped):
    """Stratified sampling: one input's range is cut into strata, and each gets its share of runs.

    Parameters
    ----------
    strata : int or sequence of float
        A number of equal strata, or the probabilities at which to cut. ``[0.9, 0.99]`` makes three
        strata, which hold 90%, 9% and 1% of the input's distribution.
    on : int or str, default 0
        The input to stratify, by its index or its name.
    allocation : {"proportional", "neyman"}, default "proportional"
        Share the runs by the strata's probabilities, or by each probability times the standard
        deviation within the stratum. A pilot estimates those deviations.
    group_size : int, optional
        The runs that are shared out together. The default is as for `LatinHypercube`.

    Notes
    -----
    Let a stratum have the probability p, the standard deviation s and N of the n runs. The estimate
    is the sum of p times each stratum's average, and has the variance Σ p² s² / N. That is Σ p s² /
    n in proportion, and (Σ p s)² / n under Neyman's allocation.

    A proportional share that is no whole number is rounded up or down at random, so the runs need
    no weights. Neyman's allocation needs weights, so only `estimate`, `replicate` and `compare`
    take it. It shares a tenth of the runs in proportion, in case the pilot missed something.

    References
    ----------
    Cochran (1977), Sampling Techniques, third edition, Wiley, chapter 5. Cited through the
    documentation of the R packages sampleone and tidycreel. The book's chapter "Stratified sampling
    and Latin hypercube sampling" proves both formulas.

    Examples
    --------
    >>> u = Stratified([0.5, 0.9]).sample(10, 1, rng=1)
    >>> np.histogram(u, [0, 0.5, 0.9, 1])[0]
    array([5, 4, 1])
    """

    strata: int | Iterable[float]
    _: KW_ONLY
    on: Any = 0
    allocation: str = "proportional"
    group_size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("allocation", self.allocation, ["proportional", "neyman"])
        if not isinstance(self.strata, Iterable):
            object.__setattr__(self, "strata", count("strata", self.strata, 2))
            return
        cuts = fractions("each cut between strata", self.strata)
        if cuts.ndim != 1 or not cuts.size or np.any(np.diff(cuts) <= 0):
            raise ValueError(f"strata must be a number or increasing cuts, not {self.strata!r}")
        object.__setattr__(self, "strata", tuple(cuts.tolist()))

    @property
    def edges(self) -> Floats:
        """The ends of the strata, from 0 to 1."""
        if isinstance(self.strata, int):
            return np.linspace(0, 1, self.strata + 1)
        return np.array([0, *self.strata, 1])

    def blocks(
        self, rng: np.random.Generator, runs: int, unit: int, chosen: Booleans
    ) -> Iterator[Floats]:
        """Yield blocks of whole groups, in which the chosen input is moved into its strata."""
        if self.allocation != "proportional":
            raise ValueError(
                "Neyman's allocation gives the runs unequal weights, which only estimate, "
                "replicate and compare apply; use allocation='proportional' here"
            )
        row = only_row(chosen)
        edges = self.edges
        widths = np.diff(edges)
        for block in super().blocks(rng, runs, unit, chosen):
            # Lay an evenly spaced comb over the strata. Each tooth gives one run its stratum.
            groups = block.shape[1] // unit
            teeth = (np.arange(unit) + rng.random((groups, 1))) / unit
            teeth = rng.permuted(teeth, axis=1).ravel()
            strata = np.searchsorted(edges[1:-1], teeth, side="right")
            values = edges[strata] + widths[strata] * block[row]
            block[row] = np.clip(values, LOWEST, HIGHEST)
            yield block

    def __repr__(self) -> str:
        strata = self.strata if isinstance(self.strata, int) else list(self.strata)
        arguments = [str(strata), f"on={self.on!r}"]
        if self.allocation != "proportional":
            arguments.append(f"allocation={self.allocation!r}")
        if self.group_size is not None:
            arguments.append(f"group_size={self.group_size}")
        return f"Stratified({', '.join(arguments)})"


def only_row(chosen: Booleans) -> int:
    """Return the row of a block that is to be stratified."""
    rows = np.flatnonzero(chosen)
    if rows.size == 0:
        raise ValueError("on: the input to stratify is constant, or 'ce' integrates it out")
    if rows.size > 1:
        raise ValueError(f"on: Stratified takes one input, not {rows.size}; for more, use 'lhs'")
    return int(rows[0])
