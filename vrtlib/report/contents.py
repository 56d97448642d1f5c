"""The numbers of a report, which its text and its plot are made from."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from vrtlib.estimators.result import Estimate
from vrtlib.io._cells import printable
from vrtlib.models.network import Network


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Contents:
    """The fields of a `Report`, which describes them."""

    network: Network
    mean: Estimate
    quantiles: dict[float, Estimate]
    probabilities: dict[Any, Estimate]
    criticality: pd.Series
    method: str
    n: int
    seed: int
    notes: tuple[str, ...] = ()
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)


def shortened(text: str, width: int) -> str:
    """Return a user's text as it may be shown. A long one keeps its end, since ends differ."""
    text = printable(text)
    return text if len(text) <= width else f"{text[: width - 11]}...{text[-8:]}"


def labelled(report: Contents, activity: str, width: int) -> str:
    """Return an activity's id, followed by its name if it has one."""
    return shortened(f"{activity}  {report.network.origin.names.get(activity, '')}".strip(), width)


def drivers(report: Contents, most: int) -> pd.DataFrame:
    """Return the activities that drive the risk, in order, with their criticality too.

    If none does, they are the most critical ones.
    """
    table = report.sensitivity.assign(criticality=report.criticality)
    measure = "sensitivity" if table["sensitivity"].max() > 0 else "criticality"
    return table[table[measure] > 0].nlargest(most, measure)


def line_count(report: Contents) -> int:
    """Return the lines behind the quantiles and the probabilities, or 0 if runs are."""
    results = [*report.quantiles.values(), *report.probabilities.values()]
    return results[0].runs if results and "line" in report.method.split("+") else 0
