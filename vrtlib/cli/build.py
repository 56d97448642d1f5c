"""The ``vrtlib build`` command."""

import argparse
import signal
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    option = parser.add_argument
    option("--profile", default="quick", help="the sample sizes: quick (the default) or paper")
    option(
        "--only", nargs="+", action="extend", default=[], metavar="NOTEBOOK", help="run only these"
    )
    option(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in every notebook that has it",
    )
    option("--out", type=Path, default=Path("_build"), metavar="DIR", help="default: _build")
    option("--jobs", type=int, default=2, metavar="N", help="notebooks at a time (default: 2)")
    option("--force", action="store_true", help="also run notebooks that have not changed")
    option("--strict", action="store_true", help="treat warnings as errors")
    option("--pdf", action="store_true", help="also print the book to html/book.pdf")


def run(arguments: argparse.Namespace) -> None:
    """Run the notebooks and render the book."""
    from vrtlib.book.build import build

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Shut the kernel down, as on Ctrl-C.
    build(
        arguments.out,
        profile=arguments.profile,
        only=arguments.only,
        parameters=dict(arguments.parameter),
        jobs=arguments.jobs,
        force=arguments.force,
        strict=arguments.strict,
        pdf=arguments.pdf,
    )
