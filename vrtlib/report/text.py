"""A report as plain text."""

import math
import textwrap
from functools import partial

from vrtlib.estimators.result import Estimate, to_precision
from vrtlib.io._cells import printable
from vrtlib.report.contents import Contents

_MOST_CRITICAL = 10


def write_report(report: Contents) -> str:
    """Return the text of `report`, with a blank line between its sections."""
    sections = [_heading(report), _table(report), _criticality(report)]
    if report.network.warnings:
        sections.insert(
            0,
            _listed("WARNINGS: these results may not describe your plan", report.network.warnings),
        )
    if report.mean.runs:
        sections.append(_method(report))
    if report.notes:
        sections.append(_listed("Notes", report.notes))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections)


def _heading(report: Contents) -> list[str]:
    network = report.network
    noun = "activity" if len(network.activities) == 1 else "activities"
    size = f"{len(network.activities):,} {noun}"
    if network.correlation:
        size += f", with correlation {network.correlation:g}"
    return [
        f"{network.name or 'Network'}: {size}",
        f"Critical path with every activity at its mean: {network.critical_path_length:.6g}",
    ]


def _table(report: Contents) -> list[str]:
    rows = [("Completion time T", "Estimate", "95% interval", "Gain"), _row("Mean", report.mean)]
    for order, result in report.quantiles.items():
        rows.append(_row(f"P{100 * order:.10g}", result))
    for deadline, result in report.probabilities.items():
        rows.append(_row(f"P(T <= {deadline:.10g})", result))
    label_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for label, *numbers in rows:
        aligned = map(str.rjust, numbers, widths)
        lines.append("   ".join([label.ljust(label_width), *aligned]))
    return lines


def _row(label: str, result: Estimate) -> tuple[str, str, str, str]:
    show = partial(to_precision, error=result.standard_error)
    interval = " to ".join(map(show, result.confidence_interval)) if result.runs else "exact"
    gain = "-"
    if math.isfinite(result.variance_ratio) and result.variance_ratio < 1e9:
        rounded = float(f"{result.variance_ratio:.2g}")
        gain = f"{rounded:,.10g}x"
    return label, show(result.value), interval, gain


def _criticality(report: Contents) -> list[str]:
    shares = report.criticality
    top = shares[shares > 0].nlargest(_MOST_CRITICAL)
    lines = ["Most critical activities (chance of lying on a longest path)"]
    for activity, share in top.items():
        lines.append(f"  {share:6.1%}  {activity}")
    tied = int((shares >= top.min()).sum()) - len(top)
    if tied:
        lines.append(f"  and {tied:,} more at {top.min():.1%}")
    return lines


def _method(report: Contents) -> list[str]:
    method, runs = report.method, f"{report.n:,} runs"
    if report.mean.method != method:
        method += f" ({report.mean.method} for the mean)"
    for result in [*report.quantiles.values(), *report.probabilities.values()]:
        if "line" in result.method:
            runs = f"{result.runs:,} lines ({report.mean.runs:,} runs for the mean)"
    return [
        f"Method {method}, {runs}, seed {report.seed}.",
        "Gain: roughly how many times more runs direct simulation would need.",
    ]


def _listed(title: str, notes: tuple[str, ...]) -> list[str]:
    lines = [title]
    for note in notes:
        lines += textwrap.wrap(note, 88, initial_indent="- ", subsequent_indent="  ")
    return lines
