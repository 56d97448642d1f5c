"""How a user's function is called, and how what it gives back is read."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vrtlib._types import Floats
from vrtlib._validation import finite, require_order, suggestion

UNDEFINED = (ValueError, ArithmeticError)  # What `math` raises where NumPy would give NaN.


def output_names(outputs: Any) -> tuple[str, ...]:
    """Check the names of a model's outputs."""
    if outputs is None:
        return ()
    require_order("outputs", outputs)
    names = () if isinstance(outputs, str) or not np.iterable(outputs) else tuple(outputs)
    if len(set(names)) < max(len(names), 2) or not all(isinstance(name, str) for name in names):
        raise ValueError(f"outputs must be two or more different names, not {outputs!r}")
    return names


def named_means(names: Any, means: Any) -> tuple[tuple[str, ...], Floats]:
    """Check the controls' names and means, and match them by any labels that the means have."""
    require_order("control_names", names)
    require_order("control_means", means)
    if (labelled := _by_label(means)) is not None:
        names = list(map(str, labelled)) if names is None else names
        means = _in_order("control_means has", labelled, names)
    values = finite("control_means", [] if means is None else means).flatten()
    names = tuple([f"control {index}" for index in range(values.size)] if names is None else names)
    if len(names) != values.size:
        raise ValueError("control_names and control_means must have the same length")
    return names, values


def _by_label(result: Any) -> dict[Any, Any] | None:
    """Return the parts of a dict, a table, a named tuple or a record by label, or else None."""
    if isinstance(result, tuple) and hasattr(result, "_fields"):
        return dict(zip(result._fields, result, strict=True))
    if fields := getattr(getattr(result, "dtype", None), "names", None):
        return {field: result[field] for field in fields}
    if hasattr(result, "keys") and any(isinstance(label, str) for label in result.keys()):  # noqa: SIM118
        return {label: result[label] for label in result.keys()}  # noqa: SIM118
    return None


def _in_order(
    source: str, parts: dict[Any, Any], names: Sequence[str], is_strict: bool = False
) -> tuple[Any, ...]:
    """Put labelled parts in the order of `names`.

    If no label is among the names, the parts keep their own order, unless that `is_strict`.
    """
    missing = [name for name in names if name not in parts]
    if not missing:
        return tuple(parts[name] for name in names)
    folded = {str(label).strip().casefold() for label in parts}
    is_unrelated = folded.isdisjoint(name.casefold() for name in names)
    if is_unrelated and len(parts) == len(names) and not is_strict:
        return tuple(parts.values())
    raise ValueError(
        f"{source} no entry named {missing[0]!r}{suggestion(missing[0], map(str, parts))}"
    )


def check_signature(function: Callable[..., Any]) -> None:
    """Raise ValueError unless `function` can be called with one argument."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # Some compiled functions do not say.
        return
    try:
        signature.bind(None)
    except TypeError:
        raise ValueError(
            f"function must take one argument that holds all the inputs, not {signature}"
        ) from None


def is_pair(result: Any) -> bool:
    """Say whether a function returned its responses and its controls together."""
    return isinstance(result, tuple) and len(result) == 2


def by_column(results: list[Any]) -> Any:
    """Turn the results of single runs into what a vectorised function would have returned.

    A run that gave None is undefined, and gets NaN.
    """
    sample: Any = next((result for result in results if result is not None), None)
    if (labelled := _by_label(sample)) is not None:
        runs = [None if it is None else _by_label(it) for it in results]
        columns = {label: by_column([it and it[label] for it in runs]) for label in labelled}
        return type(sample)(**columns) if isinstance(sample, tuple) else columns
    if isinstance(sample, tuple):
        return tuple(by_column([it and it[key] for it in results]) for key in range(len(sample)))
    missing = np.full(np.shape(sample), np.nan)
    return [missing if result is None else _unmasked(result) for result in results]


def _unmasked(values: Any) -> Any:
    """Put NaN in the place of any masked value, which NumPy would otherwise silently reveal."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    return values


def as_table(source: str, result: Any, runs: int, columns: int | Sequence[str]) -> Floats:
    """Return what a function gave as (columns, runs). The columns have a number or names."""
    if not isinstance(columns, int):
        labelled = None if isinstance(result, pd.Series) else _by_label(result)  # It labels runs.
        if labelled is not None:
            is_strict = "controls" not in source and not isinstance(result, tuple)
            result = _in_order(f"the model's {source} returned", labelled, columns, is_strict)
        columns = len(columns)
    if isinstance(result, tuple) and len(result) == columns > 1:
        return np.vstack([as_table(source, column, runs, 1) for column in result])
    is_wrapped = isinstance(result, tuple) and len(result) == 1
    array = np.asarray(_unmasked(result[0] if is_wrapped else result))
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the model's {source} must return real numbers, not {array.dtype}")
    one_column = columns == 1 and array.shape == (runs,)
    if array.shape != (runs, columns) and not one_column:
        wanted = f"({runs},)" if columns == 1 else f"({runs}, {columns})"
        message = (
            f"the model's {source} must return shape {wanted} for {runs} runs, not {array.shape}"
        )
        if array.ndim == 2 and runs in array.shape and array.size > runs * columns:
            message += "; for several responses, name them with outputs=[...]"
        elif array.shape[:1] != (runs,):
            message += "; if it is written for one run at a time, pass vectorized=False"
        raise ValueError(message)
    return array.reshape(runs, columns).T.astype(float)
