"""The examples of the README and of the book's plain pages."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from vrtlib import cli
from vrtlib.book.build import sources
from vrtlib.cli.program import make_parser

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("book/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def with_blocks(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """An empty working folder, with the files that the page shows."""
    for block in blocks(page, r"{code-block} text"):
        name, text = re.fullmatch(r":caption: (\S+)\n+(.*)", block, re.S).groups()
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@with_blocks("pycon")
def test_python_examples(page, folder):
    text = "\n".join(blocks(page, "pycon"))
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert outcome.attempted and not outcome.failed


@with_blocks("console")
def test_transcripts(page, folder, capsys):
    for block in blocks(page, "console"):
        command, _, expected = block.partition("\n")
        cli.main(shlex.split(command.removeprefix("$ vrtlib ")))
        shown = re.sub("vrtlib: compiling.*\n", "", "".join(capsys.readouterr()))
        assert doctest.OutputChecker().check_output(expected, shown, doctest.ELLIPSIS), shown


def unrolled(script):
    """Write out each loop of a shell script, once for each of its values."""

    def repeat(loop):
        name, values, body = loop.groups()
        return "".join(body.replace(f"${name}", value) for value in values.split())

    return re.sub(r"^for (\w+) in (.*?); do\n(.*?)^done\n", repeat, script, flags=re.M | re.S)


@with_blocks("bash")
def test_commands(page, folder):
    """A build is only planned, to check its names and values; other tests run the notebooks."""
    book, forms = sources.notebooks(ROOT), set()
    for line in unrolled("".join(blocks(page, "bash"))).splitlines():
        program, *words = shlex.split(line, comments=True) or [""]
        if program == "vrtlib" and words[0] == "build":
            given = make_parser().parse_args(words)
            assert sources.plan(ROOT, book, given.profile, given.only, dict(given.parameter))
        elif program == "vrtlib":
            assert cli.main(words) == 0
        elif program == "papermill" and (form := (words[0], len(words))) not in forms:
            forms.add(form)  # One value of a loop will do, since `test_explore` runs the sweeps.
            command = [sys.executable, "-m", program, ROOT / words[0], *words[1:]]
            subprocess.run(command, check=True, capture_output=True)
            sign = '"output_type": "stream"' if "/labs/" in words[0] else "**Answer.**"
            assert sign in (folder / words[1]).read_text("utf-8")


def test_every_flag_is_documented(capsys):
    manual = (ROOT / "book/reference/command-line.md").read_text("utf-8")
    for command in ("build", "init", "analyze"):
        with pytest.raises(SystemExit):
            cli.main([command, "--help"])
        flags = set(re.findall(r"--[a-z]+", capsys.readouterr().out))
        assert {flag for flag in flags if f"`{flag}" not in manual} == set()
