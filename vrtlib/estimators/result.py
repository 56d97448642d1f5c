"""The result of an estimator, and how it prints."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from vrtlib._validation import choice

_MOST_ROWS = 20
NOT_MATH = "mathjax_ignore tex2jax_ignore"  # The classes that MathJax 3 and 2 leave alone.


class ConfidenceInterval(NamedTuple):
    """The two ends of an interval."""

    low: Any
    high: Any


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Estimate:
    """A point estimate with its standard error and its confidence interval.

    The numbers are floats, or arrays when several quantities or data sets were estimated at once.
    For a `Model` with several `outputs` the first axis runs over them, and ``result[name]`` is the
    `Estimate` for one.

    Attributes
    ----------
    value, standard_error : float or ndarray
    confidence_interval : ConfidenceInterval
        The pair ``(low, high)``.
    confidence_level : float
    degrees_of_freedom : float or ndarray
        Those of the Student t distribution behind the interval.
    method : str
    runs : int
        The runs on which the value rests.
    variance_ratio : float or ndarray
        The estimated variance reduction factor: plain Monte Carlo's variance with as many runs,
        over this estimator's. It is itself noisy, and NaN where the runs do not reveal it.
    labels : tuple of str
        What was estimated, if known.
    notes : tuple of str
        Anything that departed from the usual course.
    effective_sample_size : float or ndarray
        Under importance sampling, the number of equal weights that would be as even as those of
        the runs that carry the answer. It is NaN under other methods.
    evaluations : int
        How often the model was evaluated, with the pilots, the earlier stages and the search along
        each line. It leaves out a `Model`'s trial calls, and is 0 if the runs were made elsewhere.
    covariance : ndarray or None
        For the means of a `Model` with several `outputs`, the covariance matrix of `value`. Its
        diagonal holds the squares of the standard errors.
    """

    value: Any
    standard_error: Any
    confidence_interval: ConfidenceInterval
    confidence_level: float
    degrees_of_freedom: Any
    method: str
    runs: int
    variance_ratio: Any = math.nan
    labels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    effective_sample_size: Any = math.nan
    evaluations: int = 0
    covariance: Any = None
    _outputs: Mapping[str, "Estimate"] = field(default_factory=dict)
    __iter__ = None  # Python would otherwise try to iterate by calling __getitem__ with 0.

    def __getitem__(self, output: str) -> "Estimate":
        """Return the estimate for one of the model's `outputs`."""
        if not self._outputs:
            raise ValueError("this estimate is of one output; its numbers are in its `value`")
        return self._outputs[choice("the output", output, self._outputs)]

    @property
    def half_width(self) -> Any:
        """Half the length of the confidence interval."""
        return (self.confidence_interval.high - self.confidence_interval.low) / 2

    def _rows(self) -> list[tuple[str, str, str, str]]:
        columns = np.broadcast_arrays(self.value, self.standard_error, *self.confidence_interval)
        rows = []
        for index in range(min(columns[0].size, _MOST_ROWS)):
            value, error, low, high = (float(column.flat[index]) for column in columns)
            if self.labels:
                label = self.labels[index]
            else:
                label = "estimate" if columns[0].size == 1 else f"estimate {index}"
            interval = f"[{to_precision(low, error)}, {to_precision(high, error)}]"
            rows.append((label, to_precision(value, error), to_precision(error, error), interval))
        return rows

    def _footer(self) -> list[str]:
        hidden = np.size(self.value) - _MOST_ROWS
        least, most = np.min(self.degrees_of_freedom), np.max(self.degrees_of_freedom)
        freedom = f"{least:,.0f}" if least == most else f"{least:,.0f} to {most:,.0f}"
        summary = f"{self.method}, {self.runs:,} runs, {freedom} degrees of freedom"
        sizes = np.asarray(self.effective_sample_size)
        if not np.isnan(sizes).all():
            bound = "" if sizes.size == 1 else "at least "
            summary += f", effective sample size {bound}{np.nanmin(sizes):,.0f}"
        if self.evaluations > self.runs:
            summary += f", {self.evaluations:,} evaluations in all"
        lines = [summary, *self.notes]
        if hidden > 0:
            lines.insert(0, f"... and {hidden:,} more")
        return lines

    def __repr__(self) -> str:
        level = f"{100 * self.confidence_level:g}%"
        lines = [
            f"{label} = {value} (standard error {error}, {level} interval {interval})"
            for label, value, error, interval in self._rows()
        ]
        return "\n".join(lines + self._footer())

    def _repr_html_(self) -> str:
        def row(tag: str, cells: tuple[str, ...]) -> str:
            content = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
            return f"<tr>{content}</tr>"

        level = f"{100 * self.confidence_level:g}% interval"
        head = row("th", ("Quantity", "Estimate", "Standard error", level))
        body = "".join(row("td", cells) for cells in self._rows())
        footer = "<br>".join(map(html.escape, self._footer()))
        return (
            f'<div class="vr-table {NOT_MATH}"><table><thead>{head}</thead>'
            f"<tbody>{body}</tbody></table><p>{footer}</p></div>"
        )


def to_precision(value: float, error: float) -> str:
    """Format `value` to the decimal place of the second digit of `error`.

    Examples
    --------
    >>> to_precision(0.43821, 0.0031), to_precision(1.23456e-20, 3.1e-23)
    ('0.4382', '1.2346e-20')
    """
    if not (math.isfinite(error) and math.isfinite(value)):
        return f"{value:.6g}"
    if error <= 1e-14 * abs(value):  # The rest is rounding.
        return f"{value:.14g}"
    decimals = 1 - math.floor(math.log10(error))
    if decimals > -15 and (decimals <= 9 or abs(value) >= 1e-4):
        return f"{value:.{max(decimals, 0)}f}"
    if value == 0:
        return "0"
    digits = decimals + math.floor(math.log10(abs(value)))
    return f"{value:.{max(digits, 0)}e}"


def plain(values: Any) -> Any:
    """Return a Python number for an array without axes, and any other array as it is."""
    return np.asarray(values).item() if np.ndim(values) == 0 else values
