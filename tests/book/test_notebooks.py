"""The notebooks as a reader meets them: short cells, visible experiments, code that runs alone."""

import re
import subprocess
import sys

import nbformat
import pytest

LAST_CHAPTERS = [
    "integrated_experiments",
    "quantiles_experiments",
    "splitting_experiments",
    "combined",
    "comparison",
]
PAPERS_CHAPTERS = [*LAST_CHAPTERS, "integrated_theory", "quantiles_theory", "splitting_theory"]


def cells_of(root, name):
    return nbformat.read(root / f"notebooks/{name}.ipynb", 4).cells


def is_visible(cell):
    return not any(tag.startswith(("hide", "remove")) for tag in cell.metadata.get("tags", []))


def lines(cell):
    return len(cell.source.splitlines()) if cell.cell_type == "code" else 0


def test_no_cell_is_long(root):
    for path in root.glob("notebooks/**/*.ipynb"):
        assert max(map(lines, nbformat.read(path, 4).cells)) <= 50, path.name


def test_no_table_swallows_the_paragraph_under_it(root):
    for path in root.glob("notebooks/**/*.ipynb"):
        for cell in nbformat.read(path, 4).cells:
            assert not re.search(r"^\|.*\|\n[^|\n]", cell.source, re.MULTILINE), path.name


@pytest.mark.parametrize("name", PAPERS_CHAPTERS)
def test_a_quarter_of_the_code_is_on_the_page(root, name):
    cells = cells_of(root, name)
    assert sum(map(lines, filter(is_visible, cells))) >= sum(map(lines, cells)) / 4


@pytest.mark.slow
@pytest.mark.parametrize("name", LAST_CHAPTERS)
def test_try_it_yourself_runs_when_pasted(root, tmp_path, name):
    cells = cells_of(root, name)
    (start,) = [index for index, cell in enumerate(cells) if "## Try it yourself" in cell.source]
    (cell,) = [cell for cell in cells[start:] if lines(cell) and is_visible(cell)]
    assert lines(cell) <= 20
    command = [sys.executable, "-W", "error::UserWarning", "-c", cell.source]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert any(character.isdigit() for character in done.stdout)
