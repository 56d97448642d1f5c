"""Targets: the property of the response that an experiment estimates.

Every target has `points`, an array with the shape of its estimate, and a label for each point.
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib._validation import choice, count, finite, fractions
from vrtlib.estimators.quantiles import RULES, Rule


@dataclass(frozen=True)
class Mean:
    """The expected response E[Y]."""

    @property
    def points(self) -> Floats:
        """One placeholder, since a mean needs no point."""
        return np.zeros(())

    @property
    def labels(self) -> tuple[str, ...]:
        """The name of the estimate."""
        return ("mean",)


@dataclass(frozen=True)
class Event:
    """The probability that the response falls on one side of a threshold."""

    threshold: float | Iterable[float]
    above: ClassVar[bool]

    def __post_init__(self) -> None:
        values = finite("threshold", self.threshold)
        object.__setattr__(self, "threshold", _number_or_tuple("threshold", values))

    @property
    def points(self) -> Floats:
        """The thresholds."""
        return np.array(self.threshold)

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each estimate."""
        sign = ">" if self.above else "<="
        return tuple(f"P(Y {sign} {t:.10g})" for t in self.points.flat)


@dataclass(frozen=True)
class Probability(Event):
    """The probability P(Y <= t).

    Parameters
    ----------
    threshold : float or sequence of float
        The t. Several share the same runs, and add a last axis to the results.
    """

    above = False


@dataclass(frozen=True)
class Exceedance(Event):
    """The probability P(Y > t). It is not found as 1 - P(Y <= t), so a tiny one keeps its digits.

    Parameters
    ----------
    threshold : float or sequence of float
        As for `Probability`.
    """

    above = True


@dataclass(frozen=True)
class Ordered:
    """A target that is defined by the quantile of some order."""

    order: float | Iterable[float]
    noun: ClassVar[str]

    def __post_init__(self) -> None:
        values = fractions("order", self.order)
        object.__setattr__(self, "order", _number_or_tuple("order", values))

    @property
    def points(self) -> Floats:
        """The orders."""
        return np.array(self.order)

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each estimate."""
        return tuple(f"{r:.10g} {self.noun}" for r in self.points.flat)


@dataclass(frozen=True)
class Quantile(Ordered):
    """The quantile of order r: the least y with P(Y <= y) >= r.

    Parameters
    ----------
    order : float or sequence of float
        The r. Several share the same runs, and add a last axis to the results.
    rule, sections
        As for `sample_quantile`. They play no part under ``ce``, ``cv``, ``split``, ``is`` or
        Neyman's allocation, which invert an estimate of the cdf.
    """

    noun = "quantile"
    _: KW_ONLY
    rule: Rule = "hazen"
    sections: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        count("sections", self.sections)
        if not callable(self.rule):
            choice("rule", self.rule, RULES)


@dataclass(frozen=True)
class ExpectedShortfall(Ordered):
    """The mean of the response beyond its quantile of order r: its conditional value at risk.

    Parameters
    ----------
    order : float or sequence of float
        The r, such as 0.975. Several share the same runs, and add a last axis to the results.

    Notes
    -----
    With q for that quantile, it is q + E[max(Y - q, 0)] / (1 - r). That is the mean of the highest
    share 1 - r of the outcomes, even if some of them tie with q. For the lowest ones, negate the
    response. It needs the responses themselves, and so takes neither ``ce`` nor ``line``.

    References
    ----------
    Rockafellar and Uryasev (2002), "Conditional value-at-risk for general loss distributions",
    Journal of Banking and Finance 26, 1443-1471. Cited at second hand, through the documentation of
    several open-source libraries.
    """

    noun = "expected shortfall"


Target: TypeAlias = Mean | Probability | Exceedance | Quantile | ExpectedShortfall


def has_sections(target: Target) -> bool:
    """Say whether the target is a quantile that is averaged over sections."""
    return isinstance(target, Quantile) and target.sections > 1


def part_of(target: Target, chosen: Booleans) -> Target:
    """Return the target with only the `chosen` of its points."""
    if isinstance(target, Mean) or chosen.all():
        return target
    if isinstance(target, Event):
        return replace(target, threshold=target.points[chosen])
    return replace(target, order=target.points[chosen])


def _number_or_tuple(name: str, values: Floats) -> Any:
    if values.ndim > 1 or not values.size:
        raise ValueError(f"{name} must be a number or a flat, non-empty list of numbers")
    return tuple(values.tolist()) if values.ndim else float(values)
