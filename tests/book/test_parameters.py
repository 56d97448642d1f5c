import ast
import subprocess
import sys
from pathlib import Path

import nbformat
import papermill
import pytest

from vrtlib.book import check_parameters
from vrtlib.book.build import sources
from vrtlib.book.parameters import convert, declared

BOOK = sources.notebooks(Path(__file__).parents[2])


def test_a_declaration_is_read_as_python_reads_it():
    source = 'runs = 100  # so n = 100\ncolour = "#0072B2"\nsizes: list = [\n    1,\n]  # A list'
    defaults, descriptions = declared(source)
    assert defaults == {"runs": 100, "colour": "#0072B2", "sizes": [1]}
    assert descriptions == {"runs": "so n = 100", "colour": "", "sizes": "A list"}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("false", False),
        ("No", False),
        ("TRUE", True),
        (1, True),
        ("1e4", 10_000),
        (2.0, 2),
        (3, 3.0),
        ("40,45", [40, 45]),
        (40, [40]),
        (2024, "2024"),
        ("[1]", "[1]"),
        (Path("plan.csv"), "plan.csv"),
        (None, ""),
    ],
)
def test_a_value_takes_the_type_that_was_meant(given, expected):
    found = convert("x", given, type(expected))
    assert (found, type(found)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("ce+lhs, av", ["ce+lhs", "av"]),
        ("1.10,1.20", ["1.10", "1.20"]),
        ("['a,b.csv', 'c.csv']", ["a,b.csv", "c.csv"]),
        ("'a','b'", ["a", "b"]),
        ([2, 7], ["2", "7"]),
        (7, ["7"]),
        ("", []),
    ],
)
def test_a_list_of_names_may_be_written_with_commas(given, expected):
    assert convert("x", given, list[str]) == expected


def test_an_optional_number_is_still_checked():
    assert [convert("x", given, int | None) for given in (None, "None", "3")] == [None, None, 3]
    with pytest.raises(ValueError, match="x takes a whole number"):
        convert("x", 2.5, int | None)


@pytest.mark.parametrize(
    ("given", "kind"), [("maybe", bool), (2, bool), (True, int), (2.5, int), ("a", list), ([], str)]
)
def test_another_value_is_refused(given, kind):
    with pytest.raises(ValueError, match="the parameter x takes"):
        check_parameters({"x": given}, x=kind)


@pytest.mark.parametrize("notebook", BOOK, ids=lambda notebook: notebook.name)
def test_a_notebook_checks_all_its_parameters_first(notebook):
    cells = [cell for cell in nbformat.read(notebook.path, 4).cells if cell.cell_type == "code"]
    statements = ast.parse(cells[1].source).body
    first = next(s for s in statements if not isinstance(s, ast.Import | ast.ImportFrom))
    assert first.value.func.id == "check_parameters"
    checked = {keyword.arg: eval(ast.unparse(keyword.value)) for keyword in first.value.keywords}
    optional = {name: type(None) for name in checked if checked[name] in (int | None, float | None)}
    assert checked | optional == notebook.kinds
    assert papermill.inspect_notebook(str(notebook.path)).keys() == checked.keys()


@pytest.mark.slow
def test_the_answer_key_stays_hidden(root, tmp_path):
    def outputs(name, text):
        command = [sys.executable, "-m", "papermill", root / "notebooks/assignment.ipynb", name]
        command += ["-p", "answer_key", text]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
        cells = nbformat.read(tmp_path / name, 4).cells
        return done.returncode == 0, sum(len(cell.get("outputs", [])) for cell in cells)

    ran, without_key = outputs("plain.ipynb", "False")
    assert ran and outputs("text.ipynb", "false") == (True, without_key)
    assert outputs("unclear.ipynb", "maybe") == (False, 1)  # The one output is the error.
