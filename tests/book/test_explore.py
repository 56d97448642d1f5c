"""The five notebooks that run a paper's experiment under any settings."""

import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from vrtlib import book
from vrtlib.book import replay
from vrtlib.book.build import sources
from vrtlib.book.judging import snapshot
from vrtlib.cli.program import make_parser

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
OWN = str(Path(__file__).with_name("six-nodes.csv"))
CHANGES = {
    "integrated": {"network": OWN, "deadlines": "40,60", "n": 16, "methods": "lhs,ce+sobol"},
    "quantiles": {"network": OWN, "orders": 0.99, "n": 96, "sections": "4,16"},
    "splitting": {
        "network": OWN,
        "sample_sizes": "40,80",
        "controls": 2,
        "groups": 4,
        "confidence_level": 0.95,
    },
    "combined": {
        "network": OWN,
        "capacities": "8,4",
        "control_path": "2,7",
        "n": 40,
        "overtaking": "false",
    },
    "comparison": {
        "system": "inventory",
        "load": 0.6,
        "run_length": 300,
        "n": 120,
        "strata": 3,
        "group_size": 2,
    },
}
FOR_OWN_NETWORK = {
    "integrated": {"deadlines": [20, 30]},
    "combined": {"capacities": [3], "control_path": ["1-2", "2-4"]},
    "comparison": {"system": "line"},
}


def cells_of(paper):
    return nbformat.read(ROOT / f"notebooks/{paper}_explore.ipynb", 4).cells


def visible_code(paper):
    cells = [cell for cell in cells_of(paper) if cell.cell_type == "code"]
    return [cell.source for cell in cells if "remove-input" not in cell.metadata.get("tags", [])]


def pasted(paper, **values):
    """Run the code that the page shows, and nothing else."""
    parameters, *cells = visible_code(paper)
    names = {}
    exec(parameters, names)
    names.update(values)
    for cell in cells:
        exec(cell, names)
    return names["results"]


def small(paper):
    return {"macroreplications": 12} | ({"run_length": 200} if paper == "comparison" else {})


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("paper", CHANGES)
def test_the_code_is_short_and_public_and_every_parameter_is_listed(paper):
    code = "\n".join(visible_code(paper))
    assert len([line for line in code.splitlines() if line.strip()]) <= 120
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("vrtlib"):
            assert node.module == "vrtlib.book"
            assert {alias.name for alias in node.names} <= set(book.__all__)
    table = "".join(cell.source for cell in cells_of(paper) if "| Parameter |" in cell.source)
    notebook = sources.Notebook.read(ROOT / f"notebooks/{paper}_explore.ipynb")
    assert notebook.defaults.keys() == {"profile", "seed", "macroreplications", *CHANGES[paper]}
    assert all(f"| `{name}` |" in table for name in CHANGES[paper])


def replicated(paper, results):
    """Return the reference run's cell for each row of a notebook's default results."""
    cells = snapshot.cells().query("paper == @paper").set_index(["table", "row", "column"])
    keys = []
    for row in results.itertuples():
        if paper == "integrated":
            name = row.method.upper().replace("LHS", "LH")
            keys.append(("II", f"{name} n=32", f"t={row.deadline}"))
        elif paper == "quantiles":
            design = "AV" if row.estimator.startswith("Pairs") else "LH"
            name = f"{design}-SS" if row.sections == 1 else f"{design}-MS"
            name += f" k={row.sections}" if name == "LH-MS" else ""
            keys.append(("I", name, f"r={row.order:.2f}"))
        elif paper == "splitting":
            name = {"N": "DI", "C": "CCV", "L": "NSC", "S": "SC3"}[row.procedure[0]]
            table, quantity = "5" if row.quantity == "MSE" else "4", row.quantity.split()[0]
            keys.append((table, f"dominance=0.95 n={row.n}", f"{quantity} {name}"))
        elif paper == "combined":
            name = row.method.replace("Control alone", "CV")
            keys.append(("III", name, "c1" if row.control == "path 2, 7, 14" else "c2"))
        else:
            table = {"AV": "2", "LHS": "3", "CV": "4", "PS": "5", "AV+CV": "6", "LHS+CV": "7"}
            name = {"LHS": "both k=3", "LHS+CV": "both k=3", "PS": "L=4"}.get(row.technique, "both")
            column = "Sethi" if row.technique == "PS" else "improvement"
            keys.append((table[row.technique], f"mm1 rho=0.9 {name}", column))
    return cells.loc[keys].reset_index()


@pytest.mark.parametrize("paper", CHANGES)
def test_the_defaults_give_the_cells_of_the_replication(paper, tmp_path):
    *_, chapter = replay.after_each_cell(ROOT / f"notebooks/{paper}_explore.ipynb", {})
    assert chapter.cells().empty and chapter.checks().empty
    (file,) = tmp_path.glob(f"{paper}_explore-*.csv")
    results = pd.read_csv(file).query("quantity != 'backfires (%)'").reset_index()
    cells = replicated(paper, results)
    if paper == "comparison":  # Table 7 is judged with two of its 19 degrees of freedom deducted.
        longer = stats.t.ppf(0.975, 17) / stats.t.ppf(0.975, 19) * np.sqrt(19 / 17)
        results.loc[5, "value"] = 100 - (100 - results.value[5]) * longer
    errors = np.hypot(results.standard_error, cells.ours_se)
    assert ((results.value - cells.ours).abs() <= 4 * errors).all()
    assert results.published.tolist() == cells.published.tolist()


@pytest.mark.parametrize("paper", CHANGES)
def test_every_parameter_changes_the_results(paper):
    usual = pasted(paper, **small(paper))
    for name, value in (CHANGES[paper] | {"seed": 2, "macroreplications": 14}).items():
        results = pasted(paper, **small(paper) | {name: value})
        assert results.value.tolist() != usual.value.tolist(), name
        assert np.isfinite(results[["value", "standard_error"]]).all(axis=None), name


@pytest.mark.parametrize("paper", CHANGES)
def test_papermill_takes_them_all_at_once_and_shows_no_published_value(paper, tmp_path):
    in_yaml = FOR_OWN_NETWORK.get(paper, {}) | {"macroreplications": 20}
    command = [sys.executable, "-m", "papermill", ROOT / f"notebooks/{paper}_explore.ipynb"]
    command += ["run.ipynb", "-y", yaml.safe_dump(in_yaml)]
    for name in CHANGES[paper].keys() - in_yaml.keys():
        command += ["-p", name, str(CHANGES[paper][name])]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    (file,) = tmp_path.glob("*.csv")
    results = pd.read_csv(file)
    assert results.published.isna().all() and results.macroreplications.eq(20).all()
    expected = pasted(paper, **CHANGES[paper] | in_yaml)
    assert sorted(results.value) == pytest.approx(sorted(expected.value), rel=1e-6)
    page = (tmp_path / "run.ipynb").read_text("utf-8")
    assert "**Answer.**" in page
    assert "quick, modified" in page and "<br>paper" not in page.split('"outputs"', 1)[1]


@pytest.mark.parametrize(
    ("paper", "name", "value"),
    [
        ("integrated", "deadlines", 500),
        ("integrated", "deadlines", ["soon"]),
        ("integrated", "methods", "ce,lhz"),
        ("integrated", "n", 33),
        ("integrated", "network", "missing.csv"),
        ("quantiles", "orders", "50,95"),
        ("quantiles", "sections", 3),
        ("quantiles", "n", 0),
        ("splitting", "sample_sizes", 12),
        ("splitting", "controls", 0),
        ("splitting", "groups", 1),
        ("splitting", "confidence_level", 90),
        ("combined", "capacities", "3,3"),
        ("combined", "capacities", 5),
        ("combined", "control_path", "2,77"),
        ("combined", "control_path", 9),
        ("combined", "n", 21),
        ("combined", "overtaking", "maybe"),
        ("comparison", "system", "factory"),
        ("comparison", "load", 1.2),
        ("comparison", "run_length", 0),
        ("comparison", "strata", 40),
        ("comparison", "group_size", 7),
        ("comparison", "macroreplications", 1),
    ],
)
def test_a_bad_value_is_named_before_the_experiment(paper, name, value):
    with pytest.raises((ValueError, OSError), match=rf"\b{name}\b"):
        pasted(paper, **{"macroreplications": 10**9, name: value})


def commands(text):
    """Yield the words of each command in some shell code, with its loops written out."""
    for variable, values, body in re.findall(r"for (\w+) in (.*); do\n(.*)\ndone", text):
        for value in values.split():
            yield shlex.split(body.replace(f"${variable}", value))
    for line in re.findall(r"^(?:vrtlib|papermill) .*", text, re.M):
        yield shlex.split(line)


def settings_of(words):
    return {words[at + 1]: words[at + 2] for at, word in enumerate(words) if word == "-p"}


@pytest.mark.parametrize("paper", CHANGES)
def test_every_command_and_example_on_the_page_runs(paper):
    text = "\n".join(cell.source for cell in cells_of(paper) if cell.cell_type == "markdown")
    hints = []
    for words in commands(text):
        hints.append(settings_of(words))
        if words[0] == "vrtlib":
            given = make_parser().parse_args(words[1:])
            plan = sources.plan(ROOT, sources.notebooks(ROOT), "quick", given.only, hints[-1])
            hints[-1] = plan[f"{paper}_explore"]
    for name, example in re.findall(r"^\| `(\w+)` \|.*\| `(.*)` \|$", text, re.M):
        hints.append({name: example.replace("plan.csv", OWN)})
    assert len(hints) >= 9
    for hint in hints:
        assert len(pasted(paper, **hint | small(paper)))


def sweep(paper, **sizes):
    """Run the loop that the page proposes, and return the results of each of its runs."""
    (text,) = [cell.source for cell in cells_of(paper) if "; do\n" in cell.source]
    return [pasted(paper, **settings_of(words) | sizes) for words in commands(text)]


def measure(results, query):
    (row,) = results.query(query).itertuples()
    return book.Measure(row.value, row.standard_error)


def is_clearly_less(first, second):
    gap = second - first
    return gap.value > 3 * gap.se


def test_sobol_points_keep_gaining_where_the_hypercube_levels_off():
    leads = []
    for results in sweep("integrated"):
        at_50 = results[results.deadline == 50]
        leads.append(measure(at_50, "method == 'ce+sobol'") / measure(at_50, "method == 'ce+lhs'"))
    assert is_clearly_less(leads[0], leads[1]) and is_clearly_less(leads[1], leads[2])


def test_one_hypercube_still_gains_far_in_the_tail_but_sections_lose():
    *_, far = sweep("quantiles", macroreplications=2000)
    assert is_clearly_less(1, measure(far, "estimator == 'One hypercube'"))
    assert is_clearly_less(measure(far, "sections == 64"), 0.5)


def test_more_groups_lengthen_the_interval_and_still_fall_short():
    few, _, many = (results.query("procedure == 'Split'") for results in sweep("splitting"))
    length = "quantity == 'half-length'"
    assert is_clearly_less(measure(few, length), measure(many, length))
    assert is_clearly_less(measure(many, "quantity == 'coverage (%)'"), 80)


def test_mirroring_every_input_overtakes_the_control_alone():
    few, _, many = sweep("combined", macroreplications=8000)
    alone, third = "method == 'Control alone'", "method == 'Method III'"
    assert is_clearly_less(measure(few, third), measure(few, alone))
    assert is_clearly_less(measure(many, alone), measure(many, third))


def test_controls_gain_most_on_an_idle_queue_and_stay_best_on_a_full_one():
    idle, _, full = (each.query("quantity == 'improvement (%)'") for each in sweep("comparison"))
    controls = measure(full, "technique == 'CV'")
    assert is_clearly_less(controls, measure(idle, "technique == 'CV'"))
    for other in ("AV", "LHS", "PS"):
        assert is_clearly_less(measure(full, f"technique == '{other}'"), controls)
