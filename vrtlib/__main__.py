"""``python -m vrtlib`` is the ``vrtlib`` command."""

from vrtlib.cli import script

if __name__ == "__main__":
    script()
