"""`load_network`: find the source, tell its format, and hand its rows on."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from vrtlib._validation import choice, count, flag, suggestion
from vrtlib.estimators.messages import Message, note, texts
from vrtlib.io import _vocabulary as known
from vrtlib.io._cells import MOST_BYTES, Row, at, frame_rows, listing, printable, quote
from vrtlib.io.network.durations import Durations
from vrtlib.io.network.on_arcs import on_arcs
from vrtlib.io.network.on_nodes import Nodes
from vrtlib.io.network.schedule_checks import in_columns
from vrtlib.io.network.times import Times
from vrtlib.io.rows import msproject, primavera, progress
from vrtlib.io.rows import text as plain_text
from vrtlib.io.rows.benchmarks import benchmark_rows
from vrtlib.io.rows.calendars import Timeline
from vrtlib.io.rows.planning_tools import Project
from vrtlib.io.tasks.header import Columns, Header, check_columns, check_header, find_header
from vrtlib.io.tasks.records import Record, is_yes, read_records
from vrtlib.io.tasks.time_notation import Quantities
from vrtlib.models.network import Network
from vrtlib.models.network.model import Origin

_BUNDLED = Path(__file__).parents[1] / "data" / "networks"


class _MissingError(FileNotFoundError, ValueError):
    """There is neither a file nor a bundled network of that name."""


class _Table(NamedTuple):
    header: Header
    body: Iterator[Row]
    separator: str = ""  # Empty unless the table is delimited text.
    is_ours: bool = False  # Whether we made its columns, which then need no notes.
    hours_per_day: float = 0.0
    timeline: Timeline | None = None


def load_network(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    columns: Mapping[str, str | int | None] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    units: Mapping[str, float] | None = None,
    distribution: str | None = None,
    spread: float | None = None,
    project: str | None = None,
    remaining: bool = False,
) -> Network:
    """Read an activity network from a file or a table, or take a bundled one.

    A table has the columns ``id, predecessors`` or ``from, to``, and then ``distribution, mean,
    sd``, three points or a plain duration. Headers may be worded in many ways.

    Parameters
    ----------
    source : str, path or DataFrame
        A CSV, TSV, xlsx, Microsoft Project XML, Primavera XER, PSPLIB ``.sm`` or Patterson ``.rcp``
        file, or the name of a bundled network such as ``"elmaghraby"``. A file wins over a bundled
        network of the same name.
    columns : mapping, optional
        For each role that cannot be inferred, the column's header or its position from 1, as in
        ``{"id": "Code", "most_likely": 4}``. None says that no column has the role.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 1. By default the one with a network table.
    encoding : str, optional
        A text file's encoding. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark. By default the table's numbers settle it.
    units : mapping, optional
        The length of each unit in a table that mixes them, as in ``{"days": 1, "weeks": 5}``.
    distribution : str, optional
        The distribution for rows that name none: ``"pert"``, ``"triangular"``, ``"uniform"``,
        ``"normal"``, ``"lognormal"``, ``"gamma"`` or ``"exponential"``. By default plain durations
        are constants and three points are Beta-PERT.
    spread : float, default 0.25
        How uncertain `distribution` makes a plain duration, as a fraction of it: half the range of
        the first three distributions, or the standard deviation of the next three.
    project : str, optional
        The project to read from an XER file that holds several, by its short name.
    remaining : bool, default False
        Of an XML or XER plan that has begun, read only the work that is left. Time then counts
        from the plan's status date.

    Returns
    -------
    Network
        Its `notes` say what was assumed, skipped or not applied. Its `warnings` give reasons to
        doubt that it is the plan that you meant, and each is also issued as a `UserWarning`.

    Raises
    ------
    ValueError
        With the row and the cause, if the table is faulty or ambiguous, or if it has more than
        100,000 activities or 50 MB.

    Examples
    --------
    >>> load_network("elmaghraby")
    <Network 'elmaghraby': 13 activities>
    >>> table = pd.DataFrame({"Task": ["Dig", "Pour"], "Days": [4, 2], "Depends on": ["-", "Dig"]})
    >>> load_network(table, distribution="triangular", spread=0.5).distributions
    (Triangular(2, 4, 6), Triangular(1, 2, 3))
    """
    mapping = check_columns(columns)
    quantities, durations = Quantities(decimal, units), Durations(distribution, spread)
    notes: list[Message] = []
    path = None if isinstance(source, pd.DataFrame) else _locate(source, notes)
    table: _Table | Project
    try:
        if path is None:
            _refuse_options(sheet, project)
            table = _Table(*find_header(frame_rows(source), mapping))
        else:
            table = _from_file(path, sheet, encoding, project, mapping, notes)
        if isinstance(table, Project):
            table = _from_tool(table, mapping, flag("remaining", remaining), notes)
        elif flag("remaining", remaining):
            raise ValueError(
                "remaining needs the status date of an XML or XER file; in a table, name the "
                "column of remaining durations instead (--column duration=HEADER)"
            )
        times = Times(table.header, quantities, durations, table.separator)
        network = _network(table, times, mapping, notes)
    except ValueError as error:
        raise ValueError(printable(f"{path.name}: {error}" if path else str(error))) from None
    network.name = path.stem if path else ""
    if path and durations.has_plain:
        options = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "project": project}
        words = [f"--{name}={value}" for name, value in options.items() if value is not None]
        words += [f"--column={role}={column or ''}" for role, column in mapping.items()]
        words += [f"--unit={unit}={length}" for unit, length in (units or {}).items()]
        words += ["--remaining"] if remaining else []
        network.origin = network.origin._replace(command=("vrtlib", "analyze", str(source), *words))
    for warning in network.warnings:
        warnings.warn(warning, stacklevel=2)
    return network


def _network(table: _Table, times: Times, columns: Columns, notes: list[Message]) -> Network:
    header = table.header
    check_header(header, columns)
    is_delimited = bool(table.separator)
    column_notes = [] if table.is_ours else notes
    records = read_records(header, table.body, columns, is_delimited, column_notes)
    if "from" in header.roles and "to" in header.roles:
        network, owners = on_arcs(records, times, notes)
    else:
        network, owners = Nodes(header, times, notes, columns.keys(), table.is_ours).network(
            records
        )

    names = _names(network.activities, header, owners)
    timeline = table.timeline or network.origin.timeline
    network.origin = Origin(names, times.quantities.unit, table.hours_per_day, timeline=timeline)
    dated = header.dated(known.STARTS | known.FINISHES) if timeline else []
    unused = [at(header.row, place) for place in header.ignored() if place not in dated]
    if unused := [name for name in unused if name not in header.consulted]:
        column_notes.insert(0, note(f"These columns were not used: {listing(unused)}."))
    messages = [*notes, *in_columns(header, owners), *times.durations.notes()]
    network.notes = texts(message for message in messages if not message.is_warning)
    network.warnings = texts(message for message in messages if message.is_warning)
    members = zip(network.activities, owners, strict=True)
    cutset = [activity for activity, record in members if is_yes(record, "cutset")]
    return network.replace(cutset=cutset) if cutset else network


def _names(activities: tuple[str, ...], header: Header, owners: list[Record]) -> dict[str, str]:
    """Take the names from the column with the most letters, of those that might have held ids."""

    def letters(column: list[str]) -> int:
        others = (name for name, own in zip(column, activities, strict=True) if name != own)
        return sum(character.isalpha() for name in others for character in name[:80])

    columns = {place: [at(record.row, place) for record in owners] for place in header.describing()}
    place = max(columns, key=lambda place: letters(columns[place]), default=None)
    if place is None or not letters(columns[place]):
        return {}
    header.consulted.add(at(header.row, place))
    pairs = zip(activities, columns[place], strict=True)
    return {own: " ".join(name.split()) for own, name in pairs if name and name != own}


def _locate(source: object, notes: list[Message]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"source must be a name, a path or a DataFrame, not {type(source).__name__}"
        )
    name = os.fspath(source)
    bundled = {path.stem: path for path in sorted(_BUNDLED.glob("*.csv"))}
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser fails on "~$plan.xlsx")
    exists = os.path.exists(name and path)  # noqa: PTH110 (Path.exists fails on a long name)
    if exists and not path.is_dir():
        if name.lower() in bundled:
            notes.append(
                note(f"The file {name!r} was read, and not the bundled network of that name.")
            )
        return path
    if name.lower() in bundled:
        return bundled[name.lower()]
    if exists:
        raise ValueError(f"{name!r} is a folder, not a network file")
    beside = [str(file) for file in path.parent.glob("*.*")] if len(name) < 250 else []
    hint = suggestion(name[:250], [*bundled, *beside]) or f"; bundled are {', '.join(bundled)}"
    raise _MissingError(printable(f"there is no file or bundled network {name[:250]!r}{hint}"))


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise ValueError(f"the file is larger than {MOST_BYTES >> 20} MB, which is the limit")
    return data


def _refuse_options(sheet: object = None, project: object = None) -> None:
    if sheet is not None:
        raise ValueError("sheet is for workbooks, and this is not one")
    if project is not None:
        raise ValueError("project is for Primavera's XER files, and this is not one")


def _from_file(
    path: Path,
    sheet: str | int | None,
    encoding: str | None,
    project: str | None,
    columns: Columns,
    notes: list[Message],
) -> _Table | Project:
    """Tell the format by a file's contents, whatever its name says."""
    data = _read(path)
    if data.startswith(b"PK\x03\x04"):
        _refuse_options(project=project)
        return _from_workbook(data, sheet, columns, notes)
    _refuse_options(sheet=sheet)
    if msproject.is_xml(data):
        _refuse_options(project=project)
        return msproject.read_plan(data, notes)
    text = plain_text.decode(data, path.suffix.lower(), encoding, notes)
    if primavera.is_xer(text):
        return primavera.read_plan(text, project, notes)
    _refuse_options(project=project)
    return _from_text(text, path.suffix, columns, notes)


def _from_tool(plan: Project, columns: Columns, remaining: bool, notes: list[Message]) -> _Table:
    if columns:
        raise ValueError("columns is for tables; a planning tool's own file needs none")
    if remaining:
        progress.keep_remaining(plan, notes)
    header, body = find_header(list(plan.rows(notes)), {"id": "id"})
    return _Table(
        header, body, is_ours=True, hours_per_day=plan.hours_per_day, timeline=plan.timeline
    )


def _from_text(text: str, suffix: str, columns: Columns, notes: list[Message]) -> _Table:
    """Take the separator under which some row looks most like a header."""
    plain_text.check_width(text)
    if rows := benchmark_rows(text, suffix.lower(), notes):
        return _Table(*find_header(rows, {}))
    declared, text = plain_text.declared_separator(text)
    tables, errors = [], []
    # Among equals, as in a table with no header, the commonest separator wins.
    for separator in declared or sorted(
        plain_text.SEPARATORS, key=text[:65536].count, reverse=True
    ):
        try:
            found = find_header(plain_text.text_rows(text, separator), columns)
            tables.append(_Table(*found, separator))
        except ValueError as error:
            errors.append(error)
    best = max(tables, key=lambda table: table.header.score, default=None)
    if best is None or (errors and not best.header.complete):
        raise errors[0]
    return best


def _from_workbook(
    data: bytes, sheet: str | int | None, columns: Columns, notes: list[Message]
) -> _Table:
    from vrtlib.io.rows.workbook import Workbook

    book = Workbook(data)
    names = book.visible or book.names
    if isinstance(sheet, str) and (sheet in book.names or not sheet.isdecimal()):
        names = [choice("sheet", sheet, book.names)]
    elif sheet is not None:
        position = count("sheet", int(sheet) if isinstance(sheet, str) else sheet)
        names = book.names[position - 1 : position]
    if not names:
        raise ValueError(f"there is no sheet {sheet or 1} among {listing(book.names)}")
    by_sheet: dict[str, list[Message]] = {name: [] for name in names}
    tables = {
        name: _Table(*find_header(book.rows(name, by_sheet[name]), columns)) for name in names
    }
    fit = [name for name, table in tables.items() if table.header.is_linked]
    if len(fit) > 1:
        raise ValueError(f"the sheets {listing(fit)} each hold a network; choose one (--sheet)")
    name = fit[0] if fit else max(names, key=lambda name: tables[name].header.score)
    if sheet is None and len(book.names) > 1:
        notes.append(note(f"Of {len(book.names)} sheets, only {quote(name)} was read."))
    roles = tables[name].header.roles
    if tables[name].header.complete:
        book.check_size(name, [] if "from" in roles else roles["id"])
    notes += by_sheet[name]
    return tables[name]
