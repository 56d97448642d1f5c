"""Making sure that a build never deletes a file that it did not write.

Each build lists its files in a marker. Before the next, every other file in its folders is copied
to a shelter, and afterwards any that has gone is put back.
"""

import filecmp
import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vrtlib.book.judging.results import CONTENTS

MARKER = ".vrtlib-build"
FOLDERS = ("chapters", "source", "results", "html")
_SHELTER = ".vrtlib-shelter"


@contextmanager
def sparing_other_files(out: Path, chapters: list[str]) -> Iterator[None]:
    """Let a build of some `chapters` replace its folders in `out`."""
    shelter = out / _SHELTER
    _put_back(shelter, out, keeps_both=True)  # In case the last build was killed.
    listed = _listed(out)
    if listed is None:  # An earlier release made the folder, or a build that was killed.
        own = ("source/", f"chapters/{CONTENTS}", *(f"chapters/{name}/" for name in chapters))
        others = {name for name in _files(out) if not name.startswith(own)}
    else:
        others = _files(out) - listed
    for name in others:
        (shelter / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(out / name, shelter / name, follow_symlinks=False)

    # If there is a site but no list, a file that this build writes again was a build's before.
    is_sure = listed is not None or not (out / "html" / "index.html").exists()
    has_finished = False
    try:
        yield
        has_finished = True
    finally:
        # A finished build has made these two folders anew, so all that is in them is its own.
        renewed = ("results/", "html/") if has_finished else ()
        written = _files(out) - {name for name in others if not name.startswith(renewed)}
        if is_sure or has_finished:
            (out / MARKER).write_text(json.dumps(sorted(written)), encoding="utf-8")
        _put_back(shelter, out, keeps_both=is_sure)


def _files(out: Path) -> set[str]:
    paths = (path for folder in FOLDERS for path in (out / folder).rglob("*"))
    return {it.relative_to(out).as_posix() for it in paths if it.is_symlink() or not it.is_dir()}


def _listed(out: Path) -> set[str] | None:
    try:
        return set(json.loads((out / MARKER).read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return None


def _put_back(shelter: Path, out: Path, keeps_both: bool) -> None:
    """Empty the shelter. A file whose name the build has taken gets another, if it `keeps_both`."""
    for name in _files(shelter):
        copy, place = shelter / name, out / name
        if place.exists() and (not keeps_both or _is_same(copy, place)):
            continue
        while place.exists():
            place = place.with_stem(f"{place.stem} (yours)")
            print(f"the build writes {out / name}, so yours is now {place}", file=sys.stderr)
        place.parent.mkdir(parents=True, exist_ok=True)
        copy.replace(place)
    shutil.rmtree(shelter, ignore_errors=True)


def _is_same(copy: Path, place: Path) -> bool:
    if copy.is_symlink():
        return place.is_symlink() and place.readlink() == copy.readlink()
    return filecmp.cmp(copy, place)
