"""The numbers of a report, which its text and its plot are made from."""

from dataclasses import dataclass

import pandas as pd

from vrtlib.estimators.result import Estimate
from vrtlib.models.network import Network


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Contents:
    """The fields of a `Report`, which describes them."""

    network: Network
    mean: Estimate
    quantiles: dict[float, Estimate]
    probabilities: dict[float, Estimate]
    criticality: pd.Series
    method: str
    n: int
    seed: int
    notes: tuple[str, ...] = ()


def labelled(report: Contents, activity: str) -> str:
    """Return an activity's id, followed by its name if it has one."""
    return f"{activity}  {report.network.origin.names.get(activity, '')}".strip()


def line_count(report: Contents) -> int:
    """Return the lines behind the quantiles and the probabilities, or 0 if runs are."""
    results = [*report.quantiles.values(), *report.probabilities.values()]
    return results[0].runs if results and "line" in report.method.split("+") else 0
