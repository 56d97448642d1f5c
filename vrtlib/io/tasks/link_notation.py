"""The many ways to list an activity's predecessors, or its successors, in a cell."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from vrtlib._validation import suggestion
from vrtlib.io._cells import Listed, Number, fold, quote
from vrtlib.io._vocabulary import ENDS, LINKS, NOTHING
from vrtlib.io.tasks.time_notation import is_quantity

# Tried in this order. The first two can only be separators, unless an id holds them.
_SEPARATORS = [
    re.compile(pattern)
    for pattern in (
        r"\s*[;\n|；]\s*",
        r"\s*[,，、]\s*",
        r"(?:^| )(?:and|y|et|und) | ?[&/] ?",
        r" \+ | ",
        r"\+",
        r"[-–—]",
    )
]
_LAG = re.compile(r" ?([-+−–]) ?([.,]?\d[\d.,]*) ?([^\W\d_]*\.?\??|%)$")
_UNSIGNED_LAG = re.compile(r"(?<=[A-Za-z]{2}) ?()(\d[\d.,]*) ?([^\W\d_]*)$")
_COMMA_LAG = re.compile(r"(?:[-+−–]|[A-Za-z]{2}) ?\d*,\d")
_KIND = re.compile(
    r"[ :_-]?((?:start|finish)[ -]?(?:to[ -]?)?(?:start|finish)|[a-z]{2})$", re.IGNORECASE
)
_KIND_FIRST = re.compile(
    r"[(\[]?([A-Z]{2})[)\]]?[ :]?(.+?)( ?[-+−–] ?[.,]?\d[\d.,]* ?[^\W\d_]*%?)?"
)
_KIND_AND_LAG = re.compile(r"(?:PR_)?([^\W\d_][^\d+−]*?)?[ :]*([-+−]? ?[.,]?\d.*)?")
_DAYS_OF_LAG = re.compile(r"[=>]P(-?\d+)D$")  # As GanttProject writes them.
# Anything after or before an id that may be a kind of link or a lag.
_DRESSING = re.compile(
    r"^[fs]{2}(?=\d)|^[(\[][fs]{2}[)\]] ?|"
    r"[ :(\[-]*(?:[fs]{2}|(?<=\d)[acdef]{2})\b(?:[-+−– )\]=].*)?$|\+.*|\.0$"
)
_BRACKETED = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]$")
_WHOLE = re.compile(r"0*(\d+?)(?:\.0+)?")
_DATE = re.compile(r"\d+[-. ]+[A-Za-z]{3}|[A-Za-z]{3}[-. ]\d+|\d+[-/.]\d+[-/.]\d{2,4}|\d{4}-.*")
_LONGEST = 500  # Characters in one link. It bounds the time that a pattern can take.


class WrittenLink(NamedTuple):
    """An id, with any kind of link, such as "SS", and any lag as it was written."""

    id: str
    kind: str = ""
    lag: str = ""


class _UnknownError(ValueError):
    """No activity has this id."""


def is_nothing(text: str) -> bool:
    """Return whether `text` is a way to leave a cell empty, such as a dash or "n/a"."""
    bare = text.strip("-–—−‒―_./()[]{}<>∅ ")
    return not bare or (len(bare) < 9 and fold(bare).replace("/", "").replace(".", "") in NOTHING)


def mentions(cell: str) -> set[str]:
    """Return, roughly and in lower case, the ids that a cell of links may name."""
    text = cell[: 100 * _LONGEST].casefold()
    pieces = [piece[:_LONGEST] for piece in re.split(r" ?[,;\n|] ?", text)]
    return {text, *pieces, *(_DRESSING.sub("", piece) for piece in pieces)} - {""}


def kind_and_lag(text: str) -> tuple[str, str]:
    """Read a kind of link, a lag or both, as in "SS+2 days"."""
    found = _KIND_AND_LAG.fullmatch(re.sub(r"[()]", "", text[:_LONGEST]))
    word, lag = found.groups("") if found else (text, "")
    key = re.sub(r"[\W_]", "", fold(word))
    kind = LINKS.get(key)
    if not kind and len(key) > 8:  # As in "Start-to-start (SS)".
        kind = LINKS.get(key[:-2])
    if word and not kind:
        raise ValueError(f"the kind of link {quote(text)} is not one of FS, SS, FF and SF")
    return kind or "", Number(lag) if isinstance(text, Number) else lag


def _loose(text: str) -> str:
    """Return what is left of an id when case, leading zeros and a trailing ".0" do not count."""
    whole = _WHOLE.fullmatch(text) if len(text) < 30 else None
    return whole[1] if whole else text.casefold().replace(", ", ",")


class Links:
    """Reads cells that list some of `ids`. An id as it stands always beats another reading."""

    def __init__(self, ids: Collection[str], decimal_comma: bool, id_column: str) -> None:
        self._ids, self._decimal_comma, self._id_column = ids, decimal_comma, id_column
        self._reaches: dict[int, int] = {}
        self.assumed: dict[str, str] = {}  # The first example of each liberty taken.

    def read(self, cell: str, role: str) -> list[WrittenLink]:
        """Return the links in a cell of the column `role`."""
        try:
            if isinstance(cell, Listed):
                return [
                    WrittenLink(self._required(name), *kind_and_lag(it)) for name, it in cell.items
                ]
            if isinstance(cell, Number) and cell in self._twins:
                raise ValueError(
                    f"the number {cell} may be the id {cell} or {self._twins[cell]}; "
                    "store the column as text"
                )
            return self._split(cell, role, 0)
        except _UnknownError as error:
            (name,) = error.args
            hint = suggestion(name[:_LONGEST], self._ids)
            if _DATE.fullmatch(name) or (
                re.fullmatch(r"\d+\.\d+", name)
                and all(part in self._ids for part in name.split("."))
            ):
                hint = "; a spreadsheet may have turned a list into a date or a number"
            hint = hint or f"; the ids were read from {self._id_column} (see --column id=HEADER)"
            raise ValueError(f"its {role[:-1]} {quote(name)} is not an activity{hint}") from None

    @cached_property
    def _twins(self) -> dict[str, str]:
        """The ids such as 1.10, by the number that they would become."""
        padded = (name for name in self._ids if re.fullmatch(r"\d+\.\d*[1-9]0+", name))
        return {name.rstrip("0"): name for name in padded if name.rstrip("0") in self._ids}

    @cached_property
    def _loosely(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self._ids:
            key = _loose(name)
            found[key] = None if key in found else name
        return found

    @cached_property
    def _lettered(self) -> bool:
        """Whether no id looks like letters run together, as "AB" does after "Z"."""
        short = (name for name in self._ids if 1 < len(name) < 4 and name.isalpha())
        return all(
            name.lower() in ENDS["successors"] or (len(name) == 3 and name.istitle())
            for name in short
        )

    @cached_property
    def _commas(self) -> bool:
        return any("," in name for name in self._ids)

    def _find(self, text: str) -> str | None:
        if text in self._ids:
            return text
        if found := self._loosely.get(_loose(text.replace("\n", " "))):
            self.assumed.setdefault("id", f"{quote(text)} was taken to be the id {quote(found)}")
        return found

    def _required(self, text: str) -> str:
        if found := self._find(text):
            return found
        raise _UnknownError(text)

    def _split(self, text: str, role: str, level: int) -> list[WrittenLink]:
        if text in self._ids:
            return [WrittenLink(text)]
        if not self._commas and "," in text:  # A short cut for the usual list.
            names = [name.strip() for name in text.split(",")]
            if all(name in self._ids for name in names):
                return [WrittenLink(name) for name in names]
        if is_nothing(text):
            if text == "NA" and self._letters(text):
                raise ValueError("'NA' may mean none, or N and A; write '-' or 'N, A'")
            return []
        if link := self._single(text):
            return [link]
        if fold(text) in ENDS[role] or text == "0.0":
            return []
        if text[0] + text[-1] in ("[]", "()", "{}", "''", '""', "“”") and text[0] not in text[1:-1]:
            return self._split(text[1:-1].strip(), role, level)
        for index in range(level, len(_SEPARATORS)):
            if _SEPARATORS[index].search(text):
                try:
                    return self._pieces(text, role, index)
                except _UnknownError:
                    if index < 2:
                        raise
                    raise _UnknownError(text) from None
        if self._letters(text):
            self.assumed.setdefault("letters", f"{quote(text)} was read as {', '.join(text)}")
            return [WrittenLink(letter) for letter in text]
        return [WrittenLink(self._required(text.rstrip(".").removeprefix("'")))]

    def _letters(self, text: str) -> bool:
        """Return whether `text` is several one-letter ids, run together."""
        distinct = text.isalpha() and 1 < len(text) == len(set(text))
        return distinct and all(letter in self._ids for letter in text) and self._lettered

    def _pieces(self, text: str, role: str, level: int) -> list[WrittenLink]:
        """Split at one kind of separator, keeping together the pieces of an id or of a lag."""
        separator = _SEPARATORS[level]
        if level not in self._reaches:
            inside = max(len(separator.findall(name)) for name in self._ids)
            self._reaches[level] = min(inside, 20) + (1, 2, 1, 5, 2, 1)[level]
        cuts = [0, *(at for found in separator.finditer(text) for at in found.span()), len(text)]
        starts, ends = cuts[::2], cuts[1::2]
        links, first = [], 0
        while first < len(starts):
            for last in range(min(first + self._reaches[level], len(starts)) - 1, first, -1):
                if link := self._single(text[starts[first] : ends[last]]):
                    links.append(link)
                    break
            else:
                last, piece = first, text[starts[first] : ends[first]]
                if level > 2 and (piece[:1] in ("-", "+") or not piece) and len(piece) != 1:
                    raise _UnknownError(piece)
                if (
                    level > 1
                    and piece.isalnum()
                    and not self._find(piece)
                    and not self._single(piece)
                ):
                    raise _UnknownError(piece)
                links += self._split(piece, role, level + 1)
            first = last + 1
        if len(links) == 2 and re.fullmatch(r"\w+ ?[-–—] ?\w+", text):
            self._check_range(text, links[0][0], links[1][0])
        return links

    def _check_range(self, text: str, first: str, last: str) -> None:
        if first.isdecimal() and last.isdecimal() and int(last) - int(first) > 1:
            raise ValueError(
                f"{quote(text)} may be two activities or a range; list them with commas"
            )
        example = f"{quote(text)} was read as {first} and {last} alone, not as a range"
        if len(first + last) > 2 or ord(last) - ord(first) > 1:
            self.assumed.setdefault("range", example)

    def _single(self, text: str) -> WrittenLink | None:
        """Read one id, with any kind of link and lag after it, as in "3FS+2 days"."""
        if "," in text and not self._commas and not _COMMA_LAG.search(text):
            return None
        if name := self._find(text):
            return WrittenLink(name)
        if len(text) > _LONGEST:
            return None
        rest = _DAYS_OF_LAG.sub(lambda days: f"{int(days[1]):+}", _BRACKETED.sub(r" \1", text))
        turned = _KIND_FIRST.fullmatch(rest)
        if turned and turned[1].lower() in LINKS and self._find(turned[2]) and not text.isalpha():
            rest = f"{turned[2]} {turned[1]}{turned[3] or ''}"
        lag = _LAG.search(rest) or _UNSIGNED_LAG.search(rest)
        if lag and lag[3] != "%" and not is_quantity(lag[2] + lag[3]):
            lag = None
        if lag:
            rest = rest[: lag.start()]
        elif rest != text and not _KIND.search(rest):
            return None
        name, kind = self._find(rest) if lag and lag[1] else None, ""
        if not name:
            code = _KIND.search(rest)
            if not code or not (kind := LINKS.get(re.sub(r"\W", "", code[1].lower()), "")):
                return None
            if not (name := self._find(rest[: code.start()].rstrip(": "))):
                return None
            if self._letters(text):
                if text[-2:] in ("FS", "SF"):
                    raise ValueError(
                        f"{quote(text)} may be three activities or one link; add commas"
                    )
                return None
            if text.isalpha() and not code[1].isupper():  # "Add" is not "A", start-to-start.
                return None
        return self._with_lag(text, name, kind, lag) if lag else WrittenLink(name, kind)

    def _with_lag(self, text: str, name: str, kind: str, lag: re.Match[str]) -> WrittenLink | None:
        sign, digits, unit = lag.groups()
        if digits.endswith(","):
            return None
        if not unit:
            listed = "," in digits and all(self._find(part) for part in digits.split(",")[1:])
            if listed and not self._decimal_comma:
                return None
            if not kind and sign != "+":  # "A-2" is a list of two, or an id mistyped.
                return None
            if listed or (digits in self._ids and not (kind and (sign or ":" in text))):
                raise ValueError(
                    f"{quote(text)} may hold a lag or a second activity; write a lag as in "
                    f"'{name}FS+2', with a unit if it has a decimal comma, and a list with commas"
                )
        return WrittenLink(name, kind, f"{'-' if sign not in '+' else ''}{digits}{unit}")
