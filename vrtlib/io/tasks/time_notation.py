"""Lengths of time as people write them: decimal marks, thousands and units."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from vrtlib._validation import choice, number
from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import Number, Row, RowError, fold, quote
from vrtlib.io._vocabulary import UNITS

_QUANTITY = re.compile(
    r"([-+−]?) ?([.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*)([eE][-+]?\d+)? ?"
    r"(?:(?:work(?:ing)?|business) )?([^\W\d_]*)(?:\(s\))?\.?\??"
)
_WRITTEN_WITH = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PART = re.compile(r"\d[\d.,]* ?[^\W\d_]+")  # Of a time such as "1d 4h".
_LONGEST = 1e15  # A float holds whole numbers exactly only a little further.


class Quantity(NamedTuple):
    """A number as it was written, before the whole table has settled how to read it."""

    row: Row
    text: str
    sign: int
    digits: str
    exponent: str
    marks: str  # The decimal marks under which the digits make sense.
    unit: str
    more: tuple["Quantity", ...] = ()  # Its further parts.


def is_quantity(text: str) -> bool:
    """Return whether `text` is a number, with or without a unit of time."""
    found = _QUANTITY.fullmatch(text)
    if found is None:
        return bool(_parts(text))
    return not found[4] or fold(found[4]) in UNITS


def _parts(text: str) -> list[str]:
    """Return the parts of a time in several units, or nothing if it is not one."""
    parts = _PART.findall(text[:100])
    if len(parts) < 2 or _PART.sub("", text).strip(" ,?") or not all(map(is_quantity, parts)):
        return []
    return parts


def rough_value(text: str) -> tuple[float, str]:
    """Return a number and its unit, for a comparison that need not be right; else 0."""
    found = re.fullmatch(r"(\d{1,9}(?:[.,]\d{1,2}|\.\d{4,})?) ?([^\W\d_]*)\.?\??", text)
    if not found or (found[2] and fold(found[2]) not in UNITS):
        return 0.0, ""
    return float(found[1].replace(",", ".")), UNITS.get(fold(found[2]), "")


class Quantities:
    """The numbers of one table. All are added first; `settle` then fixes how `value` reads them."""

    def __init__(self, decimal: str | None, units: Mapping[str, float] | None) -> None:
        self.decimal = None if decimal is None else choice("decimal", decimal, ".,")
        if not isinstance(units, Mapping | None):
            raise ValueError("units must map units to lengths, as {'days': 1, 'weeks': 5}")
        self._lengths = {
            UNITS[
                choice("each unit", UNITS.get(fold(str(unit)), unit), sorted({*UNITS.values()}))
            ]: (number(f"the length of {unit}", length, 0, strict=True))
            for unit, length in (units or {}).items()
        }
        self._shown: set[str] = set()  # The decimal marks that some number can only have.
        self._doubtful: Quantity | None = None
        self._units: dict[str, Quantity] = {}

    def add(self, row: Row, text: str, what: str, unit: str | None = "") -> Quantity:
        """Parse a cell. A bare number has `unit`; None means that any unit in use will do."""
        if text.isdecimal() and text.isascii():
            quantity = Quantity(row, text, 1, text, "", ".,", unit or "")
        elif parts := _parts(text):
            first, *more = (self.add(row, part, what) for part in parts)
            return first._replace(more=tuple(more))
        else:
            found = _QUANTITY.fullmatch(text) if len(text) < 100 else None
            sign, digits, exponent, word = found.groups("") if found else ("", "", "", "")
            marks = "".join(mark for mark in ".," if _WRITTEN_WITH[mark].fullmatch(digits))
            if not digits or not marks or (word and fold(word) not in UNITS):
                raise RowError(row, f"{what} is {quote(text)}, which is not a length of time")
            if isinstance(text, Number):
                marks = "."
            elif self.decimal and self.decimal not in marks:
                cause = f"{what} is {quote(text)}, but the decimal mark is {self.decimal!r}"
                raise RowError(row, cause)
            elif len(marks) == 1:
                self._shown.add(marks)
            own = UNITS[fold(word)] if word else unit or ""
            quantity = Quantity(row, text, 1 if sign in "+" else -1, digits, exponent, marks, own)
            if len(marks) == 2 and ("." in digits or "," in digits):
                self._doubtful = self._doubtful or quantity
        new = quantity.unit not in self._units and (quantity.unit or unit is not None)
        if new and quantity.digits.strip("0.,"):  # Zero is the same in every unit.
            self._units[quantity.unit] = quantity
        return quantity

    def settle(self, separator: str, notes: list[Message]) -> None:
        """Fix the decimal mark and the unit, or refuse if the table leaves them in doubt."""
        if self._doubtful and not self.decimal:
            row, text, _, digits, *_ = self._doubtful
            if len(self._shown) == 1:
                (self.decimal,) = self._shown
            elif not self._shown and "." in digits and separator != ";":
                self.decimal = "."
            else:
                whole, part = re.split("[.,]", digits)
                raise RowError(
                    row,
                    f"{quote(text)} may be {whole}{part} or {whole} and a fraction; "
                    "give the decimal mark with decimal (--decimal)",
                )
            if self.decimal not in digits or not self._shown:
                notes.append(
                    note(
                        f"The decimal mark was taken to be {self.decimal!r}, so {quote(text)} "
                        "in row "
                        f"{row.label} is {self._number(self._doubtful):g} (see --decimal)."
                    )
                )
        self._settle_units(notes)

    def _settle_units(self, notes: list[Message]) -> None:
        bare, named = self._units.get(""), [each for unit, each in self._units.items() if unit]
        remedy = "use one unit, or give each one's length with units (--unit days=1 --unit weeks=5)"
        if self._lengths:
            for quantity in named:
                if quantity.unit not in self._lengths:
                    raise RowError(quantity.row, f"units gives no length for {quantity.unit}")
            lengths = ", ".join(f"{unit} = {length:g}" for unit, length in self._lengths.items())
            notes.append(
                note(f"Times were converted with {lengths}; a bare number was left as it is.")
            )
        elif len(named) > 1:
            first, second = named[:2]
            if first.unit.startswith("e") != second.unit.startswith("e"):
                remedy = "an elapsed time needs a calendar, so give it as working time"
            raise RowError(
                second.row,
                f"{quote(second.text)} is in {second.unit}, but {quote(first.text)} in row "
                f"{first.row.label} is in {first.unit}; {remedy}",
            )
        elif named and bare and named[0].unit != "days":
            raise RowError(
                named[0].row,
                f"{quote(named[0].text)} is in {named[0].unit}, but {quote(bare.text)} in row "
                f"{bare.row.label} has no unit; {remedy}",
            )
        elif named:
            guess = f", and so {quote(bare.text)} in row {bare.row.label} was too" if bare else ""
            notes.append(note(f"Times were read in {named[0].unit}{guess}."))

    @property
    def unit(self) -> str:
        """The unit of every settled value; empty if the table does not say."""
        if self._lengths:
            return next((unit for unit, length in self._lengths.items() if length == 1), "")
        return next((unit for unit in self._units if len(unit) > 1), "")

    def _number(self, quantity: Quantity) -> float:
        digits = quantity.digits
        if not (digits.replace(".", "") if quantity.marks == "." else digits).isdecimal():
            mark = quantity.marks if len(quantity.marks) == 1 else self.decimal or "."
            digits = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
        return quantity.sign * float(digits + quantity.exponent)

    def value(self, quantity: Quantity, power: int = 1) -> float:
        """Return a settled quantity, which is a time to the given `power`."""
        value = self._number(quantity) * self._lengths.get(quantity.unit, 1.0) ** power
        if abs(value) > _LONGEST**power:
            raise RowError(quantity.row, f"{quote(quantity.text)} is too long to be a time")
        return value + sum(self.value(part, power) for part in quantity.more)

    def on_this_scale(self, text: str, unit: str) -> float:
        """Return a number that was never added, or 0 if it is unreadable or in another unit."""
        value, own = rough_value(text)
        unit = own or unit
        if self._lengths:
            return value * self._lengths.get(unit, 0.0 if unit else 1.0)
        return value if not unit or unit in self._units else 0.0
