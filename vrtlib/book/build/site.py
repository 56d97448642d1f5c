"""Building the book: run what has changed, gather the results, and render the site.

The output folder holds ``chapters/`` (each notebook's last run), ``source/`` (the sources with
executed notebooks, and what Sphinx keeps), ``results/`` and ``html/``. The last two are replaced
only when a build succeeds. A file that no build wrote is kept, wherever it is.
"""

import hashlib
import json
import shutil
import sys
import time
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import metadata
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat

from vrtlib._validation import count
from vrtlib.book.build import execution, printing, rendering, sources
from vrtlib.book.build.ownership import FOLDERS, MARKER, sparing_other_files
from vrtlib.book.judging.results import CONTENTS, RECORD, SUMMARIES, Results

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib")


def build(
    out: Path,
    *,
    profile: str = "quick",
    only: Iterable[str] = (),
    parameters: Mapping[str, str] | None = None,
    jobs: int = 2,
    force: bool = False,
    strict: bool = False,
    pdf: bool = False,
) -> None:
    """Build the book under `out`; the arguments are those of ``vrtlib build``."""
    jobs, source = count("--jobs", jobs), sources.find_sources()
    book = sources.notebooks(source)
    plan = sources.plan(source, book, profile, list(only), parameters or {})
    _check_out(out, source)
    if pdf:
        printing.check_tools()
    with sparing_other_files(out, [notebook.name for notebook in book]):
        _build(out, source, book, plan, jobs, force, strict, pdf)
    print(f"open {out / 'html' / 'index.html'}")


def _build(
    out: Path,
    source: Path,
    book: list[sources.Notebook],
    plan: Mapping[str, Mapping[str, Any]],
    jobs: int,
    force: bool,
    strict: bool,
    pdf: bool,
) -> None:
    prepare(out, book)
    chapters = out / "chapters"
    for folder in chapters.glob("*"):
        if folder.name not in [notebook.name for notebook in book]:
            _remove(folder)

    library = _library_digest()
    outdated = _run_changed(book, plan, library, chapters, jobs, force, strict)
    pages = {}
    for notebook in book:
        page = execution.page(notebook, chapters, is_outdated=notebook.name in outdated)
        pages[notebook.path.relative_to(source)] = page
    not_run = [notebook.name for notebook in book if not (chapters / notebook.name).exists()]

    print("rendering the site", flush=True)
    stage = out / "source"
    files = rendering.staged_files(source, pages, not_run, pdf)
    html = rendering.render(stage, files, chapters, library, strict=strict)
    fresh = stage / "_build" / "fresh"
    _remove(fresh)
    Results(out).write(fresh / "results")
    shutil.copytree(html, fresh / "html")
    shutil.copytree(fresh / "results", fresh / "html" / "results")
    if pdf:
        print("printing the PDF", flush=True)
        printing.write(stage, fresh / "html")
    for name in ("results", "html"):
        if (out / name).exists():
            (out / name).rename(fresh / f"previous-{name}")
        (fresh / name).rename(out / name)
    _remove(fresh)


def _run_changed(
    book: list[sources.Notebook],
    plan: Mapping[str, Mapping[str, Any]],
    library: bytes,
    chapters: Path,
    jobs: int,
    force: bool,
    strict: bool,
) -> list[str]:
    """Run the planned notebooks that have changed, and return the summaries left out of date."""
    outdated = []
    for _, group in groupby(book, key=lambda notebook: notebook.turn):
        work = []
        for notebook in group:
            folder, last = chapters / notebook.name, _last_run(chapters / notebook.name)
            selected = notebook.name in plan
            values = plan[notebook.name] if selected else last.get("parameters", {})
            key = _key(notebook, values, library, chapters)
            if last.get("key") == key and not (force and selected):
                if selected:
                    print(f"{notebook.name}: unchanged", flush=True)
            elif selected:
                _remove(folder)
                work.append(partial(_run, notebook, values, key, chapters, strict))
            elif last and notebook.name in SUMMARIES:
                outdated.append(notebook.name)
            else:
                _remove(folder)
        execution.run_all(work, jobs, chapters)
    return outdated


def _check_out(out: Path, source: Path) -> None:
    """Make sure that what the build replaces in `out` was made by a build."""
    place, home = out.resolve(), source.resolve()
    inside = any(place.is_relative_to(home / part) for part in sources.PARTS)
    if place == home or inside or any(home.is_relative_to(place / name) for name in FOLDERS):
        raise ValueError(f"--out {out} would write into the sources; choose another folder")
    if not (out / MARKER).exists() and (taken := [n for n in FOLDERS if (out / n).exists()]):
        raise ValueError(f"{out / taken[0]} was not made by a build; choose another --out")


def prepare(out: Path, book: list[sources.Notebook]) -> None:
    """Mark `out` as a build's folder, and list the chapters that a whole build runs."""
    (out / "chapters").mkdir(parents=True, exist_ok=True)
    (out / MARKER).write_bytes(b"")  # Its files are unknown until the build has ended.
    names = [page.name for page in book if not page.optional and page.name not in SUMMARIES]
    (out / "chapters" / CONTENTS).write_text("\n".join(names), encoding="utf-8")


def _remove(folder: Path) -> None:
    if folder.is_dir():
        shutil.rmtree(folder)


def _last_run(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / "run.json").read_text(encoding="utf-8")))
    except (OSError, ValueError):  # Never run, or interrupted.
        return {}


def _library_digest() -> bytes:
    package = Path(__file__).parents[2]
    digest = hashlib.sha256(repr([sys.version, *map(metadata.version, _LIBRARIES)]).encode())
    for path in sorted(package.rglob("*")):
        if path.suffix in (".py", ".csv", ".toml", ".json"):
            digest.update(path.read_bytes())
    return digest.digest()


def _key(
    notebook: sources.Notebook, values: Mapping[str, Any], library: bytes, chapters: Path
) -> str:
    """Digest all that a run depends on: source, parameters, the files they name, and library."""
    digest = hashlib.sha256(library + notebook.path.read_bytes())
    digest.update(json.dumps(values, sort_keys=True).encode())
    items = [
        x for value in values.values() for x in (value if isinstance(value, list) else [value])
    ]
    files = [
        Path(item).expanduser() for item in items if isinstance(item, str) and len(item) < 4096
    ]
    if notebook.name in SUMMARIES:
        records = [chapters / CONTENTS, *sorted(chapters.glob(f"*/{RECORD}"))]
        files += [path for path in records if path.parent.name not in SUMMARIES]
    if notebook.name == "audit":  # It runs other notebooks.
        files += sorted(notebook.path.parent.glob("*.ipynb"))
    for path in files:
        if path.is_file():
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _run(
    notebook: sources.Notebook, values: Mapping[str, Any], key: str, chapters: Path, strict: bool
) -> None:
    print(f"{notebook.name}: running\n", end="", flush=True)  # One write, as threads share it.
    began = time.perf_counter()
    page, noise = execution.execute(notebook, values, chapters)
    if noise and strict:
        raise ValueError(f"{notebook.name} wrote to stderr: {' '.join(noise.split())[:400]}")
    print(noise, end="", file=sys.stderr)
    nbformat.write(page, chapters / notebook.name / "page.ipynb")
    run = json.dumps({"key": key, "parameters": values})
    (chapters / notebook.name / "run.json").write_text(run, encoding="utf-8")  # Last: it is whole.
    print(f"{notebook.name}: done in {time.perf_counter() - began:.0f} s\n", end="", flush=True)
