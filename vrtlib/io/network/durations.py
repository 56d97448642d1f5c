"""From the numbers in a row to the distribution of its activity's duration."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from vrtlib import distributions
from vrtlib._validation import choice, number, suggestion
from vrtlib.distributions import Constant, Distribution, Exponential, Uniform
from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import listing, quote
from vrtlib.io._vocabulary import FAMILIES
from vrtlib.io.tasks.header import POINTS, words

_BY_MOMENTS: dict[str, Callable[[float, float], Distribution]] = {
    "normal": distributions.AdjustedNormal,
    "lognormal": distributions.Lognormal,
    "gamma": distributions.Gamma,
}
_BY_POINTS = {"pert": distributions.BetaPERT, "triangular": distributions.Triangular}
_NAMES = tuple(dict.fromkeys(FAMILIES.values()))
_SPREAD = 0.25  # A convention, and no estimate. The notes say when it was assumed.


def _family(text: str) -> str | None:
    return FAMILIES.get(text) or FAMILIES.get("".join(words(text)).removesuffix("distribution"))


class Durations:
    """Builds each row's distribution, and keeps count of what it had to assume."""

    def __init__(self, distribution: str | None, spread: float | None) -> None:
        self._default = ""
        if distribution is not None:
            name = _family(str(distribution)) or distribution
            self._default = choice("distribution", name, _NAMES)
        if spread is not None and self._default in ("", "constant", "exponential"):
            raise ValueError("spread needs a distribution that takes one, such as 'triangular'")
        self._spread = _SPREAD if spread is None else number("spread", spread, 0)
        if self._spread > 1 and self._default not in _BY_MOMENTS:
            raise ValueError(
                f"spread is a fraction of the duration, at most 1 for {self._default}, "
                f"not {self._spread:g}"
            )
        self._assumed: dict[str, dict[str, None]] = defaultdict(dict)

    def build(self, activity: str, name: str, values: Mapping[str, float]) -> Distribution:
        """Return the distribution called `name`, if any, given the row's `values` by role."""
        family = _family(name) if name else ""
        if family is None:
            hint = suggestion(name[:60], _NAMES) or f"; use one of {', '.join(_NAMES)}"
            raise ValueError(f"the distribution {quote(name)} is unknown{hint}")
        for role, value in values.items():
            if value < 0:
                raise ValueError(f"its {role} value is {value:g}, but a time cannot be negative")
        low, mode, high = (values.get(role) for role in POINTS)
        mean = values.get("mean", values.get("duration"))
        sd = math.sqrt(values["variance"]) if "variance" in values else values.get("sd")
        if (low is not None or high is not None) and (
            mean is None or family in ("", "uniform", *_BY_POINTS)
        ):
            if mode is None and family != "uniform" and "duration" in values:
                mode = values["duration"]
                self._assume("The duration column gave the most likely value", activity)
            elif mean not in (None, mode) or sd is not None:
                self._assume("The range was used, and no duration, mean or sd beside it,", activity)
            return self._from_points(activity, family, low, mode, high)
        if low is not None or high is not None or (mode is not None and mean is not None):
            self._assume("The mean or duration was used, and no point beside it,", activity)
        if values.get("duration", mean) != mean:
            self._assume("The mean was used, and not the duration beside it,", activity)
        if mean is None and (mode is None or family not in ("", "constant")):
            raise ValueError(f"it has no {'mean' if family else 'duration'}")
        return self._from_mean(
            activity, family, values.get("most_likely", 0) if mean is None else mean, sd
        )

    def _assume(self, what: str, activity: str) -> None:
        self._assumed[what][activity] = None

    def _from_points(
        self, activity: str, family: str, low: float | None, mode: float | None, high: float | None
    ) -> Distribution:
        if not family and self._default in (("uniform",) if mode is None else _BY_POINTS):
            family = self._default
            self._assume(f"The {family} distribution was used", activity)
        if not family and self._default:
            self._assume(f"Three points gave Beta-PERT, not {self._default},", activity)
        if family == "uniform" and low is not None and high is not None:
            return Uniform(low, high)
        if low is not None and low == high and mode in (low, None):
            return Constant(low)
        if family not in ("", "uniform", *_BY_POINTS):
            raise ValueError(f"the {family} distribution takes a mean, not a range")
        if low is None or mode is None or high is None:
            role = POINTS[0 if low is None else 2 if high is None else 1]
            raise ValueError(f"it has some of the three points, but no {role} value")
        if not low <= mode <= high:
            raise ValueError(
                "optimistic, most likely and pessimistic must be in rising order, "
                f"not {low:.10g}, {mode:.10g}, {high:.10g}"
            )
        return _BY_POINTS[family or "pert"](low, mode, high)

    def _from_mean(self, activity: str, family: str, mean: float, sd: float | None) -> Distribution:
        if not mean and not sd:
            return Constant(0)
        if not family and sd is None:
            return self._from_plain(activity, mean)
        if not family and sd:
            family = self._default if self._default in _BY_MOMENTS else "normal"
            self._assume(f"With an sd but no distribution named, the {family} was used", activity)
        if family in ("", "constant", "exponential"):
            law = Exponential(mean) if family == "exponential" else Constant(mean)
            if sd is not None and not math.isclose(sd, law.sd, rel_tol=0.01):
                raise ValueError(f"{family} with mean {mean:g} has sd {law.sd:g}, not {sd:g}")
            return law
        if family in _BY_POINTS:
            raise ValueError(f"{family} needs optimistic, most likely and pessimistic values")
        if sd is None:
            raise ValueError(f"the {family} distribution needs an sd")
        if family == "uniform":
            if mean < (reach := math.sqrt(3) * sd):
                raise ValueError(f"uniform with mean {mean:g} and sd {sd:g} reaches below zero")
            return Uniform(mean - reach, mean + reach)
        return _BY_MOMENTS[family](mean, sd)

    def _from_plain(self, activity: str, value: float) -> Distribution:
        family, reach = self._default, self._spread * value
        law: Distribution
        if family in _BY_MOMENTS:
            law, shape = _BY_MOMENTS[family](value, reach), f"an sd of {100 * self._spread:g}%"
        elif family in ("uniform", *_BY_POINTS):
            low, high, shape = (
                value - reach,
                value + reach,
                f"a range of +/-{100 * self._spread:g}%",
            )
            law = (
                Uniform(low, high) if family == "uniform" else _BY_POINTS[family](low, value, high)
            )
        elif family == "exponential":
            law, shape = Exponential(value), "the same mean"
        else:
            self._assume("Plain durations were taken as constants", activity)
            return Constant(value)
        self._assume(f"Plain durations were made {family}, with {shape},", activity)
        return law

    @property
    def has_plain(self) -> bool:
        """Whether the `distribution` option would have given some duration a spread."""
        return any(what.endswith("constants") for what in self._assumed)

    def notes(self) -> list[Message]:
        """Say what was assumed, and for which activities."""
        notes = []
        for what, activities in self._assumed.items():
            whom = listing(activities) if len(activities) < 4 else f"{len(activities):,} activities"
            text = f"{what} for {whom}."
            if what.endswith("constants"):
                text += " Give them a distribution with --distribution and --spread."
            notes.append(note(text))
        was_used = any(self._default in what for what in self._assumed) if self._default else True
        if not was_used and self._default != "constant":
            notes.append(note("The distribution option changed nothing."))
        return notes
