"""What is kept of an experiment's runs: named arrays, and summaries of the single runs."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vrtlib._types import Floats
from vrtlib.estimators.moments import unit_means
from vrtlib.harness.summary import Summary

Named: TypeAlias = Mapping[Any, Floats]  # Each array has the shape (rows, runs).


class Plan(NamedTuple):
    """How an experiment's runs are grouped.

    Attributes
    ----------
    items : int
        The number of independent items.
    item_runs : int
        The runs in an item.
    unit : int
        The runs in an independent unit of the design. It divides `item_runs`.
    cell : int
        The consecutive runs that are averaged into one result. It divides `item_runs` too.
    """

    items: int
    item_runs: int
    unit: int
    cell: int

    @property
    def runs(self) -> int:
        """The runs of all the items."""
        return self.items * self.item_runs


@dataclass(frozen=True)
class Records:
    """The `arrays` (rows, cells) that the runs of a `plan` gave, and a summary of some rows."""

    plan: Plan
    arrays: dict[Any, Floats] = field(default_factory=dict)
    summaries: dict[Any, list[Summary]] = field(default_factory=dict)

    def __getitem__(self, name: Hashable) -> Floats:
        return self.arrays[name]

    def by_item(self, name: Hashable) -> Floats:
        """Return an array as (rows, items, cells of an item)."""
        rows, cells = self[name].shape
        return self[name].reshape(rows, self.plan.items, cells // self.plan.items)

    def units(self, name: Hashable) -> Floats:
        """Return an array's average over each independent item: (rows, items)."""
        return unit_means(self[name], self.plan.item_runs // self.plan.cell)

    def add(self, arrays: Named, to_summarise: Callable[[Named], Named]) -> None:
        """Keep some more arrays of single runs, and summarise what `to_summarise` makes of them."""
        self.arrays.update(arrays)
        self.summarise(to_summarise(arrays))

    def summarise(self, summarised: Named) -> None:
        """Add some single runs to the summaries."""
        for name, rows in summarised.items():
            self._add(name, [Summary.of(row) for row in rows])

    def _add(self, name: Hashable, summaries: list[Summary]) -> None:
        if name in self.summaries:
            pairs = zip(self.summaries[name], summaries, strict=True)
            summaries = [earlier + later for earlier, later in pairs]
        self.summaries[name] = summaries

    @classmethod
    def join(cls, parts: Sequence["Records"], plan: Plan) -> "Records":
        """Put together the records of the tasks of a plan."""
        whole = cls(plan)
        for name in parts[0].arrays:
            whole.arrays[name] = np.concatenate([part.arrays[name] for part in parts], axis=1)
        for part in parts:
            for name, summaries in part.summaries.items():
                whole._add(name, summaries)
        return whole


@dataclass(frozen=True)
class Recorder:
    """Turns blocks of uniforms into `Records`.

    `record` simulates a block, and gives the arrays to average over each cell. `to_summarise`
    takes those, and gives the arrays whose rows are to be summarised run by run.
    """

    record: Callable[[Floats], Named]
    to_summarise: Callable[[Named], Named] | None = None

    def __call__(self, blocks: Iterable[Floats], plan: Plan) -> Records:
        """Simulate the blocks, which hold the runs of `plan`."""
        records = Records(plan)
        start = 0
        for block in blocks:
            arrays = self.record(block)
            for name, values in arrays.items():
                if start == 0:
                    records.arrays[name] = np.zeros((len(values), plan.runs // plan.cell))
                _add_to_cells(records[name], values, start, plan.cell)
            if self.to_summarise:
                records.summarise(self.to_summarise(arrays))
            start += block.shape[1]
        if plan.cell > 1:
            for sums in records.arrays.values():
                sums /= plan.cell
        return records


def _add_to_cells(sums: Floats, values: Floats, start: int, cell: int) -> None:
    """Add the values of the runs from `start` on to the sums of their cells."""
    length = values.shape[1]
    if cell == 1:
        sums[:, start : start + length] = values
    else:
        first, done = divmod(start, cell)  # The first cell may have begun in an earlier block.
        edges = np.maximum(np.arange(-done, length, cell), 0)
        sums[:, first : first + edges.size] += np.add.reduceat(values, edges, axis=1)
