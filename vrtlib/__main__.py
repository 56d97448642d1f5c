"""Lets ``python -m vrtlib`` stand for the ``vrtlib`` command."""

import sys

from vrtlib.cli import main

if __name__ == "__main__":
    sys.exit(main())
