"""The published numbers, and the two rules by which the book judges: for cells and for checks."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from vrtlib._validation import choice
from vrtlib.book.measures import Measure

LIMIT = 3.0  # Standard errors.
KEYS = ["paper", "table", "row", "column"]
CELL_COLUMNS = [
    *KEYS,
    "published",
    "published_se",
    "ours",
    "ours_se",
    "z",
    "basis",
    "verdict",
    "note",
]
CHECK_COLUMNS = [
    "paper",
    "result",
    "statement",
    "expected",
    "observed",
    "standard_error",
    "verdict",
]
BASES = ("exact", "reconstructed", "stand-in", "fitted")
RELATIONS = {"=": "=", "<=": "≤", ">=": "≥"}


@cache
def printed() -> pd.DataFrame:
    """Return every published number as text, which keeps the digits that were printed."""
    path = Path(__file__).parents[1] / "data" / "published.csv"
    return pd.read_csv(path, dtype=str, keep_default_na=False).set_index(KEYS)


def published(paper: str, table: str, *, standard_errors: bool = False) -> pd.DataFrame:
    """Return a published table in its printed order, or else its printed standard errors.

    Examples
    --------
    >>> float(published("integrated", "II").loc["CE n=32", "t=30"])
    11.2
    """
    cells = printed().reset_index()
    cells = cells[(cells.paper == paper) & (cells.table == table)]
    if cells.empty:
        raise ValueError(f"the paper {paper!r} has no table {table!r}")
    values = "published_se" if standard_errors else "published"
    wide = cells.pivot(index="row", columns="column", values=values)
    wide = wide.loc[cells.row.unique(), cells.column.unique()]
    return wide.map(lambda text: float(text or "nan")).rename_axis(index=None, columns=None)


def judge_cell(
    key: tuple[str, str, str, str], ours: Measure, basis: str, paper_se: float | None, log: bool
) -> dict[str, Any]:
    """Compare our value with a published one; `Chapter.cell` explains the arguments."""
    if key not in printed().index:
        raise ValueError(f"no published number has the key {key}")
    text, error_text = printed().iloc[printed().index.get_indexer([key])[0]]
    value, mine, my_error = float(text), float(ours.value), float(ours.se)
    if bool(error_text) == (paper_se is not None):
        raise ValueError(f"{key}: give paper_se if, and only if, the paper prints no error")
    error = float(error_text) if paper_se is None else paper_se * (value / mine if log else 1)
    rounding = 10.0 ** -len(text.partition(".")[2]) / math.sqrt(12)
    if log:
        z = math.log(mine / value) / math.hypot(my_error / mine, error / value, rounding / value)
    else:
        z = (mine - value) / math.hypot(my_error, error, rounding)
    if not math.isfinite(z + my_error + error):
        raise ValueError(f"{key}: cannot judge {mine} ± {my_error} against {value} ± {error}")
    verdict = "agrees" if abs(z) <= LIMIT else "differs"
    row = [*key, text, error, mine, my_error, z, choice("basis", basis, BASES), verdict, ""]
    return dict(zip(CELL_COLUMNS, row, strict=True))


def judge_check(observed: Measure, relation: str, expected: Measure, tolerance: float) -> str:
    """Return "holds", "fails" or "inconclusive"; `Chapter.check` states the rule."""
    gap = observed - expected
    margin = LIMIT * gap.se
    if not math.isfinite(gap.value + margin):
        return "inconclusive"
    if choice("relation", relation, RELATIONS) == "=":
        if abs(gap.value) > margin + tolerance:
            return "fails"
        return "inconclusive" if 0 < abs(expected.value) / 2 < margin else "holds"
    excess = (gap.value if relation == "<=" else -gap.value) - tolerance
    return "holds" if excess <= -margin else "fails" if excess > margin else "inconclusive"
