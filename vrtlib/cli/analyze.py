"""The ``vrtlib analyze`` command."""

import argparse
import json
import os
import sys
import warnings
from dataclasses import replace
from pathlib import Path

from vrtlib._jit import announcing_compilation
from vrtlib._validation import count
from vrtlib.inference import DEFAULT_RUNS
from vrtlib.io import load_network
from vrtlib.report import Report, analyze
from vrtlib.report.analysis import DEFAULT_ORDERS

_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = "Estimate a project's completion time, with 95% confidence intervals."
    option = parser.add_argument
    option(
        "file",
        metavar="FILE",
        help="a .csv, .xlsx, .xml, .xer, .sm or .rcp file, or a bundled name",
    )
    option(
        "--deadline",
        action="append",
        default=[],
        metavar="T",
        help="the chance of finishing by T, a time or a date such as 2027-03-31; may be repeated",
    )
    option(
        "--quantile",
        type=float,
        action="append",
        metavar="R",
        help="a quantile's order, in place of 0.5, 0.8 and 0.95; may be repeated",
    )
    option(
        "--correlation",
        type=float,
        default=0.0,
        metavar="RHO",
        help="between any two durations' normal scores, from 0 to below 1 (default: 0)",
    )
    option("-n", type=float, default=DEFAULT_RUNS, help="the number of runs (default: %(default)s)")
    option("--method", default="auto", metavar="M", help="such as direct or ce+lhs (default: auto)")
    option("--seed", type=int, metavar="S", help="by default one is chosen and reported")
    option("--json", action="store_true", help="print the report as JSON")
    option(
        "--plot", type=Path, metavar="PNG", help="draw the cdf, and the tasks that drive the risk"
    )

    option = parser.add_argument_group("reading the file").add_argument
    option(
        "--column",
        type=_pair,
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="the column for a role such as id, predecessors or duration, by its header or its "
        "position from 1; ROLE= says that there is none; may be repeated",
    )
    option("--sheet", metavar="NAME", help="a workbook's sheet, by name or position from 1")
    option("--project", metavar="NAME", help="the project, if an XER file holds several")
    option("--remaining", action="store_true", help="only the work that is left, in XML or XER")
    option("--encoding", metavar="NAME", help="such as cp1252 (default: detected)")
    option("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',' (default: detected)")
    option(
        "--unit",
        type=_pair,
        action="append",
        default=[],
        metavar="UNIT=LENGTH",
        help="for mixed units, as in --unit days=1 --unit weeks=5",
    )
    option(
        "--distribution",
        metavar="NAME",
        help="for rows that name none: pert, triangular, uniform, normal, lognormal, gamma or "
        "exponential (default: plain durations are constants)",
    )
    option(
        "--spread",
        type=float,
        metavar="FRACTION",
        help="its half range, or its sd, as a fraction of a plain duration (default: 0.25)",
    )


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} needs an equals sign")
    return name.strip(), value.strip()


def run(arguments: argparse.Namespace) -> None:
    """Read the network, estimate, and print the report."""
    if arguments.plot:
        _check_plot(arguments.plot, Path(arguments.file))
    columns = arguments.column
    roles = {role: int(name) if name.isdecimal() else name or None for role, name in columns}
    with announcing_compilation("vrtlib: compiling; this is needed only once"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # The report begins with them.
            network = load_network(
                arguments.file,
                columns=roles,
                sheet=arguments.sheet,
                encoding=arguments.encoding,
                decimal=arguments.decimal,
                units=dict(arguments.unit),
                distribution=arguments.distribution,
                spread=arguments.spread,
                project=arguments.project,
                remaining=arguments.remaining,
            )
        report = analyze(
            network.replace(correlation=arguments.correlation),
            deadlines=arguments.deadline,
            quantiles=arguments.quantile or DEFAULT_ORDERS,
            method=arguments.method,
            n=int(arguments.n) if float(arguments.n).is_integer() else arguments.n,
            rng=None if arguments.seed is None else count("--seed", arguments.seed, 0),
            progress=sys.stderr.isatty(),
        )
    if arguments.plot:
        report = _save_plot(report, arguments.plot)
    if arguments.json:
        print(json.dumps(report.to_dict(), indent=2, allow_nan=False))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print(str(report).encode(encoding, "backslashreplace").decode(encoding))


def _check_plot(path: Path, source: Path) -> None:
    """Refuse a path that could not or should not be written, before the long work."""
    if path.exists() and source.exists() and path.samefile(source):
        cause = "it is the input file"
    elif path.is_dir():
        cause = "it is a folder"
    elif path.suffix.lower() not in _PICTURES:
        cause = f"its name must end in one of {', '.join(_PICTURES)}"
    elif not path.parent.is_dir():
        cause = f"there is no folder {str(path.parent)!r}"
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        cause = "writing there is not allowed"
    else:
        return
    raise ValueError(f"--plot cannot write {str(path)!r}: {cause}")


def _save_plot(report: Report, path: Path) -> Report:
    """Write the picture, and return the report with a note on anything that it lacks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        report.plot().savefig(path, dpi=150)
    font = "The plot's font lacks some characters of the names."
    messages = [str(warning.message) for warning in caught]
    notes = [font if "Glyph" in message else message for message in messages]
    return replace(report, notes=(*report.notes, *dict.fromkeys(notes)))
