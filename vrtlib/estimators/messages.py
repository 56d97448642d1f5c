"""What an estimate tells its reader besides its numbers: warnings and notes."""

import inspect
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class Message(NamedTuple):
    """A warning casts doubt on an estimate. A note only says how it was made.

    If a warning `needs_more_runs`, a short interval is no reason to stop simulating.
    """

    text: str
    is_warning: bool = True
    needs_more_runs: bool = False


def note(text: str) -> Message:
    """Return a message that is no warning."""
    return Message(text, is_warning=False)


def has_warning(messages: Iterable[Message]) -> bool:
    """Say whether any of some messages is a warning."""
    return any(message.is_warning for message in messages)


def texts(messages: Iterable[Message]) -> tuple[str, ...]:
    """Return each text once."""
    return tuple(dict.fromkeys(message.text for message in messages))


def warn(messages: Iterable[Message]) -> None:
    """Give each warning once, and point it at the user's own call."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("vrtlib."):
        level, frame = level + 1, frame.f_back
    for text in texts(message for message in messages if message.is_warning):
        warnings.warn(text, stacklevel=level)
