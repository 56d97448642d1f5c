"""Counts of verdicts, in words."""

from collections.abc import Iterable

import pandas as pd

from vrtlib.book.judging import verdicts
from vrtlib.book.judging.verdicts import CHANCE_REACH


def listed(items: Iterable[object]) -> str:
    """Join items as a sentence would.

    Examples
    --------
    >>> listed([2, 4, 8])
    '2, 4 and 8'
    """
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def agreements(cells: pd.DataFrame) -> tuple[int, int]:
    """Return how many cells agree and are not weak, and how many agree only weakly."""
    agrees, weak = cells.verdict == "agrees", cells.strength == "weak"
    return int((agrees & ~weak).sum()), int((agrees & weak).sum())


def of_cells(cells: pd.DataFrame) -> str:
    """Say how many cells agree, with the weak agreements apart."""
    firm, weak = agreements(cells)
    text = f"{firm} of {len(cells)}"
    return f"{text} (and {weak} more only weakly)" if weak else text


def of_baseline(cells: pd.DataFrame) -> str:
    """Say how many of a stand-in's cells its baseline would have matched."""
    return of_cells(cells.assign(verdict=cells.baseline_verdict))


def of_verdicts(cells: pd.DataFrame) -> str:
    """Say how many cells agree, agree only weakly and differ."""
    firm, weak = agreements(cells)
    return _counted(
        (firm, "agrees", "agree"),
        (weak, "agrees only weakly", "agree only weakly"),
        (len(cells) - firm - weak, "differs", "differ"),
    )


def of_checks(checks: pd.DataFrame) -> str:
    """Say how many checks hold, are inconclusive and fail."""
    counts = checks.verdict.value_counts()
    return _counted(
        (counts.get("holds", 0), "holds", "hold"),
        (counts.get("inconclusive", 0), "is inconclusive", "are inconclusive"),
        (counts.get("fails", 0), "fails", "fail"),
    )


def _counted(*kinds: tuple[int, str, str]) -> str:
    """List the counts that are not zero, each with its verb in the singular or the plural."""
    parts = [f"{number} {one if number == 1 else many}" for number, one, many in kinds if number]
    return listed(parts) if parts else "none was run"


def of_failures(checks: pd.DataFrame) -> str:
    """Name the results that fail, and say which of them chance could explain."""
    sentences = []
    for result, failed in checks[checks.verdict == "fails"].groupby("result"):
        worst = max(verdicts.errors_missed(check) for _, check in failed.iterrows())
        miss = f"A check under *{result}* misses by {worst:.1f} standard errors"
        if worst >= CHANCE_REACH:
            sentences.append(f"*{result}* clearly fails.")
        elif failed.fails_at_full_size.any():
            sentences.append(f"{miss}, and fails in the full-size reference run too.")
        else:
            sentences.append(f"{miss}, as chance can do.")
    return " ".join(sentences)
