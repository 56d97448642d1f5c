"""Choosing a command, and turning its errors into messages."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from vrtlib import __version__
from vrtlib.cli import analyze, build, init

_COMMANDS = {
    "build": (build, "run the notebooks and render the book"),
    "init": (init, "make an editable copy of the book's sources"),
    "analyze": (analyze, "estimate a project's completion time"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nTry '{self.prog} --help'.\n")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = _Parser(prog="vrtlib", description="Variance reduction for simulation.")
    parser.add_argument("--version", action="version", version=f"vrtlib {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (module, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, 2 after an error, or 130 if interrupted."""
    arguments = make_parser().parse_args(argv)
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
