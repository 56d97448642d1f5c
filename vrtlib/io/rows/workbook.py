"""Workbooks: from an .xlsx file to the rows of its sheets."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.escape import unescape

from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import (
    MOST_ACTIVITIES,
    MOST_BYTES,
    Number,
    Row,
    Unreadable,
    check_count,
    fold,
    indented,
    to_cell,
)
from vrtlib.io._vocabulary import UNITS
from vrtlib.models.network.graph import abridge

# openpyxl streams a sheet's values, but not these facts about them.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^<>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?row (?=[^<>]*hidden="(?:1|true)")[^<>]*?\br="(\d+)"')
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_DIGITS = re.compile(r"0+(?:\.(0+))?")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')  # The text that a number format shows as it is.
_MOST_COLUMNS = 1024
# Strict Open XML differs from the usual kind in these addresses, which only name things.
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/relationships": (
        b"schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    """Quieten openpyxl about styles, and give its many kinds of failure one message."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except Exception as error:
        raise ValueError(f"this is not a readable .xlsx workbook ({error})") from None


class Workbook:
    """A workbook whose sheets are read row by row, so that a refusal need not wait for the end."""

    def __init__(self, data: bytes) -> None:
        with _reading():
            archive = zipfile.ZipFile(io.BytesIO(data))
        # zipfile never unpacks more than the size that an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise ValueError(f"it unpacks to more than {MOST_BYTES >> 20} MB, which is the limit")
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError(
                "this archive is not an .xlsx workbook; save the table as .xlsx or .csv"
            )
        with _reading():
            contents = archive.read("xl/workbook.xml")
            self._uncalculated = bool(_UNCALCULATED.search(contents))
            self._data = _made_usual(archive)
            self._values = self._open(data_only=True)
        self.names = [sheet.title for sheet in self._values.worksheets]
        self.visible = [name for name in self.names if self._values[name].sheet_state == "visible"]

    def _open(self, data_only: bool) -> Any:
        source = io.BytesIO(self._data)
        return openpyxl.load_workbook(source, read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    def _xml(self, name: str) -> bytes:
        # Read-only sheets hide merges and hidden rows. pyproject.toml bounds openpyxl for this.
        with self._values[name]._get_source() as source:  # noqa: SLF001
            return bytes(source.read())

    def check_size(self, name: str, id_columns: list[int]) -> None:
        """Refuse too many activities at once, by counting the ids in the sheet's own text.

        Without `id_columns`, every filled row is one activity.
        """
        xml = self._xml(name)
        counts = [xml.count(b"</c></row>")]
        if counts[0] > MOST_ACTIVITIES and id_columns:
            letters = [get_column_letter(place + 1).encode() for place in id_columns]
            cells = (rb'<c r="%b\d+"[^>/]*>(.*?)</c>' % letter for letter in letters)
            counts = [len(set(re.findall(pattern, xml))) for pattern in cells]
        check_count(max(counts) - MOST_ACTIVITIES // 10)  # Some may be headings.

    def rows(self, name: str, notes: list[Message]) -> Iterator[Row]:
        """Yield a sheet's rows. A cell that is merged downwards counts in each of its rows."""
        with _reading():
            xml = self._xml(name)
            books = [self._values, *([self._formulas] if _FORMULA.search(xml) else [])]
            merged: dict[int, list[tuple[int, int]]] = {}
            for reference in _MERGED.findall(xml):
                left, top, _, bottom = range_boundaries(reference.decode())
                merged.setdefault(top, []).append((left - 1, bottom))
        if hidden := [number.decode() for number in _HIDDEN.findall(xml)]:
            notes.append(note(f"Hidden rows were read like the others: {abridge(hidden, ', ')}."))
        for book in books:
            book[name].reset_dimensions()  # Some programs state them wrongly.
        every = enumerate(zip(*(book[name].iter_rows() for book in books), strict=True), 1)
        stream = (row for row in every if any(cell.value is not None for cell in row[1][-1]))
        carried: dict[int, tuple[str, int]] = {}
        while True:
            with _reading():
                number, (values, *formulas) = next(stream, (0, [()]))
                if not number:
                    return
                pairs = zip(values[:_MOST_COLUMNS], (formulas or [values])[0], strict=False)
                cells = [self._cell(*pair) for pair in pairs]
            if any(cells):
                for column, (cell, bottom) in carried.items():
                    if number <= bottom:
                        cells += [""] * (column + 1 - len(cells))
                        cells[column] = cell
                for column, bottom in merged.get(number, []):
                    if column < len(cells):
                        carried[column] = cells[column], bottom
                yield Row(number, cells)

    def _cell(self, cell: Any, formula: Any) -> str:
        value = cell.value
        # Libraries that write formulas save nothing, or else a zero, in place of the result.
        if formula.data_type == "f" and (
            (value is None and cell.data_type != "str") or (value == 0 and self._uncalculated)
        ):
            return Unreadable("a formula with no saved value; recalculate the workbook and save it")
        if cell.data_type == "e":
            return Unreadable(f"the error {value}")
        if isinstance(value, str):
            text = to_cell(unescape(value))
            steps = cell.alignment.indent if cell.has_style else 0
            return indented(str(text), round(2 * steps)) if steps else text
        if isinstance(value, datetime.timedelta):
            return f"{value / datetime.timedelta(hours=1):.12f} hours"
        text = to_cell(value)
        if isinstance(text, Number):
            if "%" in cell.number_format:
                return f"{100 * value:g}%"
            literals = _LITERAL.findall(cell.number_format.split(";")[0])
            unit = "".join(map("".join, literals)).strip(" .?")
            if fold(unit).removesuffix("(s)") in UNITS:  # As in 0 "weeks".
                return Number(f"{text} {unit}")
            if digits := _DIGITS.fullmatch(cell.number_format):  # Ids shown as 001 or 1.10.
                shown = f"{value:0{len(digits[0])}.{len(digits[1] or '')}f}"
                return Number(shown) if float(shown) == value else text
        return text


def _made_usual(archive: zipfile.ZipFile) -> bytes:
    """Return a workbook in the form that openpyxl reads, and opens quickly."""
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            data = archive.read(name)
            for strict, usual in _STRICT.items():
                data = data.replace(strict, usual)
            if b"dimension " not in data[:4096]:  # Else openpyxl reads the whole sheet to find it.
                data = data.replace(b"<sheetData>", b'<dimension ref="A1"/><sheetData>', 1)
            copy.writestr(name, data)
    return result.getvalue()
