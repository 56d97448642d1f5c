"""The report that a user gets."""

import datetime
import math
from typing import TYPE_CHECKING, Any

from vrtlib.estimators.result import Estimate
from vrtlib.report.contents import Contents
from vrtlib.report.deadlines import Deadline, calendar_notes, date_of, time_of
from vrtlib.report.text import write_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report(Contents):
    """Estimates for a project's completion time T. It prints as a short table.

    Attributes
    ----------
    network : Network
    mean : Estimate
    quantiles, probabilities : dict
        An `Estimate` for each order r, and one of P(T <= t) for each deadline t, which is
        a number or a date, as it was given.
    criticality : Series
        For each activity, the probability that it lies on a longest path.
    sensitivity : DataFrame
        For each activity, its schedule ``sensitivity`` index, and the ``standard_error`` of that.
        The index is its criticality, times its standard deviation, over that of T. It is NaN if
        some duration has no finite variance.
    method : str
        The method behind the quantiles and the probabilities. The mean records its own.
    n, seed : int
        The runs asked for, and the seed that repeats the report.
    notes : tuple of str
        How the network was read, and any caution about the estimates.
    """

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt that the network is the plan that was meant."""
        return self.network.warnings

    def to_dict(self) -> dict[str, Any]:
        """Return the report as JSON data. A number that is not finite becomes None."""
        probabilities = self.probabilities.items()
        quantiles = self.quantiles.items()
        return {
            "activities": len(self.network.activities),
            "critical_path_length": float(f"{self.network.critical_path_length:.14g}"),
            "mean": _fields(self.mean),
            "probabilities": [self._deadline(t) | _fields(found) for t, found in probabilities],
            "quantiles": [
                {"order": r, **_fields(found), "date": date_of(self.network, found.value)}
                for r, found in quantiles
            ],
            "criticality": self.criticality.to_dict(),
            "method": self.method,
            "n": self.n,
            "seed": self.seed,
            "notes": list(self.notes),
            "correlation": self.network.correlation,
            "warnings": list(self.warnings),
            "names": dict(self.network.origin.names),
            "unit": self.network.origin.unit or None,
            "hours_per_day": self.network.origin.hours_per_day or None,
            "sensitivity": {
                activity: {"value": _number(value), "standard_error": _number(error)}
                for activity, value, error in self.sensitivity.itertuples()
            },
            "calendar": next(iter(calendar_notes(self.network)), None),
        }

    def _deadline(self, deadline: Deadline) -> dict[str, Any]:
        time = time_of(self.network, deadline)
        date = (
            deadline.isoformat()
            if isinstance(deadline, datetime.date)
            else date_of(self.network, time)
        )
        return {"deadline": time, "date": date}

    def plot(self) -> "Figure":
        """Draw the cdf of T with its 95% band, and a tornado chart of the sensitivities."""
        from vrtlib.report.plot import draw_report  # Matplotlib is slow to import.

        return draw_report(self)

    def __repr__(self) -> str:
        return write_report(self)


def _fields(result: Estimate) -> dict[str, float | None]:
    numbers = (result.value, result.standard_error, *result.confidence_interval)
    pairs = zip(("value", "standard_error", "low", "high"), numbers, strict=True)
    return {key: _number(number) for key, number in pairs}


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
