"""A build never deletes a file that it did not write."""

import shutil
from contextlib import suppress

import pytest

from vrtlib.book.build.ownership import MARKER, sparing_other_files

OWN = ["chapters/primer/page.ipynb", "source/index.md", "results/cells.csv", "html/index.html"]
YOURS = ["results/mine.csv", "results/figures/mine.png", "html/CNAME", "chapters/mine/notes.txt"]


def write(out, names, text):
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text(text)


def build(out, names=OWN, is_interrupted=False):
    """Do the worst that a build does: replace each folder that it writes in."""
    with suppress(KeyboardInterrupt), sparing_other_files(out, ["primer"]):
        for name in names:
            shutil.rmtree(out / name.split("/")[0], ignore_errors=True)
        write(out, names, "built")
        (out / MARKER).write_bytes(b"")
        if is_interrupted:
            raise KeyboardInterrupt


def contents(out):
    return {
        it.relative_to(out).as_posix(): it.read_text() for it in out.glob("*/**/*") if it.is_file()
    }


@pytest.mark.parametrize("before", ["finished", "interrupted", "killed", "an earlier release"])
def test_other_files_outlast_any_number_of_builds(tmp_path, before):
    build(
        tmp_path, OWN[:2] if before in ("interrupted", "killed") else OWN, before == "interrupted"
    )
    if before in ("killed", "an earlier release"):
        (tmp_path / MARKER).write_bytes(b"")
    write(tmp_path, YOURS, "yours")
    for is_interrupted in (True, False, False):
        build(tmp_path, OWN[:2] if is_interrupted else OWN, is_interrupted)
    assert contents(tmp_path) == dict.fromkeys(OWN, "built") | dict.fromkeys(YOURS, "yours")


def test_a_builds_own_stale_file_goes_and_one_among_its_sources_stays(tmp_path):
    build(tmp_path, [*OWN, "html/stale.html"])
    write(tmp_path, ["source/mine.md", "chapters/primer/mine.txt"], "yours")
    build(tmp_path)
    assert contents(tmp_path).keys() == {*OWN, "source/mine.md", "chapters/primer/mine.txt"}


def test_a_file_with_a_name_that_the_build_needs_is_renamed(tmp_path, capsys):
    build(tmp_path, OWN[:1], is_interrupted=True)
    write(tmp_path, ["results/cells.csv"], "yours")
    build(tmp_path)
    assert contents(tmp_path)["results/cells (yours).csv"] == "yours"
    assert "cells (yours).csv" in capsys.readouterr().err
