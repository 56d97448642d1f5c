"""Keeping a slow model's runs, so that an error does not lose what was paid for."""

from typing import Any

from vrtlib._types import Floats

_MOST_VALUES = 2**22  # 32 MB. A model that makes more runs than fit is quick to run again.


class History:
    """The uniforms (inputs, runs) and the responses (..., runs) of the first evaluations."""

    def __init__(self) -> None:
        self.blocks: list[tuple[Floats, Floats]] = []
        self._values = 0

    def add(self, block: Floats, responses: Floats) -> None:
        """Keep a block, unless memory is short."""
        if self._values < _MOST_VALUES:
            self._values += block.size
            self.blocks.append((block.copy(), responses.copy()))

    def __reduce__(self) -> tuple[Any, ...]:
        return History, ()  # Another process has no use for the runs so far.
