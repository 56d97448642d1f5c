"""Run a chapter at its default sizes, and report the results that it misses.

The audit starts this in a process of its own, so that it imports one copy of the package. The
request comes as JSON on standard input, and the report goes to the file that it names.
"""

import json
import sys
from pathlib import Path
from typing import Any
from unittest import mock

from vrtlib.book import Chapter
from vrtlib.book.judging import verdicts
from vrtlib.book.showing.exhibits import Exhibits

DECISIVE = 5.0  # Standard errors. Chance alone gives this once in two million results.


def misses(chapter: Chapter) -> dict[str, float]:
    """Return the failed checks and differing cells, each with its miss in standard errors."""
    found = {}
    for _, check in chapter.checks().iterrows():
        if check.verdict == "fails" and check.basis != "stand-in":
            found[f"{check.result}: {check.statement}"] = verdicts.errors_missed(check)
    for _, cell in chapter.cells().iterrows():
        if cell.verdict == "differs" and cell.basis in ("exact", "reconstructed"):
            found[f"Table {cell.table}: {cell.row}, {cell.column}"] = abs(cell.z)
    return found


def probe(notebook: str, seed: int, known: list[str] | None) -> dict[str, float]:
    """Return all of a notebook's misses or, given those `known`, the first decisive new ones."""
    names: dict[str, Any] = {}
    found: dict[str, float] = {}
    page = json.loads(Path(notebook).read_text(encoding="utf-8"))  # Importing nbformat is slow.
    for cell in page["cells"]:
        if cell["cell_type"] != "code":
            continue
        exec("".join(cell["source"]), names)
        names["seed"] = seed
        if "chapter" in names:
            found = misses(names["chapter"])
        if known is not None:
            found = {name: z for name, z in found.items() if z >= DECISIVE and name not in known}
            if found:
                break
    return found


if __name__ == "__main__":
    request = json.load(sys.stdin)
    report = Path(request.pop("report"))
    with mock.patch.object(Exhibits, "figure", return_value=""):  # No verdict needs a picture.
        report.write_text(json.dumps(probe(**request)), encoding="utf-8")
