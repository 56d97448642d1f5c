"""A report as plain text."""

import datetime
import math
import os
import shlex
import subprocess
import textwrap
from functools import partial

from vrtlib.estimators.result import Estimate, to_precision
from vrtlib.io._cells import printable
from vrtlib.report.contents import Contents, drivers, labelled, line_count
from vrtlib.report.deadlines import Deadline, date_of

_MOST_TASKS, _NAME_WIDTH = 10, 50


def write_report(report: Contents) -> str:
    """Return the text of `report`, with a blank line between its sections."""
    doubts = _listed("WARNINGS: these results may not describe your plan", report.network.warnings)
    if report.mean.runs:
        sections = [doubts, _heading(report), _table(report), _drivers(report), _method(report)]
    else:
        outcome = _heading(report) + _deadlines_met(report)
        sections = [_no_uncertainty(report), doubts, outcome, _drivers(report)]
    sections.append(_listed("Notes", report.notes))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def _heading(report: Contents) -> list[str]:
    network = report.network
    noun = "activity" if len(network.activities) == 1 else "activities"
    size = f"{len(network.activities):,} {noun}"
    if network.correlation:
        size += f", with correlation {network.correlation:g}"
    length = network.critical_path_length
    path = _time(report, f"{length:.6g}", length)
    if date := date_of(network, length):
        path += f", to {date}"
    return [
        f"{network.name or 'Network'}: {size}",
        f"Critical path with every activity at its mean: {path}",
    ]


def _no_uncertainty(report: Contents) -> list[str]:
    """Say that there is nothing to forecast, and how to change that."""
    lines = ["This plan has no uncertainty: every duration is constant, so there is no forecast."]
    if not report.network.origin.command:
        return [*lines, "Give its tasks optimistic and pessimistic durations, or distributions."]
    words = [*report.network.origin.command, "--distribution", "pert", "--spread", "0.25"]
    words += [f"--deadline={_written(deadline)}" for deadline in report.probabilities]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    return [*lines, "To let each duration vary by up to 25%, run:", f"  {command}"]


def _deadlines_met(report: Contents) -> list[str]:
    return [
        f"The deadline of {_deadline(report, deadline, in_days=True)} is "
        f"{'met' if chance.value else 'missed'}."
        for deadline, chance in report.probabilities.items()
    ]


def _time(report: Contents, text: str, hours: float | None = None) -> str:
    """Give a time its unit, and add the working days if it is in `hours` of a known day."""
    origin = report.network.origin
    if hours is not None and origin.hours_per_day:
        return f"{text} {origin.unit} ({hours / origin.hours_per_day:.1f} working days)"
    return f"{text} {origin.unit}".strip()


def _written(deadline: Deadline) -> str:
    return deadline.isoformat() if isinstance(deadline, datetime.date) else f"{deadline:.10g}"


def _deadline(report: Contents, deadline: Deadline, in_days: bool = False) -> str:
    if isinstance(deadline, datetime.date):
        return _written(deadline)
    return _time(report, _written(deadline), deadline if in_days else None)


def _table(report: Contents) -> list[str]:
    rows = [("Completion time T", "Estimate", "95% interval", "Gain", "Date")]
    times = {f"P{100 * order:.10g}": result for order, result in report.quantiles.items()}
    for label, result in ({"Mean": report.mean} | times).items():
        value, interval, gain = _numbers(result)
        value, interval = _time(report, value, result.value), _time(report, interval)
        rows.append((label, value, interval, gain, date_of(report.network, result.value) or ""))
    for deadline, result in report.probabilities.items():
        rows.append((f"P(T <= {_deadline(report, deadline)})", *_numbers(result), ""))
    label_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for label, *numbers in rows:
        aligned = map(
            str.rjust, numbers if report.network.origin.timeline else numbers[:-1], widths
        )
        lines.append("   ".join([label.ljust(label_width), *aligned]).rstrip())
    return lines


def _numbers(result: Estimate) -> tuple[str, str, str]:
    show = partial(to_precision, error=result.standard_error)
    interval = " to ".join(map(show, result.confidence_interval))
    gain = "-"
    if math.isfinite(result.variance_ratio) and result.variance_ratio < 1e9:
        rounded = float(f"{result.variance_ratio:.2g}")
        gain = f"{rounded:,.10g}x"
    return show(result.value), interval, gain


def _drivers(report: Contents) -> list[str]:
    top = drivers(report, _MOST_TASKS)
    if not top["sensitivity"].max() > 0:
        lines = ["Most critical activities (chance of lying on a longest path)"]
        for activity, share in top["criticality"].items():
            lines.append(f"  {share:6.1%}  {labelled(report, activity, _NAME_WIDTH)}")
        if tied := int((report.criticality >= top["criticality"].min()).sum()) - len(top):
            lines.append(f"  and {tied:,} more at {top['criticality'].min():.1%}")
        return lines

    lines = ["Tasks that drive the risk", "       Sensitivity   Criticality  Task"]
    for activity, index, error, share in top.itertuples():
        name = labelled(report, activity, _NAME_WIDTH)
        lines.append(f"  {index:6.3f} +/- {max(error, 0.001):.3f}   {share:11.1%}  {name}")
    return [
        *lines,
        "Criticality is the chance of lying on a longest path. Sensitivity (+/- one standard",
        "error) multiplies it by the task's standard deviation, over the project's.",
    ]


def _method(report: Contents) -> list[str]:
    method, runs = report.method, f"{report.n:,} runs"
    if report.mean.method != method:
        method += f" ({report.mean.method} for the mean)"
    if lines := line_count(report):
        runs = f"{lines:,} lines ({report.mean.runs:,} runs for the mean)"
    return [
        f"Method {method}, {runs}, seed {report.seed}.",
        "Gain: roughly how many times more runs plain Monte Carlo would need.",
    ]


def _listed(title: str, notes: tuple[str, ...]) -> list[str]:
    lines = [title] if notes else []
    for note in notes:
        lines += textwrap.wrap(note, 88, initial_indent="- ", subsequent_indent="  ")
    return lines
