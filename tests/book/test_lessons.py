"""The lessons as a student meets them, and their problems as an instructor does."""

import re

import nbformat
import pytest
from matplotlib import pyplot

from vrtlib.book.build import sources

CHAPTERS = """primer error_bars variates examples antithetic strata sobol controls conditioning
importance quantile_intervals qmc_dimension steady_state comparing_systems coupling multilevel
which_technique""".split()  # noqa: SIM905
LESSONS = [name for name in CHAPTERS if name != "examples"]
PROBLEM = re.compile(r"^\*\*Problem ([\d.]+)\*\* \((routine|moderate|hard); (\w+)\)\. (.*)", re.M)


def cells_of(root, name):
    return nbformat.read(root / f"notebooks/{name}.ipynb", 4).cells


def problems(root, name):
    return PROBLEM.findall("\n".join(cell.source for cell in cells_of(root, name)))


@pytest.fixture
def paste(root, tmp_path, monkeypatch, capsys):
    """Run the code that a page shows, with no name defined, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        names = {"__name__": "__main__"}
        for cell in cells_of(root, name):
            tags = cell.metadata.get("tags", [])
            is_shown = not any(tag.startswith(("hide", "remove")) for tag in tags)
            if cell.cell_type == "code" and is_shown:
                exec(cell.source, names)
        return capsys.readouterr().out

    yield run
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CHAPTERS)
def test_the_visible_cells_run_when_pasted(paste, name):
    assert re.search(r"\d", paste(name))


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_graded_problems_and_further_reading(root, name):
    numbers, grades, kinds, _ = zip(*problems(root, name), strict=True)
    pages = [page for _, part in sources.parts(root) for page in part]
    chapter = pages.index(f"notebooks/{name}")
    assert list(numbers) == [f"{chapter}.{count + 1}" for count in range(len(numbers))]
    assert len(grades) >= 5 and grades[0] == "routine" and grades[-1] == "hard"
    assert set(kinds) == {"proof", "code", "judgement"}
    assert any("## Further reading" in cell.source for cell in cells_of(root, name))


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_lesson_says_what_it_presumes_and_proves_its_theorems(root, name):
    cells = cells_of(root, name)
    assert "*Before you start.*" in cells[0].source
    text = "\n".join(cell.source for cell in cells)
    theorems = re.findall(r":::{prf:theorem}.*?\n:::\n\n([^\n]*)", text, re.S)
    assert theorems or name in ("primer", "examples")
    assert all(after == ":::{prf:proof}" or "{cite:t}" in after for after in theorems)
    assert "def show(" not in text and "def weigh(" not in text
    assert ("def interval(" in text) == (name == "error_bars")


def test_the_instructor_has_a_solution_to_every_problem(root):
    set_in_the_book = [problem for name in LESSONS for problem in problems(root, name)]
    assert problems(root, "labs/solutions") == set_in_the_book
    text = "".join(cell.source for cell in cells_of(root, "labs/solutions"))
    assert text.count("**Solution.**") == len(set_in_the_book)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_solutions_run_and_pass_their_own_tests(paste):
    assert "against" in paste("labs/solutions")
