"""The times in a table's records: durations, lags and earliest starts, all on one scale."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from vrtlib.distributions import Distribution
from vrtlib.estimators.messages import Message
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import RowError, fold, quote
from vrtlib.io.network.durations import Durations
from vrtlib.io.network.summary_links import Tie
from vrtlib.io.tasks.header import Header, words
from vrtlib.io.tasks.records import NUMERIC, PLANNED, Record
from vrtlib.io.tasks.time_notation import Quantities, Quantity

_PERCENTAGE = re.compile(r"([-+]?) ?(\d{1,6}(?:[.,]\d+)?) ?%")


@dataclass
class Times:
    """Reads times in two passes, since the whole table settles its decimal mark and its unit.

    First collect every time with `add`, `add_numbers` and `add_lag`. Then `settle`, and ask for
    the values.
    """

    header: Header
    quantities: Quantities
    durations: Durations
    separator: str

    @property
    def has_decimal_commas(self) -> bool:
        """Whether a comma within a lag may be its decimal mark."""
        decimal = self.quantities.decimal
        return decimal == "," if decimal else self.separator == ";"

    def add(self, record: Record, role: str) -> Quantity:
        """Collect one cell."""
        unit = self._unit(record, role) or None
        what = f"the {role.replace('_', ' ')}"
        return self.quantities.add(record.row, record.fields[role], what, unit)

    def add_numbers(self, record: Record) -> dict[str, Quantity]:
        """Collect the cells that describe a record's duration."""
        numbers = {}
        for role, text in record.fields.items():
            if role in NUMERIC:
                unit = self._unit(record, role)
                numbers[role] = self.quantities.add(record.row, text, f"the {role} cell", unit)
        return numbers

    def add_lag(self, tie: Tie) -> Quantity | None:
        """Collect a lag, unless it is a percentage."""
        if not tie.lag or tie.lag.endswith("%"):
            return None
        unit = self._unit(tie.record, "lag") or None
        return self.quantities.add(tie.record.row, tie.lag, "a lag", unit)

    def settle(self, notes: list[Message]) -> None:
        """End the first pass."""
        self.quantities.settle(self.separator, notes)

    def value(self, quantity: Quantity) -> float:
        """Return a time that was collected."""
        return self.quantities.value(quantity)

    def law(self, activity: str, record: Record, numbers: Mapping[str, Quantity]) -> Distribution:
        """Return the distribution of a record's duration."""
        values = {}
        for role, quantity in numbers.items():
            power = 2 if role == "variance" else 1
            values[role] = self.quantities.value(quantity, power)
        try:
            return self.durations.build(activity, record.fields.get("distribution", ""), values)
        except ValueError as error:
            raise RowError(record.row, f"activity {quote(activity)}: {error}") from None

    def lag(self, tie: Tie, collected: Quantity | None, lengths: Mapping[str, float]) -> float:
        """Return a lag. A percentage is of the earlier activity's planned length."""
        if collected:
            return self.value(collected)
        if not tie.lag:
            return 0.0
        share = _PERCENTAGE.fullmatch(tie.lag)
        if not share or tie.earlier not in lengths:
            cause = f"the lag {quote(tie.lag)} is no share of a duration of {quote(tie.earlier)}"
            raise RowError(tie.record.row, cause)
        percentage = float(share[1] + share[2].replace(",", "."))
        return percentage / 100 * lengths[tie.earlier]

    def stated(self, summary: Record) -> float:
        """Return a summary's own duration, or 0 if that cannot be read."""
        role = next((role for role in PLANNED if role in summary.fields), "")
        own_unit = known.UNITS.get(fold(summary.fields.get("unit", "")))
        return self.quantities.on_this_scale(summary.planned, own_unit or self._column_unit(role))

    def _unit(self, record: Record, role: str) -> str:
        """Return the unit of a bare number: its row's, or else its column's."""
        text = record.fields.get("unit")
        if not text:
            return self._column_unit(role)
        word = "".join(words(text.removesuffix("(s)")))
        if word not in known.UNITS:
            raise RowError(record.row, f"{quote(text)} is not a known unit of time")
        return known.UNITS[word]

    def _column_unit(self, role: str) -> str:
        places = self.header.roles.get(role)
        return self.header.units.get(places[0], "") if places else ""
