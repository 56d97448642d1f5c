"""Argument checks whose errors name the argument."""

import difflib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from vrtlib._types import Floats, Seed


def count(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an integer of at least `minimum`; ``1e6`` is accepted."""
    numeric = isinstance(value, int | float | np.integer | np.floating)
    if isinstance(value, bool) or not numeric or not float(value).is_integer() or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def number(name: str, value: Any, minimum: float = -math.inf, *, strict: bool = False) -> float:
    """Return `value` as a finite float that is at least `minimum`, or above it if `strict`."""
    try:
        result = float(value)
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if result < minimum or (strict and result == minimum):
        bound = "greater than" if strict else "at least"
        raise ValueError(f"{name} must be {bound} {minimum:g}, not {result:g}")
    return result


def clamp(value: float, least: float, most: float) -> float:
    """Return the nearest number within some limits. On one number, `numpy.clip` is slow."""
    return min(max(value, least), most)


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False, so that text such as "no" cannot pass as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def require_order(name: str, values: Any) -> None:
    """Raise ValueError if `values` is a set, where the order matters."""
    if isinstance(values, set | frozenset):
        raise ValueError(f"{name} is a set, which has no order; give a list or a tuple")


def settle(instance: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def finite(name: str, values: Any) -> Floats:
    """Return `values` as a float array with no NaN, infinity or masked entry."""
    try:
        if (kind := np.asarray(values).dtype).kind in "mMc":  # These would convert silently.
            raise TypeError(f"it has the type {kind}; convert it to real numbers first")
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers only: {error}") from None
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        where = f" at position {', '.join(map(str, index))}" if index else ""
        raise ValueError(f"{name} must be finite, but is {array[index]}{where}")
    return array


def fractions(name: str, values: Any) -> Floats:
    """Return `values` as a float array strictly between 0 and 1."""
    array = finite(name, values)
    outside = array[(array <= 0) | (array >= 1)]
    if outside.size:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {outside[0]:g}")
    return array


def generator(rng: Seed) -> np.random.Generator:
    """Return the generator that `rng` stands for, as SciPy's functions do."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}"
        ) from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return ``"; did you mean 'x'?"`` for the closest choice, or nothing if none is close."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f"; did you mean {folded[close[0]]!r}?" if close else ""


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`."""
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        listed = ", ".join(map(repr, known))
        raise ValueError(
            f"{name} must be one of {listed}, not {value!r}{suggestion(str(value), known)}"
        )
    return value
