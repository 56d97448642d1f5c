"""Running a chapter's code again in a process of its own, up to a result that is in question.

The audit does so on a copy of the package that has a bug, and a chapter to repeat a missed check.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from unittest import mock

from vrtlib.book import stored
from vrtlib.book.judging import results, verdicts
from vrtlib.book.showing.exhibits import Exhibits

# The simulations keep every core busy. Threads of the linear algebra would only spin beside them,
# and the C library would hand each large block back to the system and then ask for it again.
# `harness/runs.py` prevents that for a task's few megabytes, but a chapter frees far more at once.
QUIET_AND_LEAN = {
    "TQDM_DISABLE": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}
_SIZES = ("macroreplications", "super_replications", "scale", "trials")  # Ends of their names.
_OTHER_SEED = 1_000_003  # Added to the seed. Any number that readers are unlikely to try would do.


def after_each_cell(notebook: str, values: Mapping[str, Any]) -> Iterator[Any]:
    """Run a notebook with some parameters changed, and yield its chapter after each cell."""
    from matplotlib import pyplot

    parameters, *cells = stored.code_cells(Path(notebook))
    names: dict[str, Any] = {}
    exec(parameters, names)
    names.update(values)
    with mock.patch.object(Exhibits, "figure", return_value=""):  # No verdict needs a picture.
        for cell in cells:
            exec(cell, names)
            pyplot.close("all")
            if "chapter" in names:
                yield names["chapter"]


def in_new_process(function: str, home: Path, **arguments: Any) -> Any:
    """Call a function, named as ``module:name``, from the folder `home`; all values pass as JSON.

    A copy of the package in that folder takes the place of this one.
    """
    environment = os.environ | {"MPLBACKEND": "agg"} | QUIET_AND_LEAN
    environment.pop(results.FOLDER_VARIABLE, None)  # These runs are no part of a build's record.
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        done = subprocess.run(
            [sys.executable, "-c", _CALL, function, json.dumps(arguments), report],
            cwd=home,
            env=environment,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
        if done.returncode:
            raise ChildProcessError((done.stderr.strip().splitlines() or ["no message"])[-1])
        return json.loads(report.read_text(encoding="utf-8"))


_CALL = """import json, pathlib, pkgutil, sys
result = pkgutil.resolve_name(sys.argv[1])(**json.loads(sys.argv[2]))
pathlib.Path(sys.argv[3]).write_text(json.dumps(result), encoding="utf-8")"""


def repeat_checks(name: str, parameters: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
    """Return at least the first `count` checks of a chapter, from fresh streams and more runs.

    The list is empty unless the running notebook is the stored one. A repeat of other code would
    say nothing about a reader's own changes.
    """
    from IPython import get_ipython

    path, shell = stored.notebook_path(name), get_ipython()
    if path is None or shell is None:
        return []
    running = shell.user_ns["In"][-1].strip()
    cells = [cell.strip() for cell in stored.code_cells(path)[1:]]
    if running not in cells:
        return []
    so_far = cells[: cells.index(running) + 1]
    if [cell.strip() for cell in shell.user_ns["In"][-len(so_far) :]] != so_far:
        return []

    values = dict(parameters, seed=parameters["seed"] + _OTHER_SEED)
    for key in values:
        if key.endswith(_SIZES):
            values[key] *= verdicts.REPEAT_FACTOR
    arguments = {"notebook": str(path), "values": values, "count": count}
    return list(in_new_process(f"{__name__}:first_checks", Path.cwd(), **arguments))


def first_checks(notebook: str, values: Mapping[str, Any], count: int) -> Any:
    """Run a notebook until it has made `count` checks, and return those made by then."""
    for chapter in after_each_cell(notebook, values):
        if len(chapter.checks()) >= count:
            return chapter.checks().to_dict("records")
    return []
