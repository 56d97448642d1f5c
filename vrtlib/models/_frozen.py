"""Help for models that are frozen dataclasses, which check their arguments as they are built."""

from typing import Any

import numpy as np


def settle(model: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(model, name, value)


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False, so that text such as "no" cannot pass as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)
