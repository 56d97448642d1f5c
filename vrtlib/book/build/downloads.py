"""Notebooks that a reader downloads, or opens on Colab: each installs the package if it must."""

from pathlib import Path

import nbformat

BRANCH = "published-notebooks"  # Colab opens only what is on GitHub. The workflow puts them here.
_CELL_ID = "install-vrtlib"
_INSTALL = """# Install the book's package, unless it is already here.
import importlib.util
import subprocess
import sys

if importlib.util.find_spec("vrtlib") is None:
    requirement = {requirement!r}
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", requirement], check=True)
    importlib.invalidate_caches()"""


def add_install_cells(html: Path, address: str, branch: str) -> None:
    """Put a cell that installs from the repository under the title of each notebook of a site."""
    source = _INSTALL.format(requirement=f"vrtlib[book] @ git+{address.rstrip('/')}@{branch}")
    for path in html.glob("_sources/**/*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        notebook.cells = [cell for cell in notebook.cells if cell.get("id") != _CELL_ID]
        notebook.cells.insert(1, nbformat.v4.new_code_cell(source, id=_CELL_ID))
        nbformat.write(notebook, path)
