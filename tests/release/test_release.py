"""What the first release promised: its names, flags, parameters, columns and files.

``promised.json`` was recorded from that release with the `describe_` functions below, and the
files beside it are the release's own. Add to them with each release, and never edit them.
"""

import importlib
import inspect
import json
import re
from pathlib import Path

import pandas as pd
import pytest

import vrtlib as vr
from vrtlib.book import Results
from vrtlib.book.build import sources
from vrtlib.cli.program import make_parser

HERE = Path(__file__).parent
PROMISED = json.loads((HERE / "promised.json").read_text("utf-8"))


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


def test_every_name_is_still_there():
    for path in PROMISED["names"]:
        assert find(path) is not None, path
    assert set(PROMISED["exported"]) <= set(vr.__all__)


def test_every_call_still_fits():
    for path, promised in PROMISED["signatures"].items():
        now = {name: (kind, default) for name, kind, default in describe_signature(find(path))}
        positional = [name for name, kind, _ in promised if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(positional)] == positional, path
        for name, kind, default in promised:
            kind_now, default_now = now.pop(name)
            assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), (path, name)
            assert default in (None, default_now), (path, name)
        assert all(default is not None for _, default in now.values()), path


def test_objects_keep_their_attributes():
    for expression, attributes in PROMISED["attributes"].items():
        found = eval(expression, {"vr": vr})
        assert [name for name in attributes if not hasattr(found, name)] == [], expression


def test_every_flag_is_still_there():
    now = describe_flags(make_parser())
    assert {flag: now.get(flag) for flag in PROMISED["flags"]} == PROMISED["flags"]


def test_every_notebook_keeps_its_parameters(root):
    now = {notebook.name: notebook.defaults for notebook in sources.notebooks(root)}
    for name, promised in PROMISED["parameters"].items():
        assert {key: type(now[name][key]).__name__ for key in promised} == promised, name
    assert {"quick", "paper", "tiny"} <= sources.profiles(root).keys()


def test_a_copy_of_the_book_finds_its_extension(root):
    extensions = re.findall(r"vrtlib[\w.]+", (root / "_config.yml").read_text("utf-8"))
    assert "vrtlib.book.extension" in extensions
    assert callable(find("vrtlib.book.extension:setup")) and callable(find("vrtlib.cli:script"))


@pytest.mark.parametrize("name", PROMISED["networks"])
def test_a_network_file_reads_as_it_did(name):
    assert describe_network(vr.load_network(HERE / "networks" / name)) == PROMISED["networks"][name]


def test_the_bundled_networks_keep_their_names():
    for name in PROMISED["bundled"]:
        assert vr.load_network(name).dimension > 0


def test_the_report_keeps_its_keys():
    report = vr.analyze(vr.load_network("five-arc"), deadlines=[4], n=64, rng=1).to_dict()
    assert set(PROMISED["report"]) <= report.keys()


def test_a_stored_build_opens_whole_and_keeps_its_columns(tmp_path):
    stored = json.loads(next(HERE.glob("build/chapters/*/record.json")).read_text("utf-8"))
    results = Results(HERE / "build")
    for kind in ("cells", "checks", "findings"):
        for row in stored[kind]:
            assert row in getattr(results, kind)[list(row)].to_dict("records")
    assert results.cells.set_index("row").log.to_dict() == {"F": False, "CE n=32": True}
    results.write(tmp_path)
    for name, columns in PROMISED["columns"].items():
        assert list(pd.read_csv(tmp_path / name))[: len(columns)] == columns
    assert pd.read_csv(tmp_path / "cells.csv").margin.gt(0).all()
