"""The ``vrtlib analyze`` command."""

import argparse

from vrtlib.inference import estimate
from vrtlib.io import load_network
from vrtlib.targets import Mean


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="a network file, or a bundled network's name")


def run(arguments: argparse.Namespace) -> None:
    """Print the estimated mean completion time."""
    print(estimate(load_network(arguments.file), Mean()))
