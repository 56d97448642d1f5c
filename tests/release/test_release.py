"""What each release promised: its names, flags, parameters, columns, anchors and files.

``promised.json`` was recorded from the first release with the `describe_` functions below, and
each later file holds what one release added. ``members.json`` lists every public member that a
public class has had in any release. The files beside them are the releases' own. Add to them with
each release, and never edit them.
"""

import importlib
import inspect
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import vrtlib as vr
from vrtlib.book import Results
from vrtlib.book.build import sources
from vrtlib.cli.program import make_parser

HERE = Path(__file__).parent
FIRST = json.loads((HERE / "promised.json").read_text("utf-8"))
SECOND = json.loads((HERE / "promised-2.json").read_text("utf-8"))
THIRD = json.loads((HERE / "promised-3.json").read_text("utf-8"))
NETWORKS = FIRST["networks"] | SECOND["networks"]


@pytest.fixture(params=[FIRST, SECOND, THIRD], ids=["first", "second", "third"])
def release(request):
    return request.param


def describe_signature(function):
    """Return [name, kind, default] for each argument; a required one has the default None."""
    found = []
    for argument in inspect.signature(function).parameters.values():
        default = None if argument.default is argument.empty else repr(argument.default)
        found.append([argument.name, argument.kind.name, default])
    return found


def describe_flags(parser):
    commands = next(action for action in parser._actions if action.dest == "command").choices
    flags = {}
    for name, command in {"": parser, **commands}.items():
        for action in command._actions:
            for flag in action.option_strings or [action.dest]:
                flags[f"{name} {flag}".strip()] = [str(action.nargs), str(action.default)]
    return flags


def describe_network(net):
    return {
        "durations": dict(zip(net.activities, map(repr, net.distributions), strict=True)),
        "predecessors": net.predecessors,
        "length": round(net.critical_path_length, 9),
    }


def find(path):
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def test_every_name_is_still_there(release):
    for path in release["names"]:
        assert find(path) is not None, path
    assert set(release["exported"]) <= set(vr.__all__)


def test_every_call_still_fits(release):
    for path, promised in release["signatures"].items():
        now = {name: (kind, default) for name, kind, default in describe_signature(find(path))}
        positional = [name for name, kind, _ in promised if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(positional)] == positional, path
        for name, kind, default in promised:
            kind_now, default_now = now.pop(name)
            assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), (path, name)
            assert default in (None, default_now), (path, name)
        assert all(default is not None for _, default in now.values()), path


def test_objects_keep_their_attributes(release):
    for expression, attributes in release["attributes"].items():
        found = eval(expression, {"vr": vr})
        assert [name for name in attributes if not hasattr(found, name)] == [], expression


def test_public_classes_keep_their_members():
    for path, members in json.loads((HERE / "members.json").read_text("utf-8")).items():
        assert [name for name in members if not hasattr(find(path), name)] == [], path


def test_a_model_still_says_whether_it_is_the_users_own():
    own, bundled = vr.Model(lambda u: u[:, 0], 1), vr.load_network("five-arc")
    assert own.has_user_controls and own.trial_runs > 0
    assert not bundled.has_user_controls and bundled.trial_runs == 0


def test_every_flag_is_still_there(release):
    now = describe_flags(make_parser())
    assert {flag: now.get(flag) for flag in release["flags"]} == release["flags"]


def test_every_notebook_keeps_its_parameters(root, release):
    now = {notebook.name: notebook.defaults for notebook in sources.notebooks(root)}
    for name, promised in release["parameters"].items():
        assert {key: type(now[name][key]).__name__ for key in promised} == promised, name
    assert {"quick", "paper", "tiny"} <= sources.profiles(root).keys()


def test_a_copy_of_the_book_finds_its_extension(root):
    extensions = re.findall(r"vrtlib[\w.]+", (root / "_config.yml").read_text("utf-8"))
    assert "vrtlib.book.extension" in extensions
    assert callable(find("vrtlib.book.extension:setup")) and callable(find("vrtlib.cli:script"))


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_file_reads_as_it_did(name):
    found = describe_network(vr.load_network(HERE / "networks" / name))
    assert json.loads(json.dumps(found)) == NETWORKS[name]


def test_the_bundled_networks_keep_their_names():
    for name in FIRST["bundled"]:
        assert vr.load_network(name).dimension > 0


def test_the_report_keeps_its_keys(release):
    report = vr.analyze(vr.load_network("five-arc"), deadlines=[4], n=64, rng=1).to_dict()
    assert set(release["report"]) <= report.keys()


def test_a_stored_build_opens_whole_and_keeps_its_columns(tmp_path):
    stored = json.loads(next(HERE.glob("build/chapters/*/record.json")).read_text("utf-8"))
    results = Results(HERE / "build")
    for kind in ("cells", "checks", "findings"):
        for row in stored[kind]:
            assert row in getattr(results, kind)[list(row)].to_dict("records")
    assert results.cells.set_index("row").log.to_dict() == {"F": False, "CE n=32": True}
    results.write(tmp_path)
    for name, columns in FIRST["columns"].items():
        assert list(pd.read_csv(tmp_path / name))[: len(columns)] == columns
    assert pd.read_csv(tmp_path / "cells.csv").margin.gt(0).all()


def test_a_build_of_the_second_release_opens_whole_and_gains_columns_at_the_end(tmp_path):
    stored = json.loads(next(HERE.glob("build-2/chapters/*/record.json")).read_text("utf-8"))
    results = Results(HERE / "build-2")
    for kind in ("cells", "checks", "findings", "exhibits"):
        expected = pd.DataFrame(stored[kind])
        both = expected.merge(getattr(results, kind).astype(expected.dtypes))
        assert len(both) == len(expected) > 0
    results.write(tmp_path)
    for name, columns in SECOND["columns"].items():
        assert list(pd.read_csv(tmp_path / name))[: len(columns)] == columns
    cells = pd.read_csv(tmp_path / "cells.csv")
    assert cells.baseline_verdict.notna().equals(cells.basis == "stand-in")


@pytest.mark.parametrize("name", ["cells.csv", "checks.csv"])
def test_a_build_of_the_third_release_gives_the_tables_that_it_gave(tmp_path, name):
    Results(HERE / "build-3").write(tmp_path)
    then, now = pd.read_csv(HERE / "build-3/results" / name), pd.read_csv(tmp_path / name)
    assert list(then) == THIRD["columns"][name] and len(then) > 0
    pd.testing.assert_frame_equal(now.iloc[:, : then.shape[1]], then)


@pytest.mark.parametrize("profile", ["tiny", "quick", "paper"])
def test_the_profiles_of_the_third_release_still_plan_a_build(root, tmp_path, profile):
    (tmp_path / "notebooks").mkdir()
    shutil.copy(HERE / "profiles-3.yml", tmp_path / "notebooks/profiles.yml")
    planned = sources.plan(tmp_path, sources.notebooks(root), profile, [], {})
    stored = sources.profiles(tmp_path)[profile]
    for name in stored.keys() & planned.keys():
        assert stored[name].items() <= planned[name].items()
    assert planned["primer"]["profile"] == profile


@pytest.mark.parametrize(
    "line",
    [
        "from vrtlib.book import anchors, audit, snapshot, style, tallies, verdicts",
        "from vrtlib.book.lessons import Trials",
        "from vrtlib.book.measures import as_measure",
        "from vrtlib.book.projects import building_project, fitting_points",
        "from vrtlib.book.results import CONFIDENCES, paragraphs",
        "from vrtlib.book.style import errorbars",
    ],
)
def test_a_copy_of_a_released_notebook_finds_its_imports(line):
    names = {}
    exec(line, names)
    assert line.split()[-1] in names
