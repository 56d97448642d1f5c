"""The ``vrtlib`` command."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from vrtlib import __version__, _analyze


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nTry '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="vrtlib", description="Variance reduction for simulation.")
    parser.add_argument("--version", action="version", version=f"vrtlib {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    build = commands.add_parser("build", help="run the notebooks and render the book")
    build.set_defaults(run=_build)
    option = build.add_argument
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

    init = commands.add_parser("init", help="make an editable copy of the book's sources")
    init.set_defaults(run=_init)
    init.add_argument("folder", type=Path, metavar="DIR")

    analyze = commands.add_parser("analyze", help="estimate a project's completion time")
    analyze.set_defaults(run=_analyze.run)
    _analyze.add_arguments(analyze)
    return parser


def _build(arguments: argparse.Namespace) -> None:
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
    )


def _init(arguments: argparse.Namespace) -> None:
    from vrtlib.book.sources import initialise

    initialise(arguments.folder)
    print(f"The book's sources are in {arguments.folder}. Run 'vrtlib build' there.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, 2 after an error, or 130 if interrupted."""
    arguments = _parser().parse_args(argv)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # A reader such as `head` has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except ModuleNotFoundError as error:
        print(
            f"vrtlib: {error.name} is missing; install vrtlib with its 'book' extra",
            file=sys.stderr,
        )
        return 2
    except (ValueError, OSError) as error:
        print(f"vrtlib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("vrtlib: interrupted", file=sys.stderr)
        return 130
    return 0


def script() -> NoReturn:
    """Run as a program. Collecting the imported modules' garbage would take a third of its time."""
    gc.freeze()
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)
