import subprocess
import sys


def test_the_core_is_found_at_a_glance(root):
    assert len(list(root.glob("vrtlib/*.py"))) <= 7


def test_no_folder_of_tests_is_skipped(root, pytestconfig):
    skipped = pytestconfig.getini("norecursedirs")
    folders = {path.parent for path in root.glob("tests/**/test_*.py")}
    assert not [folder for folder in folders if any(map(folder.match, skipped))]


def test_importing_the_package_loads_no_plotting_and_no_jupyter():
    code = "import sys, vrtlib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    assert not {"matplotlib", "IPython", "nbformat", "papermill", "vrtlib.book"} & set(loaded)
