"""Where a network comes from: bundled names, paths, DataFrames, workbooks and benchmarks."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import vrtlib as vr

DATA = Path(__file__).parent / "data"
BUNDLED = sorted((Path(vr.__file__).parent / "data" / "networks").glob("*.csv"))
HEAD = ["id", "predecessors", "duration"]


def noted(network, text):
    return any(text in note for note in network.notes)


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.stem)
def test_a_bundled_network_is_the_same_by_name_and_as_a_frame(path):
    frame = pd.read_csv(path, converters={"mean": float, "sd": lambda text: float(text or "nan")})
    named, framed = vr.load_network(path.stem), vr.load_network(frame)
    assert named.dimension == len(frame)
    assert (named.distributions, named.predecessors) == (framed.distributions, framed.predecessors)


def test_a_bundled_cutset_is_kept():
    network = vr.load_network("five-arc")
    assert (network.cutset, network.notes) == (("2-4", "2-3", "1-3"), ())


def test_a_file_wins_over_a_bundled_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("elmaghraby").write_text("id,predecessors,duration\nA,,1")
    Path("five-arc").mkdir()
    assert noted(vr.load_network("elmaghraby"), "not the bundled network")
    assert vr.load_network("elmaghraby").dimension == 1
    assert vr.load_network("five-arc").dimension == 5


def test_what_is_not_there(tmp_path):
    with pytest.raises(ValueError, match="did you mean 'elmaghraby'"):
        vr.load_network("elmagraby")
    with pytest.raises(FileNotFoundError, match=r"did you mean .*plain\.csv"):
        vr.load_network(DATA / "plian.csv")
    with pytest.raises(ValueError, match="is a folder"):
        vr.load_network(tmp_path)
    with pytest.raises(ValueError, match="not list"):
        vr.load_network([])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b",,\n,,\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xls"),
        (b"PK\x03\x04 cut short", "not a readable"),
    ],
)
def test_what_is_not_a_table(tmp_path, data, message):
    (path := tmp_path / "plan.xlsx").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        vr.load_network(path)


def test_the_limit_on_size(tmp_path):
    with (path := tmp_path / "big.csv").open("wb") as file:
        file.truncate(50 * 2**20 + 1)
    with pytest.raises(ValueError, match="larger than 50 MB"):
        vr.load_network(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(50 * 2**20 + 1))
    with pytest.raises(ValueError, match="unpacks to more than 50 MB"):
        vr.load_network(path)


FRAME = pd.DataFrame({"id": [1, 2, 3], "predecessors": [np.nan, 1, 2], "duration": [1.125, 2, 3]})


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.astype(float),
        FRAME.convert_dtypes(),
        FRAME.astype({"id": "category", "duration": "float32"}),
        FRAME.set_index("id"),
        FRAME.set_index("id", drop=False),
        FRAME.set_index("id").rename_axis(None),
        FRAME.set_axis([7, 1, 4]),
        FRAME.assign(predecessors=[[], [1], np.array([2.0])]),
        FRAME.assign(predecessors=[None, {1: 0}, ("2",)]),
        FRAME.assign(duration=pd.to_timedelta(FRAME["duration"], unit="D")),
        pd.DataFrame([HEAD, *FRAME.to_numpy().tolist()]),
    ],
)
def test_frames(frame):
    before = frame.copy()
    network = vr.load_network(frame)
    assert network.predecessors == {"1": {}, "2": {"1": 0}, "3": {"2": 0}}
    assert network.critical_path_length == 6.125
    pd.testing.assert_frame_equal(frame, before)


def test_a_fault_in_a_frame_names_the_index_label():
    with pytest.raises(ValueError, match=r"^row 2: .*negative"):
        vr.load_network(FRAME.assign(duration=[1, 2, -3]))


def test_a_number_cannot_choose_between_two_ids():
    frame = FRAME.assign(id=["1.1", "1.10", "2"], predecessors=[None, None, 1.1])
    with pytest.raises(ValueError, match=r"may be the id 1\.1 or 1\.10"):
        vr.load_network(frame)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def load(tmp_path):
    def read(book, replace=None, **options):
        book.save(path := tmp_path / "plan.csv")  # The contents tell the format, not the name.
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                for old, new in (replace or {}).items():
                    data = data.replace(old, new)
                archive.writestr(name, data)
        return vr.load_network(path, **options)

    return read


def test_sheets(load):
    one, two = [HEAD, ["A", None, 1]], [["Title"], [], HEAD, ["A", None, 2]]
    book = workbook(Cover=[["Read me"]], Empty=[], Plan=two)
    assert load(book).critical_path_length == 2
    assert noted(load(book), "only 'Plan' was read")
    book = workbook(Old=one, New=two)
    with pytest.raises(ValueError, match="'Old', 'New' each hold a network"):
        load(book)
    with pytest.raises(ValueError, match="did you mean 'New'"):
        load(book, sheet="Neww")
    with pytest.raises(ValueError, match="no sheet 3"):
        load(book, sheet=3)
    assert [load(book, sheet=each).critical_path_length for each in ("Old", 2, "2")] == [1, 2, 2]
    book["New"].sheet_state = "hidden"
    assert load(book).critical_path_length == 1


def test_merged_and_hidden_cells(load):
    rows = [["Task", "After", "Days"], [None, None, "a", "m", "b"], ["A", None, 1, 2, 3]]
    rows += [["B", None, 1, 2, 9], ["C", "A", 1, 1, 1], [None, "B"]]
    book = workbook(Plan=rows)
    for cells in ("A1:A2", "B1:B2", "C1:E1", "A5:A6", "C5:C6", "D5:D6", "E5:E6"):
        book["Plan"].merge_cells(cells)
    book["Plan"].row_dimensions[4].hidden = True
    network = load(book)
    assert network.predecessors["C"] == {"A": 0, "B": 0}
    assert network.critical_path_length == 4
    assert noted(network, "Hidden rows were read like the others: 4")


def test_numbers_as_ids(load):
    book = workbook(Plan=[HEAD, [1.1, None, 1.125], [1.1, None, 2], [7, "1.10", 3], [True, 7, 1]])
    book["Plan"]["A3"].number_format, book["Plan"]["A4"].number_format = "0.00", "000"
    network = load(book)
    assert network.activities == ("1.1", "1.10", "007", "TRUE")
    assert network.critical_path_length == 6


def test_a_unit_in_a_number_format(load):
    book = workbook(Plan=[["id", "pred", "duration"], ["A", None, 2], ["B", "A", 3]])
    book["Plan"]["C2"].number_format = '0 "weeks"'
    book["Plan"]["C3"].number_format = r"0.0\ \d"
    with pytest.raises(ValueError, match="weeks"):
        load(book)
    assert load(book, units={"weeks": 5, "days": 1}).critical_path_length == 13


def test_an_indent_marks_a_summary(load):
    book = workbook(
        Plan=[["task", "pred", "days"], ["Whole", None, 5], ["A", None, 2], ["B", "A", 3]]
    )
    for cell in ("A3", "A4"):
        book["Plan"][cell].alignment = openpyxl.styles.Alignment(indent=1)
    assert load(book).activities == ("A", "B")


def test_strict_open_xml(load):
    book = workbook(Plan=[["id", "pred", "duration"], ["A", None, 2], ["B", "A", 3]])
    usual, strict = b"schemas.openxmlformats.org/", b"purl.oclc.org/ooxml/"
    parts = (b"spreadsheetml/", b"officeDocument/")
    addresses = {usual + part + b"2006/": strict + part for part in parts}
    assert load(book, addresses).critical_path_length == 5


def test_formulas(load):
    book = workbook(Plan=[HEAD, ["A", None, 1], ["B", "A", "=C2*2"], ["Total", None, "=C2+C3"]])
    with pytest.raises(ValueError, match="row 3: the duration cell holds a formula with no saved"):
        load(book)
    empty = (b"<v />", b"<v/>", b"<v></v>")
    assert load(book, {b"*2</f>" + v: b"*2</f><v>2</v>" for v in empty}).critical_path_length == 3
    with pytest.raises(ValueError, match="no saved value"):
        load(book, {b"*2</f>" + v: b"*2</f><v>0</v>" for v in empty})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["C", datetime.date(2024, 1, 2), 1], "predecessors cell holds the date"),
        ([datetime.date(2024, 1, 2), "A", 1], "id cell holds the date"),
        (["C", None, datetime.date(2024, 5, 1)], "duration cell holds the date"),
        (["C", "#REF!", 1], "the error #REF!"),
        (["=A2&1", "A", 1], "id cell holds a formula"),
    ],
)
def test_cells_that_have_lost_their_value(load, row, message):
    with pytest.raises(ValueError, match=f"row 4: .*{message}"):
        load(workbook(Plan=[HEAD, ["A", None, 1], [], row]))


def test_a_sheet_that_misstates_its_size(load):
    book = workbook(Plan=[HEAD, ["A", None, 1], ["B", "A", 2, None, "a remark"]])
    network = load(book, {b'ref="A1:E3"': b'ref="A1:C2"'})
    assert network.dimension == 2
    assert noted(network, "under no header were not used, first in row 3")


@pytest.mark.parametrize("name", ["small.sm", "small.rcp"])
@pytest.mark.parametrize("newline", [b"\n", b"\r\n", b"\r"])
def test_benchmarks(tmp_path, name, newline):
    (path := tmp_path / "a.txt").write_bytes((DATA / name).read_bytes().replace(b"\n", newline))
    network = vr.load_network(path)
    assert [law.mean for law in network.distributions] == [0, 3, 7, 4, 5, 0]
    assert network.longest_paths(1) == [("1", "3", "5", "6")]
    assert network.path_count == 3
    assert noted(network, "resource limits are not applied")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("small.sm", "   3        1   ", "   3        2   ", "row 15: job 3 has several modes"),
        ("small.sm", "2           4   5", "2           4", "row 14: .*declares 2 successors"),
        ("small.sm", "2           4   5", "2           4   9", "row 14: .*'9' is not"),
        ("small.sm", "  6      1     0       0    0\n", "", "row 18: job 6 has no line"),
        ("small.sm", "):  6", "):  7", "declares 7 jobs but lists 6"),
        ("small.rcp", "0 0 0 0\n", "", "ends before activity 6"),
        ("small.rcp", "6\t2", "5\t2", "row 11: numbers go on"),
        ("small.rcp", "7 1", "-7 1", "row 8: '-7' is not a whole number"),
        ("small.rcp", "6\t2", "999999\t2", "more than 100,000"),
    ],
)
def test_broken_benchmarks(tmp_path, name, old, new, message):
    (path := tmp_path / name).write_text((DATA / name).read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        vr.load_network(path)
