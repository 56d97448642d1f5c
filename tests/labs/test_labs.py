"""The labs, from a lecturer's copy through to a file of marks."""

import os
import runpy
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

from vrtlib.cli import main

pytestmark = pytest.mark.slow
LABS = ["lab1", "lab2", "lab3", "lab4"]


def source(root, lab):
    return nbformat.read(root / f"notebooks/labs/source/{lab}/{lab}.ipynb", 4)


def nbgrader(folder, *arguments):
    environment = os.environ | {"JUPYTER_PATH": f"{sys.prefix}/share/jupyter"}
    environment["PATH"] = f"{sys.prefix}/bin{os.pathsep}{environment['PATH']}"  # For alembic.
    command = [sys.executable, "-m", "nbgrader", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def submit(folder, student, lab, old="", new=""):
    """Hand in the student version with the model answers, apart from one change."""
    original = nbformat.read(folder / f"source/{lab}/{lab}.ipynb", 4)
    answers = {c.id: c.source for c in original.cells if c.metadata.nbgrader.solution}
    assert old in "".join(answers.values())
    notebook = nbformat.read(folder / f"release/{lab}/{lab}.ipynb", 4)
    for cell in notebook.cells:
        if cell.id in answers:
            cell.source = answers[cell.id].replace(old, new)
    path = folder / f"submitted/{student}/{lab}/{lab}.ipynb"
    path.parent.mkdir(parents=True)
    nbformat.write(notebook, path)


def test_the_whole_round(root, tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    folder = tmp_path / "notebooks/labs"
    # The faulty answers go to a lab with only the first four tasks, which is quicker to mark.
    short = source(root, "lab1")
    del short.cells[
        [cell.metadata.nbgrader.grade_id for cell in short.cells].index("test_common") + 1 :
    ]
    (folder / "source/short").mkdir()
    nbformat.write(short, folder / "source/short/short.ipynb")
    done = nbgrader(folder, "generate_assignment", "*")
    assert done.returncode == 0, done.stderr
    for lab in LABS:
        released = (folder / f"release/{lab}/{lab}.ipynb").read_text("utf-8")
        assert "YOUR CODE HERE" in released and "YOUR ANSWER HERE" in released
        assert "assert" in released and "import marking" not in released
        for cell in source(root, lab).cells:
            if cell.metadata.nbgrader.solution:
                assert cell.source not in [c.source for c in nbformat.reads(released, 4).cells]
        submit(folder, "right", lab)
    assert int((folder / "private_seed.txt").read_text()) > 2**32
    (folder / "private_seed.txt").write_text("1")

    pairs = "u = rng.random((n // 2, inputs))"
    submit(folder, "subtle", "short", pairs, "u = rng.random((n, inputs))")
    submit(folder, "raises", "short", pairs, "u = 1 / 0")
    warns = (
        "import sys, warnings; warnings.warn(str(n)); print(n, file=sys.stderr) if n > 99 else 0"
    )
    submit(folder, "warns", "short", pairs, f"{pairs}; {warns}")
    submit(folder, "dies", "short", pairs, "import os; os._exit(1)")
    done = nbgrader(folder, "autograde", "*")
    assert done.returncode != 0 and "'dies'" in done.stderr
    submit(folder, "endless", "short", pairs, "while True: pass")
    nbgrader(folder, "autograde", "short", "--student=endless", "--Execute.timeout=10")

    assert nbgrader(folder, "export", "--to", "marks.csv").returncode == 0
    marks = pd.read_csv(folder / "marks.csv").set_index(["assignment", "student_id"])
    assert set(marks.max_score[LABS]) == {100}
    assert [marks.score[lab, "right"] for lab in LABS] == [60] * len(LABS)
    expected = {"warns": 20, "subtle": 15, "raises": 15, "endless": 15, "dies": 0}
    assert marks.score["short"].drop("right").to_dict() == expected
    for lab in LABS:  # The model answers to the written tasks run too.
        marked = (folder / f"autograded/right/{lab}/{lab}.ipynb").read_text("utf-8")
        assert '"output_type": "error"' not in marked


MISTAKES = [
    ("lab1", "completion_time", "np.log(1 - u) * means", "np.log(1 - u) / means"),
    ("lab1", "interval", "ddof=1", "ddof=0"),
    ("lab1", "antithetic", "(response(u) + response(1 - u)) / 2", "response(np.r_[u, 1 - u])"),
    ("lab1", "antithetic", "stats.t.ppf(0.975, count - 1)", "1.96"),
    ("lab1", "common", "second(u)", "second(rng.random((n, inputs)))"),
    ("lab2", "hypercube", "rng.random((k, inputs))", "0.5"),
    ("lab2", "hypercube", "rng.random((k, inputs))", "rng.random(inputs)"),
    ("lab2", "hypercube", "k) for _ in range(inputs)]", "k)] * inputs"),
    ("lab2", "latin", "hypercube(k, inputs, rng)).mean()", "rng.random((k, inputs))).mean()"),
    ("lab2", "controlled", "np.linalg.inv(x.T @ x)[0, 0]", "1 / n"),
    ("lab3", "conditioned", "np.maximum(room, 0)", "np.abs(room)"),
    ("lab3", "conditioned", "== 1].max(axis=1)", ">= 0].max(axis=1)"),
    ("lab3", "importance", "event(v) * weights", "event(v) * weights / weights.mean()"),
    ("lab3", "by_ranks", "r)) + 1", "r))"),
    ("lab1", "two_servers", "np.minimum(later, start + needed)", "later"),
    ("lab1", "share_of_wins", "< second(1 - u)", "< second(u)"),
    ("lab1", "share_of_wins", "(1.0 * plain + mirrored) / 2", "1.0 * np.r_[plain, mirrored]"),
    ("lab1", "within_budget", "(u[:, 2:] + 0.5) % 1", "1 - u[:, 2:]"),
    ("lab1", "within_budget", "(u[:, 2:] + 0.5) % 1", "rng.random((100, 2))"),
    ("lab1", "within_budget", "(100, 4)", "(101, 4)"),
    ("lab2", "by_failures", "chance**2 * cuts", "chance * cuts"),
    ("lab2", "shifted_sobol", "(r, points.shape[1])", "(r, 1)"),
    ("lab2", "expected_claim", "loads / np.linalg.norm(loads)", "np.eye(12)[0]"),
    ("lab3", "heavy_sum", "others.max(axis=1))", "1)"),
    ("lab3", "two_sided", "stats.norm.pdf(z, shift)) / 2", "stats.norm.pdf(z, shift))"),
    ("lab3", "blackout", "0.15", "0.02"),
    ("lab4", "batch_means", "values[len(values) - size * batches :]", "values[: size * batches]"),
    ("lab4", "regenerative", "(totals - estimate * counts)", "(totals - totals.mean())"),
    ("lab4", "runs_needed", "alpha / (k - 1)", "alpha / k"),
    ("lab4", "replacement_cost", "np.minimum(lifetimes, age)", "lifetimes"),
    ("lab4", "long_run_gap", "reshape(20, -1).mean(axis=1)", "reshape(-1, 20).mean(axis=0)"),
    ("lab4", "find_best", "np.full(n, i), u]", "np.full(n, i), rng.random((n, 3))]"),
    ("lab4", "find_best", "20), 25)", "20), 100); return screening.argmin()"),
    ("lab4", "find_best", "totals(kept, 300)", "totals(kept, 301)"),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("lab", "task", "old", "new"), MISTAKES)
def test_a_likely_mistake_loses_the_marks(root, monkeypatch, lab, task, old, new):
    monkeypatch.setenv("VRTLIB_LAB_SEED", "2")
    mark = runpy.run_path(root / "notebooks/labs/marking.py")[task]
    cells = [
        c.source
        for c in source(root, lab).cells
        if c.source.startswith("def ") or c.metadata.nbgrader.grade_id == "setup"
    ]
    code = "\n".join(cell for cell in cells if "### BEGIN HIDDEN" not in cell and cell[0] != "#")
    assert old in code
    functions = {}
    exec(code.replace(old, new), functions)
    with pytest.raises(AssertionError, match="should be"):
        mark(functions[task])


@pytest.mark.parametrize("lab", LABS)
def test_copying_from_the_chapters_earns_at_most_a_third(root, lab):
    """A task counts as copyable unless it is one of the three that follow the chapter's own."""
    cells = [cell.metadata.nbgrader for cell in source(root, lab).cells]
    new = {cell.grade_id.removeprefix("about-") for cell in cells if "about-" in cell.grade_id}
    tests = {cell.grade_id[5:]: cell.points for cell in cells if cell.grade_id.startswith("test_")}
    assert sum(tests.values()) == 60 and sum(tests[name] for name in new) >= 40
    book = "".join(path.read_text("utf-8") for path in root.glob("notebooks/*.ipynb"))
    assert not [name for name in new if f"def {name}(" in book]
