"""Text files: from bytes to text, and from delimited text to rows."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

from vrtlib.estimators.messages import Message, note
from vrtlib.io._cells import (
    MOST_ACTIVITIES,
    MOST_BYTES,
    MOST_COLUMNS,
    MOST_ROWS,
    Row,
    RowError,
    clean,
    indented,
    leading_spaces,
)

SEPARATORS = ",;\t|"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected file",
    b"%PDF": "a PDF file",
    b"\x1f\x8b": "a compressed file",
}
# What Western text does not hold: a rare sign, a run of accented letters, or a capital or a
# punctuation mark inside a word.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ\xa0–—‘’“”„«»…€£°ºª§·•×±½µ²³¿¡®©™]|[À-ÿ]{4}"
    r"|[a-z][À-Ü]|[A-Z][À-Ü][a-z]|[A-Za-z][“”„«»£°§•±³¿¡®©™][a-z]"
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{2,}")  # A sign that stands alone, such as ¥, tells nothing.
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_INDENTS = ("  ", "\xa0", "\u3000", '"\t')
_TOO_WIDE = f"it has more than {MOST_COLUMNS:,} cells, which is the limit"
_END = "\0"  # A last line that no text holds. If it ends up inside a cell, a quote was left open.


def decode(data: bytes, suffix: str, encoding: str | None, notes: list[Message]) -> str:
    """Return the text of a file, and note its encoding if that had to be guessed."""
    if data.startswith(b"\xd0\xcf\x11\xe0") and (
        suffix in (".mpp", ".mpt") or b"MSProject" in data
    ):
        raise ValueError("this is Microsoft Project's own .mpp format; there, save it as XML")
    if data.startswith(b"ERMHDR"):  # Primavera's notes can hold stray zero bytes.
        data = data.replace(b"\0", b"")
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ValueError(f"this is {kind}; save the table as plain .xlsx or .csv")
    if not encoding:
        data = _mend(data, notes)
        encoding = _detect(data, notes)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(
            f"encoding must name an encoding such as 'cp1252', not {encoding!r}"
        ) from None
    except UnicodeDecodeError as error:
        row = len((data[: error.start].decode(encoding, "replace") + ".").splitlines())
        raise ValueError(
            f"row {row}: this is not {encoding} text; name the right encoding (--encoding)"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError("this is a binary file, not a table")
    # A spreadsheet may have saved a million blank rows.
    filled = len(text.rstrip(f"{SEPARATORS} \r\n"))
    text = text[:filled] + re.split(r"[\r\n]", text[filled:], maxsplit=1)[0]
    if not filled:
        raise ValueError("the file is empty")
    if max(text.count("\n"), text.count("\r")) >= MOST_ROWS:
        raise ValueError(f"the limit is {MOST_ACTIVITIES:,} activities in {MOST_ROWS:,} rows")
    return text


def _mend(data: bytes, notes: list[Message]) -> bytes:
    """Repair UTF-8 into which a few cp1252 letters were pasted."""
    if data.isascii() or b"\0" in data:
        return data
    text = data.decode("utf-8", "surrogateescape")
    good = len(data.decode("utf-8", "ignore")) - len(data.decode("ascii", "ignore"))
    if not 0 < len(text) - len(data.decode("utf-8", "ignore")) <= good:
        return data
    notes.append(note("The file is UTF-8 apart from a few bytes, which were read as cp1252."))
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.translate(stray).encode()


def _detect(data: bytes, notes: list[Message]) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096].rstrip(b"\0")
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) < max(len(start) / 10, 10 * min(even, odd)):
            raise ValueError("this is a binary file, not a table")
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        encoding = _guess(data)
        notes.append(
            note(
                f"The file is not UTF-8, and was read as {encoding}. "
                "If names look wrong, give its encoding (--encoding)."
            )
        )
        return encoding
    return "utf-8"


def _guess(data: bytes) -> str:
    """Try the Western code pages first: statistics can say little about a few accents."""
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(itertools.islice(lines, 1000))
    in_words = b" ".join(word for word in _WORD.findall(sample) if not word.isascii())
    for encoding in ("cp1252", "mac_roman", "cp850"):
        if not _NOT_WESTERN.search(in_words.decode(encoding, "replace")):
            return encoding
    import charset_normalizer

    usual = ["cp932", "cp949", "gb18030", "big5", "cp874", *(f"cp{n}" for n in range(1250, 1258))]
    for pages in (usual, None):
        if best := charset_normalizer.from_bytes(sample, cp_isolation=pages).best():
            return best.encoding
    return "cp1252"


def check_width(text: str) -> None:
    """Refuse a row that is far too wide, before any time is spent on splitting it."""
    for number, line in enumerate(text.split("\n"), 1):
        is_one_long_line = len(line) > MOST_ROWS and "\r" not in line[:-1]
        if is_one_long_line and max(map(line.count, SEPARATORS)) > MOST_ROWS:
            raise RowError(Row(number, []), _TOO_WIDE)


def declared_separator(text: str) -> tuple[str, str]:
    """Return the separator that a first line ``sep=;`` declares, and the text without it."""
    found = _DECLARED.match(text)
    return (found[1], text[found.end() :]) if found else ("", text)


def text_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows of delimited text, each numbered by the line on which it starts."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MOST_BYTES))
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in itertools.chain(io.StringIO(text, newline=None), [_END]):
            # A quotation mark in a comment opens no cell.
            comment = not record and line.startswith("# ") and line.count('"') % 2
            record.append(line.replace('"', "") if comment else line)
            yield record[-1]

    number = 1
    for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=separator != " "):
        if record == [_END]:
            return
        if len(cells) > MOST_COLUMNS:
            raise RowError(Row(number, []), _TOO_WIDE)
        row = Row(number, [clean(cell) for cell in cells])
        if any(blank in record[0] for blank in _INDENTS) or record[0][0] == " ":
            _restore_indents(row, record, separator)
        if len(record) > 1:
            try:
                list(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                raise RowError(row, "a quotation mark opens a cell but does not close it") from None
        number += len(record)
        record.clear()
        if any(row.cells):
            yield row


def _restore_indents(row: Row, lines: list[str], separator: str) -> None:
    """Mark the cells that began with spaces, since those can show an outline."""
    raw = next(csv.reader(lines, delimiter=separator))
    if len(raw) == len(row.cells):
        row.cells[:] = map(indented, row.cells, map(leading_spaces, raw))
