"""``vrtlib build`` and ``vrtlib init``, on a book of two small notebooks."""

import contextlib
import html
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import pandas as pd
import psutil
import pytest
from papermill.iorw import papermill_io

from vrtlib.cli import main

pytestmark = pytest.mark.slow
PARAMETERS = """profile = "quick"  # Sizes
size = 2  # A number, so that size = 2 by default
colour = "#0072B2"  # Text with a hash
orders = [0.5]  # A list
data = ""  # A file
trouble = ""  # What goes wrong"""
BODY = """import pathlib, time
from vrtlib.book import Chapter
chapter = Chapter("{name}", paper="integrated", profile=profile, seed=1)
if "{name} fails" in trouble:
    raise RuntimeError("on purpose")
if "{name} hangs" in trouble:
    pathlib.Path("hanging").touch()
    time.sleep(600)
chapter.check("Theorem 1", "{name}", size + sum(orders), "<=", 5)
chapter.finish("The size is %d." % size)"""


@pytest.fixture
def book(tmp_path, root, monkeypatch):
    shutil.copytree(root / "book" / "static", tmp_path / "book" / "static")
    shutil.copy(root / "book" / "references.bib", tmp_path / "book")
    shutil.copy(root / "_config.yml", tmp_path)
    (tmp_path / "book" / "index.md").write_text("# Small\n")
    (tmp_path / "_toc.yml").write_text(
        "format: jb-book\nroot: book/index\nchapters:\n- file: notebooks/one\n- file: notebooks/two"
    )
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks" / "profiles.yml").write_text("quick:\npaper:\n  one: {size: 9}\n")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    for name in ("one", "two"):
        cells = [
            nbformat.v4.new_markdown_cell(f"# {name}"),
            nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
            nbformat.v4.new_code_cell(BODY.format(name=name)),
        ]
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, tmp_path / "notebooks" / f"{name}.ipynb")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(*folders):
    return {
        path: path.read_bytes() for each in folders for path in each.rglob("*.*") if path.is_file()
    }


def test_only_what_changed_runs_again_and_a_failure_leaves_the_site(book, capsys):
    def ran(*arguments):
        assert main(["build", "--strict", *arguments]) == 0
        lines = capsys.readouterr().out.splitlines()
        return sorted(line.split(":")[0] for line in lines if line.endswith(" s"))

    sources = contents(book / "book", book / "notebooks")
    (book / "data.csv").write_text("1")
    arguments = ["--profile", "paper", "-p", "orders", "0.25,0.5", "-p", "data", "data.csv"]
    assert ran(*arguments) == ["one", "two"]
    checks = pd.read_csv(book / "_build/results/checks.csv")
    assert checks[["observed", "verdict"]].values.tolist() == [[9.75, "fails"], [2.75, "holds"]]
    assert "paper, modified" in (book / "_build/html/notebooks/one.html").read_text("utf-8")
    assert ran(*arguments) == []
    assert ran(*arguments, "--force", "--only", "two") == ["two"]
    (book / "data.csv").write_text("2")
    assert ran(*arguments, "--only", "one") == ["one"]
    assert "was not run" in (book / "_build/html/notebooks/two.html").read_text("utf-8")

    site = contents(book / "_build/html", book / "_build/results")
    assert main(["build", "-p", "trouble", "one fails, two hangs"]) == 2
    error = capsys.readouterr().err
    assert "one failed in cell 3" in error and "on purpose" in error and error.count("\n") == 2
    assert contents(book / "_build/html", book / "_build/results") == site
    assert contents(book / "book", book / "notebooks") == sources


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "sise", "3"], "did you mean 'size'"),
        (["-p", "size", "many"], "size takes a whole number"),
        (["--only", "onw"], "did you mean 'one'"),
        (["--profile", "papers"], "did you mean 'paper'"),
        (["--out", "."], "would write into the sources"),
        (["--out", "notebooks/out"], "would write into the sources"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(book, capsys, arguments, message):
    before = set(book.rglob("*"))
    assert main(["build", *arguments]) == 2
    assert message in capsys.readouterr().err and set(book.rglob("*")) == before


def test_a_folder_that_no_build_made_is_not_replaced(book, capsys):
    (book / "site" / "results").mkdir(parents=True)
    assert main(["build", "--out", "site"]) == 2
    assert "was not made by a build" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_build_leaves_no_kernel_and_resumes(book):
    command = [sys.executable, "-m", "vrtlib", "build", "--jobs", "1", "-p", "trouble", "two hangs"]
    for expected in ("one: running", "one: unchanged"):
        process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while not (book / "hanging").exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.1)
        (book / "hanging").unlink()
        kernels = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        out, error = process.communicate(timeout=120)
        assert (process.returncode, error) == (130, "vrtlib: interrupted\n")
        assert kernels and out.startswith(expected)
        for kernel in kernels:
            with contextlib.suppress(psutil.NoSuchProcess):
                assert kernel.status() == psutil.STATUS_ZOMBIE


def test_plain_jupyter_book_runs_the_notebooks(book):
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    subprocess.run([*command, "build", ".", "-W", "-q"], check=True, capture_output=True)
    assert "The size is 2." in (book / "_build/html/notebooks/two.html").read_text("utf-8")
    assert len(pd.read_csv(book / "_build/results/checks.csv")) == 2


def test_init_copies_the_sources_and_overwrites_nothing(tmp_path, root, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "mine"]) == 0
    primer = tmp_path / "mine/notebooks/primer.ipynb"
    assert primer.read_bytes() == (root / "notebooks/primer.ipynb").read_bytes()
    primer.write_text("edited")
    assert main(["init", "mine"]) == 2
    assert "already exists" in capsys.readouterr().err and primer.read_text() == "edited"


def test_an_address_brings_launch_buttons(book, root, monkeypatch):
    page, config = book / "_build/html/notebooks/one.html", book / "_config.yml"
    config.write_text(config.read_text().replace('url: ""', "url: https://github.com/OWNER/NAME"))
    assert main(["build", "--strict", "--only", "one"]) == 0
    assert "mybinder.org/v2/gh/OWNER/NAME/main" in page.read_text("utf-8")
    colab = "google.com/github/OWNER/NAME/blob/published-notebooks/notebooks/one.ipynb"
    assert colab in page.read_text("utf-8")

    # The workflow puts that notebook where the button points, here in a repository on this disk.
    def git(*arguments):
        return subprocess.run(["git", *arguments], check=True, capture_output=True).stdout

    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "test")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "test@example.invalid")
    git("init")
    git("init", "--bare", "remote.git")
    git("remote", "add", "origin", "remote.git")
    git("commit", "--allow-empty", "-m", "Start")
    subprocess.run(["bash", root / ".ci/publish-notebooks"], check=True)
    text = git("--git-dir=remote.git", "show", "published-notebooks:notebooks/one.ipynb").decode()
    install = nbformat.reads(text, 4).cells[1].source

    commands = []
    monkeypatch.setattr(subprocess, "run", lambda command, check: commands.append(command))
    exec(install, {})
    assert commands == []
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    exec(install, {})
    assert commands[0][-1] == "vrtlib[book] @ git+https://github.com/OWNER/NAME@main"


def test_a_missing_pdf_tool_is_named_before_anything_runs(book, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pypdf", None)
    assert main(["build", "--pdf"]) == 2
    assert "vrtlib[pdf]" in capsys.readouterr().err and not (book / "_build").exists()


def test_only_renders_what_changed_and_a_warning_is_never_forgotten(book):
    out = book / "{site} {0"  # Papermill would take braces for a template.
    build = ["build", "--out", str(out)]

    def written():
        return {page.stem: page.stat().st_mtime_ns for page in out.glob("html/*/*.html")}

    assert main([*build, "--strict"]) == 0
    assert papermill_io.get_handler("local").cwd(None) is None  # No folder is left for the next.
    before = written()
    (out / "results/mine.csv").write_text("mine")
    build += ["--only", "one", "-p", "size", "3", "-p", "colour", "#000"]
    assert main([*build, "--strict"]) == 0
    page = (out / "html/notebooks/one.html").read_text("utf-8")
    assert "The size is 3." in page and "'#000'" in html.unescape(page)
    assert "mybinder" not in page and (out / "results/mine.csv").read_text() == "mine"
    assert written()["two"] == before["two"]

    (book / "book" / "index.md").write_text("# Small\n\n{doc}`missing`\n")
    assert main(build) == 0
    assert main([*build, "--strict"]) == 2
