"""The ``vrtlib`` command. Each command's file has `add_arguments` and `run`."""

from vrtlib.cli.program import main, script

__all__ = ["main", "script"]
