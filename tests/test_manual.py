"""The examples of the README and of the book's plain pages."""

import doctest
import re
import shlex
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
    """Other tests run each notebook, so here its parameters' names and values are only checked."""
    book = sources.notebooks(ROOT)
    for line in unrolled("".join(blocks(page, "bash"))).splitlines():
        program, *words = shlex.split(line, comments=True) or [""]
        if program == "vrtlib" and words[0] == "build":
            given = make_parser().parse_args(words)
            assert sources.plan(ROOT, book, given.profile, given.only, dict(given.parameter))
        elif program == "vrtlib":
            assert cli.main(words) == 0
        elif program == "papermill":
            notebook = sources.Notebook.read(ROOT / words[0])
            flags, names, values = words[2::3], words[3::3], words[4::3]
            assert words[1].endswith(".ipynb") and set(flags) <= {"-p"}
            for name, value in zip(names, values, strict=True):
                assert notebook.parse(name, value) is not None


def test_every_flag_is_documented(capsys):
    manual = (ROOT / "book/reference/command-line.md").read_text("utf-8")
    for command in ("build", "init", "analyze"):
        with pytest.raises(SystemExit):
            cli.main([command, "--help"])
        flags = set(re.findall(r"--[a-z]+", capsys.readouterr().out))
        assert {flag for flag in flags if f"`{flag}" not in manual} == set()
